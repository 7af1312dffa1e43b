"""The true values, against dense matrices, known formulas and long simulations."""

import numpy as np
import pytest
from scipy import linalg, signal, special

from rkm_ref import Model, design_window
from rkm_ref.reference import spectra
from rkm_ref.reference.theory import noise_model, system_model
from rkm_ref.study import Excitation, Experiment, Linear, NoClosedForm, Noise, Static, Tone
from rkm_ref.study.signals import LAWS

H = [[1, 0.7j, 0.2], [0.5j, -0.3, 0], [0.1, 0, 0.4]]
H_CONJ = [[0.3, -0.2j], [0, 0.1]]
NOISE = Noise(0.3, b=[1, 0.5j], a=[1, -0.4], impropriety=0.3 - 0.6j, envelope=[1, 0.5j, 2])


def dense_truth(experiment, f):
    """(2.25), (2.29), (2.39) and (2.50) with every signal as a matrix that acts on [v − mean, its conjugate]."""
    model, M, system = experiment.model, experiment.model.M, experiment.system
    C, P = (linalg.circulant(np.fft.ifft(s)) for s in experiment.excitation.spectra(M, experiment.real))
    covariance, swap = np.block([[C, P], [P.conj(), C.conj()]]), np.roll(np.arange(2 * M), M)
    mean = np.repeat([experiment.excitation.mean, np.conj(experiment.excitation.mean)], M)
    X = np.fft.fft(np.hstack([system_model.wrapped_response(h.T, M).T for h in (system.h, system.h_conj)]), axis=0)
    V = np.fft.fft(np.eye(M, 2 * M), axis=0)
    H, N = [], []
    for mu in range(M):
        V_tilde = spectra.regressors(V.__getitem__, mu, model)
        V_tilde[model.K_H :] = V_tilde[model.K_H :, swap]
        H.append(
            system_model.best_coefficients(
                X[mu] @ covariance @ V_tilde.conj().T, V_tilde @ covariance @ V_tilde.conj().T
            )
        )
        N.append(X[mu] - H[-1] @ V_tilde)
    H, N, (mu, i) = np.array(H), np.array(N), np.indices((M, model.K_Phi))
    nu = (mu + i * M // model.K_Phi) % M
    noise = [
        noise_model.windowed_density(R, f, M, model.K_Phi)
        for R in experiment.noise.covariances(len(f), experiment.real)
    ]
    u = experiment.disturbance_samples(len(f))[:, 0] + np.resize(np.fft.ifft(N @ mean), len(f))
    return {
        "H": H[:, : model.K_H],
        "H_conj": H[:, model.K_H :],
        "u": u,
        "U": np.fft.fft((f * u).reshape(-1, M).sum(axis=0)),
        "Phi": noise[0] + (N @ covariance @ N.conj().T)[mu, nu] / M,
        "Psi": noise[1] + (N @ covariance[:, swap] @ N.T)[mu, -nu] / M,
    }


@pytest.mark.equation("2.25", "2.29", "2.39", "2.50")
@pytest.mark.parametrize("conjugate", [False, True])
@pytest.mark.parametrize(("K_H", "K_Phi"), [(6, 3), (1, 1), (2, 3), (3, 4)])
def test_linear_systems_inside_and_outside_the_model(K_H, K_Phi, conjugate):
    experiment = Experiment(
        Model(12, K_H, K_Phi, conjugate),
        Linear(H, H_CONJ),
        excitation=Excitation(rms=2, impropriety=0.4 + 0.3j, mean=1 - 0.5j),
        disturbance=Tone(0.3j, 0.21),
        noise=NOISE,
    )
    expected = dense_truth(experiment, np.asarray(design_window(3, 12)))
    for name, value in experiment.true_values(3).items():
        np.testing.assert_allclose(value, expected[name], atol=1e-12, err_msg=name)


def limiter(v):
    return np.clip(v.real, -1, 1) + 1j * np.clip(v.imag, -0.5, 2) + 0.1 * v**2


def sample_truth(experiment, L):
    """The definitions (2.25) to (2.50) with sample moments, for K_H = 1 and the rectangular window."""
    model, M = experiment.model, experiment.model.M
    V, Y = (np.fft.fft(x) for x in experiment.simulate(L, 1, seed=0))
    found = {"H": np.zeros((M, 2), complex), "U": np.zeros(M, complex)}
    N = np.zeros_like(Y)
    for mu in range(M):
        A = np.stack([V[:, mu], model.conjugate * V[:, -mu].conj()], axis=1)
        centred = A - model.disturbance * A.mean(axis=0)
        H = np.linalg.solve(centred.conj().T @ centred + 1e-3 * np.eye(2), centred.conj().T @ Y[:, mu])  # as (3.13)
        found["H"][mu], found["U"][mu] = H, model.disturbance * np.mean(Y[:, mu] - A @ H)
        N[:, mu] = Y[:, mu] - A @ H - found["U"][mu]
    mu, i = np.indices((M, model.K_Phi))
    nu = (mu + i * M // model.K_Phi) % M
    found |= {"Phi": (N.T @ N.conj())[mu, nu] / (L * M), "Psi": (N.T @ N)[mu, -nu] / (L * M)}
    return found | {"H": found["H"][:, :1], "H_conj": found["H"][:, 1:]}


@pytest.mark.parametrize(
    "experiment",
    [
        Experiment(Model(8, conjugate=True), Static(limiter), excitation=Excitation(impropriety=0.5j, mean=0.3)),
        Experiment(Model(8), Static(limiter), excitation=Excitation(bins=[1, 2, 3], impropriety=0.6)),
        Experiment(Model(8), Static(limiter), excitation=Excitation(bins=[1, 2, -2])),
        Experiment(Model(8), Static(np.tanh), excitation=Excitation(bins=[1, 2], rms=2, mean=0.4), real=True),
        Experiment(Model(6, K_Phi=3), Linear(H, H_CONJ), excitation=Excitation("delayed-chirp"), noise=NOISE),
        Experiment(Model(6), Linear([[1, 0.2]], [0.5]), excitation=Excitation("multisine"), real=True),
        Experiment(Model(6, K_Phi=2, disturbance=False), Linear([1], a=[1, 0.3]), disturbance=Tone(1, 0.1)),
    ],
)
def test_true_values_are_what_the_simulated_records_converge_to(experiment):
    L, true = 30_000, experiment.true_values(1)
    sampled, scale = sample_truth(experiment, L), abs(true["Phi"]).max()
    excited = experiment.excitation.spectra(experiment.model.M, experiment.real)[0] > 0
    for name in true.keys() - {"u"}:
        size = {"Phi": scale, "Psi": scale, "U": np.sqrt(experiment.model.M * scale)}.get(name, np.sqrt(scale))
        rows = excited if name.startswith("H") else ...
        # The standard errors are about size/√L, and up to three times that for the heavy tails of distortion.
        np.testing.assert_allclose(true[name][rows], sampled[name][rows], atol=9 * size / np.sqrt(L), err_msg=name)


def test_cubic_systems_to_rounding():
    bins = np.arange(-2, 4)
    true = Experiment(
        Model(32), Static(lambda v: v + 0.1 * v * abs(v) ** 2), excitation=Excitation(bins=bins)
    ).true_values()
    rho = np.exp(2j * np.pi * np.outer(np.arange(32), bins) / 32).mean(axis=1)
    np.testing.assert_allclose(true["H"], 1.2, rtol=1e-12)
    np.testing.assert_allclose(true["Phi"][:, 0], np.fft.fft(0.02 * rho * abs(rho) ** 2), atol=1e-13)
    true = Experiment(Model(4), Static(lambda v: v**3 + v**2), real=True).true_values()
    for name, value in (("H", 3), ("u", 1), ("Phi", 8), ("Psi", 8)):
        np.testing.assert_allclose(true[name], value, rtol=1e-12)


def test_bussgang_gains_and_the_arcsine_law():
    clipped = Experiment(Model(4), Static(lambda v: np.clip(v, -0.7, 0.7)), real=True).true_values()
    np.testing.assert_allclose(clipped["H"], special.erf(0.7 / np.sqrt(2)), rtol=1e-6)
    excitation = Excitation(bins=range(1, 6))
    true = Experiment(Model(16), Static(np.sign), excitation=excitation, real=True).true_values()
    rho = np.fft.ifft(excitation.source_spectrum(16, True)).real
    np.testing.assert_allclose(true["Phi"][:, 0], np.fft.fft(2 / np.pi * (np.arcsin(rho) - rho)), atol=1e-7)


@pytest.mark.parametrize("law", LAWS)
def test_noise_has_its_stated_covariances(law):
    noise = Noise(0.3, b=[1, 0.5j], impropriety=0.3 - 0.6j, envelope=[1, 0.5j, 2], law=law)
    n = noise.draw(np.random.default_rng(0), 60_000, 4, real=False)
    for expected, other in zip(noise.covariances(4), (n.conj(), n), strict=True):
        products = n[:, :, None] * other[:, None]
        assert np.all(abs(products.mean(axis=0) - expected) <= 4.5 * products.std(axis=0) / np.sqrt(len(n)) + 1e-12)


def test_a_callable_gives_the_records_of_the_same_described_system():
    described = Experiment(Model(8), Linear([1, 0.5], a=[1, -0.3]), noise=Noise(), real=True)
    called = Experiment(Model(8), lambda x: signal.lfilter([1, 0.5], [1, -0.3], x), noise=Noise(), real=True, settle=40)
    (v, y), (v_called, y_called) = described.simulate(3, seed=1), called.simulate(3, seed=1)
    assert v.dtype == y.dtype == float
    np.testing.assert_array_equal(v, v_called)
    np.testing.assert_allclose(y, y_called, atol=1e-13)


def test_a_measured_impulse_response_has_the_layout_of_the_described_one():
    result = Experiment(Model(6, K_H=3), Linear(H)).measure(12, seed=0)
    np.testing.assert_allclose(result.impulse_response().value[:3], H, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"system": np.tanh}, "system is a callable"),
        ({"noise": lambda rng, F: rng.random(F)}, "noise is a callable"),
        ({"system": Static(np.tanh), "excitation": Excitation("multisine")}, "Gaussian excitation"),
        ({"system": Linear([1], [1]), "excitation": Excitation("chirp")}, "smaller than the system"),
        ({"system": Static(np.sign), "excitation": Excitation(bins=[1]), "real": True}, "too abrupt"),
    ],
)
def test_no_closed_form_gives_the_reason(arguments, reason):
    with pytest.raises(NoClosedForm, match=reason):
        Experiment(Model(64), **arguments).true_values()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Experiment(8), "must be a Model"),
        (lambda: Experiment(Model(8), [1, 0.5]), "Linear"),
        (lambda: Experiment(Model(8), noise=0.1), "Noise"),
        (lambda: Experiment(Model(8), Linear([[1, 2, 3]])), "multiple of the system's period"),
        (lambda: Experiment(Model(8), noise=Noise(impropriety=0.5), real=True), "real=True"),
        (lambda: Experiment(Model(8), excitation=Excitation(bins=[9])), "bins must lie"),
        (lambda: Experiment(Model(8), lambda x: x[1:]).simulate(2), "must return 40 samples"),
        (lambda: Experiment(Model(8), lambda x: x * np.nan).simulate(2), "must be finite"),
        (lambda: Experiment(Model(8), Linear([1])).true_values(np.hanning(16)), "I-2.27"),
        (lambda: Experiment(Model(8)).simulate(10**9), "past the limit"),
        (lambda: Linear([1, np.nan]), "must be finite"),
        (lambda: Linear([1], a=[1, -1]), "roots inside"),
        (lambda: Noise(-1), "negative"),
        (lambda: Noise(impropriety=1.1), "at most 1"),
        (lambda: Noise(law="pink"), "one of gaussian"),
        (lambda: Noise(a=[1, -0.999999]).taps, "rings"),
        (lambda: Excitation(impropriety=1), "real=True"),
    ],
)
def test_bad_descriptions(make, message):
    with pytest.raises(ValueError, match=message):
        make()
