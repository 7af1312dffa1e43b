"""The plain-text files through which a program in any language takes the cases (docs/reference/protocol.md)."""

import codecs
import math
import re
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rkm_ref.conformance.cases.case import Case, Outcome, Run
from rkm_ref.conformance.cases.profiles import PROFILES
from rkm_ref.conformance.running.kinds import KINDS

PROTOCOL_VERSION = 1
JOBS, INPUTS, RESULTS = "jobs.txt", "inputs", "results.txt"
MAX_RESULTS_BYTES = 2**30

_ECHO_VALUES = np.array(
    [
        [0.1 + 1j / 3, np.pi - 1j * np.e],
        [np.nextafter(1, 2) + 1j * np.nextafter(1, 0), 0.1 + 0.2 - 2j / 7],
        [1.2345678901234567e-30 + 7.0000000000000013e-31j, -9.8765432109876543e29 + 4.4444444444444449e29j],
    ]
)
ECHO = Case(
    name="echo",
    hunts="numbers that lose digits, or change places, when they are read or written",
    kind="echo",
    tier="core",
    parameters={"rows": 3, "columns": 2},
    inputs={"x": _ECHO_VALUES},
    expected={"echo": _ECHO_VALUES},
)


def echo_case(profile: str) -> Case:
    """The echo, with values that the profile's number format can hold."""
    if not (bits := PROFILES[profile].fraction_bits):
        return ECHO
    x = np.round(
        np.array([[0.1 + 1j / 3, 0.7 - 0.6j], [-0.9 + 0.01j, 0.3 - 2j / 7], [1e-4 + 0.5j, -0.2 - 0.8j]]) * 2**bits
    )
    return replace(ECHO, inputs={"x": x / 2**bits}, expected={"echo": x / 2**bits})


def matrix_text(array: np.ndarray) -> str:
    """One line per row, with the real and the imaginary part of each element. Later axes share a row."""
    element = "%.17g %.17g" if np.iscomplexobj(array) else "%.17g 0"
    line = " ".join([element] * math.prod(array.shape[1:])) + "\n"
    numbers = np.ascontiguousarray(array, dtype=complex if np.iscomplexobj(array) else float).view(float)
    return line * len(array) % tuple(numbers.ravel().tolist())


def job_line(case: Case) -> str:
    return " ".join([case.name, case.kind, *(str(int(number)) for number in KINDS[case.kind].numbers(case))])


def write_jobs(folder: Path, cases: Sequence[Case]) -> str:
    """Write the job list, and the inputs that are not there yet. Return the header, which ties results to this list."""
    header = f"rkm-protocol {PROTOCOL_VERSION} run-{secrets.token_hex(6)}"
    (folder / INPUTS).mkdir(exist_ok=True)
    for case in cases:
        for name, array in case.inputs.items():
            if not (path := folder / INPUTS / f"{case.name}.{name}.txt").exists():
                path.write_bytes(matrix_text(array).encode())
    (folder / JOBS).write_bytes("".join(line + "\n" for line in [header, *map(job_line, cases)]).encode())
    return header


def decoded(raw: bytes) -> str:
    """The text of a file in UTF-8 or UTF-16."""
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    return raw.decode(encoding, errors="replace")


def read_results(folder: Path, header: str) -> Run:
    """Read what the program wrote. A case that it did not finish has no outcome, or an error."""
    path = folder / RESULTS
    if not path.is_file():
        return Run({}, f"the program left no {RESULTS} in the folder of the jobs")
    if path.stat().st_size > MAX_RESULTS_BYTES:
        return Run({}, f"{RESULTS} is past the limit of {MAX_RESULTS_BYTES >> 20} MB")
    text = decoded(path.read_bytes())
    lines = _lines(re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text)
    first = " ".join(lines[0].words) if lines else ""
    if first != header:
        stale = first.startswith("rkm-protocol ") and len(first.split()) == 3
        why = "is stale: it answers another export" if stale else f"must begin with the first line of {JOBS}"
        return Run({}, f"{RESULTS} {why} (found {first[:60]!r}, expected {header!r})")
    blocks: list[tuple[str, list[_Line]]] = []
    for line in lines[0].rows() + lines[1:]:
        if line.words[0] == "case" and len(line.words) == 2:
            blocks.append((line.words[1], line.rows()))
        elif blocks:
            blocks[-1][1].append(line)
        else:
            return Run({}, f"{RESULTS} line {line.number}: expected 'case NAME', found {' '.join(line.words)[:60]!r}")
    outcomes: dict[str, Outcome] = {}
    for name, block in blocks:
        twice = Outcome("error", message=f"{RESULTS} answers this case twice; open it for writing, not appending")
        outcomes[name] = twice if name in outcomes else _outcome(block)
    return Run(outcomes)


