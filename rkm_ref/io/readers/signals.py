"""What every file format is turned into: an array that is read in blocks, with an account of how it was found."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

BLOCK_SAMPLES = 2**20
MAX_LISTED = 24


@dataclass(frozen=True)
class Request:
    """What the user asked a reader for. Whatever the reader opens goes on `resources`."""

    path: Path
    name: str | None
    resources: ExitStack
    record_lengths: tuple[int, ...] = ()
    decimal: str | None = None


@dataclass(frozen=True)
class Signal:
    """A run of samples (one dimension) or one record per row (two).

    Attributes
    ----------
    label, description
        The FILE[:NAME] for messages, and how the file was understood.
    fetch
        Returns the rows from start up to stop, in any number type.
    fs, fs_source, fs_error
        The sample rate in Hz that the file states, where it does so, and how far off it may be, relatively.
    step
        The step of a time column that gives no unit.
    jumps
        The line of each sample at which the time or index column does not advance by its usual step.
    doubts
        What the user should be warned of. Readers do not warn themselves, as they may run in another process.
    """

    label: str
    description: str
    shape: tuple[int, ...]
    is_complex: bool
    fetch: Callable[[int, int], np.ndarray]
    fs: float | None = None
    fs_source: str = "the header"
    fs_error: float = 1e-9
    step: float | None = None
    jumps: dict[int, int] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()

    def read(self, start: int, stop: int) -> np.ndarray:
        """Rows start … stop − 1 as float64 or complex128, all finite."""
        block = np.ascontiguousarray(self.fetch(start, stop), dtype=complex if self.is_complex else float)
        if len(block) != stop - start:
            raise ValueError(f"{self.label} ends after {start + len(block)} of its {self.shape[0]} samples")
        if not np.isfinite(block).all():
            at = tuple(np.argwhere(~np.isfinite(block))[0])
            place = f"sample {start + at[0] + 1}" if block.ndim == 1 else f"row {start + at[0] + 1}, sample {at[1] + 1}"
            raise ValueError(f"{self.label}: {place} (counting from 1) is {block[at]}; every sample must be finite")
        return block


def printable(text: str, limit: int = 60) -> str:
    """Text from a file, cut short and without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else "?" for c in text[:limit]) + ("..." if len(text) > limit else "")


def choice_error(label: str | Path, problem: str, options: Sequence[tuple[str, str]]) -> ValueError:
    """An error that lists, ready to type, each (name, remark) that `label` could be followed by."""
    typed = [(shlex.quote(f"{label}:{printable(name, 200)}"), remark) for name, remark in options[:MAX_LISTED]]
    width = max((len(spec) for spec, _ in typed), default=0)
    lines = [f"  {spec:{width}}  {remark}".rstrip() for spec, remark in typed]
    if len(options) > MAX_LISTED:
        lines.append(f"  and {len(options) - MAX_LISTED} more")
    return ValueError("\n".join([f"{label} {problem}. Type one of:", *lines]))


def column_options(count: int, noun: str) -> list[tuple[str, str]]:
    """The ways to choose among `count` numbered columns or channels."""
    pair = ("1,2", f"{noun}s 1 and 2 as real and imaginary part")
    singles = [(str(i + 1), f"{noun} {i + 1}") for i in range(min(count, MAX_LISTED - 1))]
    return [*singles, pair] if count > 1 else singles


def take_columns(table: Signal, name: str | None, noun: str) -> Signal:
    """One column of a two-dimensional signal, counted from 1, or two ("1,2") as real and imaginary part."""
    count = table.shape[1]
    if name is None and count > 1:
        raise choice_error(table.label, f"has {count} {noun}s", column_options(count, noun))
    sides = {"left": "1", "right": "2"} if noun == "channel" and count == 2 else {}
    words = [sides.get(word.strip().lower(), word.strip()) for word in (name or "1").split(",")]
    if len(words) > 2 or not all(word.isdecimal() and 1 <= int(word) <= count for word in words):
        raise choice_error(table.label, f"has no {noun} {name!r} (they count from 1)", column_options(count, noun))
    if len(words) == 2 and table.is_complex:
        raise ValueError(f"{table.label} is complex already; choose one {noun}, not {name!r}")
    columns = [int(word) - 1 for word in words]
    rows = max(1, BLOCK_SAMPLES // count)

    def fetch(start: int, stop: int) -> np.ndarray:
        parts = [table.fetch(at, min(at + rows, stop))[:, columns] for at in range(start, stop, rows)]
        chosen = np.concatenate(parts)
        return chosen[:, 0] if len(columns) == 1 else as_complex(chosen[:, 0], chosen[:, 1])

    return replace(
        table,
        label=f"{table.label}:{name}" if name else table.label,
        description=table.description + (f", {noun} {' + j*'.join(words)} of {count}" if count > 1 else ""),
        shape=table.shape[:1],
        is_complex=table.is_complex or len(columns) == 2,
        fetch=fetch,
    )


def as_complex(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """complex128 from two parts of any type. real + 1j·imag would stay in single precision for float32."""
    joined = np.empty(real.shape, complex)
    joined.real, joined.imag = real, imag
    return joined
