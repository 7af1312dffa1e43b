"""§6.2: what the monograph says of its three further variants, with expectations that have no sampling error."""

import mpmath
import numpy as np
import pytest

from rkm_ref import Model, design_window, estimate
from rkm_ref.reference import real_variants
from rkm_ref.reference.numbers import to_mpmath
from rkm_ref.reference.real_variants import averaged, constrained, half_band, half_band_excitation
from tests.properties.expectations import degree_5_rule
from tests.result.systems import assert_close, respond


def plain(v, y, f):
    """§6.1."""
    flat = estimate(v, y, Model(v.shape[1]), f).flat()
    return {name: flat[name].ravel() for name in ("H", "U", "u", "Phi")}


def impulses(variant, v):
    """The estimates for each source of white noise of variance 1. Their squares add up to the variance."""
    runs = [variant(v, source.reshape(v.shape), np.ones(v.shape[1])) for source in np.eye(v.size)]
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def variance_of_Phi(variant, v):
    """At bin 1, for white Gaussian noise of variance 1. Only two sources per record reach that bin."""
    L, M = v.shape
    tone = np.sqrt(2 / M) * np.array([wave(2 * np.pi * np.arange(M) / M) for wave in (np.cos, np.sin)])
    points, weights = degree_5_rule(2 * L)
    Phi = np.array([variant(v, point.reshape(L, 2) @ tone, np.ones(M))["Phi"][1] for point in points])
    return weights @ (Phi - 1) ** 2


def variance(variant, v, name):
    return np.sum(abs(impulses(variant, v)[name]) ** 2, axis=0)


@pytest.mark.equation("6.34", "6.39", "6.40", "6.41")
@pytest.mark.parametrize(("L", "M", "N"), [(8, 6, 1), (10, 5, 3)])
def test_the_second_variant_equals_the_first_section(L, M, N):
    rng, f = np.random.default_rng(0), design_window(N, M).samples
    v, y = rng.standard_normal((L, M)) + 1, rng.standard_normal((L, N * M))
    for name, expected in plain(v, y, f).items():
        assert_close(constrained(v, y, f)[name], expected)


@pytest.mark.equation("6.30", "6.42")
@pytest.mark.parametrize("variant", [averaged, constrained, half_band])
@pytest.mark.parametrize("M", [4, 5])
def test_every_variant_is_unbiased(variant, M):
    rng, f = np.random.default_rng(1), design_window(2, M).samples
    v, h, u = rng.standard_normal((8, M)) + 1, rng.standard_normal((M, 1)), rng.standard_normal(2 * M)
    v = half_band_excitation(v) if variant is half_band else v
    clean = variant(v, respond(h, v, 2 * M) + u, f)
    assert_close(clean["H"], np.fft.fft(h[:, 0]))
    assert_close(clean["u"], u)
    assert_close(clean["U"], np.fft.fft(f * u)[::2])
    assert_close(clean["Phi"] + impulses(variant, v)["Phi"].sum(axis=0), np.ones(M))


@pytest.mark.equation("6.30")
def test_the_first_variant_averages_the_spectrum_that_chapter_3_gives_for_the_pairs():
    (v, y), f = np.random.default_rng(6).standard_normal((2, 12, 5)), np.ones(5)
    Phi = estimate(real_variants.paired(v), real_variants.paired(y), Model(5), f).Phi.value[:, 0]
    assert_close(averaged(v, y, f)["Phi"], (Phi + Phi[-np.arange(5)]) / 4)


@pytest.mark.equation("6.30")
def test_averaging_is_never_better_and_at_best_costs_one_record():
    L, M = 10, 3
    v = np.random.default_rng(2).standard_normal((L, M))
    assert np.all(variance(averaged, v, "H") > variance(plain, v, "H"))
    assert_close(variance_of_Phi(averaged, v), 1 / (L - 6))  # (6.24) has L − 2
    # The best case: the pairs have the empirical variance 2 at μ and at −μ, and the two are uncorrelated.
    turns = np.exp(2j * np.pi * np.arange(L // 2) / (L // 2))
    pairs = np.fft.ifft(np.sqrt(2 * (L - 2) / L) * np.transpose([turns, turns, turns**3]))
    v = np.stack([pairs.real, pairs.imag], axis=1).reshape(L, M)
    assert_close(variance(averaged, v, "H")[1], M / (L - 2))  # (6.18) for L − 1 records of the empirical variance 1


@pytest.mark.equation("6.42")
def test_the_half_band_variant_doubles_the_variances_of_U_and_Phi_but_not_that_of_H():
    L, M = 8, 3
    v = half_band_excitation(np.random.default_rng(3).standard_normal((L, M)))
    v[0::2], v[1::2] = v[0::2] - v[0::2].mean(axis=0), v[1::2] - v[1::2].mean(axis=0)
    assert abs(np.fft.fft(real_variants.paired(v))[:, 2]).max() < 1e-14
    assert_close(variance(half_band, v, "H"), variance(plain, v, "H"))
    assert_close(variance(half_band, v, "U")[1], 2 * variance(plain, v, "U")[1])
    assert_close(variance_of_Phi(half_band, v), 2 / (L - 2))  # twice (6.24)


def test_mpmath_records_keep_the_precision_in_force():
    with mpmath.workdps(40):
        drawn = to_mpmath(np.random.default_rng(4).standard_normal((8, 3)))
        for variant, v in ((averaged, drawn), (constrained, drawn), (half_band, half_band_excitation(drawn))):
            assert_close(variant(v, v / 3, np.ones(3))["H"] * 3, np.ones(3), 1e-37)


@pytest.mark.parametrize(
    ("variant", "change", "message"),
    [
        (averaged, lambda v: v[:9], "even L"),
        (averaged, lambda v: v[:6], "at least 8"),
        (constrained, lambda v: v * 1j, "real v and y"),
        (averaged, half_band_excitation, "varies from record to record"),
        (constrained, lambda v: v[[0] * 8], "varies from record to record"),
        (half_band, lambda v: v, "half_band_excitation"),
    ],
)
def test_records_that_a_variant_cannot_take_are_refused(variant, change, message):
    v = change(np.random.default_rng(5).standard_normal((10, 4)))
    with pytest.raises(ValueError, match=message):
        variant(v, v, np.ones(4))
