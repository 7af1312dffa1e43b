"""The stored form of an accumulator."""

from dataclasses import asdict

import numpy as np

from rkm_ref.common.checks import as_window
from rkm_ref.common.storage import StrPath, read_archive, write_archive
from rkm_ref.fast.layout import Layout
from rkm_ref.fast.summary import Summary
from rkm_ref.model import Model, whole_number

KIND = "rkm_ref checkpoint"
VERSION = 1


def write_checkpoint(path: StrPath, model: Model, window: np.ndarray, summary: Summary | None) -> None:
    """Store the model, the window and the summary, if there are records."""
    meta, arrays = {"model": asdict(model), "L": 0}, {"window": window}
    if summary is not None:
        meta |= {"L": summary.records, "excited": summary.layout.excited, "real": summary.layout.real}
        arrays |= {"pivot": summary.pivot, "drift": summary.drift, "factor": summary.factor}
    write_archive(path, KIND, VERSION, meta, arrays)


def read_checkpoint(path: StrPath) -> tuple[Model, np.ndarray, Summary | None]:
    """The inverse of `write_checkpoint`. Anything that does not fit together is an error."""
    _, meta, arrays = read_archive(path, KIND, VERSION)
    try:
        model, window = Model(**meta["model"]), as_window(arrays["window"])
        L = whole_number("L", meta["L"], minimum=0)
        if L == 0:
            return model, window, None
        layout = Layout(model, window, bool(meta["excited"]), bool(meta["real"]))
        waveform = (sum(layout.lengths),), layout.dtype
        factor = (layout.variables, layout.variables, layout.groups), np.dtype(complex)
        stored = (
            _entry(arrays, "pivot", *waveform),
            _entry(arrays, "drift", *waveform),
            _entry(arrays, "factor", *factor),
        )
        return model, window, Summary(layout, L, *stored)
    except KeyError as error:
        raise ValueError(f"the checkpoint {path} is damaged: it lacks the entry {error}") from error
    except (TypeError, ValueError) as error:
        raise ValueError(f"the checkpoint {path} is damaged: {error}") from error


def _entry(arrays: dict[str, np.ndarray], name: str, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    array = arrays[name]
    if array.shape != shape or not np.can_cast(array.dtype, dtype, "equiv"):
        raise ValueError(
            f"{name} is {array.dtype} of shape {array.shape}, but its model needs {dtype} of shape {shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds values that are not finite")
    return np.ascontiguousarray(array, dtype)
