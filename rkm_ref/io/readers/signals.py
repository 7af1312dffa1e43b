"""What every file format is turned into: an array that is read in blocks, with an account of how it was found."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rkm_ref.common.shell import quote

BLOCK_SAMPLES = 2**20
MAX_LISTED = 24
# How the libraries say that a file ends too early.
ENDS_EARLY = re.compile(r"truncated|\bEOF\b|Not enough bytes|unexpected end|not a zip file")


@dataclass(frozen=True)
class File:
    """A file for a reader. Whatever the reader opens goes on `resources`.

    `path` is what the user calls it, and `stored` is where its bytes are, which differs if it had to be unpacked.
    `inner_name` is then its name inside the archive. `names` are all that will be asked of it.
    """

    path: Path
    stored: Path
    resources: ExitStack
    names: tuple[str | None, ...]
    decimal: str | None
    inner_name: str | None = None

    @property
    def suffix(self) -> str:
        return Path(self.inner_name or self.path).suffix.lower()

    @contextmanager
    def read_as(self, kind: str) -> Iterator[None]:
        """Name the file in any error. Parsers raise almost every type when a file is damaged."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            cause = printable(str(error), 300)
            if isinstance(error, EOFError) or (ENDS_EARLY.search(cause) and "cut short" not in cause):
                cause = f"it is cut short: {cause}"
            raise ValueError(f"{self.path} cannot be read as {kind}: {cause}") from error


@dataclass(frozen=True)
class SignalRequest:
    """One signal of a file: the NAME of FILE:NAME, how long a record may be, and the names of an array's axes."""

    name: str | None
    record_lengths: tuple[int, ...] = ()
    axes: tuple[str, ...] = ()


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
    breaks
        What the file itself says of each sample that does not follow on from the one before it.
    doubts
        What the user should be warned of. Readers do not warn themselves, as they may run in another process.
    unit
        The unit of the samples as they are read, such as "mV", if the file states one.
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
    breaks: dict[int, str] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    unit: str | None = None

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

    def doubting(self, *doubts: str) -> "Signal":
        """The same signal with more to warn of."""
        return replace(self, doubts=(*self.doubts, *doubts))


# A reader takes a file and returns a chooser, which is then asked for each signal. A chooser may answer with a function
# that is called once all have been asked for, so that one pass over the file serves them all.
Chosen = Signal | Callable[[], Signal]
Chooser = Callable[[SignalRequest], Chosen]


class ChoiceError(ValueError):
    """The user has to choose. `specs` has a FILE:NAME for each signal on offer.

    `lacks_number` says that the array is clear, and that only the number of its column or channel was left out.
    """

    specs: Sequence[str] = ()
    lacks_number = False


def printable(text: str, limit: int = 60) -> str:
    """Text from a file, cut short and without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else "?" for c in text[:limit]) + ("..." if len(text) > limit else "")


def choice_error(
    label: str | Path, problem: str, options: Sequence[tuple[str, str]], pair: str | None = None
) -> ChoiceError:
    """An error that lists, ready to type, each (name, remark) that `label` could be followed by, and a complex pair."""
    listed = list(options[:MAX_LISTED])
    if pair:
        listed.append((pair, "as real and imaginary part"))
    typed = [(quote(f"{label}:{printable(name, 200)}"), remark) for name, remark in listed]
    width = max((len(spec) for spec, _ in typed), default=0)
    lines = [f"  {spec:{width}}  {remark}".rstrip() for spec, remark in typed]
    if len(options) > MAX_LISTED:
        lines.append(f"  and {len(options) - MAX_LISTED} more")
    error = ChoiceError("\n".join([f"{label} {problem}. Type one of:", *lines]))
    error.specs = [f"{label}:{name}" for name, _ in options]
    return error


def numbered(label: str, name: str | None, count: int, noun: str, is_complex: bool) -> list[int]:
    """The indices of one of `count` columns or channels, named from 1, or of two ("1,2") that make a complex one."""
    sides = {"left": "1", "right": "2"} if noun == "channel" and count == 2 else {}
    words = [sides.get(word.strip().lower(), word.strip()) for word in (name or "1").split(",")]
    valid = len(words) <= 2 and all(word.isdecimal() and 1 <= int(word) <= count for word in words)
    if not valid or (name is None and count > 1):
        problem = f"has {count} {noun}s" if name is None else f"has no {noun} {name!r} (they count from 1)"
        options = [(str(i + 1), f"{noun} {i + 1}") for i in range(count)]
        error = choice_error(label, problem, options, "1,2" if count > 1 and not is_complex else None)
        error.lacks_number = name is None
        raise error
    if len(words) == 2 and is_complex:
        raise ValueError(f"{label} is complex already; choose one {noun}, not {name!r}")
    return [int(word) - 1 for word in words]


def take_columns(table: Signal, name: str | None, noun: str) -> Signal:
    """One column of a two-dimensional signal, counted from 1, or two ("1,2") as real and imaginary part."""
    count = table.shape[1]
    columns = numbered(table.label, name, count, noun, table.is_complex)
    words = [str(column + 1) for column in columns]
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
