"""The stored form of an accumulator."""

import numpy as np

from rkm_ref.common.checks import as_window
from rkm_ref.common.storage import StrPath, read_archive, write_archive
from rkm_ref.fast.groups import MAX_GROUPS, Groups, record_count
from rkm_ref.fast.layout import Layout
from rkm_ref.fast.summary import Summary
from rkm_ref.model import Model, whole_number

KIND = "rkm_ref checkpoint"
# Version 2 adds several channels, shifted windows and the groups of a jackknife.
VERSION = 2


def write_checkpoint(path: StrPath, model: Model, window: np.ndarray, groups: Groups) -> None:
    """Store the model, the window and the summaries that have records."""
    meta: dict[str, object] = {"model": model.to_dict(), "L": record_count(groups), "groups": len(groups)}
    arrays = {"window": window}
    summaries = list(filter(None, groups))  # the groups fill in turn, so the empty ones come last
    real = all(summary.layout.real for summary in summaries)
    for group, summary in enumerate(summaries):
        meta |= {"excited": summary.layout.excited, "real": real}
        stored = summary if real else summary.as_complex()
        arrays |= {name + _suffix(group): getattr(stored, name) for name in _entries(stored.layout)}
    write_archive(path, KIND, VERSION, meta, arrays)


def _suffix(group: int) -> str:
    return f"_{group}" if group else ""


def _entries(layout: Layout) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    """The arrays of a summary, with their shapes and types."""
    waveform = (sum(layout.lengths),), layout.dtype
    entries: dict[str, tuple[tuple[int, ...], np.dtype]] = {"pivot": waveform, "drift": waveform}
    entries["factor"] = (layout.variables, layout.variables, layout.groups), np.dtype(complex)
    if layout.model.shifts > 1:
        entries["differences"] = (layout.responses, layout.responses, layout.groups), np.dtype(complex)
    return entries


def read_checkpoint(path: StrPath) -> tuple[Model, np.ndarray, Groups]:
    """The inverse of `write_checkpoint`. Anything that does not fit together is an error."""
    version, meta, arrays = read_archive(path, KIND, VERSION)
    try:
        model, window = Model(**meta["model"]), as_window(arrays["window"])
        L = whole_number("L", meta["L"], minimum=0)
        count = 1 if version == 1 else whole_number("groups", meta["groups"], maximum=MAX_GROUPS)
        groups: list[Summary | None] = [None] * count
        if L:
            layout = Layout(model, window, bool(meta["excited"]), bool(meta["real"]))
        for group in range(min(L, count)):
            stored = {name: _entry(arrays, name + _suffix(group), *kind) for name, kind in _entries(layout).items()}
            groups[group] = Summary(layout, len(range(group, L, count)), **stored)
        return model, window, tuple(groups)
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
