"""Coverage by Monte Carlo. The bins of one long, white, unwindowed measurement are independent trials."""

import numpy as np
import pytest

from rkm_ref import Model, study
from validation.regions import single_bin


def coverage(q, true, level=0.95, small_sample=True):
    return q.region(level, small_sample).contains(true).mean()


def white(L, real=False, **model):
    experiment = study.Experiment(Model(2**15, **model), study.Linear([1], [0]), noise=study.Noise(), real=real)
    return experiment.measure(L, 1, seed=L), experiment.true_values(1)


@pytest.mark.parametrize(
    ("L", "model"),
    [
        (5, {"conjugate": True}),
        (4, {"disturbance": False}),
        (7, {"K_H": 2, "K_Phi": 2, "conjugate": True}),
        (4, {"real": True}),
        (16, {}),
    ],
)
def test_circular_bins_are_within_a_point(L, model):
    result, true = white(L, **model)
    for name in true.keys() - {"u"}:
        for level in (0.8, 0.95):  # the standard error is at most 0.3 points
            assert coverage(getattr(result, name), true[name], level) == pytest.approx(level, abs=0.01), name


@pytest.mark.equation("step 49", "step 53")
def test_the_printed_regions_cover_too_little():
    result, true = white(8, conjugate=True)
    assert coverage(result.H, true["H"], small_sample=False) == pytest.approx(0.904, abs=0.006)
    assert coverage(result.Phi, true["Phi"], small_sample=False) == pytest.approx(0.851, abs=0.008)


@pytest.mark.parametrize("nu", [2, 3, 8])
def test_real_bins_are_within_a_point(nu):
    rng = np.random.default_rng(nu)
    for case in (single_bin.linear(rng, 20_000, nu, 1, 1), single_bin.quadratic(rng, 20_000, nu, "Phi", 1, 1, True)):
        assert case[0].region().is_interval.all()
        assert single_bin.coverage(case, 0.95, True) == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(("nu", "points"), [(2, 3.5), (5, 2.5)])
def test_elements_without_an_exact_law_stay_in_the_published_ranges(nu, points):
    """The ranges of docs/evidence/regions.md, widened by 3 standard errors of 0.4 points."""
    for label, family in single_bin.families(np.random.default_rng(0), 3000, nu).items():
        found = 100 * np.array([single_bin.coverage(case, 0.95, True) for case in family])
        if label.startswith("other lines"):
            assert found.min() > {2: 88, 5: 92.5}[nu]
        else:
            assert abs(found - 95).max() < points, label


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.slow
def test_sums_over_bins_and_self_mirrored_bins_of_whole_measurements(real):
    experiment = study.Experiment(Model(8), study.Linear([1, 0.5]), noise=study.Noise(b=[1, 0.5]), real=real)
    report = study.run(experiment, 4 if real else 5, trials=100, derived=True, progress=False)
    for row in report.rows(split=True):
        assert abs(row["small_sample_coverage"] - 0.95) < 0.025 + 3 * row["small_sample_coverage_error"], row
