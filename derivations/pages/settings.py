"""What the names on a page mean. The data are free symbols, and every estimate is what the reference makes of them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derivations import assumes, inherent
from derivations.pages.evaluation import Angle
from derivations.prover import sums
from derivations.prover.matrices import AllSizes, K, L, M, Noise, R, fit
from derivations.prover.scope import CIRCULAR_BIN
from rkm_ref.model import Model
from rkm_ref.reference import noise, regression, spectra, tables, variances


class Setting(NamedTuple):
    for_all: str
    names: Callable[[], AbstractContextManager[dict[str, Any]]]


SETTINGS: dict[str, Setting] = {}


def setting(for_all: str) -> Callable:
    """Register a generator of names. The steps in it must hold for all values of these sizes."""

    def register(function: Callable) -> Callable:
        SETTINGS[function.__name__] = Setting(for_all, contextmanager(function))
        return function

    return register


def _window_sizes():
    bins, N = sums.size("M", 3, 4), sums.size("N", 2, 3)
    indices = {"mu": sums.index("mu", bins), "k": sums.index("k", bins), "Omega": Angle(sums.frequency())}
    return {"M": bins, "N": N, "F": N * bins} | indices


@setting("M, N")
def any_window():
    """Any real window f of F = N·M samples, and any M-periodic signal x with its two spectra."""
    names = _window_sizes()
    bins, F = names["M"], names["F"]
    f, x, roots = sums.sequence("f", F, real=True), sums.sequence("x", sums.periodic(bins)), sums.roots(bins)
    X = sums.table(lambda mu: sums.run(spectra.spectrum, sums.table(x, bins), mu, roots), bins)
    Y = sums.table(lambda mu: sums.run(spectra.windowed_spectrum, sums.table(x, F), sums.as_array(f), mu, roots), bins)
    yield names | {"f": f, "x": x, "X": X.__getitem__, "Y": Y.__getitem__}


@setting("M, N")
def design():
    """Any N complex numbers b, and any N complex numbers c."""
    names = _window_sizes()
    yield names | {name: sums.sequence(name, names["N"]) for name in "bc"}


def _one_bin(world, source, V_tilde):
    """Any system on the regressors Ṽ, any disturbance and any noise, with the reference's fit."""
    one_perp, N, H, U = world.one_perp(), source.vector("N"), world.vector("H", R), sp.Symbol("U")
    Y, e = H @ V_tilde + world.ones * U + N, world.vector("e", R, real=True)
    found = fit(world, Y, V_tilde, one_perp)
    sizes = {"L": L, "M": M, "one": world.ones, "one_perp": one_perp, "I": world.identity(L), "I_R": world.identity(R)}
    data = {"V_tilde": V_tilde, "H": H, "U": U, "N": N, "Y": Y, "e": e, "H_n": H @ e}
    moments = {"Phi_tilde": source.moment(N, np.conj(N)) / M, "Psi_tilde": source.moment(N, N) / M}
    estimates = {
        "C_hat": regression.covariance(V_tilde, V_tilde, one_perp),
        "H_hat": found.H,
        "H_hat_n": found.H @ e,
        "U_hat": regression.disturbance_spectrum(Y, found.H, V_tilde),
    }
    return sizes | data | moments | estimates | {"E": source.expect, "inv": world.inverse}


@setting("L, R")
def fit_of_one_bin():
    """Noise of any distribution, a regular Ĉ, and any λ above 0."""
    with AllSizes() as world:
        yield _one_bin(world, Noise(world), world.samples("V", R)) | {"lam": sp.Symbol("lambda", positive=True)}


@setting("K, L, M, R")
def residual_of_one_bin():
    """The same with Ṽ in the span of K independent rows V̆, and with the mirrored bin, whose V̆ is the conjugate."""
    with AllSizes() as world:
        source, V_breve, T = Noise(world), world.samples("V", K), world.matrix("T", R, K)
        names = _one_bin(world, source, T @ V_breve)
        one_perp, Y, N_mirror = names["one_perp"], names["Y"], source.vector("Nm")
        Y_mirror = world.vector("Hm", K) @ np.conj(V_breve) + world.ones * sp.Symbol("Um") + N_mirror
        V_perp, V_perp_mirror = (noise.projector(rows, one_perp) for rows in (V_breve, np.conj(V_breve)))
        Phi_hat = noise.power_spectrum(Y, V_perp, Y, V_perp, M)
        weights = names["e"] @ fit(world, Y, names["V_tilde"], one_perp).C_n
        yield names | {
            "K": K,
            "T": T,
            "V_breve": V_breve,
            "V_perp": V_perp,
            "Y_mirror": Y_mirror,
            "N_mirror": N_mirror,
            "Phi_hat": Phi_hat,
            "Psi_hat": noise.complementary_spectrum(Y, V_perp, Y_mirror, V_perp_mirror, M),
            "Psi_tilde": source.moment(names["N"], N_mirror) / M,
            "H_n_var": variances.transfer_variance(weights, Phi_hat, M, one_perp),
        }


def _two_bins(world, source, N, V_perp, formulas):
    """Gaussian noise N(μ) at a bin μ, its side line ν and their mirror images, and a projector of trace r."""
    mu, nu, r = 1, 4, np.trace(V_perp(1))

    def Phi_hat(a, b):
        return noise.power_spectrum(N(a), V_perp(a), N(b), V_perp(b), M)

    def Psi_hat(a, b):
        return noise.complementary_spectrum(N(a), V_perp(a), N(-b), V_perp(-b), M)

    reported = formulas(Phi_hat, Psi_hat, mu, nu, tables.traces(V_perp(mu), V_perp(nu), V_perp(-nu)))
    one_perp, a = world.one_perp(), world.vector("a")
    return {
        **{"L": L, "M": M, "r": r, "mu": mu, "nu": nu, "omega": sp.Symbol("omega"), "E": source.expect},
        **{"N": N, "V_perp": V_perp(mu), "Phi_hat": Phi_hat, "Psi_hat": Psi_hat, "a": a},
        "Phi_tilde": lambda a, b: source.moment(N(a), np.conj(N(b))) / M,
        "Psi_tilde": lambda a, b: source.moment(N(a), N(-b)) / M,
        "H_n_var": variances.transfer_variance(a * (L - 1), Phi_hat(mu, mu), M, one_perp),
        "H_n_cov": variances.transfer_pseudo_variance(a * (L - 1), Psi_hat(mu, -mu), M, one_perp),
        **reported,
    }


@setting("M, r")
def self_mirrored_bin():
    """The four bins share one real projector, and their noise is related in any way."""
    with AllSizes() as world:
        source, V_perp = Noise(world, gaussian=True), world.projector("P", sp.Symbol("r", positive=True), real=True)

        def N(mu):
            return source.vector(f"N({mu})")

        yield _two_bins(world, source, N, lambda mu: V_perp, variances.self_mirrored_variances)


@setting("r")
def other_bin():
    """The mirror images have the conjugate projector, and E{N(μ)·N(ν)} is 0 on each side."""
    assumes(CIRCULAR_BIN)
    inherent(M=9, K_H=1, K_Phi=3)  # they only say which of the four bins are correlated; a page's M is free
    with AllSizes() as world:
        source = Noise(world, Model(9, K_Phi=3), gaussian=True)
        P = world.projector("P", sp.Symbol("r", positive=True))
        yield _two_bins(world, source, source.N, lambda mu: P if mu > 0 else np.conj(P), variances.circular_variances)