class _Line(NamedTuple):
    """A line with its number, and the text that follows it up to the next line that begins with a keyword."""

    number: int
    words: list[str]
    rest: str = ""

    def rows(self) -> list["_Line"]:
        numbered = enumerate(self.rest.split("\n"), start=self.number + 1)
        return [_Line(number, row.split()) for number, row in numbered if row.strip()]


def _lines(text: str) -> list[_Line]:
    """The first line and those with a keyword. The rows of numbers, which may be millions, stay together."""
    lines, number = [], 1
    for piece in re.split(r"\n(?=[^\S\n]*(?:case|array|status)(?!\S))", text):
        blank = len(piece) - len(piece.lstrip())
        head, _, rest = piece[blank:].partition("\n")
        lines += [_Line(number + piece.count("\n", 0, blank), head.split(), rest)] if head else []
        number += piece.count("\n") + 1
    return lines


def _outcome(block: Sequence[_Line]) -> Outcome:
    if not block or block[-1].words[0] != "status" or block[-1].rest.strip():
        return Outcome("error", message="the output is truncated: the case does not end with a status line")
    *body, (last, (_, *status), _) = block
    if status[:1] == ["unsupported"]:
        return Outcome("unsupported", message=" ".join(status[1:]))
    if status[:1] == ["error"]:
        return Outcome("error", message=" ".join(status[1:]) or "the program reported an error")
    if status[:1] != ["ok"]:
        return Outcome("error", message=f"{RESULTS} line {last}: the status must be ok, unsupported or error")
    arrays: dict[str, np.ndarray] = {}
    try:
        for line in body:
            if not re.fullmatch(r"array \S+ \d{1,9} \d{1,9}", found := " ".join(line.words), re.ASCII):
                raise ValueError(f"line {line.number}: expected 'array NAME ROWS COLUMNS', found {found[:60]!r}")
            if line.words[1] in arrays:
                raise ValueError(f"line {line.number}: {line.words[1]} is given twice")
            arrays[line.words[1]] = _array(line)
    except ValueError as error:
        return Outcome("error", message=f"{RESULTS} {error}")
    return Outcome("ok", arrays)


def _array(line: _Line) -> np.ndarray:
    name, count, columns = line.words[1], int(line.words[2]), int(line.words[3])
    with suppress(ValueError):  # NumPy reads the usual spellings at once, and all else goes number by number
        numbers = np.loadtxt(StringIO(line.rest), comments=None, ndmin=2) if line.rest.strip() else np.empty(0)
        if numbers.shape == (count, 2 * columns):
            return numbers.view(complex)
    rows = []
    for number, words, _ in line.rows():
        rows.append([read_number(word, number) for word in words])
        if len(words) != 2 * columns:
            raise ValueError(
                f"line {number}: a row of {name} needs {2 * columns} numbers, the real and the imaginary "
                f"part of each element; found {len(words)}"
            )
    if len(rows) != count:
        how = "is truncated" if len(rows) < count else "is too long"
        raise ValueError(f"line {line.number}: {name} {how}: {count} rows announced, {len(rows)} found")
    return np.array(rows).view(complex).reshape(count, columns)


def read_number(word: str, line: int) -> float:
    """Besides C's spellings, read Fortran's exponent D and the infinities and NaNs of Microsoft's C library."""
    try:
        return float(word)
    except ValueError:
        pass
    text = re.sub(r"1\.#inf\d*", "inf", word.lower())
    text = re.sub(r"1\.#(ind|qnan|snan)\d*|nan\(\w*\)|^na$", "nan", text).replace("d", "e")
    try:
        return float(text)
    except ValueError:
        hint = "; use a decimal point, and blanks between numbers (a comma could be either)" if "," in word else ""
        raise ValueError(f"line {line}: {word[:40]!r} is not a number{hint}") from None
