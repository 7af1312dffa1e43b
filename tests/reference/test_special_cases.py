"""The short forms that were proved on abstract matrices, run on numbers against both whole estimators."""

from functools import partial

import numpy as np
import pytest

import rkm_ref
from rkm_ref import Model, reference
from rkm_ref.reference import covariance_forms, procedure, regression, tables, variances
from rkm_ref.reference.numbers import herm, roots_of_unity
from rkm_ref.reference.theory import special_cases

M, L = 6, 9
# Rounding in complex128, with well-conditioned covariances and noise as strong as the signal.
close = partial(np.testing.assert_allclose, rtol=1e-10, atol=1e-10)
estimators = pytest.mark.parametrize(
    "estimate", [rkm_ref.estimate, partial(reference.estimate, digits=None)], ids=["fast", "reference"]
)


def records(seed, real=False, count=L):
    parts = np.random.default_rng(seed).standard_normal((2, count, M)) + 0.5
    return parts[0] if real else parts[0] + 1j * parts[1]


def assert_variances(result, form, count):
    Phi, Psi, flat = result.Phi.value[:, 0], result.Psi.value[:, 0], result.flat()
    for mu in range(M):
        for name, value in form(Phi[mu], Phi[-mu], Psi[mu], count, 2 * mu % M == 0).items():
            close(flat[name][mu, 0], value)


@estimators
@pytest.mark.equation("step 45", "step 46", "step 47")
@pytest.mark.parametrize(("excited", "disturbance", "more"), [(1, 1, 0), (1, 0, 1), (0, 1, 2), (0, 0, 3)])
def test_steps_45_to_47_with_more_records_for_smaller_models(estimate, excited, disturbance, more):
    model = Model(M, conjugate=bool(excited), disturbance=disturbance)
    result = estimate(records(0) if excited else None, records(1), model, np.ones(M))
    assert_variances(result, procedure.procedure_variances, L + more)


