"""Our own fast path as an implementation under test."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import rkm_ref
from rkm_ref.common import checks
from rkm_ref.conformance.cases.case import Case, Progress, Run
from rkm_ref.conformance.cases.quantities import flat_with_sequences
from rkm_ref.conformance.running.functions import answer
from rkm_ref.result import PARTS
from rkm_ref.result.ratio import ratio

LARGEST_WITH_SEQUENCES = 1024  # certifying those of the larger cases would add a sixth to a plain `rkm validate`


def with_every_feed(cases: Iterable[Case]) -> list[Case]:
    """After each stress measurement, the same one with its records fed singly, and through `merge`."""
    expanded = []
    for case in cases:
        expanded.append(case)
        if case.kind == "estimate" and case.tier == "stress":
            expanded.append(replace(case, name=f"{case.name}.singly", feed="singly"))
            expanded.append(replace(case, name=f"{case.name}.merged", feed="merged"))
    return expanded


class _Stream:
    """The accumulator, as the kit expects a stream."""

    def __init__(self, f: np.ndarray, **parameters: Any) -> None:
        self.accumulator = rkm_ref.Accumulator(rkm_ref.Model(**parameters), f)

    def update(self, v: Any, y: np.ndarray) -> None:
        self.accumulator.update(v, y)

    def merge(self, other: "_Stream") -> None:
        self.accumulator.merge(other.accumulator)

    def reset(self) -> None:
        self.accumulator = rkm_ref.Accumulator(self.accumulator.model, self.accumulator.window)

    def result(self) -> dict[str, np.ndarray]:
        result = self.accumulator.result()
        model = result.model
        if not model.several_channels and model.shifts == 1:
            return flat_with_sequences(result) if model.M <= LARGEST_WITH_SEQUENCES else result.flat()
        arrays: dict[str, Any] = result.flat() | {"coherence": result.coherence}
        if result.H is not None and model.inputs == 1 < model.outputs:
            arrays |= {"ratio" + suffix: getattr(ratio(result, 0, 1), part) for suffix, part in PARTS.items()}
        return arrays


def _estimate(feed: str, v: Any, y: np.ndarray, f: np.ndarray, **parameters: Any) -> dict[str, np.ndarray]:
    total, L = _Stream(f, **parameters), len(y)
    # The merged parts are unequal: one record, too few for a fit of its own, then a quarter and the rest.
    parts: dict[str, Any] = {
        "batch": [slice(L)],
        "singly": range(L),
        "merged": [slice(1), slice(1, 1 + L // 4), slice(1 + L // 4, L)],
    }
    for part in parts[feed]:
        target = _Stream(f, **parameters) if feed == "merged" else total
        target.update(None if v is None else v[part], y[part])
        if target is not total:
            total.merge(target)
    return total.result()


def run_fast_path(cases: Sequence[Case], progress: Progress = lambda done: None) -> Run:
    functions: dict[str, Callable[..., Any]] = {
        "window": lambda **given: rkm_ref.design_window(**given).samples,
        "continuous_window": lambda t, **given: rkm_ref.continuous_window(**given)(t),
        "open_stream": _Stream,
        "open_stream_channels": _Stream,
        "estimate_channels": partial(_estimate, "batch"),
    }
    outcomes = {}
    with checks.quiet():  # many windows break (I-2.20) on purpose
        for case in cases:
            outcomes[case.name] = answer(functions | {"estimate": partial(_estimate, case.feed)}, case)
            progress(len(outcomes))
    return Run(outcomes)
