"""Our own fast path as an implementation under test."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import rkm_ref
from rkm_ref.conformance.cases.case import Case, Run
from rkm_ref.conformance.cases.quantities import flat_with_sequences
from rkm_ref.conformance.running.functions import answer


def with_every_feed(cases: Iterable[Case]) -> list[Case]:
    """After each stress measurement, the same one with its records fed singly, and through `merge`."""
    expanded = []
    for case in cases:
        expanded.append(case)
        if case.kind == "estimate" and case.tier == "stress":
            expanded.append(replace(case, name=f"{case.name}.singly", feed="singly"))
            expanded.append(replace(case, name=f"{case.name}.merged", feed="merged"))
    return expanded


def _estimate(feed: str, v: Any, y: np.ndarray, f: np.ndarray, **parameters: Any) -> dict[str, np.ndarray]:
    model, L = rkm_ref.Model(**parameters), len(y)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*I-2.20")  # the Hann case breaks it on purpose
        if feed == "batch":
            return flat_with_sequences(rkm_ref.estimate(v, y, model, f))
        total = rkm_ref.Accumulator(model, f)
        # The merged parts are unequal: one record, too few for a fit of its own, then a quarter and the rest.
        for part in range(L) if feed == "singly" else (slice(1), slice(1, 1 + L // 4), slice(1 + L // 4, L)):
            target = total if feed == "singly" else rkm_ref.Accumulator(model, f)
            target.update(None if v is None else v[part], y[part])
            if target is not total:
                total.merge(target)
        return flat_with_sequences(total.result())


def run_fast_path(cases: Sequence[Case]) -> Run:
    windows: dict[str, Callable[..., Any]] = {
        "window": lambda **given: rkm_ref.design_window(**given).samples,
        "continuous_window": lambda t, **given: rkm_ref.continuous_window(**given)(t),
    }
    return Run({case.name: answer(windows | {"estimate": partial(_estimate, case.feed)}, case) for case in cases})
