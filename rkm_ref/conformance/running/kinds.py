"""The kinds of job: for each, the function that answers it in Python and its line in the text protocol.

A new kind is one more entry of KINDS. Programs decline a kind that they do not know, whereas they would misread a
known kind whose numbers or arrays had changed. So a kind never changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.streams import Action, steps_of, stream_count


def _call(function: Callable[..., Any], case: Case) -> Any:
    return function(**case.arguments())


@dataclass(frozen=True)
class JobKind:
    """`function` is the name in the user's module, `call` puts a case to it, and `numbers` follow the kind in a job."""

    function: str
    numbers: Callable[[Case], list[int]]
    call: Callable[[Callable[..., Any], Case], Any] = _call


def _measurement_numbers(case: Case) -> list[int]:
    m = case.model
    return [case.L, m.M, case.F, m.K_H, m.K_Phi, m.conjugate, m.disturbance, "v" in case.inputs, case.is_real]


def _stream_numbers(case: Case) -> list[int]:
    return [*_measurement_numbers(case), len(case.inputs["steps"]), stream_count(case.inputs["steps"])]


def _channel_numbers(case: Case) -> list[int]:
    m = case.model
    return [*_measurement_numbers(case), m.inputs, m.outputs, m.shifts, m.spacing]


def _channel_stream_numbers(case: Case) -> list[int]:
    return [*_channel_numbers(case), *_stream_numbers(case)[-2:]]


def _window_numbers(case: Case) -> list[int]:
    length = case.parameters["M"] if case.kind == "window" else len(case.inputs["t"])
    return [case.parameters["N"], length, case.parameters["A1"], len(case.inputs["zeros"])]


def _method(stream: Any, name: str) -> Callable[..., Any]:
    if not callable(getattr(stream, name, None)):
        raise NotImplementedError(f"the stream has no {name}()")
    return getattr(stream, name)


def drive(open_stream: Callable[..., Any], case: Case) -> Any:
    """Play the case's script, and return the last result. All updates come from the same buffers, as from a driver."""
    steps, records = steps_of(case.inputs["steps"]), [case.inputs.get("v"), case.inputs["y"]]
    count, largest = stream_count(case.inputs["steps"]), max(step.size for step in steps)
    streams = [open_stream(f=case.inputs["f"].copy(), **case.parameters) for _ in range(count)]
    buffers = [None if x is None else np.empty_like(x[:largest]) for x in records]
    result = None
    for action, number, first, size in steps:
        stream = streams[number]
        if action == Action.UPDATE:
            for buffer, x in zip(buffers, records, strict=True):
                if buffer is not None and x is not None:
                    buffer[:size] = x[first : first + size]
            stream.update(
                *(None if buffer is None else buffer[0] if size == 1 else buffer[:size] for buffer in buffers)
            )
            for buffer in buffers:
                if buffer is not None:
                    buffer[:size] = 0
        elif action == Action.RESULT:
            result = stream.result()
        elif action == Action.MERGE:
            _method(stream, "merge")(streams[first])
        else:
            _method(stream, "reset")()
    return result


def through_stream(open_stream: Callable[..., Any]) -> Callable[..., Any]:
    """An `estimate` for an implementation that has only a stream."""

    def estimate(v: np.ndarray | None, y: np.ndarray, **model: Any) -> Any:
        stream = open_stream(**model)
        stream.update(v, y)
        return stream.result()

    return estimate


KINDS = {
    "echo": JobKind("", lambda case: [case.parameters["rows"], case.parameters["columns"]]),
    "estimate": JobKind("estimate", _measurement_numbers),
    "stream": JobKind("open_stream", _stream_numbers, drive),
    "channels": JobKind("estimate_channels", _channel_numbers),
    "stream_channels": JobKind("open_stream_channels", _channel_stream_numbers, drive),
    "window": JobKind("window", _window_numbers),
    "continuous_window": JobKind("continuous_window", _window_numbers),
}
