"""The right answers to slightly different questions: another window, other records, another model."""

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

OVERRUN = Cause(
    "misprint-step-10", "the first period is folded in twice: in steps 10 and 25, the sum must stop one earlier"
)


def _windows(f: np.ndarray, M: int) -> Iterator[tuple[Cause, np.ndarray]]:
    k, F = np.arange(len(f)), len(f)
    yield Cause("window-reversed", "the window is applied in reverse; it is not symmetric"), f[::-1]
    if F % M:
        yield Cause("partial-period-dropped", "the window's last, partial period is left out"), f * (k < F - F % M)
    alone = "only the first period is used, without the window" if F > M else "the window is not applied"
    yield Cause("no-window", alone), 1.0 * (k < M)
    yield Cause("no-window", "the periods are averaged without the window"), np.full(F, M / F)
    if f.min() < 0:
        yield Cause("window-sign", "the window's negative samples lose their sign"), np.abs(f)
        yield Cause("window-sign", "the window's negative samples are left out"), f.clip(min=0)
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
    yield Cause("fold-short", "the fold drops the last period of the record"), f * (k < F - M)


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
    if case.is_stream:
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
    if not case.is_measurement or case.has_channels:
        return
    model, v, y, f = case.model, case.inputs.get("v"), case.inputs["y"], case.inputs["f"]
    if name == "Y_f":
        yield from ((cause, np.fft.fft(fold(y * w, model.M))) for cause, w in _windows(f, model.M))
    if name not in FLAT_NAMES:
        return

    def answer(cause: Cause, **changes: Any) -> Iterator[tuple[Cause, np.ndarray]]:
        given: dict[str, Any] = {"v": v, "y": y, "model": model, "w": f} | changes
        try:
            folded = fold(given["y"] * given["w"], model.M)  # the estimator would refuse most of these windows
            with np.errstate(all="ignore"):
                arrays = rkm_ref.estimate(given["v"], folded, given["model"], np.ones(model.M)).flat()
        except ValueError:  # the changed question has no answer, so nobody can have answered it
            return
        if name == "u" and name in arrays:
            yield cause, given["y"].mean(axis=0) - np.resize(folded.mean(axis=0) - arrays[name], case.F)
        elif name in arrays:
            yield cause, np.resize(arrays[name], case.F) if name.startswith("u_") else arrays[name]

    for cause, w in _windows(f, model.M):
        yield from answer(cause, w=w)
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
        yield from answer(
            Cause("symmetric-V-breve", "the noise is estimated as in (3.33); leave out --V-breve smallest")
        )
    else:
        text = (
            "the noise is what the fit of H leaves, as in the H1 estimator. Declare that with --V-breve smallest, "
            "or also project out the mirrored bins and side lines, as (3.33) asks"
        )
        yield Cause("smallest-V-breve", text), enclose(v, y, model, f, V_breve="smallest")[name].value
