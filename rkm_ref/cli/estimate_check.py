"""`rkm estimate --check`: the fast path against the 50-digit reference, on the user's own records."""

import warnings

import numpy as np

from rkm_ref import estimate, reference
from rkm_ref.cli.estimate_summary import print_section, print_table, spread, telling_bins
from rkm_ref.conformance.cases.accuracy import correct_digits, scale
from rkm_ref.io import Recording
from rkm_ref.model import Model
from rkm_ref.result import PARTS, Result

DIGITS = 50
RECORDS = 24
BINS = 6
# The reference holds every sample as an mpmath number, and passes over all of them for each of 2·K_S lines per bin.
COMFORTABLE_PRODUCTS = 2_000_000
MAX_SAMPLES = 3_000_000
SUSPICIOUS_DIGITS = 4


def plan(model: Model, F: int, L: int | None) -> tuple[int, int]:
    """How many records and bins the reference can do in seconds. Refuses what it cannot do at all."""
    fewest, size = 2 * model.K_S + 3, F + model.M
    if fewest * size > MAX_SAMPLES:
        raise ValueError(
            f"--check needs {fewest} records, which is {fewest * size} samples at {DIGITS} digits, and its limit is "
            f"{MAX_SAMPLES}. Leave it out; rkm validate checks the same code on small cases."
        )
    passes = COMFORTABLE_PRODUCTS // (2 * model.K_S * size)
    records = min(L or fewest, max(fewest, min(RECORDS, passes // 2)))
    return records, min(BINS, max(1, passes // records))


def _choose_bins(result: Result, count: int) -> list[int]:
    """Mostly excited bins. Bin 0 and one at the far end stand for the real-valued and the unexcited ones."""
    telling, M = telling_bins(result), result.model.M
    if count < 4:
        return spread(telling[len(telling) // 4 :], count)
    return sorted({0, M // 2, *spread(telling[1:-1] if len(telling) > count else telling, count - 2)})


def compare(fast: Result, exact: Result) -> dict[str, float]:
    """The correct digits of each array in the worst bin, by the measure of `rkm validate`."""
    import mpmath

    ours, digits = fast.flat(), {}
    for name, expected in exact.flat().items():
        got = ours[name][exact.bins]
        infinite = expected == np.inf
        if not np.array_equal(infinite, got == np.inf):
            digits[name] = 0.0
            continue
        with mpmath.workdps(DIGITS):
            error = abs((expected[~infinite] - got[~infinite]).astype(complex))
        digits[name] = correct_digits(np.max(error / scale(name, ours)[exact.bins][~infinite], initial=0))
    return digits


def print_check(data: Recording, result: Result, bins: list[int] | None, workers: int | None) -> None:
    records, count = plan(result.model, len(result.window), data.L)
    v, y = data.read(0, records)
    scope = f"all {records} records" if records == data.L else f"the first {records} of the {data.L} records"
    try:
        fast = result if records == data.L else estimate(v, y, result.model, result.window, workers=workers)
        chosen = bins or _choose_bins(fast, count)
        lines = [f"correct digits of the fast path against the {DIGITS}-digit reference, both run on {scope}"]
        print_section({"Check": [*lines, f"worst of the bins {', '.join(map(str, chosen))}"]})
        exact = reference.estimate(v, y, result.model, result.window, digits=DIGITS, bins=chosen)
    except ValueError as error:
        raise ValueError(f"--check cannot run on {scope}: {error}") from error
    digits, names = compare(fast, exact), list(exact.quantities())
    titles = zip(("value", "variance", "pseudo-variance"), PARTS, strict=True)
    print()
    print_table({"": names} | {title: [f"{digits[name + part]:.1f}" for name in names] for title, part in titles})
    if weak := [name for name, count in digits.items() if count < SUSPICIOUS_DIGITS]:
        warnings.warn(
            f"fewer than {SUSPICIOUS_DIGITS} digits are correct in {', '.join(weak)}. That is to be expected only "
            "where the noise is as small as the rounding of the samples, or a bin is at the edge of --rank-tol.",
            stacklevel=2,
        )
