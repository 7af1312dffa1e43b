"""Windows with symbolic parameters."""

import sympy as sp

from derivations import each, equal
from derivations.prover.claims import OutsideDomain
from derivations.prover.equality import vanishes
from derivations.prover.scope import require_stated
from rkm_ref.common.window_parameters import WindowParameters

ANY_N, ANY_M = sp.symbols("N M", integer=True, positive=True)
ANGLE = sp.Symbol("Omega", real=True)
_RADIUS, _PHASE = sp.Symbol("r", positive=True), sp.Symbol("psi", real=True)


def window(N, M, A1=0, zeros=0):
    """Parameters with no free zero, one real one (negative for odd A1), or any conjugate pair."""
    require_stated(N=N, M=M, A1=A1 or None, zeros=zeros or None)
    real, upper = ((), (_RADIUS * sp.exp(sp.I * _PHASE),)) if zeros == 2 else (((-1) ** A1 * _RADIUS,) * zeros, ())
    return WindowParameters(N, M, A1, real, upper)


def windows(shapes, M):
    """The parameters for each N, A1 and number of free zeros."""
    return (window(N, M, A1, zeros) for N, A1, zeros in each("N, A1, zeros", shapes))


def real_coefficients(count):
    """The Fourier coefficients of any real window with `count` of them."""
    parts = [sp.symbols(f"a_{nu} b_{nu}", real=True) for nu in range(count)]
    return [a + sp.I * b if nu else a for nu, (a, b) in enumerate(parts)]


def limit_at(expression, variable, point):
    """The value of a quotient whose denominator has at most a simple zero at the point, by l'Hôpital's rule."""
    top, bottom = sp.fraction(expression)
    if vanishes(bottom.subs(variable, point)):
        equal(top.subs(variable, point), 0, "the pole cancels")
        top, bottom = top.diff(variable), bottom.diff(variable)
        if vanishes(bottom.subs(variable, point)):
            raise OutsideDomain(f"{expression} has a multiple zero in its denominator at {point}")
    return top.subs(variable, point) / bottom.subs(variable, point)
