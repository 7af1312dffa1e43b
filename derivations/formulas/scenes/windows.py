"""Scenes of chapter 10: windows with even and odd N, with A1 and with free zeros."""

from collections.abc import Iterator
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np
from mpmath import mp

from derivations.formulas.checking import Scene
from rkm_ref import reference
from rkm_ref.common.window_parameters import WindowParameters, continuous_parameters, discrete_parameters
from rkm_ref.reference.windows import cepstrum, continuous, discrete, roots
from rkm_ref.reference.windows.sums import all_coefficients


def _plain(value: Any) -> Any:
    """The value, or the function's values, as float or complex."""
    if callable(value):
        return cache(lambda *arguments: _plain(value(*arguments)))
    if isinstance(value, mp.mpf | mp.mpc):
        return complex(value) if value.imag else float(value.real)
    return value


def _scene(p: WindowParameters, kind: ModuleType, window: Any, own: dict[str, Any], points: list[dict]) -> Scene:
    """The names that both kinds of window share, and `own`. The parameter γ of the bilinear map is arbitrary."""
    gamma, coefficients = 0.4, window.coefficients
    free = dict(enumerate(p.zeros, start=1)).get
    names = {"N": p.N, "A_1": p.A1, "A_0": p.A0, "B": p.highest, "n": p.degree, "Z": len(p.zeros), "zeta": free}
    names |= {"c": all_coefficients(coefficients).get, "P": kind.grid_powers(p).__getitem__}
    names |= {"x": np.array([complex(root) / 1j for root in roots.find_phase(p, kind, None).roots])}
    names |= {"f": window, "d": window.autocorrelation, "F_w": window.spectrum}
    names |= {"S": kind.sine_coefficients(p, coefficients).get, "G": partial(kind.base_transform, p)}
    names |= {"D_E": lambda at: kind.stop_band_amplitude(p, at) ** 2, "D_R": partial(kind.remainder, p)}
    names |= {"gamma": gamma, "gamma_0": kind.first_c(p), "M_tilde_0": kind.least_length(p, 53), "bits": 53}
    names |= {"Omega_tilde": partial(kind.mapped_frequency, gamma), "D_tilde_N": kind.mapped_remainder(p, gamma)}
    names["z_Z"] = lambda rho, m: kind.mapped_zero(p, gamma, free(rho), m)[0]
    names["z_N"] = lambda rho, m: kind.mapped_zero(p, gamma, free(rho), m)[1]
    names["standard"] = not (p.A1 or p.zeros)
    for number, point in enumerate(points):
        point |= {"nu": min(number, p.highest), "m": (1 - p.N) / 2 + number, "rho": 1}
    return Scene({name: _plain(value) for name, value in (names | own).items()}, points)


def _cepstrum(p: WindowParameters) -> dict[str, Any]:
    """One pass of the monograph's search for the phase, with a length that is too short."""
    length, eps, psi = 64, 2.0**-52, 0.8
    C, logarithms = cepstrum.cepstrum(p, discrete, 0.9, length)
    least = cepstrum.least_noise(logarithms, eps)
    names = {"M_tilde": length, "epsilon": eps, "C": C.__getitem__, "l": logarithms.__getitem__, "psi": psi}
    names |= {"sigma_bar": least, "sigma_hat": cepstrum.most_noise(logarithms, eps), "Delta": cepstrum.delta_c(psi)}
    names |= {"bound": lambda k: cepstrum.bound(k, p.degree, length, least), "psi_0": cepstrum.slowest_angle(C)}
    return names | {"gamma_next": discrete.next_c(0.4, names["Delta"])}


def discrete_window() -> Iterator[Scene]:
    for N, M, A1, zeros in ((4, 5, 0, ()), (7, 2, 1, (2.5, -0.3 + 0.8j, -0.3 - 0.8j)), (4, 3, 1, (-0.5,))):
        p, window = discrete_parameters(N, M, A1, zeros), reference.design_window(N, M, A1, zeros, digits=None)
        own = {"M": M, "F": N * M} | _cepstrum(p)
        points = [{"k": k + 1, "kappa": k, "Omega": 0.3 + k, "z": 0.9 + 0.4j * k, "t": 0.2 + k / 3} for k in range(4)]
        yield _scene(p, discrete, window, own, points)


def continuous_window() -> Iterator[Scene]:
    for N, A1, zeros in ((4, 0, ()), (3, 0, ()), (6, 1, (7.0, -3 + 11j, -3 - 11j))):
        p, window = continuous_parameters(N, A1, zeros), reference.continuous_window(N, A1, zeros, digits=None)
        own = {"g": partial(continuous.base_window, N), "G_c": partial(continuous.base_coefficient, N), "M": 3}
        own["pulse"] = reference.root_nyquist_pulse(N, 3, A1, zeros, digits=None).__getitem__
        delay = cepstrum.CepstralPhase(np.zeros(2), 0.4, p.degree)  # no cepstrum, so only D̃_P has a phase
        own["turn"] = partial(delay, continuous)
        points = [{"k": k + 1, "t": 0.45 * k - 0.2, "omega": 1.3 + 5 * k, "s": 0.5 + 3j * k} for k in range(3)]
        points.append({"k": 5, "t": 1.2, "omega": -2.0, "s": -1j})
        yield _scene(p, continuous, window, own, [point | {"Omega": point["t"]} for point in points])
