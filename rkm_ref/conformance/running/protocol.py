"""The plain-text files through which a program in any language takes the cases (docs/reference/protocol.md)."""

import codecs
import math
import re
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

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
    rows = np.ascontiguousarray(array.reshape(len(array), math.prod(array.shape[1:])), dtype=complex).view(float)
    line = " ".join(["%.17g"] * rows.shape[1]) + "\n"
    return "".join(line % tuple(row) for row in rows.tolist())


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
    numbered = enumerate(re.sub(r"\r+\n|\r", "\n", decoded(path.read_bytes())).split("\n"), start=1)
    lines = [(number, line.split()) for number, line in numbered if line.strip()]
    first = " ".join(lines[0][1]) if lines else ""
    if first != header:
        stale = first.startswith("rkm-protocol ") and len(first.split()) == 3
        why = "is stale: it answers another export" if stale else f"must begin with the first line of {JOBS}"
        return Run({}, f"{RESULTS} {why} (found {first[:60]!r}, expected {header!r})")
    blocks: list[tuple[str, list[tuple[int, list[str]]]]] = []
    for number, words in lines[1:]:
        if words[0] == "case" and len(words) == 2:
            blocks.append((words[1], []))
        elif blocks:
            blocks[-1][1].append((number, words))
        else:
            return Run({}, f"{RESULTS} line {number}: expected 'case NAME', found {' '.join(words)[:60]!r}")
    outcomes: dict[str, Outcome] = {}
    for name, block in blocks:
        twice = Outcome("error", message=f"{RESULTS} answers this case twice; open it for writing, not appending")
        outcomes[name] = twice if name in outcomes else _outcome(block)
    return Run(outcomes)


def _outcome(block: Sequence[tuple[int, list[str]]]) -> Outcome:
    if not block or block[-1][1][0] != "status":
        return Outcome("error", message="the output is truncated: the case does not end with a status line")
    *body, (last, (_, *status)) = block
    if status[:1] == ["unsupported"]:
        return Outcome("unsupported", message=" ".join(status[1:]))
    if status[:1] == ["error"]:
        return Outcome("error", message=" ".join(status[1:]) or "the program reported an error")
    if status[:1] != ["ok"]:
        return Outcome("error", message=f"{RESULTS} line {last}: the status must be ok, unsupported or error")
    try:
        return Outcome("ok", _arrays(body))
    except ValueError as error:
        return Outcome("error", message=f"{RESULTS} {error}")


def _arrays(lines: Iterable[tuple[int, list[str]]]) -> dict[str, np.ndarray]:
    shapes: dict[str, tuple[int, int, int]] = {}
    rows: dict[str, list[list[float]]] = {}
    name = ""
    for number, words in lines:
        if words[0] == "array" or not name:
            if not re.fullmatch(r"array \S+ \d{1,9} \d{1,9}", " ".join(words), re.ASCII):
                raise ValueError(f"line {number}: expected 'array NAME ROWS COLUMNS', found {' '.join(words)[:60]!r}")
            name = words[1]
            if name in shapes:
                raise ValueError(f"line {number}: {name} is given twice")
            shapes[name], rows[name] = (number, int(words[2]), int(words[3])), []
            continue
        rows[name].append([read_number(word, number) for word in words])
        if len(words) != 2 * shapes[name][2]:
            raise ValueError(
                f"line {number}: a row of {name} needs {2 * shapes[name][2]} numbers, the real and the imaginary "
                f"part of each element; found {len(words)}"
            )
    for name, (number, count, _) in shapes.items():
        if len(rows[name]) != count:
            how = "is truncated" if len(rows[name]) < count else "is too long"
            raise ValueError(f"line {number}: {name} {how}: {count} rows announced, {len(rows[name])} found")
    return {name: np.array(rows[name]).view(complex).reshape(shape[1:]) for name, shape in shapes.items()}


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
