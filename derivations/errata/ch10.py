"""Misprints in chapters 10 and 11."""

import numpy as np
import sympy as sp
from mpmath import mp

from derivations import claim, clarification, close, equal, erratum
from derivations.proofs.ch10.common import limit_at, window
from derivations.prover.equality import vanishes
from derivations.prover.trigonometry import EXACT
from rkm_ref.common.window_parameters import discrete_parameters
from rkm_ref.fast.windows import cepstrum as float_cepstrum
from rkm_ref.reference.windows import cepstrum, continuous, continuous_window, design_window, discrete, sums

omega, c = sp.Symbol("omega", real=True), sp.Symbol("c", positive=True)


@erratum(
    "§10.1, text after (10.7)",
    labels=["10.7"],
    printed="the window's length is F − A₀",
    right="at most F − A₀; it is shorter when M divides A₀ + 1",
    changes_a_number=False,
)
def length_of_the_window(printed):
    """The periodic si function is zero at the multiples of M, and the last lag F − 1 − A₀ can be one of them. The
    check counts the samples of the standard windows with N = 4 and M = 2, 3, 4."""
    for M in (3, 2, 4):
        w = design_window(4, M, digits=30)
        lost = 0 if printed else (w.A0 + 1) % M == 0
        equal(len(np.trim_zeros(w.samples, "b")), w.F - w.A0 - lost)


@erratum(
    "§10.1, text after (10.15)",
    labels=["10.16"],
    printed="c = 0.06253 at M̃ = 512 and 0.121 at M̃ = 1024",
    right="0.06440 and 0.124",
    changes_a_number=False,
)
def parameters_of_the_example(printed):
    """The example's c does not follow from the start value and the steps (10.16), (10.17) that §11.1 lists. The window
    does not depend on c, and the two lengths are right. The check runs the iteration."""
    p = discrete_parameters(5, 256, 1, 0.7 * np.exp([0.5j, -0.5j]))
    tried = {found.length: 2 * found.gamma / (1 + found.gamma) for found, _ in float_cepstrum.attempts(p)}
    close([tried[512], tried[1024]], [0.06253, 0.121] if printed else [0.0644, 0.124], 1e-3)


@erratum(
    "text before (10.18)",
    labels=["10.18"],
    printed="the cepstrum is Σ zᵏ/k over the roots",
    right="−Σ zᵏ/k",
    changes_a_number=False,
)
def sign_of_the_cepstrum(printed):
    """ln(1 − q/z) has the coefficients −qᵏ/k. Only the modulus is used there, so nothing else changes. The check takes
    the continuous window with N = 2, whose one root s = −2π the map with c∞ = 3 takes to q = 1/2."""
    C, _ = cepstrum.cepstrum(window(2, None), continuous, mp.mpf(3), 128)
    close([2 * C[k] for k in range(1, 9)], [(1 if printed else -1) * 0.5**k / k for k in range(1, 9)], 1e-12)


@erratum(
    "§10.3",
    labels=["10.19"],
    printed="at most 2·(F − N + A₁) + 1 of the 2F values are not zero",
    right="F + 2·(N − A₁) − 1",
    changes_a_number=False,
)
def count_of_spectral_values(printed):
    """(10.7) makes only F − 2·(N − A₁) + 1 of them zero. The check counts them for N = 4 and M = 2, where the printed
    bound is too low, and for M = 4, where it is not reached."""
    for p in (window(4, 2), window(4, 4, 1)):
        amplitude = discrete.stop_band_amplitude(p, omega, EXACT)
        count = sum(not vanishes(limit_at(amplitude, omega, sp.pi * i / p.F)) for i in range(2 * p.F))
        claim(count <= 2 * (p.F - p.N + p.A1) + 1 if printed else count == p.F + 2 * (p.N - p.A1) - 1)