@estimators
@pytest.mark.equation("5.4", "5.5", "5.6", "5.8", "5.11", "5.13", "5.18")
def test_spectra_without_an_excitation(estimate):
    y = records(1)
    Y, result = np.fft.fft(y).T, estimate(None, y, Model(M), np.ones(M))
    one_perp, Phi, Psi = regression.centering(L, y), result.Phi.value[:, 0], result.Psi.value[:, 0]
    close(result.u.value, special_cases.unexcited_disturbance(y.T))
    close(result.U.value, special_cases.unexcited_disturbance(Y))
    close(Phi, [special_cases.unexcited_spectrum(Y[mu], Y[mu], M, one_perp) for mu in range(M)])
    close(Psi, [special_cases.unexcited_spectrum(Y[mu], Y[-mu].conj(), M, one_perp) for mu in range(M)])
    close(result.U.var, special_cases.unexcited_disturbance_variance(Phi, M, L))
    close(result.U.cov[:: M // 2], special_cases.unexcited_disturbance_variance(Psi[:: M // 2], M, L))
    close(result.u.var, special_cases.unexcited_time_variance(Phi, L))
    close(result.u.cov, special_cases.unexcited_time_variance(Psi, L))
    assert_variances(result, special_cases.unexcited_variances, L)
    real = estimate(None, y.real, Model(M), np.ones(M)).Phi
    close(real.var, [special_cases.real_process_variance(real.value[mu], L, 2 * mu % M == 0) for mu in range(M)])


@estimators
@pytest.mark.equation("6.8", "6.9", "6.13", "6.16", "6.17", "6.19", "6.21", "6.23", "6.25")
def test_real_systems(estimate):
    v, y = records(0, real=True), records(1, real=True)
    V, Y, result = np.fft.fft(v).T, np.fft.fft(y).T, estimate(v, y, Model(M), np.ones(M))
    one_perp, H = regression.centering(L, V), result.H.value[:, 0]
    for mu, Phi in enumerate(result.Phi.value[:, 0]):
        C_YY, C_VV = (regression.covariance(x, x, one_perp) for x in (Y[mu], V[mu]))
        close(H[mu], special_cases.real_transfer_function(Y[mu], V[mu], one_perp))
        close(result.U.value[mu], special_cases.real_disturbance_spectrum(Y[mu], H[mu], V[mu]))
        close(result.u.value[mu], special_cases.real_disturbance(y[:, mu], H, V, mu, roots_of_unity(M, V)))
        close(Phi, special_cases.real_noise_spectrum(C_YY, H[mu], C_VV, M, L))
        close(Phi, Y[mu] @ special_cases.real_projector(V[mu], one_perp) @ herm(Y[mu]) / (M * (L - 2)))
        close(result.H.var[mu], special_cases.real_transfer_variance(C_VV, Phi, M, L))
        close(result.U.var[mu], special_cases.real_disturbance_variance(V[mu], C_VV, Phi, M))
        close(result.Phi.var[mu], special_cases.real_system_variance(Phi, L, 2 * mu % M == 0))
    close(result.u.var, special_cases.real_time_variance(result.U.var))


@estimators
@pytest.mark.equation("3.34", "3.44", "3.48", "A.33", "A.34")
def test_covariance_forms(estimate):
    v, y = records(0), records(1)
    V, Y, result = np.fft.fft(v).T, np.fft.fft(y).T, estimate(v, y, Model(M, conjugate=True), np.ones(M))
    C = partial(regression.covariance, one_perp=regression.centering(L, v))
    for mu, (Phi, Psi) in enumerate(zip(result.Phi.value[:, 0], result.Psi.value[:, 0], strict=True)):
        rows, edge = np.array([V[mu], V[-mu].conj()]), 2 * mu % M == 0
        close(Phi, covariance_forms.symmetric_spectrum(C, Y[mu], Y[mu], rows, M))
        close(Psi, covariance_forms.symmetric_spectrum(C, Y[mu], Y[-mu].conj(), rows, M))
        d = covariance_forms.projected_trace(C, rows, rows)
        close(Phi, covariance_forms.projected_form(C, Y[mu], rows, Y[mu], rows) * (L - 1) / (M * d))
        for H, E_n in zip((result.H, result.H_conj), np.eye(2), strict=True):
            close(H.var[mu], covariance_forms.transfer_variance_from_C(C, rows, E_n, Phi, M))
            close(H.cov[mu], covariance_forms.transfer_pseudo_variance_from_C(C, rows, E_n, Psi, M) * edge)
        close(result.U.var[mu], covariance_forms.disturbance_covariance_from_C(C, rows, rows, Phi, M))
        close(result.U.cov[mu], covariance_forms.disturbance_covariance_from_C(C, rows, rows.conj(), Psi, M) * edge)


@pytest.mark.equation("Table 3.3")
@pytest.mark.parametrize("K_Phi", [1, 2, 3])
def test_the_fast_path_uses_the_right_column_of_table_3_3(monkeypatch, K_Phi):
    count, model = 2 * K_Phi + 4, Model(M, K_Phi=K_Phi)
    result = rkm_ref.estimate(records(0, count=count), records(1, count=count), model, np.ones(M))
    column, flat, step = tables.symmetric_coefficients(count, 2 * K_Phi), result.flat(), M // K_Phi
    monkeypatch.setattr(variances, "coefficients_A_to_J", lambda _: {x: column[x] for x in "ABCDEFGHIJ"})
    monkeypatch.setattr(variances, "coefficients_K_to_P", lambda _: {x: column[x] for x in "KLMNOP"})
    Phi, Psi = (lambda mu, nu, x=x: x.value[mu % M, (nu - mu) % M // step] for x in (result.Phi, result.Psi))
    for mu, i in np.ndindex(M, K_Phi):
        formulas = variances.self_mirrored_variances if model.is_self_mirrored(mu) else variances.circular_variances
        for name, value in formulas(Phi, Psi, mu, mu + i * step, None).items():
            close(flat[name][mu, i], value)


@pytest.mark.equation("3.12", "A.26")
def test_the_covariance_is_diagonalised_by_a_unitary_matrix():
    rows = records(0).T
    C = regression.covariance(rows, rows, regression.centering(L, rows))
    U, D = regression.diagonalise(C)
    close(U @ herm(U), np.eye(M))
    close(U @ C @ herm(U), np.diag(D))
