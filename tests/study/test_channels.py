"""Studies with channels, shifts and a reference: their true values, and every feature with every model."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from rkm_ref import Model, estimate, study
from rkm_ref.reference.theory.shift_bias import false_distortion
from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static, Tone, trials

G, WIRE = Linear([1, 0.5]), Linear([1])
MODELS = {
    "inputs": Experiment(Model(8, inputs=2), [G, WIRE], excitation=Excitation(correlation=0.7), noise=Noise(0.1)),
    "outputs": Experiment(
        Model(8, outputs=2), [G, None], disturbance=[Tone(1, 0.2), 0], noise=Noise(0.1, correlation=0.6), real=True
    ),
    "shifts": Experiment(Model(8, shifts=3), G, disturbance=Tone(1, 0.2), noise=Noise(0.1)),
    "reference": Experiment(Model(8, outputs=2), [G, WIRE], noise=[Noise(0.1), Noise(0.05)], reference=True),
    "reference, two outputs, shifts": Experiment(
        Model(8, outputs=3, shifts=2), [G, Linear([0, 2]), Linear([2])], noise=Noise(0.1), reference=True, real=True
    ),
    "everything": Experiment(
        Model(8, 2, 2, conjugate=True, inputs=2, outputs=2, shifts=2, spacing=2),
        [[Linear([[1, 2]], [0.2]), G], [None, WIRE]],
        excitation=Excitation(correlation=0.3),
        noise=[Noise(0.1, envelope=[1, 0.5]), Noise(0.2, impropriety=0.5)],
    ),
    "no excitation": Experiment(Model(8, outputs=2, shifts=2), noise=Noise(correlation=0.5)),
}
every_model = pytest.mark.parametrize("experiment", MODELS.values(), ids=MODELS)


def run(experiment, L=20, **options):
    return study.run(experiment, L, 2, **{"trials": 8, "progress": False} | options)


def sample_truth(experiment, L):
    """The definitions with sample moments, for K_H = 1 without H*, and the window of N = 2."""
    model, M, S = experiment.model, experiment.model.M, experiment.model.shifts
    (v, y), f = experiment.simulate(L, 2, seed=0), experiment.window_samples(2)
    V, y = np.fft.fft(v.reshape(L, -1, M)), y.reshape(L, model.outputs, -1)
    starts = range(0, S * model.spacing * M, model.spacing * M)
    Y = np.array([np.fft.fft((f * y[..., k : k + 2 * M]).reshape(L, -1, 2, M).sum(axis=2)) for k in starts])
    if model.disturbance:
        V, Y = V - V.mean(axis=0), Y - Y.mean(axis=1, keepdims=True)
    H = np.array([np.linalg.lstsq(V[..., mu], Y[..., mu].mean(axis=0), rcond=None)[0].T for mu in range(M)])
    N = Y - np.einsum("mai,lim->lam", H, V)
    lines = (np.arange(M)[:, None] + np.arange(0, M, M // model.K_Phi)) % M
    found = {"H": H}
    for suffix, X, divisor in (
        ("", N, S),
        ("_residual", N.mean(axis=0)[None], 1),
        ("_noise", N - N.mean(axis=0), S - 1),
    ):
        for name, other in (("Phi", X.conj()[..., lines]), ("Psi", X[..., -lines])):
            found[name + suffix] = np.einsum("slam,slbmk->mabk", X, other) / (L * M * max(divisor, 1))
    return found | {f"{name}_distortion": found[name] - found[f"{name}_noise"] for name in ("Phi", "Psi")}


@pytest.mark.parametrize(
    "experiment",
    [
        Experiment(
            Model(6, K_Phi=2, inputs=2, outputs=2),
            [[Linear([[1, 0.3j]], [0.5]), Linear([0.2], [0.4j, 0.3])], [Linear([[0.1, 1]]), Linear([1], [[0.5, 0]])]],
            excitation=Excitation(correlation=0.6, impropriety=0.4j),
            noise=Noise(0.2, b=[1, 0.5j], impropriety=0.5, envelope=[1, 0.5], correlation=0.7),
        ),
        Experiment(
            Model(6, inputs=2, outputs=2, shifts=2),
            [[Static(np.tanh), Static(np.abs)], [G, Static(np.sign)]],
            excitation=Excitation(correlation=0.8, mean=0.3),
            noise=[Noise(0.05), None],
            real=True,
        ),
        Experiment(
            Model(6, disturbance=False, outputs=2, shifts=3, spacing=2),
            [G, WIRE],
            disturbance=[Tone(0.3, 0.2), [0.3, 0, -0.2]],
            noise=Noise(0.1, envelope=[1, 0, 0, 2, 1]),
        ),
        pytest.param(
            Experiment(
                Model(6, inputs=2, outputs=2),
                [[Static(lambda v: v**2), None], [None, Static(lambda v: 1j * v**2 + v.conj() ** 2 + abs(v))]],
                excitation=Excitation(correlation=0.8),
            ),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_true_values_are_what_the_simulated_records_converge_to(experiment):
    L, true = 20_000, experiment.true_values(2)
    sampled, scale = sample_truth(experiment, L), abs(true["Phi"]).max()
    for name in true.keys() - {"U", "u"}:
        size = np.sqrt(scale) if name == "H" else scale
        # The standard errors are about size/√L, and up to twice that with correlated inputs or heavy tails.
        expected = sampled[name].reshape(true[name].shape)
        np.testing.assert_allclose(true[name], expected, atol=7 * size / np.sqrt(L), err_msg=name)


def test_coloured_noise_that_passes_for_distortion_shows_as_a_bias():
    noise, roots = Noise(a=[1, -0.9]), np.exp(2j * np.pi * np.arange(8) / 8)
    experiment = replace(MODELS["shifts"], noise=noise)
    point = run(experiment, 200, trials=16).points[0]
    r = noise.correlations(200, real=False)[0][199:]
    expected = false_distortion(r, experiment.window_samples(2), 0, roots, shifts=3).real
    found, error = (part[0, 0] for part in point.elements("Phi_distortion")["mean_error"])
    assert not point.true["Phi_distortion"].any() and abs(found - expected) < 4 * error < expected / 4


@pytest.mark.slow
@every_model
def test_every_model_is_unbiased_and_has_its_expected_variances(experiment):
    report = run(experiment, trials=32)
    names = {row["quantity"].split()[0] for row in report.rows()}
    assert names == experiment.true_values(2).keys() and ("plant" in names) == experiment.reference
    for row in report.rows():
        assert abs(row["squared_bias"]) < 4 * row["squared_bias_error"] and row["small_sample_coverage"] > 0.88, row
        if row["quantity"] not in ("u", "plant"):
            assert abs(row["observed_over_expected"] - 1) < 4 * row["observed_over_expected_error"], row
            assert row["bound"] <= row["expected"]


def ours_flattened(v, y, f, **model):
    """As an implementation for the conformance kit may answer."""
    assert y.ndim == 3 and (v is None or v.ndim == 3)
    return {name: x.reshape(len(x), -1) for name, x in estimate(v, y, Model(**model), f).flat().items()}


@pytest.mark.slow
@every_model
def test_every_model_with_every_feature(experiment, tmp_path):
    others = {"again": ours_flattened, "mean": study.period_mean, "periodic": study.periodic_local_polynomial}
    if experiment.system is not None and not experiment.model.conjugate:
        others |= {"welch": study.welch_h1, "lpm": study.local_polynomial}
    with ThreadPoolExecutor(2) as pool:
        report = run(experiment, 16, derived=True, robust=True, estimators=others, executor=pool)
    ours, robust, again, *rivals = report.points
    assert [row for row in report.rows() if row["estimator"] == "rkm"] == run(experiment, 16, derived=True).rows()
    assert robust.estimator == "rkm-robust" and robust.sums.keys() == ours.sums.keys() >= {"phi", "psi"}
    for name in ours.sums:
        figures = ours.summary(name)
        assert figures["squared_bias"].value < 4 * figures["squared_bias"].error, name
        for point in (robust, again) if name in again.sums else (robust,):
            assert point.summary(name)["mean_square_error"] == pytest.approx(figures["mean_square_error"]), name
        assert robust.summary(name)["stated"] != figures["stated"] and robust.summary(name)["coverage"].value > 0.8
    name = "Phi" if experiment.system is None else "plant" if experiment.reference else "H"
    assert all(name in point.sums for point in rivals)
    for point in rivals[:2]:  # the other two are biased by leakage
        assert point.summary(name)["squared_bias"].value < 4 * point.summary(name)["squared_bias"].error
    lines = report.summary(split=True).splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 80 and "nan" not in report.table(split=True)
    report.save(tmp_path / "study.json")
    assert report.plot(tmp_path / "study.svg", quantity="Phi")


@pytest.mark.parametrize(
    "rival", [study.period_mean, study.periodic_local_polynomial, study.welch_h1, study.local_polynomial]
)
def test_the_rivals_keep_the_channels_apart(rival):
    gains, model = np.array([[1, 2j], [3, 4], [5, -6]]), {"inputs": 2, "outputs": 3, "shifts": 2}
    experiment = Experiment(
        Model(16, **model),
        [[Linear([gain]) for gain in row] for row in gains],
        excitation=Excitation(correlation=0.7),
        noise=[Noise(1e-8), Noise(4e-8), Noise(9e-8)],
    )
    found = rival(*experiment.simulate(40, 2, seed=0), np.ones(32), 16, **model)
    np.testing.assert_allclose(found["H"][..., 0], np.broadcast_to(gains, (16, 3, 2)), atol=1e-3)
    # Each power is the mean of 600 values or more, which is good to 4 %.
    np.testing.assert_allclose(1e8 * found["Phi"][..., 0].mean(axis=0).diagonal(), [1, 4, 9], rtol=0.2)


def test_callables_with_channels_get_a_pilot():
    def system(x):
        return np.array([x + 0.5 * np.roll(x, 1), 2 * x])

    experiment = Experiment(Model(8, outputs=2, shifts=2), system, noise=lambda rng, n: rng.normal(0, 0.1, (2, n)))
    point = run(replace(experiment, reference=True), 8, pilot=400, derived=True).points[0]
    plant = G.transfer_functions(8)[0] / 2
    assert np.all(abs(point.true["plant"] - plant) < 4 * np.sqrt(point.true_variance["plant"]))
    np.testing.assert_allclose(point.true["h"][:2, :, 0, 0], [[1, 2], [0.5, 0]], atol=0.01)
    with pytest.raises(ValueError, match="must return 2 rows of 32 samples"):
        replace(experiment, system=lambda x: x).simulate(1, 2)


def test_the_true_plant_follows_a_given_H():
    point = run(MODELS["reference"], true={"H": np.tile([6, 2], (8, 1))}).points[0]
    np.testing.assert_allclose(point.true["plant"], 3)


def test_an_output_without_noise_is_left_out_of_the_table():
    report = run(replace(MODELS["reference"], noise=[Noise(0.1), None]), trials=16)
    elements = {row["quantity"]: row["elements"] for row in report.rows()}
    assert elements == {"plant": 8, "H": 8, "U": 8, "u": 16, "Phi": 8, "Psi": 8}
    assert report.summary().endswith("rkm: no bias found; no fault found in its error bars.")


def test_each_trial_has_whole_blocks_of_orthogonal_multisines():
    def first_block(v, M, **_):
        V = np.fft.fft(v[:2])
        np.testing.assert_allclose(np.sum(V[:, 0] * V[:, 1].conj(), axis=0), 0, atol=1e-12)
        return {"U": np.zeros(M)}

    run(replace(MODELS["inputs"], excitation=Excitation("multisine")), 9, trials=64, estimators={"a": first_block})


def test_long_trials_with_channels_are_streamed(monkeypatch):
    experiment = replace(MODELS["inputs"], system=[G, Linear([1], a=[1, -0.5])], settle=3)
    held = run(experiment).points[0].sums
    monkeypatch.setattr(trials, "BATCH_SAMPLES", 1)
    for name, sums in run(experiment).points[0].sums.items():
        np.testing.assert_allclose(sums, held[name], atol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (Model(8, inputs=2), {"system": G}, "1 × 2 paths"),
        (Model(8, inputs=2, outputs=2), {"system": [G, G]}, "row for each output"),
        (Model(8, inputs=2, outputs=2), {"system": [[G, G], [G]]}, "row for each output"),
        (Model(8, outputs=2), {"system": [G, np.tanh]}, "a Linear, a Static or None"),
        (Model(8, outputs=2), {"system": [None, None]}, "no path"),
        (Model(8, inputs=2), {}, "no input"),
        (Model(8, outputs=2), {"noise": [Noise()]}, "each of the 2 channels"),
        (Model(8, outputs=2), {"noise": [Noise(correlation=0.5)] * 2}, "independent"),
        (Model(8, outputs=2), {"disturbance": [1, 2, 3]}, "each of the 2 channels"),
        (Model(8), {"system": G, "reference": True}, "measured input"),
        (Model(8, K_H=2, outputs=2), {"system": [G, G], "reference": True}, "not the ratio"),
    ],
)
def test_bad_descriptions(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        Experiment(model, **arguments)
