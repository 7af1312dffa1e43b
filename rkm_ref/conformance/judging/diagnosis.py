"""Naming the likely cause of a wrong quantity: a known mistake that reproduces it, or else where it is wrong."""

from dataclasses import replace
from itertools import islice

import numpy as np

from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.case import Case, Cause
from rkm_ref.conformance.cases.quantities import ALPHA, BY_BIN, INTERMEDIATES, REGIONS, split
from rkm_ref.conformance.judging.mistakes import SELF_MIRRORED, candidates
from rkm_ref.conformance.judging.other_questions import other_answers

NEARLY = 1e-4  # an error below this looks like lost precision, not like a wrong formula


def diagnose(case: Case, name: str, got: np.ndarray, tolerance: np.ndarray) -> list[Cause]:
    """The causes that fit, the likeliest first. In one case several mistakes may give the same values."""
    expected, errors = case.expected[name], accuracy.errors(case, name, got)
    if case.kind == "echo":
        if errors.max() < 1e-3:
            digits = accuracy.correct_digits(errors.max())
            return [Cause("lossy-io", f"only {digits:.0f} digits survive; read doubles and write them with %.17g")]
        return [Cause("garbled-io", "the numbers changed places; each line is a row: re im re im …")]
    if name in REGIONS:  # their signs and directions are free
        got, expected = np.abs(got), np.abs(expected)
    # A mistake must explain the difference, not merely lie within the tolerance of the right value as well.
    slack = min(2 * tolerance.max(), _distance(got, expected) / 10)
    for source in () if name in REGIONS else (candidates, other_answers):  # the second computes the case anew
        fitting = (cause for cause, x in source(case, name) if x.shape == got.shape and _distance(got, x) <= slack)
        if found := list(islice(fitting, 1 if source is other_answers and case.tier in ("large", "own") else None)):
            return list(dict.fromkeys(found))
    wrong = ~(errors <= tolerance)
    if rule := _rule(case, name, got, expected, wrong, slack):
        return [rule]
    guess = _guess(case, name, errors, wrong)
    return [replace(guess, is_guess=True)] if guess else []


def _distance(got: np.ndarray, candidate: np.ndarray) -> float:
    finite = np.isfinite(candidate)
    if not np.array_equal(finite, np.isfinite(got)) or np.any(got[~finite] != candidate[~finite]):
        return np.inf
    size = max(accuracy.largest(got), accuracy.largest(candidate)) or 1.0
    return accuracy.largest(got[finite] / size - candidate[finite] / size)


def _rule(
    case: Case, name: str, got: np.ndarray, expected: np.ndarray, wrong: np.ndarray, slack: float
) -> Cause | None:
    """A simple rule that turns the right values into the wrong ones."""
    if np.isinf(expected[wrong]).all():
        return Cause("undetermined", "an element that the data cannot determine must have var = inf")
    if np.isinf(got[wrong]).all():
        text = "inf where the data determine the element: an overflow, a division by zero, or too strict a rank rule"
        return Cause("infinite", text)
    peak = np.unravel_index(np.argmax(np.where(np.isfinite(expected), np.abs(expected), 0)), expected.shape)
    with np.errstate(all="ignore"):
        factor = complex(got[peak] / expected[peak])
        is_scaled = factor != 0 and _distance(got, np.where(np.isinf(expected), expected, factor * expected)) <= slack
        floor, excess = got[wrong].real, (got - expected)[wrong].real
    if name == "Phi" and not case.has_channels and wrong.sum() > 2 and np.all(excess > 0):
        if np.ptp(floor) == 0:
            return Cause("floor", f"no value is below {floor[0]:.6g}; Phi must follow the amplitude, without a floor")
        if np.ptp(excess) <= excess.min() / 1000:
            return Cause("floor", f"{excess.mean():.3g} is added to every value; Phi must follow the amplitude")
    if is_scaled and (abs(factor - 1) >= NEARLY or np.ptp(np.abs(expected)) > 0):
        shown = factor.real if abs(factor.imag) <= 1e-9 * abs(factor) else factor
        level = f"; the regions are judged at the level {1 - ALPHA:g}" if name in REGIONS else ""
        return Cause("constant-factor", f"every element is multiplied by {shown:.12g}{level}")
    if case.is_measurement or _distance(got, expected) < NEARLY:
        return None
    if _distance(*np.abs(np.fft.fft([got, expected]))) > slack:
        return None
    text = "the Fourier coefficients have the right magnitudes but wrong phases"
    if case.kind == "window":
        return Cause("window-phase", text)
    return Cause("misprint-10.43", f"{text}, as with the misprint in (10.43) and (10.48): use arctan(ω/(2πc))")


