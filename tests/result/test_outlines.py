"""The geometry of regions, and steps 49–54 as printed."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from rkm_ref import Estimate, Model, reference, study

BOTH = pytest.mark.parametrize("small_sample", [False, True])


def one(value, var, cov, name="H", dof=5):
    return Estimate(np.array([value], complex), np.array([var], float), np.array([cov], complex), name, np.array(dof))


def measured(real=False, L=8, **model):
    noise = study.Noise(0.1, b=[1, 0.5], impropriety=0 if real else 0.6j)
    return study.Experiment(Model(8, **model), study.Linear([1, 0.5]), noise=noise, real=real).measure(L, seed=0)


@pytest.mark.equation("step 49", "step 50", "step 51", "step 52", "step 54", "I-3.80")
@pytest.mark.parametrize("name", ["H", "H_conj", "U", "u", "Psi"])
def test_half_axes_are_the_printed_ones(name):
    q = getattr(measured(conjugate=True), name)
    region, turn = q.region(0.9), np.exp(0.5j * np.angle(q.cov))
    np.testing.assert_allclose(region.A1, np.sqrt(-np.log(0.1) * (q.var + abs(q.cov))) * turn, rtol=1e-12)
    np.testing.assert_allclose(region.A2, 1j * np.sqrt(-np.log(0.1) * (q.var - abs(q.cov))) * turn, rtol=1e-12)
    np.testing.assert_array_equal(region.centre, q.value)


@pytest.mark.equation("step 53", "I-3.72")
def test_real_valued_elements_get_the_printed_intervals():
    real = measured(real=True)
    for q, rows in ((measured().Phi, ...), (real.H, [0, 4]), (real.U, [0, 4]), (real.u, ...), (real.Psi, ...)):
        region = q.region(0.9)
        assert region.is_interval[rows].all() and region.is_interval.sum() == q.value[rows].size
        np.testing.assert_allclose(abs(region.A1[rows]), np.sqrt(2 * q.var[rows]) * special.erfcinv(0.1), rtol=1e-12)


@pytest.mark.equation("I-3.72", "I-3.80")
@pytest.mark.parametrize("impropriety", [0, 0.8j, 1, -1j])
def test_gaussian_errors_of_known_variance_are_covered_at_the_level(impropriety):
    errors = study.Noise(2, impropriety=impropriety).draw(np.random.default_rng(0), 40_000, 1, real=False)
    assert one(0, 2, 2 * impropriety).region(0.9).contains(errors).mean() == pytest.approx(0.9, abs=0.006)  # 4 σ


def test_exact_laws():
    nu, alpha = 5, 0.05
    assert abs(one(0, 1, 0).region(0.95, True).A1) ** 2 == pytest.approx(stats.f.isf(alpha, 2, 2 * nu))
    assert abs(one(0, 1, 1).region(0.95, True).A1) == pytest.approx(stats.t.isf(alpha / 2, nu))
    hotelling = 2 * nu / (nu - 1) * stats.f.isf(alpha, 2, nu - 1)
    assert abs(one(0, 1, 0.5).region(0.95, True).A1) ** 2 == pytest.approx(hotelling * 1.5 / 2)
    real_noise = replace(one(0, 1, 0.5), impropriety=np.array(1.0))
    assert abs(real_noise.region(0.95, True).A1) ** 2 == pytest.approx(stats.f.isf(alpha, 2, nu) * 1.5)
    for n, var in ((2 * nu, 1 / (nu + 1)), (nu, 2 / (nu + 2))):
        bounds = np.ravel(one(3, 9 * var, 9 * var, "Phi").region(0.95, True).bounds())
        np.testing.assert_allclose(bounds, 3 * n / stats.chi2.ppf([0.975, 0.025], n))


@pytest.mark.parametrize("real", [False, True])
def test_both_kinds_meet_for_many_records(real):
    result = measured(real, L=20_000, K_Phi=2)
    for q in (*result.quantities().values(), result.impulse_response(), result.correlation()):
        plain, small = q.region(), q.region(small_sample=True)
        for a, b in ((abs(plain.A1), abs(small.A1)), (abs(plain.A2), abs(small.A2)), (0, abs(small.offset))):
            assert np.all(abs(a - b) <= 0.05 * abs(plain.A1)), q.name  # the skew falls as 1/√L


@BOTH
@pytest.mark.parametrize("real", [False, True])
def test_regions_grow_with_the_level_at_the_smallest_L(real, small_sample):
    for q in measured(real, L=5 if real else 7, K_Phi=2).quantities().values():
        sizes = np.array([abs(q.region(p, small_sample).A1) for p in (1e-3, 0.2, 0.5, 0.9, 0.999, 1 - 1e-12)])
        assert np.isfinite(sizes).all() and (np.diff(sizes[2:], axis=0) > 0).all() and (sizes[0] < sizes[3]).all()


@BOTH
def test_contains_and_bounds_agree_with_the_outline(small_sample):
    rim = np.linspace(0, 2 * np.pi, 2001)[:, None, None]
    for q in (measured(L=40, K_Phi=2).Psi, measured(L=40, K_Phi=2).Phi, measured().H):
        region = q.region(0.8, small_sample)
        spokes = region.A1 * np.cos(rim) + region.A2 * np.sin(rim)
        assert region.contains(region.centre + 0.999 * spokes).all()
        assert not region.contains(region.centre + 1.001 * spokes)[:, ~region.is_interval].any()
        assert not region.contains(region.centre + 1.001 * region.A1).any()
        points, slack, away = region.centre + spokes, 1e-4 * abs(region.A1), ~region.contains(0)
        for part in ("real", "imag"):
            for bound, extreme in zip(region.bounds(part), (np.min, np.max), strict=True):
                assert np.all(abs(bound - extreme(getattr(points, part), axis=0)) <= slack)
        low, high = region.bounds("abs")
        assert np.all((low - slack <= abs(points)) & (abs(points) <= high + slack)) and not low[~away].any()
        phases, (low, high) = np.angle(q.value) + np.angle(points / q.value), region.bounds("phase")
        assert away.any()
        np.testing.assert_allclose([low[away], high[away]], [phases.min(0)[away], phases.max(0)[away]], atol=1e-3)
        np.testing.assert_allclose((high - low)[~away], 2 * np.pi)


@BOTH
@pytest.mark.parametrize("name", ["H", "u", "Phi", "phi"])
def test_degenerate_variances(name, small_sample):
    unknown, certain, negative = (one(1, var, 0, name).region(0.95, small_sample) for var in (np.inf, 0, -1))
    assert unknown.contains(1e300) and negative.contains(1e300) and not unknown.contains(np.nan)
    assert np.ravel(unknown.bounds()).tolist() == [-np.inf, np.inf]
    assert np.ravel(unknown.bounds("abs")).tolist() == [0, np.inf]
    assert certain.contains(1) and not certain.contains(1 + 1e-15) and not certain.contains(1 + 1e-15j)
    assert np.ravel(certain.bounds("abs")).tolist() == [1, 1] and np.ravel(certain.bounds("phase")).tolist() == [0, 0]


def test_an_interval_allows_for_rounding_and_no_more():
    region = one(1, 1e-4, 1e-4 * (1 - 1e-13)).region()
    assert region.is_interval and region.contains(1.01 + 1e-15j) and not region.contains(1 + 1e-4j)


def test_moments_that_fit_no_ellipse_give_a_circle():
    region = one(0, 1, 3).region()
    assert abs(region.A1) == abs(region.A2) == pytest.approx(np.sqrt(-4 * np.log(0.05)))


@BOTH
@pytest.mark.parametrize("scale", [1e-140, 1e140])
def test_scale_does_not_matter(scale, small_sample):
    q = measured(L=40).Psi
    scaled = replace(q, value=q.value * scale, var=q.var * scale**2, cov=q.cov * scale**2)
    for part, factor in (("abs", scale), ("phase", 1)):
        expected = np.array(q.region(0.95, small_sample).bounds(part)) * factor
        np.testing.assert_allclose(scaled.region(0.95, small_sample).bounds(part), expected, rtol=1e-9)


@BOTH
@pytest.mark.parametrize("real", [False, True])
def test_mpmath_results_give_the_same_regions(real, small_sample):
    v, y = study.Experiment(Model(4), study.Linear([1]), noise=study.Noise(), real=real).simulate(6, 1, seed=0)
    exact, rounded = (reference.estimate(v, y, Model(4), np.ones(4), digits=digits) for digits in (30, None))
    for name, q in exact.quantities().items():
        region, expected = q.region(0.95, small_sample), getattr(rounded, name).region(0.95, small_sample)
        np.testing.assert_allclose(region.bounds(), expected.bounds(), rtol=1e-9)
        np.testing.assert_array_equal(region.contains(0), expected.contains(0))
        assert region.contains(q.value).all()


def test_mpmath_regions_finer_than_float64():
    with mpmath.workdps(50):
        value, tiny = np.array([mpmath.mpc(1) / 3]), mpmath.mpf("1e-40")
        near, far = value + tiny, value + 3 * tiny
    region = Estimate(value, np.array([tiny**2]), np.array([mpmath.mpc(0)]), "H", np.array(5)).region()
    assert region.contains(near) and not region.contains(far)


def test_one_value_per_bin_is_not_crossed_with_the_column():
    H = measured().H
    assert H.region().contains(H.value[:, 0]).shape == (8, 1)


@pytest.mark.parametrize("level", [0, 1, 95, -0.5, np.nan, "0.95", True, None])
def test_bad_level(level):
    with pytest.raises(ValueError, match="level must lie between 0 and 1"):
        one(0, 1, 0).region(level)


def test_other_bad_input():
    region = measured(K_Phi=2).Phi.region()
    for call, message in (
        (lambda: region.contains(np.zeros(8)), "does not broadcast"),
        (lambda: region.contains("1"), "must hold numbers"),
        (lambda: region.bounds("dB"), "part must be"),
        (lambda: one(0, np.nan, 0).region(), "holds NaN"),
        (lambda: one(0, 1, 0, dof=1).region(small_sample=True), "degree of freedom"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
