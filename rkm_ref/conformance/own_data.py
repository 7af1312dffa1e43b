"""A user's own recording: their program's results for it, or our fast path's, against the reference."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.common.storage import StrPath
from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.case import Case, Kind
from rkm_ref.conformance.judging.judge import Rules, in_full, judge
from rkm_ref.conformance.reports.report import Report
from rkm_ref.conformance.running.functions import outcome_of
from rkm_ref.conformance.running.saved import read_saved
from rkm_ref.model import Model, whole_number
from rkm_ref.reference.enclosed import Enclosure, check_size, enclose, enclose_blocks
from rkm_ref.result import PARTS, Result
from rkm_ref.result.ratio import ratio

MAX_SAMPLES = 2**26  # the tolerances and the diagnosis hold all records in memory
_PLANT = ("plant", "plant_var", "plant_cov")

Blocks = Iterable[tuple[np.ndarray | None, np.ndarray]]


def check(result: Result, blocks: Blocks) -> dict[str, float]:
    """Recompute a result of the fast path in ball arithmetic, and count its correct digits.

    Parameters
    ----------
    result
        The result, in all bins.
    blocks
        Pairs (v, y) that hold all its records, such as ``[(v, y)]``. Only one is held at a time.

    Returns
    -------
    dict
        For each flat name, the correct digits of the worst element, from 0 to 16. With one input and several outputs,
        "ratio" is that of output 0 over output 1, which is the plant if the input is a reference.

    Examples
    --------
    >>> from rkm_ref import estimate
    >>> v, y = np.random.default_rng(0).normal(size=(2, 10, 8))
    >>> check(estimate(v, y, Model(8), np.ones(8)), [(v, y)])["Phi"] > 13
    True
    """
    enclosure, ours = enclose_blocks(blocks, result.model, result.window), result.flat()
    if enclosure.L != result.L:
        raise ValueError(f"the result has {result.L} records, but the blocks hold {enclosure.L}")
    if "ratio" in enclosure:
        ours |= {"ratio" + suffix: getattr(ratio(result, 0, 1), part) for suffix, part in PARTS.items()}
    case = _certified(Case("", "", _kind(result.model), "own", {}, {}, {}), enclosure, ours)
    errors = {name: accuracy.errors(case, name, in_full(case, name, ours[name])) for name in case.expected}
    return {name: accuracy.correct_digits(x.max()) for name, x in errors.items()}


def _kind(model: Model) -> Kind:
    return "channels" if model.several_channels or model.shifts > 1 else "estimate"


def _certified(case: Case, enclosure: Enclosure, names: Iterable[str]) -> Case:
    found = {}
    for name in names:
        try:
            found[name] = enclosure[name]
        except ValueError:
            if not name.startswith("ratio"):  # it divides by an output, which may be silent or free of noise
                raise
    if not all(f"ratio{suffix}" in found for suffix in PARTS):
        found = {name: x for name, x in found.items() if not name.startswith("ratio")}
    expected, remainder = ({name: getattr(x, part) for name, x in found.items()} for part in ("value", "remainder"))
    return replace(case, expected=expected, remainder=remainder, dof=tuple(enclosure.dof.tolist()))


def joined(blocks: Blocks, L: int, model: Model, F: int) -> tuple[np.ndarray | None, np.ndarray]:
    """All L records in one piece, unless they are too many for `compare`."""
    _check_count(L, model, F)
    v, y = zip(*((None if v is None else v.copy(), y.copy()) for v, y in blocks), strict=True)
    return None if v[0] is None else np.concatenate(v), np.concatenate(y)


def _check_count(L: int, model: Model, F: int) -> None:
    samples = L * (model.inputs * model.M + model.outputs * model.record_length(F))
    whole_number("the number of samples to compare", samples, 0, MAX_SAMPLES)


def compare(
    theirs: StrPath | Mapping[str, ArrayLike],
    v: ArrayLike | None,
    y: ArrayLike,
    model: Model,
    w: ArrayLike,
    *,
    profile: str = "float64",
    tolerance: float | None = None,
    V_breve: Literal["symmetric", "smallest"] = "symmetric",
) -> Report:
    """Judge the arrays that another program has computed from the same records.

    Parameters
    ----------
    theirs
        The arrays under their flat names, or an NPZ, MAT, CSV or JSON file with them.
    v, y, model, w
        As for `rkm_ref.estimate`.
    profile, tolerance, V_breve
        As for `validate`.

    Returns
    -------
    Report
        With one case, "recording". An error of a tenth of the estimate's standard deviation fails it, even if rounding
        explains that error, unless the records have no noise.

    Examples
    --------
    >>> v, y = np.random.default_rng(0).normal(size=(2, 10, 8))
    >>> V, Y = np.fft.fft(v), np.fft.fft(y)
    >>> H = np.sum(Y * V.conj(), axis=0) / np.sum(abs(V) ** 2, axis=0)
    >>> compare({"H": H}, v, y, Model(8, disturbance=False), np.ones(8)).conforming
    True
    """
    rules, f = Rules(profile, tolerance=tolerance), checks.as_window(w).astype(float)
    checks.check_model(model)
    check_size(model)
    channels = dict(zip(("v", "y"), checks.as_channels(v, y, model, len(f)), strict=True))
    _check_count(len(channels["y"][0]), model, len(f))
    records = {name: x[0] if len(x) == 1 else np.stack(x, axis=1) for name, x in channels.items() if x}
    inputs = {name: x.real.astype(float) if checks.is_real(x) else x.astype(complex) for name, x in records.items()}
    case = Case("recording", "", _kind(model), "own", model.to_dict(), inputs | {"f": f}, {}, V_breve=V_breve)
    arrays = theirs if isinstance(theirs, Mapping) else read_saved(theirs)
    label = "the given arrays" if isinstance(theirs, Mapping) else str(theirs)
    arrays = {name: _upright(x) for name, x in arrays.items()}
    if model.outputs == 2:  # `rkm estimate --reference` saves the ratio of its two outputs under this name
        arrays = {name.replace("plant", "ratio") if name in _PLANT else name: x for name, x in arrays.items()}
    if case.kind == "channels":
        enclosure = enclose(inputs.get("v"), inputs["y"], model, f, V_breve=V_breve)
        case = _certified(case, enclosure, case.quantities)
        for name in case.quantities - set(case.expected):  # there is no right value, so none is judged
            case = replace(case, expected={**case.expected, name: np.zeros(0)})
            arrays.pop(name, None)
    judgement = judge(case, outcome_of(case, arrays), rules)
    if judgement.status == "unsupported":
        raise ValueError(
            f"{label} holds none of the quantities {', '.join(sorted(case.quantities))}; "
            f"found {', '.join(list(arrays)[:12]) or 'no array'}"
        )
    return Report(label, "", rules, (judgement,))


def _upright(array: Any) -> Any:
    """Files keep a vector as a row or as a column, as the program that wrote them likes."""
    return array[0] if isinstance(array, np.ndarray) and array.ndim == 2 and len(array) == 1 else array
