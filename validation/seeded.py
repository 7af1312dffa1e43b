"""Wrong and right rewrites of the NumPy template. Each replaces pieces of its text, as a programmer's slip would."""

from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from rkm_ref.conformance import templates

PLAIN = Path(templates.__file__).parent / "python" / "rkm_adapter.py"


@dataclass(frozen=True)
class Rewrite:
    """`edits` alternate between a piece of the text and its replacement.

    For a fault, `quantity` is the first that it spoils and `cause` the diagnosis that would be right. A fault that the
    kit has no name for has the cause "", and counts as not diagnosed.
    """

    name: str
    quantity: str
    cause: str
    edits: tuple[str, ...]
    profile: str = "float64"

    def source(self) -> str:
        text = PLAIN.read_text(encoding="utf-8")
        for old, new in zip(self.edits[::2], self.edits[1::2], strict=True):
            if text.count(old) != 1:
                raise ValueError(f"{self.name}: {old!r} occurs {text.count(old)} times in {PLAIN.name}, not once")
            text = text.replace(old, new)
        return text

    def module(self) -> ModuleType:
        module = ModuleType(self.name)
        exec(compile(self.source(), self.name, "exec"), module.__dict__)
        return module


def fault(name: str, quantity: str, cause: str, *edits: str) -> Rewrite:
    return Rewrite(name, quantity, cause, edits)


def variant(name: str, *edits: str, profile: str = "float64") -> Rewrite:
    return Rewrite(name, "", "", edits, profile)


def before(line: str, statement: str) -> tuple[str, str]:
    """The edit that puts a statement before a line of a function's body."""
    return f"\n    {line}\n", f"\n    {statement}\n    {line}\n"


def finally_(statement: str) -> tuple[str, str]:
    """The edit that lets `estimate` run a statement on its result `out`."""
    return "    return stream.result()\n", f"    out = stream.result()\n    {statement}\n    return out\n"


FOLD = "windowed.reshape(len(y), -1, M).sum(axis=1)"
WINDOWED = "np.pad(y * f,"
Y_SPECTRUM, V_SPECTRUM = "np.fft.fft(folded).T", "np.fft.fft(np.atleast_2d(v)).T"
FIT = "self.C(self.Y, self.V) @ self.K"
INVERSE = "K = vectors / np.where(kept, values, np.inf)[:, None] @ herm(vectors)"
V_BREVE, RANK = "K, rank, _ = r.inverse(r.V_breve)", "(r.n - rank)"
DIVISOR = "(M * d)"
CASE = "case_a = 2 * mu * K_Phi % M == 0"
H_COV = "np.diagonal(pseudo_gain, 0, 2, 3)"
U = "s.mean[:, r.Y[0], 0] - X"
TWIDDLES = "w = np.exp(2j * np.pi * np.arange(K_H) * kappa / K_H)"
START = "stream = open_stream(f, M, K_H, K_Phi, conjugate, disturbance)"
MIRRORED_V = "V[-V_bins].conj()"

