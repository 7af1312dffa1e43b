"""Windows with symbolic parameters."""

from contextlib import contextmanager
from unittest import mock

import numpy as np
import sympy as sp

from derivations import each, equal, representative
from derivations.prover.claims import OutsideDomain
from derivations.prover.equality import vanishes
from derivations.prover.scope import require_stated
from rkm_ref.common.window_parameters import WindowParameters

ANY_N, ANY_M = sp.symbols("N M", integer=True, positive=True)
ANY_A1 = sp.Symbol("A1", integer=True, nonnegative=True)
ANGLE = sp.Symbol("Omega", real=True)
_RADIUS, _PHASE = sp.Symbol("r", positive=True), sp.Symbol("psi", real=True)
SIGN = (-1) ** (ANY_N - 1)  # the continuous D_Ē has the signs of its N − 1 grid factors in front
ANY_ZERO = _RADIUS * sp.exp(sp.I * _PHASE)


def window(N, M, A1=0, zeros=0):
    """Parameters with no free zero, one real one (negative for odd A1), or any conjugate pair."""
    require_stated(N=N, M=M, A1=A1 or None, zeros=zeros or None)
    real, upper = ((), (ANY_ZERO,)) if zeros == 2 else (((-1) ** A1 * _RADIUS,) * zeros, ())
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


def any_parameters(M=ANY_M):
    """Parameters with a symbolic N and A1, for code that does not loop over them."""
    return WindowParameters(ANY_N, M, ANY_A1)


def factors_of(kind, function, *arguments, nu):
    """The two kinds of factor that a function of the reference hands to `sums.overlay`, which multiplies them up.

    `nu` stands for every point of the grid.
    """
    stand_ins = {
        "overlay": lambda p, grid, free, lib: np.array([grid(nu), free(ANY_ZERO, nu)]),
        "range": lambda *_: [nu],
    }
    with mock.patch.multiple(kind, create=True, distance_squared=squared_distance, **stand_ins):
        found = function(*arguments)
        return found(ANGLE) if callable(found) else found


def factor_by_factor():
    """State why a product of symbolic length counts as shown."""
    representative(
        "factors",
        because="No algebra has products of symbolic length. The two sides are compared in one factor of each kind, at "
        "a symbolic index.",
    )


def squared_distance(numerator, denominator, lib):
    """What `distance_without_cancellation` shows `sums.distance_squared` to be."""
    return lambda Omega: (gap := lib.expj(Omega) * denominator - numerator) * lib.conj(gap)


@contextmanager
def two_harmonics(kind):
    """The coefficients of a real window with a mean and any two harmonics, which the reference takes in this block."""
    representative(
        "harmonics",
        because="Both sides are quadratic forms in the Fourier coefficients, so they agree if they do for a mean and "
        "any two harmonics.",
    )
    low, gap = sp.symbols("nu gap", integer=True, positive=True)
    mean, first, second = real_coefficients(3)
    c = {0: mean, low: first, -low: first.conjugate(), low + gap: second, -low - gap: second.conjugate()}
    with mock.patch.object(kind, "all_coefficients", lambda coefficients: c):
        yield c
