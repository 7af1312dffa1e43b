"""The stored form of an accumulator."""

from typing import Any, NamedTuple

import numpy as np

from rkm_ref.common.checks import as_window
from rkm_ref.common.storage import StrPath, read_archive, write_archive
from rkm_ref.fast.groups import MAX_GROUPS, MAX_RUN, Groups, record_count
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.summary import RecordSummary
from rkm_ref.model import Model, whole_number

KIND = "rkm_ref checkpoint"
# Version 2 adds several channels, shifted windows and the groups of a jackknife.
# Version 3 adds the length of a run, and the number of records in each group.
VERSION = 3


class Contents(NamedTuple):
    """All that an accumulator stores."""

    model: Model
    window: np.ndarray
    groups: Groups
    run: int = 1


def packed(contents: Contents) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The metadata and the arrays of a checkpoint. They name no class of ours, so pickles hold them too."""
    model, window, groups, run = contents
    meta: dict[str, Any] = {"model": model.to_dict(), "L": record_count(groups), "groups": len(groups), "run": run}
    meta["records"] = [summary.records if summary else 0 for summary in groups]
    arrays = {"window": window}
    real = all(summary.layout.real for summary in groups if summary)
    for group, summary in enumerate(groups):
        if summary:
            meta |= {"excited": summary.layout.excited, "real": real}
            stored = summary if real else summary.as_complex()
            arrays |= {name + _suffix(group): getattr(stored, name) for name in _entries(stored.layout)}
    return meta, arrays


def write_checkpoint(path: StrPath, contents: Contents) -> None:
    """Store the model, the window and the summaries that have records."""
    write_archive(path, KIND, VERSION, *packed(contents))


def _suffix(group: int) -> str:
    return f"_{group}" if group else ""


def _entries(layout: BinLayout) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    """The arrays of a summary, with their shapes and types."""
    waveform = (sum(layout.lengths),), layout.dtype
    entries: dict[str, tuple[tuple[int, ...], np.dtype]] = {"pivot": waveform, "drift": waveform}
    entries["factor"] = (layout.variables, layout.variables, layout.groups), np.dtype(complex)
    if layout.model.shifts > 1:
        entries["differences"] = (layout.responses, layout.responses, layout.groups), np.dtype(complex)
    return entries


def unpacked(version: int, meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> Contents:
    """The inverse of `packed`. Anything that does not fit together is an error."""
    model, window = Model(**meta["model"]), as_window(arrays["window"])
    L = whole_number("L", meta["L"], minimum=0)
    count = 1 if version == 1 else whole_number("groups", meta["groups"], maximum=MAX_GROUPS)
    run, sizes = 1, [len(range(group, L, count)) for group in range(count)]
    if version >= 3:
        run, sizes = whole_number("run", meta["run"], maximum=MAX_RUN), meta["records"]
        sizes = [whole_number("records", size, minimum=0) for size in sizes]
        if (len(sizes), sum(sizes)) != (count, L):
            raise ValueError(f"its {len(sizes)} groups hold {sum(sizes)} records, but it states {count} and {L}")
    groups: list[RecordSummary | None] = [None] * count
    if L:
        layout = BinLayout(model, window, bool(meta["excited"]), bool(meta["real"]))
    for group in np.flatnonzero(sizes).tolist():
        stored = {name: _entry(arrays, name + _suffix(group), *kind) for name, kind in _entries(layout).items()}
        groups[group] = RecordSummary(layout, sizes[group], **stored)
    return Contents(model, window, tuple(groups), run)


def read_checkpoint(path: StrPath) -> Contents:
    """The inverse of `write_checkpoint`."""
    archive = read_archive(path, KIND, VERSION)
    try:
        return unpacked(*archive)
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
