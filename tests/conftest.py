import os
from pathlib import Path

# Both are read on import. The tests run in several processes, which BLAS threads would only hinder.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("SYMPY_CACHE_SIZE", "100000")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def certificate_cache(tmp_path_factory):
    """The tests and their subprocesses keep certificates in a fresh folder, never in the user's cache."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:  # xdist's workers share the folder above their own
        patch.setenv("RKM_CACHE_DIR", str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"))
        yield


@pytest.fixture(scope="session")
def measured_data():
    """The folder with the amplifier and motor recordings, which are other people's and not part of the project."""
    if named := os.environ.get("RKM_MEASURED_DATA"):
        return Path(named).resolve()
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not (beside / "amplifier").is_dir():
        pytest.skip("set RKM_MEASURED_DATA to the folder of the measured data sets; see docs/how-to/measuring.md")
    return beside