# fmt: off
MISPRINTS = (
    fault("after (2.25): the inverse from the left", "H", "", FIT, "self.C(self.Y, self.V) @ self.K.conj()"),
    fault("(3.19): H = 0 whenever C is singular", "H", "unexcited-bins",
          FIT, f"{FIT} * ~self.unknown.any(axis=1)[:, None, None]"),
    fault("(3.23): k runs to M − 1", "u", "truncated", *finally_("if disturbance: out['u'] = out['u'][:M]")),
    fault("after (3.33): V⊥ stops short of bin M/(2·K_S)", "Phi", "self-mirrored-bins",
          V_BREVE, V_BREVE + "; step = M // r.s.K_S; on = 2 * (np.arange(M) % step) != step"
          "; K, rank = K * on[:, None, None], rank * on"),
    fault("before (3.58): (A.47) divided by M, not M²", "Phi_var", "scaled-by-M",
          *finally_("out |= {name: M * out[name] for name in ('Phi_var', 'Phi_cov', 'Psi_var', 'Psi_cov')}")),
    fault("(3.45.a): a divisor L² too many", "U_var", "misprint-3.45",
          "C_UU = M * ", "C_UU = M / L**2 * "),
    fault("(3.47.b): a divisor L² too many", "U_cov", "misprint-3.45",
          "C_UUc = M * ", "C_UUc = M / L**2 * "),
    fault("(4.3): a minus in the last twiddle factor", "impulse_var", "misprint-4.3",
          TWIDDLES, f"{TWIDDLES}; w[-1] = w[-1].conj()"),
    fault("(4.5): k runs to K_H − 1", "correlation", "misprint-4.5",
          "periods=self.K_Phi", "periods=self.K_H"),
    fault("(6.31): the pairs of records end at L/2", "H", "misprint-6.31",
          *before(START, "if v is not None and np.isrealobj(y): v, y = v[: len(y) // 2], y[: len(y) // 2]")),
    fault("(6.40): no M in the divisor", "Phi", "scaled-by-M",
          *finally_("out['Phi'] *= M if v is not None and np.isrealobj(y) else 1")),
    fault("step 10: κ runs to N, in a ring buffer", "H", "misprint-step-10",
          FOLD, "sum(np.roll(y * f, -kappa * M, axis=1)[:, :M] for kappa in range(len(f) // M + 1))"),
    fault("step 25: κ runs to N, in a ring buffer", "U", "misprint-step-10",
          U, U + " + np.fft.fft((s.sum_y / L * s.f)[:M])"),
    fault("steps 39 and 40: the indices of K_VV swapped", "H_cov", "misprint-step-39",
          H_COV, f"{H_COV}[..., :: -1 if r.s.K_S == 1 else 1]"),
    fault("chapter 8: Akku_VQ for Akku_VV in C_HH", "H_cov", "misprint-C_HH",
          H_COV, "np.diagonal(pseudo_gain if r.s.conjugate or r.s.disturbance else gain, 0, 2, 3)"),
    fault("before (10.18): the sign of the cepstrum", "window", "window-phase",
          "minimum_phase(power / power[0], 2 * np.pi", "minimum_phase(power / power[0], -2 * np.pi"),
    fault("after (10.53): the sign of the sine series", "continuous_window", "window-reversed",
          "np.exp(2j * np.pi * np.outer(t, nu))", "np.exp(-2j * np.pi * np.outer(t, nu))"),
    fault("(10.43): c in the numerator", "continuous_window", "misprint-10.43",
          "Omega = 2 * np.arctan(nu / c)", "Omega = 2 * np.arctan(nu * c)"),
    fault("(10.48): c in the numerator", "continuous_window", "misprint-10.43",
          "turn = np.arctan(nu / c)", "turn = np.arctan(nu * c)"),
    fault("§11.1: A0 = N−1−2·A1 refused", "window", "",
          "if A0 < 0:", "if not 0 <= A0 < N - 1 - 2 * A1:"),
)

CONFINED = (
    fault("H: bin M/2 taken as real", "H", "one-bin",
          FIT, f"{FIT}; self.H.imag[2 * np.arange(s.M) == s.M] = 0"),
    fault("H: the last bin is never computed", "H", "one-bin",
          FIT, f"{FIT}; self.H[-1] = 0"),
    fault("Phi: bin 0 off by a millionth", "Phi", "one-bin",
          *finally_("out['Phi'][0] *= 1 + 1e-6")),
    fault("U: bin 0 keeps the response to the mean", "U", "one-bin",
          U, U + " * (np.arange(M) > 0)"),
    fault("H: the last side line is conjugated", "H", "side-line",
          *finally_("if v is not None and K_H > 1: out['H'][:, -1] = out['H'][:, -1].conj()")),
    fault("Psi: side line 2 has the wrong sign", "Psi", "side-line",
          *finally_("out['Psi'][:, 2:3] *= -1")),
    fault("Phi_cov: no conjugate in (3.58.b)", "Phi_cov", "self-mirrored-bins",
          "at(Q, nu, -nu).conj()", "at(Q, nu, -nu)"),
    fault("Psi_cov: Ψ(ν, −ν) in (3.58.d)", "Psi_cov", "self-mirrored-bins",
          "at(Q, -nu, nu)", "at(Q, nu, -nu)"),
    fault("Psi_cov: L−1−K in P of Table 3.3", "Psi_cov", "circular-bins",
          "Q**2 / (d + 1)", "Q**2 / d"),
    fault("Psi_var: Φ(ν) for Φ(−ν) in (3.61.c)", "Psi_var", "circular-bins",
          "(d * mirror_powers - abs(Q)", "(d * powers - abs(Q)"),
    fault("H_conj_cov: conjugated", "H_conj_cov", "conjugated",
          *finally_("if conjugate: out['H_conj_cov'] = out['H_conj_cov'].conj()")),
    fault("H_cov: no conjugate in (3.44.b)", "H_cov", "factor-conjugated",
          H_COV, H_COV + ".conj()"),
    fault("U_cov: not zero at the circular bins", "U_cov", "circular-bins",
          "at_mirror(C_UUc)", "np.where(s.K_Phi * 2 * np.arange(M) % M, C_UUc[:, 0], at_mirror(C_UUc))"),
    fault("u: the last sample is never written", "u", "one-sample",
          *finally_("if disturbance: out['u'][-1] = 0")),
    fault("H_var: 0 where it is undetermined", "H_var", "undetermined",
          "np.where(r.unknown, np.inf,", "np.where(r.unknown, 0,"),
    fault("K(μ) does not drop at an unexcited bin", "Phi", "unexcited-bins",
          RANK, "np.full(M, r.n - rank.max())"),
)

