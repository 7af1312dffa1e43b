"""The estimators' variances and Table 3.3 as sympy expressions in L and K.

L is the number of records and K the rank K(μ) of the excitation at a bin. The symbols carry no assumptions, so they can
be substituted by name. To differentiate, take them from `symbols`, or import them from this module: sympy takes a
symbol with other assumptions, such as ``Symbol("L", positive=True)``, for another one, and gives 0.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from rkm_ref.common.extras import require
from rkm_ref.reference import tables
from rkm_ref.reference import variances as estimated
from rkm_ref.reference.theory import true_variances

if TYPE_CHECKING:
    from sympy import Expr

__all__ = ["coefficients", "symbols", "variances"]

_NAMES = ("L", "K", "M", "G", "G_pseudo", "Q", "Q_pseudo", "Phi", "Phi_mirror", "Psi", "K_Phi", "mu", "nu", "k", "l")


def _sympy() -> Any:
    return require("sympy", "symbolic", "A formula as an expression")


def symbols() -> SimpleNamespace:
    """The symbols in the expressions of this module.

    Returns
    -------
    types.SimpleNamespace
        L, K, M, G, G_pseudo, Q, Q_pseudo, Phi, Phi_mirror, Psi, K_Phi, the bins mu and nu, the time k and the side
        line l. Each is also an attribute of the module.

    Examples
    --------
    >>> variances()["Phi_var"].diff(symbols().L)
    -Phi**2/(-K + L)**2
    """
    return SimpleNamespace(**{name: _sympy().Symbol(name) for name in _NAMES})


def __getattr__(name: str) -> "Expr":
    """The symbols are made on demand, so that the module can be imported without sympy."""
    if name not in _NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(symbols(), name)


def coefficients(*, disturbance: bool = True) -> dict[str, "Expr"]:
    """Table 3.3: the coefficients in the variances of Φ̂ and Ψ̂, for the recommended V̆ of (3.33).

    Parameters
    ----------
    disturbance
        Whether the model has the disturbance u. Without it there is one more degree of freedom.

    Returns
    -------
    dict of str to sympy.Expr
        The coefficients "A" to "P", in the symbols L and K.

    Examples
    --------
    >>> coefficients()["M"]
    1/(-K + L)
    """
    L, K = _sympy().symbols("L K")
    return dict(sorted(tables.symmetric_coefficients(L if disturbance else L + 1, K).items()))


def variances(
    *, self_mirrored: bool = False, true: bool = False, disturbance: bool = True, stationary: bool = True
) -> dict[str, "Expr"]:
    """The variances and pseudo-variances of the estimates at a bin μ, for the recommended V̆ of (3.33).

    Parameters
    ----------
    self_mirrored
        Whether 2·μ·K_Φ is a multiple of M, as at μ = 0.
    true
        False gives the unbiased estimates that a `Result` holds, and the spectra in them are Φ̂ and Ψ̂. True gives what
        those estimate, for a given excitation and without leakage, and the spectra are the true ones.
    disturbance
        Whether the model has the disturbance u. Without it, U and u are left out.
    stationary
        Whether K_Φ = 1. The spectra are then the symbols Phi, Psi and Phi_mirror, which is Φ at −μ. Otherwise they are
        the functions Phi(mu, nu) and Psi(mu, nu) of two bins.

    Returns
    -------
    dict of str to sympy.Expr
        "H_var", "H_cov", "U_var", … under the names of `Result.flat`, in the symbols L, K and M. The excitation enters
        by four more. With Ĉ the covariance of the regressors Ṽ, Ĉ' that of Ṽ* and Ṽ, and m the column of their means,
        G and G_pseudo are the element's places on the diagonals of Ĉ⁻¹ and of Ĉ⁻¹*·Ĉ'·Ĉ⁻¹, Q is mᴴ·Ĉ⁻¹·m,
        and Q_pseudo is mᵀ·Ĉ⁻¹*·Ĉ'·Ĉ⁻¹·m. "u_var" and "u_cov" sum over all bins, so there the spectra, Q and Q_pseudo
        are functions of two bins. With z = Ĉ⁻¹·m, Q(mu, nu) is z(ν)ᴴ·Ĉ(Ṽ(ν), Ṽ(μ))·z(μ), and Q_pseudo(mu, nu) is
        z(−ν)ᵀ·Ĉ(Ṽ(−ν)*, Ṽ(μ))·z(μ).

    Examples
    --------
    >>> variances()["Phi_var"]
    Phi**2/(-K + L)
    >>> variances(true=True)["Phi_var"].subs({"L": 20, "K": 2})
    Phi**2/17
    """
    sp = _sympy()
    L, K, M, G, G_pseudo, Q, Q_pseudo = sp.symbols("L K M G G_pseudo Q Q_pseudo")
    mu, nu = sp.symbols("mu nu")
    Phi, Psi = sp.Function("Phi"), sp.Function("Psi")
    if stationary:
        nu, Phi, Psi = mu, _stationary_power(mu, self_mirrored), lambda *bins: sp.Symbol("Psi")
    L_perp = L - 1 if disturbance else L
    power, complement = Phi(mu, mu), Psi(mu, -mu) if self_mirrored else sp.S.Zero

    found = {"H_var": M * G * power / L_perp, "H_cov": M * G_pseudo * complement / L_perp}
    if disturbance:
        found |= {"U_var": _disturbance(Q, power), "U_cov": _disturbance(Q_pseudo, complement)}
        found |= {"u_var": _in_time("Q", "Phi", stationary), "u_cov": _in_time("Q_pseudo", "Psi", stationary)}
    if true:
        formulas = true_variances.at_self_mirrored_bin if self_mirrored else true_variances.at_circular_bin
    else:
        formulas = estimated.self_mirrored_variances if self_mirrored else estimated.circular_variances
    dof = sp.Dummy(positive=True)  # every trace of Table 3.2
    for name, expression in formulas(Phi, Psi, mu, nu, tables.Traces(*[dof] * len(tables.Traces._fields))).items():
        if stationary:
            expression = expression.replace(sp.conjugate, lambda x: x.conjugate() if x.name == "Psi" else x)
        found[name] = sp.factor(expression).subs(dof, L_perp - K)
    return found


def _stationary_power(mu: "Expr", self_mirrored: bool) -> Callable[..., "Expr"]:
    here, mirror = _sympy().symbols("Phi Phi_mirror")
    return lambda first, second: here if self_mirrored or first == mu else mirror


def _disturbance(form: "Expr", spectrum: "Expr") -> "Expr":
    """(3.48), with the product of the two weights worked out."""
    L, M = _sympy().symbols("L M")
    return M * (1 / L + form / (L - 1)) * spectrum


def _in_time(form: str, spectrum: str, stationary: bool) -> "Expr":
    """(3.53)."""
    sp = _sympy()
    M, K_Phi, mu, line, k = sp.symbols("M K_Phi mu l k")
    nu = mu if stationary else mu + line * M / K_Phi
    term = _disturbance(sp.Function(form)(mu, nu), sp.Function(spectrum)(mu, nu))
    if not stationary:
        term = sp.Sum(term * sp.exp(-2 * sp.pi * sp.I * line * k / K_Phi), (line, 0, K_Phi - 1))
    return sp.Sum(term, (mu, 0, M - 1)) / M**2
