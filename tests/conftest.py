from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def measured_data():
    """The folder with the amplifier and motor recordings, which are other people's and not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not (folder / "amplifier").is_dir():
        pytest.skip("the measured data sets are not in ../shared/data")
    return folder