@erratum(
    "§10.5",
    labels=["10.6"],
    printed="the polynomial z^(F−N+2A₁)·G₂(z)",
    right="z^(N−1−A₀−2A₁)·G₂(z)",
    changes_a_number=False,
)
def exponent_of_the_free_part(printed):
    """The printed exponent belongs to G₁. The check compares it with the number of free zeros in that section's
    example."""
    p = discrete_parameters(13, 32, 0, np.exp(1j * np.array([0.37, -0.37, 0.5, -0.5, 0.6, -0.6])))
    equal(p.F - p.N + 2 * p.A1 if printed else p.N - 1 - p.A0 - 2 * p.A1, len(p.zeros))


@erratum("(10.22)", labels=["10.22"], printed="ν ≠ N−1 … N−1", right="ν ≠ 1−N … N−1", changes_a_number=True)
def range_without_zeros(printed):
    """As printed, even F∞(0) would be zero. The check finds the whole ν at which the spectrum for N = 3 is not zero."""
    amplitude = continuous.stop_band_amplitude(window(3, None), omega, EXACT)
    found = [nu for nu in range(-6, 7) if not vanishes(limit_at(amplitude, omega, 2 * sp.pi * nu))]
    claim(found == list(range(2 if printed else -2, 3)))


@erratum(
    "text after (10.24)",
    labels=["10.24"],
    printed="f(k) tends to samples of N·f∞(t)",
    right="of f∞(t)/N",
    changes_a_number=True,
)
def scale_of_the_limit(printed):
    """f has the mean 1/N and f∞ the mean 1. The check compares the two for N = 3 and M = 65536."""
    k = np.arange(1, 8) * 3 * 2**13
    limit = continuous_window(3, digits=None)(k / (3 * 2**16))
    close(design_window(3, 2**16, digits=None)(k), limit * 3 if printed else limit / 3, 1e-3)


@erratum(
    "(10.43), (10.48)",
    labels=["10.43", "10.48"],
    printed="arctan(c∞·ω/2π)",
    right="arctan(ω/(2π·c∞))",
    changes_a_number=True,
)
def argument_of_the_arctangent(printed):
    """(10.45) and the programs have it right. The check puts s = jω into (10.42), which also is the doubled phase of
    the factor s + 2π·c∞."""
    top, bottom = continuous.mapped_zero(window(2, None), c, sp.I * omega, 0, EXACT)
    angle = 2 * sp.atan(c * omega / (2 * sp.pi)) if printed else continuous.mapped_frequency(c, omega, EXACT)
    equal(EXACT.expj(angle), top / bottom, "z̃")


@clarification(
    "text after (10.53)",
    labels=["10.25"],
    printed="2·Im F∞ are the coefficients of a sine series; no sign is stated",
    meant="that series is subtracted from the cosine series",
)
def sign_of_the_sine_series(printed):
    """The program of §11.5 has the minus sign. The check builds the window for N = 2 from (10.53), against (10.25)."""
    t, F_1 = sp.Symbol("t", real=True), -(1 + sp.I) / 2
    sine = (2 if printed else -2) * sp.im(F_1) * sp.sin(2 * sp.pi * t)
    series = 1 + 2 * sp.re(F_1) * sp.cos(2 * sp.pi * t) + sine
    equal(series, sums.fourier_series(window(2, None), [sp.S.One, F_1], t, EXACT), "f∞(t)")


@erratum(
    "§11.1, §11.4", labels=["10.1"], printed="A₀ < N − 1 − 2·A₁", right="A₀ ≤ N − 1 − 2·A₁", changes_a_number=False
)
def range_of_A0(printed):
    """The strict form would bar every window without free zeros. The check tries it on the standard windows."""
    for w in (design_window(4, 4, digits=None), continuous_window(4, digits=None)):
        room = w.N - 1 - 2 * w.A1
        claim(room > w.A0 if printed else room >= w.A0)


@erratum(
    "§11.1, §11.4, comments",
    printed="the largest shifts are ν₁ = ±(N − 1)",
    right="ν₁ = ±(N − 1)/2",
    changes_a_number=False,
)
def largest_shift(printed):
    """The programs themselves use the right ones for their scale factors. The check looks at the range of ν₁ in (10.8)
    for N = 4."""
    equal(max(sums.centred(4, EXACT)), 3 if printed else sp.Rational(3, 2))
