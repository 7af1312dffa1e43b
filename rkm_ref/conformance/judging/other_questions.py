"""The right answers to slightly different questions: another window, other records, another model."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import rkm_ref
from rkm_ref.conformance.cases.case import Case, Cause
from rkm_ref.conformance.cases.quantities import rests_on_noise
from rkm_ref.conformance.cases.rounding import fold
from rkm_ref.conformance.cases.streams import Action, steps_of
from rkm_ref.reference.enclosed import enclose
from rkm_ref.result import FLAT_NAMES

OVERRUN = Cause("misprint-step-10", "the first block is folded in twice: in steps 10 and 25, κ must end at N−1, not N")


def _windows(f: np.ndarray, M: int) -> Iterator[tuple[Cause, np.ndarray]]:
    k, F = np.arange(len(f)), len(f)
    yield Cause("window-reversed", "the window is applied in reverse; it is not symmetric"), f[::-1]
    yield Cause("no-window", "only the first period is used, without the window"), 1.0 * (k < M)
    yield Cause("no-window", "the periods are averaged without the window"), np.full(F, M / F)
    yield OVERRUN, f * (1 + (k < M))
    for step in (1, -1):
        shifted = Cause("window-shifted", f"the window is off by one sample: f(k{step:+d}) is used for f(k)")
        yield shifted, np.roll(f, -step)
        yield shifted, np.roll(f, -step) * ((k + step >= 0) & (k + step < F))
        yield shifted, f[np.clip(k + step, 0, F - 1)]
    for bits in (15, 16):
        if 2**bits < F:
            yield Cause("record-cut", f"only the first 2^{bits} samples of a record count"), f * (k < 2**bits)
    for periods in (2, 4, 8):
        if periods * M < F:
            yield Cause("fold-limit", f"the fold takes only the first {periods} periods"), f * (k < periods * M)
    yield Cause("fold-short", "the fold drops the last block of the record"), f * (k < F - M)


def _streamed(case: Case, mistake: str) -> list[int]:
    """The records that a stream with this mistake holds in the end."""
    held: dict[int, list[int]] = {}
    last: list[int] = []
    for action, stream, first, size in steps_of(case.inputs["steps"]):
        own = held.setdefault(stream, [])
        if action == Action.UPDATE:
            own += range(first, first + size)
        elif action == Action.RESULT:
            last = list(own) if mistake != "result-kept" or not last else last
            held[stream] = [] if mistake == "result-clears" else own
        elif action == Action.MERGE:
            held[stream] = ([] if mistake == "merge-overwrites" else own) + held.get(first, [])
        elif mistake != "reset-ignored":
            own.clear()
    return last


def _records(case: Case) -> Iterator[tuple[Cause, Any]]:
    L = case.L
    if case.kind == "stream":
        texts = {
            "merge-overwrites": "a merge replaces the stream's own records instead of adding to them",
            "reset-ignored": "the records from before the reset still count",
            "result-clears": "asking for a result clears the stream",
            "result-kept": "the result of the first call is returned again",
        }
        yield from ((Cause(code, text), _streamed(case, code)) for code, text in texts.items())
    yield Cause("record-dropped", "the last record is left out"), slice(L - 1)
    yield Cause("record-dropped", "the first record is left out"), slice(1, L)
    text = "only half of the records count: the misprint in (6.31), which must end at L"
    yield Cause("misprint-6.31", text), slice(L // 2)
    blocks = [*(2**power for power in range(1, L.bit_length())), 10, 100, 1000]
    for count in sorted({L - L % block for block in blocks} - {0, L - 1, L}):
        yield Cause("block-dropped", f"only the first {count} of {L} records count: a last block is lost"), slice(count)


def other_answers(case: Case, name: str) -> Iterator[tuple[Cause, np.ndarray]]:
    """These only name a cause, and decide nothing, so the fast path may compute them."""
    model, v, y, f = case.model, case.inputs.get("v"), case.inputs["y"], case.inputs["f"]
    if name == "Y_f":
        yield from ((cause, np.fft.fft(fold(y * w, model.M))) for cause, w in _windows(f, model.M))
    if name not in FLAT_NAMES:
        return

    def answer(cause: Cause, **changes: Any) -> Iterator[tuple[Cause, np.ndarray]]:
        arguments: dict[str, Any] = {"v": v, "y": y, "model": model, "w": f} | changes
        try:
            with warnings.catch_warnings(action="ignore"):
                arrays = rkm_ref.estimate(**arguments).flat()
        except ValueError:  # the changed question has no answer, so nobody can have answered it
            return
        if name in arrays:
            yield cause, arrays[name]

    for cause, w in _windows(f, model.M):  # the estimator would refuse most of them, so it gets the folded records
        yield from answer(cause, y=fold(y * w, model.M), w=np.ones(model.M))
    means = "the means are not removed (3.9)" if model.disturbance else "the means are removed, but u is not modelled"
    yield from answer(Cause("means", means), model=replace(model, disturbance=not model.disturbance))
    if not rests_on_noise(name):
        flag = Cause("conjugate-flag", "the fit ignores the argument `conjugate`")
        yield from answer(flag, model=replace(model, conjugate=not model.conjugate))
    for cause, rows in _records(case):
        yield from answer(cause, v=None if v is None else v[rows], y=y[rows])
    if v is None or name not in ("Phi", "Psi") or (model.K_H == model.K_S and (model.conjugate or case.is_real)):
        return
    if case.V_breve == "smallest":
        yield from answer(Cause("symmetric-V-breve", "V̆ has the symmetries (3.33); leave out --V-breve smallest"))
    else:
        text = "V̆ = Ṽ, as in the H1 estimator. Declare that with --V-breve smallest, or add the rows for (3.33)"
        yield Cause("smallest-V-breve", text), enclose(v, y, model, f, V_breve="smallest")[name].value
