"""Faults in the NumPy template that need real sizes, extreme amplitudes or streams to show, and correct styles."""

from dataclasses import replace

from validation.seeded import (
    FOLD,
    PLAIN_SUMS,
    START,
    V_BREVE,
    V_SPECTRUM,
    WINDOWED,
    Y_SPECTRUM,
    before,
    fault,
    finally_,
    variant,
)

CASES = [
    "real",
    "real-odd-M",
    "real-fewest-records",
    "size-real-M*",
    "level-low-real",
    "level-loss-real",
    "level-high-real",
    "stream-*-real-M64",
]

RADIX_2 = """
def transform(x):
    M = x.shape[-1]
    if M.bit_count() > 1:
        return np.fft.fft(x)
    bits = M.bit_length() - 1
    order = sum((np.arange(M) >> bit & 1) << (bits - 1 - bit) for bit in range(bits))
    x = x[:, order].astype(complex)
    for size in 2 ** np.arange(1, bits + 1):
        w = np.exp(-2j * np.pi * np.arange(size // 2) / size)
        a, b = np.split(x.reshape(len(x), -1, size), 2, axis=2)
        x = np.concatenate([a + w * b, a - w * b], axis=2).reshape(len(x), M)
    return x
"""
TWIDDLES = "np.exp(-2j * np.pi * np.arange(size // 2) / size)"
RECURRENCE = "np.cumprod(np.r_[1, np.full(size // 2 - 1, np.exp(-2j * np.pi / size))].astype(x.dtype))"
# For real signals V(−μ)* repeats V(μ). Code in a short format must know that, since its rounding would tell them apart.
ONE_ROW = before(V_BREVE, "r.V_breve = r.V")


def with_transform(*edits: str) -> tuple[str, ...]:
    """The edits that put a radix-2 FFT in, followed by those that change it."""
    spectra = (Y_SPECTRUM, "transform(folded).T", V_SPECTRUM, "transform(np.atleast_2d(v)).T")
    return (*spectra, "\ndef herm(", f"{RADIX_2}\n\ndef herm(", *edits)


def fixed_point(bits: int, rounding: str) -> tuple[str, ...]:
    """Each product of the fold and of a butterfly is cut to the grid, and each stage halves. The sums are wide."""
    real, imaginary = (f"np.{rounding}(z.{part} * 2**{bits})" for part in ("real", "imag"))
    cut = f"def cut(z):\n    return ({real} + 1j * {imaginary}) / 2**{bits}\n"
    return with_transform(
        *("\ndef transform(", f"\n{cut}\n\ndef transform("),
        *("np.fft.fft(x)", "cut(np.fft.fft(x) / M) * M"),
        *(TWIDDLES, f"np.round({TWIDDLES} * (2**{bits} - 1)) / 2**{bits}"),
        *("[a + w * b, a - w * b]", "[cut(a / 2) + cut(w * b / 2), cut(a / 2) - cut(w * b / 2)]"),
        *("M)\n    return x\n", "M)\n    return x * M\n"),
        *(WINDOWED, "np.pad(cut(y * f),"),
        *ONE_ROW,
    )


SINGLE = (
    *with_transform(".astype(complex)", ".astype('c8')", "np.fft.fft(x)", "np.fft.fft(x.astype('c8'))"),
    *(WINDOWED, "np.pad((y * f).astype('c8'),"),
    *PLAIN_SUMS,
    *ONE_ROW,
)
PHI_TOO_LARGE = finally_("out['Phi'] = out['Phi'] * (1.11 if len(y) > 2**16 else 1)")

# fmt: off
STYLES = (
    variant("plain sums in one pass", *PLAIN_SUMS),
    variant("radix 2 with a twiddle recurrence", *with_transform(TWIDDLES, RECURRENCE)),
    variant("float32: plain sums, twiddle recurrence", *SINGLE, TWIDDLES, RECURRENCE, profile="float32"),
    variant("Q31, truncating", *fixed_point(31, "floor"), profile="q31"),
    variant("Q15, rounding", *fixed_point(15, "round"), profile="q15"),
    variant("Q15, truncating", *fixed_point(15, "floor"), profile="q15"),
)

FAULTS = (
    fault("a wrong sign in FFT stages from 16 on", "H", "",
          *with_transform(TWIDDLES, f"{TWIDDLES}; w = w.conj() if size >= 16 else w")),
    fault("a wrong sign in FFT stages from 64 on", "H", "",
          *with_transform(TWIDDLES, f"{TWIDDLES}; w = w.conj() if size >= 64 else w")),
    fault("an 8-bit bit reversal", "H", "", *with_transform("x[:, order]", "x[:, order.astype(np.uint8)]")),
    fault("μ·k in 16 bits", "H", "",
          *with_transform("np.fft.fft(x)",
                          "x @ np.exp(-2j * np.pi / M * (np.outer(*[np.arange(M, dtype='u2')] * 2) % M))")),
    fault("a fold of at most 4 periods", "H", "fold-limit", FOLD, FOLD.replace(".sum", "[:, :4].sum")),
    fault("a last partial block of 256 records dropped", "H", "block-dropped",
          *before(START, "L = len(y) // 256 * 256 or len(y); v, y = v[:L], y[:L]")),
    fault("dof² in 32 bits", "Phi_var", "circular-bins",
          "- abs(P) ** 2) / (d * d - 1)", "- abs(P) ** 2) / (d.astype('u4') ** 2 - 1)"),
    fault("an absolute rank threshold", "H", "threshold",
          "kept = values > self.floor", "kept = values > max(self.floor, 1e-12)"),
    fault("a floor under Φ", "Phi", "floor", *finally_("out['Phi'] = np.maximum(out['Phi'].real, 1e-20)")),
    fault("a merge that overwrites", "H", "merge-overwrites",
          "        if other.L:\n", "        if other.L:\n            self.reset()\n"),
    fault("a reset that does nothing", "H", "reset-ignored",
          "        self.L = self.sum_y =", "        if not hasattr(self, 'L'): self.L = self.sum_y ="),
    fault("float32 twiddles in float64 code", "H", "precision", *with_transform(TWIDDLES, f"{TWIDDLES}.astype('c8')")),
    fault("a window off by one", "H", "window-shifted", WINDOWED, "np.pad(y * np.r_[f[1:], 0],"),
    replace(fault("float32: Φ 11 % off at L > 2^16", "Phi", "constant-factor", *SINGLE, TWIDDLES, RECURRENCE,
                  *PHI_TOO_LARGE), profile="float32"),
    replace(fault("Q15: L in place of L−1−K", "Phi", "degrees-of-freedom", *fixed_point(15, "round"),
                  "(M * d)", "(M * r.s.L)"), profile="q15"),
)
# fmt: on