GENERAL = (
    fault("the conjugate on the wrong factor of (3.10)", "H", "conjugated",
          "scatter / self.n", "scatter.conj() / self.n"),
    fault("the sign of the DFT's exponent", "H", "mirrored",
          Y_SPECTRUM, "np.fft.ifft(folded).T * M", V_SPECTRUM, "np.fft.ifft(np.atleast_2d(v)).T * M"),
    fault("' for .' on the records", "H", "mirrored-conjugate",
          *before(START, "v, y = None if v is None else v.conj(), y.conj()")),
    fault("Y divided by M", "H", "divided-by-M", Y_SPECTRUM, Y_SPECTRUM + " / M"),
    fault("the fold averages", "H", "divided-by-N", FOLD, FOLD.replace("sum", "mean")),
    fault("the window in reverse", "H", "window-reversed", WINDOWED, "np.pad(y * f[::-1],"),
    fault("the window ignored", "H", "no-window", FOLD, "y.reshape(len(y), -1, M).mean(axis=1)"),
    fault("the means stay in", "H", "means", "s.scatter if s.disturbance else ", ""),
    fault("the loop misses the last record", "H", "record-dropped",
          *before(START, "v, y = None if v is None else v[:-1], y[:-1]")),
    fault("bins counted from 1", "H", "off-by-one",
          *finally_("out = {name: np.roll(x, 1, axis=0) for name, x in out.items()}")),
    fault("H in the order of fftshift", "H", "fftshift",
          *finally_("if v is not None: out['H'] = np.fft.fftshift(out['H'], axes=0)")),
    fault("H and H* swapped", "H", "swapped",
          *finally_("if conjugate: out['H'], out['H_conj'] = out['H_conj'], out['H']")),
    fault("side lines of H at μ − i·M/K", "H", "side-lines-reversed",
          "steps = np.arange(s.K_H)", "steps = -np.arange(s.K_H)"),
    fault("Phi as (K_Phi, M)", "Phi", "transposed", *finally_("out['Phi'] = out['Phi'].T")),
    fault("H reshaped by columns", "H", "transposed",
          *finally_("if v is not None: out['H'] = out['H'].ravel().reshape((M, K_H), order='F')")),
    fault("H only up to M/2 for complex signals", "H", "one-sided-length",
          *finally_("if v is not None: out['H'] = out['H'][: M // 2 + 1]")),
    fault("records stored in single precision", "H", "precision",
          Y_SPECTRUM, Y_SPECTRUM + ".astype('c8').astype('c16')"),
    fault("a ridge in the inverse", "H", "precision", "(kept, values, np.inf)", "(kept, values + 1e-6, np.inf)"),
    fault("V(M−1−μ) for V(−μ)", "H", "", MIRRORED_V, "V[-1 - V_bins].conj()"),
    fault("U is the sum, not the mean", "U", "scaled-by-L", U, f"L * ({U})"),
    fault("u keeps the response to the mean", "u", "mean-response",
          " - np.fft.ifft(X)[np.arange(F) % M]", ""),
    fault("Phi without the M", "Phi", "scaled-by-M", DIVISOR, "d"),
    fault("Phi divided by L", "Phi", "degrees-of-freedom", DIVISOR, "(M * r.s.L)"),
    fault("Phi divided by L−1", "Phi", "degrees-of-freedom", DIVISOR, "(M * (r.s.L - 1))"),
    fault("K = 2·K_S for real signals too", "Phi", "degrees-of-freedom",
          RANK, "(r.n - 2 * r.s.K_S * (rank > 0))"),
    fault("Phi divided by Σf²", "Phi", "divided-by-Σf²/M", *finally_("out['Phi'] *= M / (f @ f)")),
    fault("Phi one-sided for real signals", "Phi", "one-sided",
          *finally_("out['Phi'][2 * np.arange(M) % M > 0] *= 1 + np.isrealobj(y)")),
    fault("V̆ = Ṽ", "Phi", "smallest-V-breve",
          *before(V_BREVE, "r.V_breve = r.V")),
    fault("V̆ has only the side lines of the larger period", "Phi", "",
          "np.arange(2 * s.K_S)", "np.arange(0, 2 * s.K_S, s.K_S // max(s.K_H, s.K_Phi))"),
    fault("Phi(ν, μ) for Phi(μ, ν)", "Phi", "conjugated", *finally_("out['Phi'] = out['Phi'].conj()")),
    fault("Psi from N(μ)·N(μ)", "Psi", "circular-bins", "Y[-Y_bins].conj()", "Y[Y_bins].conj()"),
    fault("H_var divided by L", "H_var", "L-for-L-1", "Phi[:, :1].real / r.n", "Phi[:, :1].real / r.s.L"),
    fault("U_var as a standard deviation", "U_var", "standard-deviation",
          "C_UU[:, 0].real", "C_UU[:, 0].real ** 0.5"),
    fault("the sign of the phase in (3.53)", "u_var", "mirrored",
          "[np.arange(length) % K]", "[-np.arange(length) % K]"),
    fault("u_var without the side lines", "u_var", "stationary",
          "in_time(C_UU, F)", "in_time(C_UU[:, :1], F)"),
    fault("(3.61) at every bin", "Phi_var", "case-3.55", CASE, "case_a = False"),
    fault("(3.58) only at 0 and M/2", "Phi_var", "case-3.55", CASE, "case_a = 2 * mu % M == 0"),
    fault("(3.58) at M//2 for an odd M", "Phi_var", "case-3.55",
          CASE, "case_a = (2 * mu * K_Phi % M == 0) | (mu == M // 2)"),
    fault("Table 3.3 with L", "Phi_var", "degrees-of-freedom", *before("D = (d - 1) * (d + 2)", "d = r.s.L")),
    fault("the maximum-phase window", "window", "window-reversed",
          "M * spectrum / spectrum[0]", "M * (spectrum / spectrum[0]).conj()"),
    fault("a window that adds up to 1", "window", "window-scale",
          "M * spectrum / spectrum[0]", "spectrum / spectrum[0]"),
    fault("a cepstrum that is too short", "window", "precision", "128 * N * M", "8 * N * M"),
    fault("the window's phase from float64 roots, which cluster", "window", "precision",
          "minimum_phase(power / power[0], 2 * np.pi * nu / F)",
          "by_roots(power, N - 1 + len(zeros), 2 * np.pi * nu / F)",
          "def summands(", "def by_roots(power, degree, Omega):\n"
          "    roots = np.roots(np.roll(np.fft.ifft(power).real, degree)[: 2 * degree + 1])\n"
          "    return np.prod(1 - np.outer(np.exp(-1j * Omega), roots[abs(roots) < 1]), axis=1)\n\n\ndef summands("),
)
FAULTS = MISPRINTS + CONFINED + GENERAL