def _guess(case: Case, name: str, errors: np.ndarray, wrong: np.ndarray) -> Cause | None:
    """What the size and the place of the errors suggest."""
    base, part = split(name)
    rows = np.flatnonzero(wrong.reshape(len(wrong), -1).any(axis=1))
    # Lost precision spares the bins whose twiddle factors are exact, so its place would mislead.
    if errors.max() < NEARLY and len(rows) > 1:
        return Cause(
            "precision",
            "the errors are small, which looks like lost precision: a shorter type somewhere (if that is "
            "meant, use --profile), a short constant, a regularisation or a series cut short",
        )
    if case.has_channels:
        return None
    if base.startswith("impulse") and part != "value" and wrong.shape[1] >= 3 and not wrong[:, 0].any():
        text = "right only in column 0, as with the misprint in (4.3): its last exponent needs a plus"
        return Cause("misprint-4.3", text)
    if base in BY_BIN:
        return _bins(case, name, wrong, rows)
    if len(rows) == 1:
        where = "the last row" if rows[0] == len(wrong) - 1 else f"row {rows[0]}"
        return Cause("one-sample", f"only {where} is wrong; look at the limits of a loop")
    return None


def _bins(case: Case, name: str, wrong: np.ndarray, rows: np.ndarray) -> Cause | None:
    dof, self_mirrored = np.array(case.dof), case.model.is_self_mirrored(np.arange(len(wrong)))
    unexcited = dof > dof.min()
    if unexcited[rows].all():
        return Cause(
            "unexcited-bins",
            "only bins that lack excitation are wrong; they take (3.13), and have more degrees of freedom",
        )
    if len(rows) == 1 and (self_mirrored.sum() > 1 or not self_mirrored[rows[0]]):
        where = {len(wrong) - 1: "the last bin", len(wrong) / 2: "the middle bin M/2"}.get(rows[0], f"bin {rows[0]}")
        return Cause("one-bin", f"only {where} is wrong; look at the limits of a loop, or at a special case")
    lines = np.flatnonzero(wrong.reshape(len(wrong), -1).any(axis=0))
    if wrong.ndim == 2 and len(lines) < wrong.shape[1]:
        return Cause(
            "side-line", f"only column {' and '.join(map(str, lines))} is wrong; look at the side lines' indices"
        )
    vanishes_elsewhere = split(name)[1] == "cov" and not name.startswith("P")
    if self_mirrored[rows].all() and not self_mirrored.all() and not vanishes_elsewhere:
        return Cause("self-mirrored-bins", f"only {SELF_MIRRORED} are wrong")
    # Any fault of the transform or the window may spare the bins 0 and M/2, so this says nothing about Ĥ, Û or Φ̂.
    if not self_mirrored[rows].any() and name not in ("H", "H_conj", "U", "Phi", *INTERMEDIATES):
        zero = "; the pseudo-variance is 0 at the others" if vanishes_elsewhere else ""
        return Cause("circular-bins", f"it is right at {SELF_MIRRORED}, and wrong at others{zero}")
    return None


def diagnose_shape(case: Case, name: str, shape: tuple[int, ...]) -> Cause | None:
    expected = case.expected[name].shape
    if shape == (*expected, 1)[1::-1]:
        return Cause("transposed", "transposed; bins and samples run down the rows")
    if name.startswith("correlation") and (*shape, 1)[:2] == (expected[0], case.parameters["K_H"]):
        return Cause("misprint-4.5", "the misprint in (4.5): there must be K_Phi columns, not K_H")
    if case.has_channels:
        return None
    if split(name)[0] in BY_BIN and shape[:1] == (expected[0] // 2 + 1,):
        return Cause("one-sided-length", "only the bins up to M/2; complex signals need all M bins")
    if name in ("u_var", "u_cov", "u_A1", "u_A2") and np.prod(shape) == 1:
        return Cause("scalar", "one number, as in steps 43, 44 and 52; repeat it for all F samples")
    if shape and shape[0] < expected[0]:
        return Cause("truncated", f"truncated after {shape[0]} of {expected[0]} rows")
    return None
