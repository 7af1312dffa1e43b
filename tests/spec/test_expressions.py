import sys

import numpy as np
import pytest
import sympy as sp

from rkm_ref import Model, design_window, estimate
from rkm_ref.reference import tables
from rkm_ref.reference.theory import special_cases
from rkm_ref.spec import expressions
from rkm_ref.spec.expressions import K, L


def is_same(a, b):
    return sp.simplify(a - b) == 0


@pytest.mark.parametrize("disturbance", [True, False])
def test_the_coefficients_are_the_general_ones_at_equal_traces(disturbance):
    traces = tables.Traces(*[sp.Symbol("dof", real=True)] * 16)
    general = tables.coefficients_A_to_J(traces) | tables.coefficients_K_to_P(traces)
    found = expressions.coefficients(disturbance=disturbance)
    assert list(found) == list("ABCDEFGHIJKLMNOP")
    assert all(is_same(found[name], general[name].subs(traces.a, L - int(disturbance) - K)) for name in found)


@pytest.mark.parametrize("edge", [True, False])
def test_the_true_variances_without_an_excitation_are_those_of_chapter_5(edge):
    found = expressions.variances(true=True, self_mirrored=edge)
    for name, expected in special_cases.unexcited_true_variances(*sp.symbols("Phi Phi_mirror Psi"), L, edge).items():
        assert is_same(found[name].subs("K", 0), expected)


@pytest.mark.parametrize(("K_Phi", "disturbance"), [(1, True), (1, False), (3, True)])
def test_they_give_the_error_bars_of_the_estimator(K_Phi, disturbance):
    M, records, rng = 9, 14, np.random.default_rng(K_Phi)
    v, y = (rng.standard_normal((records, 2 * n)).view(complex) + 1 for n in (M, 2 * M))
    result = estimate(v, y, Model(M, K_Phi=K_Phi, disturbance=disturbance), design_window(2, M))
    flat, V = result.flat(), np.fft.fft(v).T
    mean = V.mean(axis=1) * disturbance
    centred = V - mean[:, None]
    C, C_pseudo = (X @ centred.conj().T / (records - disturbance) for X in (centred, centred.conj()))
    weight = mean / np.diag(C)

    def spectrum(name):
        return lambda mu, nu: flat[name][int(mu) % M, int(nu - mu) % M // (M // K_Phi)]

    functions = {
        "Phi": spectrum("Phi"),
        "Psi": spectrum("Psi"),
        "Q": lambda mu, nu: weight[int(nu) % M].conj() * C[int(nu) % M, int(mu)] * weight[int(mu)],
        "Q_pseudo": lambda mu, nu: weight[-int(nu) % M] * C_pseudo[-int(nu) % M, int(mu)] * weight[int(mu)],
    }
    for mu in (0, 1, 3):
        line, k = K_Phi // 2, 4
        nu = mu + line * M // K_Phi
        sizes = {"L": records, "K": 2 * K_Phi, "M": M, "K_Phi": K_Phi, "k": k}
        values = {"mu": mu, "nu": nu, "G": 1 / C[mu, mu], "G_pseudo": C_pseudo[mu, mu] / C[mu, mu] ** 2}
        values |= {"Q": functions["Q"](mu, mu), "Q_pseudo": functions["Q_pseudo"](mu, -mu)}
        values |= {"Phi": flat["Phi"][mu, 0], "Phi_mirror": flat["Phi"][-mu, 0], "Psi": flat["Psi"][mu, 0]}
        options = {"self_mirrored": result.model.is_self_mirrored(mu), "stationary": K_Phi == 1}
        found = expressions.variances(disturbance=disturbance, **options)
        assert found.keys() == {name for name in flat if name.endswith(("_var", "_cov"))}
        for name, expression in found.items():
            if name.startswith("u") and mu:
                continue  # the same at every bin
            expression = expression.subs(sizes).doit().xreplace({sp.Symbol(x): sp.sympify(values[x]) for x in values})
            for function, numbers in functions.items():
                expression = expression.replace(sp.Function(function), lambda *bins, f=numbers: sp.sympify(f(*bins)))
            place = {"u": k, "U": mu, "H": (mu, 0), "P": (mu, line)}[name[0]]
            assert complex(expression) == pytest.approx(flat[name][place], rel=1e-10), (name, mu)  # rounding


@pytest.mark.parametrize("stationary", [True, False])
def test_the_exported_symbols_are_those_of_the_expressions(stationary):
    found = expressions.variances(self_mirrored=not stationary, stationary=stationary) | expressions.coefficients()
    exported = set(vars(expressions.symbols()).values())
    assert set().union(*(expression.atoms(sp.Symbol) for expression in found.values())) <= exported
    H_var = found["H_var"]
    assert is_same(H_var.diff(L), -H_var / (L - 1)) and found["Phi_var"].diff(K) != 0
    assert not hasattr(expressions, "N")


def test_without_sympy_the_message_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(ImportError, match="pip install sympy"):
        expressions.variances()