PLAIN_SUMS = (
    "centred @ herm(centred)", "np.add.accumulate(rows[:, :, None] * rows[:, None].conj(), axis=3)[..., -1]"
    " - len(y) * mean @ herm(mean)",
)
VARIANTS = (
    variant("the template: normal equations"),
    variant("records in reverse order", *before(START, "v, y = None if v is None else v[::-1], y[::-1]")),
    variant("running sums, as in chapter 7", *PLAIN_SUMS),
    variant("one record at a time",
            "    stream.update(v, y)\n",
            "    for i in range(len(y)): stream.update(None if v is None else v[i], y[i])\n"),
    variant("a DFT matrix with unreduced angles, and no fold",
            Y_SPECTRUM, "np.exp(-2j * np.pi / M * np.outer(np.arange(M), np.arange(len(f)))) @ (y * f).T"),
    variant("every N-th bin of a long FFT", Y_SPECTRUM, "np.fft.fft(y * f)[:, :: len(f) // M].T"),
    variant("an explicit inverse",
            INVERSE, INVERSE.replace("K = ", "K = np.linalg.inv(self.C(rows, rows)) if kept.all() else ")),
    variant("only the bins up to M/2 for real signals",
            *finally_("out |= {n: x[: M // 2 + 1] for n, x in out.items() if n[0] in 'HUP' and np.isrealobj(y)}")),
    variant("a longer cepstrum", "128 * N * M", "1000 * N * M"),
)
# fmt: on
