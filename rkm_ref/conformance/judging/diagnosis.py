"""Naming the likely cause of a wrong quantity: a known mistake that reproduces it, or else where it is wrong."""

import numpy as np

from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.case import Case, Cause
from rkm_ref.conformance.cases.quantities import BY_BIN, split
from rkm_ref.conformance.judging.mistakes import candidates

NEARLY = 1e-4  # an error below this looks like lost precision, not like a wrong formula


def diagnose(case: Case, name: str, got: np.ndarray, profile: str) -> Cause | None:
    expected, tolerance = case.expected[name], accuracy.tolerance(case, name, profile)
    errors = accuracy.errors(case, name, got)
    if case.kind == "echo":
        if errors.max() < 1e-3:
            digits = accuracy.correct_digits(errors.max())
            return Cause("lossy-io", f"only {digits:.0f} digits survive; read doubles and write them with %.17g")
        return Cause("garbled-io", "the numbers changed places; each line is a row: re im re im …")
    # A mistake must explain the difference, not merely lie within the tolerance of the right value as well.
    slack = min(2 * tolerance, _distance(got, expected) / 10)
    for cause, candidate in candidates(case, name):
        if candidate.shape == got.shape and _distance(got, candidate) <= slack:
            return cause
    return _pattern(case, name, got, errors, errors > tolerance, slack)


def _distance(got: np.ndarray, candidate: np.ndarray) -> float:
    finite = np.isfinite(candidate)
    if not np.array_equal(finite, np.isfinite(got)) or np.any(got[~finite] != candidate[~finite]):
        return np.inf
    size = max(accuracy.largest(got), accuracy.largest(candidate)) or 1.0
    return accuracy.largest(got[finite] / size - candidate[finite] / size)


def _pattern(
    case: Case, name: str, got: np.ndarray, errors: np.ndarray, wrong: np.ndarray, slack: float
) -> Cause | None:
    expected, (base, part) = case.expected[name], split(name)
    if np.isinf(expected[wrong]).all():
        return Cause("undetermined", "an element that the data cannot determine must have var = inf")
    if np.isinf(got[wrong]).all():
        return Cause(
            "infinite", "inf where the data determine the element: a division by zero, or too strict a rank rule"
        )
    peak = np.unravel_index(np.argmax(np.where(np.isfinite(expected), np.abs(expected), 0)), expected.shape)
    with np.errstate(all="ignore"):
        factor = complex(got[peak] / expected[peak])
        is_scaled = factor != 0 and _distance(got, np.where(np.isinf(expected), expected, factor * expected)) <= slack
    if is_scaled:
        shown = factor.real if abs(factor.imag) <= 1e-9 * abs(factor) else factor
        return Cause("constant-factor", f"every element is multiplied by {shown:.12g}")
    if base.startswith("impulse") and part != "value" and wrong.shape[1] >= 3 and not wrong[:, 0].any():
        return Cause(
            "misprint-4.3", "right only at κ = 0, as with the misprint in (4.3): its last exponent needs a plus"
        )
    if case.kind != "estimate" and errors.max() >= NEARLY and _distance(*np.abs(np.fft.fft([got, expected]))) <= slack:
        text = "the Fourier coefficients have the right magnitudes but wrong phases"
        if case.kind == "window":
            return Cause("window-phase", text)
        return Cause("misprint-10.43", f"{text}, as with the misprint in (10.43) and (10.48): use arctan(ω/(2πc))")
    rows = np.flatnonzero(wrong.reshape(len(wrong), -1).any(axis=1))
    if base in BY_BIN and (cause := _bins(case, name, wrong, rows)):
        return cause
    if len(rows) == 1 and base not in BY_BIN:
        return Cause("one-sample", f"only row {rows[0]} is wrong; look at the limits of a loop")
    if errors.max() < NEARLY:
        digits = accuracy.correct_digits(errors.max())
        return Cause(
            "precision",
            f"{digits:.0f} digits are right: single precision (then use --profile float32), a short constant, "
            "a regularisation or a series cut short",
        )
    return None


def _bins(case: Case, name: str, wrong: np.ndarray, rows: np.ndarray) -> Cause | None:
    dof, self_mirrored = np.array(case.dof), case.model.is_self_mirrored(np.arange(len(wrong)))
    unexcited = dof > dof.min()
    if unexcited[rows].all():
        return Cause("unexcited-bins", "only bins that lack excitation are wrong; they take (3.13) and a smaller K(μ)")
    if len(rows) == 1 and self_mirrored.sum() > 1:
        return Cause("one-bin", f"only bin {rows[0]} is wrong; look at the limits of a loop, or at a special case")
    lines = np.flatnonzero(wrong.reshape(len(wrong), -1).any(axis=0))
    if wrong.ndim == 2 and len(lines) < wrong.shape[1]:
        return Cause("side-line", f"only column {' and '.join(map(str, lines))} is wrong; look at the index μ + i·M/K")
    vanishes_elsewhere = split(name)[1] == "cov" and not name.startswith("P")
    if self_mirrored[rows].all() and not self_mirrored.all() and not vanishes_elsewhere:
        return Cause("self-mirrored-bins", "only bins of case (3.55.a), where 2·μ·K_Φ is a multiple of M, are wrong")
    if len(rows) == 1 and not self_mirrored[rows[0]]:
        return Cause("one-bin", f"only bin {rows[0]} is wrong; an odd M has no bin M/2")
    if not self_mirrored[rows].any():
        zero = "; cov is 0 there" if vanishes_elsewhere else ""
        return Cause("circular-bins", f"only bins outside case (3.55.a) are wrong{zero}; look at the index −μ")
    return None


def diagnose_shape(case: Case, name: str, shape: tuple[int, ...]) -> Cause | None:
    expected = case.expected[name].shape
    if shape == (*expected, 1)[1::-1]:
        return Cause("transposed", "transposed; bins and samples run down the rows")
    if name.startswith("correlation") and (*shape, 1)[:2] == (expected[0], case.parameters["K_H"]):
        return Cause("misprint-4.5", "the misprint in (4.5): k runs to K_Φ − 1, not K_H − 1")
    if split(name)[0] in BY_BIN and shape[:1] == (expected[0] // 2 + 1,):
        return Cause("one-sided-length", "only the bins up to M/2; results span all M bins, for real signals too")
    if name in ("u_var", "u_cov") and np.prod(shape) == 1:
        return Cause("scalar", "one number, as in steps 43 and 44; repeat it for all F samples")
    if shape and shape[0] < expected[0]:
        return Cause("truncated", f"truncated after {shape[0]} of {expected[0]} rows")
    return None
