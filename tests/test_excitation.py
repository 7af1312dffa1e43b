import numpy as np
import pytest

from rkm_ref import Model, estimate
from rkm_ref.excitation import KINDS, band_bins, generate, periodic_extension

every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.mark.equation("step 8")
@every_kind
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("M", "bins"), [(1, None), (8, None), (9, None), (12, [-2, 0, 1, 2, 6, -6])])
def test_the_power_is_spread_evenly_over_the_chosen_bins(kind, real, M, bins):
    L = 2000
    v = generate(kind, L, M, real=real, bins=bins, rms=3, seed=0)
    assert v.shape == (L, M) and np.isrealobj(v) == real
    chosen = np.isin(np.arange(M), np.arange(M) if bins is None else np.mod(bins, M))
    chosen |= real & chosen[-np.arange(M)]
    V = np.fft.fft(v) * np.sqrt(chosen.sum()) / (3 * M)
    power = np.mean(abs(V) ** 2, axis=0) if kind == "gaussian" else abs(V) ** 2
    assert np.abs(power - chosen).max() < (4 * np.sqrt(2 / L) if kind == "gaussian" else 1e-14)  # 4 standard errors
    assert np.abs(V[:, ~chosen]).max(initial=0) < 1e-14
    assert np.abs(V.mean(axis=0)).max() < 4 / np.sqrt(L)


@every_kind
def test_a_seed_fixes_the_records_however_they_are_batched(kind):
    rng = np.random.default_rng(7)
    batches = np.vstack([generate(kind, L, 6, seed=rng) for L in (2, 3)])
    assert np.array_equal(batches, generate(kind, 5, 6, seed=7))
    assert not np.allclose(batches, generate(kind, 5, 6, seed=8))


@pytest.mark.parametrize("M", [64, 65])
def test_a_chirp_has_a_small_crest_factor(M):
    assert np.abs(abs(generate("chirp", 4, M, seed=0)) - 1).max() < 1e-13
    assert abs(generate("chirp", 50, M, real=True, bins=band_bins(M, 0.1, 0.4), seed=0)).max() < 2


@every_kind
def test_only_the_plain_chirp_cannot_determine_a_varying_system(kind):
    v, model = generate(kind, 20, 8, seed=0), Model(8, K_H=2, conjugate=True)
    assert np.isfinite(estimate(v, v, Model(8, conjugate=True), np.ones(8)).H_conj.var).all()
    if kind == "chirp":
        with pytest.raises(ValueError, match="no element of H"):
            estimate(v, v, model, np.ones(8))
    else:
        assert np.isfinite(estimate(v, v, model, np.ones(8)).H.var).all()


@pytest.mark.equation("step 8")
def test_the_extension_starts_its_period_after_the_settling_samples():
    assert periodic_extension([0, 1, 2], F=4, E=5).tolist() == [1, 2, 0, 1, 2, 0, 1, 2, 0]


def test_a_band_includes_edges_that_rounding_moves():
    assert band_bins(100, 0.07, 0.29).tolist() == list(range(7, 30))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: generate("pink", 1, 4), "kind must be"),
        (lambda: generate("chirp", 0, 4), "L must be"),
        (lambda: generate("chirp", 2**20, 2**20), "past the limit"),
        (lambda: generate("chirp", 1, 4, rms=np.nan), "rms must be"),
        (lambda: generate("chirp", 1, 4, seed=-1), "seed must be"),
        (lambda: generate("chirp", 1, 4, bins=[4]), "from -3 to 3"),
        (lambda: generate("chirp", 1, 4, bins=[]), "one or more"),
        (lambda: generate("chirp", 1, 4, bins=[0.5]), "whole numbers"),
        (lambda: generate("chirp", 1, 2, bins=[True, False]), "flatnonzero"),
        (lambda: band_bins(8, 0.1, 0.6), "within"),
        (lambda: band_bins(8, 0.01, 0.02), "no bin"),
        (lambda: periodic_extension([1, 2], 2**40), "past the limit"),
        (lambda: periodic_extension([], 2), "one period"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("real", [True, False])
def test_multisines_for_several_inputs_are_orthogonal_in_each_block(real):
    v = generate("multisine", 7, 16, real=real, bins=range(1, 6), inputs=3, seed=0)
    assert v.shape == (7, 3, 16)
    np.testing.assert_allclose(np.mean(abs(v) ** 2, axis=-1), 1)
    blocks = np.fft.fft(v[:6])[..., 1:6].reshape(2, 3, 3, 5)
    products = np.einsum("bria,brja->baij", blocks, blocks.conj())
    np.testing.assert_allclose(products / products[0, 0, 0, 0], np.broadcast_to(np.eye(3), products.shape), atol=1e-14)
    rng = np.random.default_rng(0)
    in_turn = [generate("multisine", L, 16, real=real, bins=range(1, 6), inputs=3, seed=rng) for L in (3, 4)]
    np.testing.assert_array_equal(np.concatenate(in_turn), v)
