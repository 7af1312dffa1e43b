"""From samples to spectra, and the spectra that each bin is regressed on."""

from collections.abc import Callable

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.model import Model
from rkm_ref.reference.numbers import Matrix, Vector

# Gives the sample vector of a bin: its L values, one per record. Bins count modulo M.
Spectrum = Callable[[int], Vector]


@equation("I-2.7")
def spectrum(v: Matrix, mu: int, roots: Vector) -> Vector:
    """V(μ) = Σ v(k)·e^(−j2πμk/M) for each record (row) of v. `roots` are the M roots of unity."""
    return v @ roots[(-mu * np.arange(v.shape[-1])) % len(roots)]


@equation("I-2.25")
def windowed_spectrum(y: Matrix, f: Vector, mu: int, roots: Vector) -> Vector:
    """Y_f(μ) = Σ f(k)·y(k)·e^(−j2πμk/M) over all F samples, for each record (row) of y."""
    return y @ (f * roots[(-mu * np.arange(len(f))) % len(roots)])


def _side_lines(V: Spectrum, mu: int, M: int, K: int, conjugate: bool) -> Matrix:
    bins = [mu + i * (M // K) for i in range(K)]
    rows = [V(nu % M) for nu in bins]
    if conjugate:
        rows += [np.conj(V(-nu % M)) for nu in bins]
    return np.array(rows)


@equation("2.15", "3.4")
def regressors(V: Spectrum, mu: int, model: Model) -> Matrix:
    """Ṽ(μ): the rows V(μ + i·M/K_H), followed by V(−μ − i·M/K_H)* if the model has the system on v*."""
    return _side_lines(V, mu, model.M, model.K_H, model.conjugate)


@equation("3.32", "3.33")
def symmetric_regressors(V: Spectrum, mu: int, model: Model) -> Matrix:
    """The 2·K_S rows V(μ + i·M/K_S) and V(−μ − i·M/K_S)*. As V̆(μ) they give V⊥ the symmetries (3.33)."""
    return _side_lines(V, mu, model.M, model.K_S, conjugate=True)
