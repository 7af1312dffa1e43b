"""The rows of a study as text."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

SURE = 0.01  # a worst element is marked if chance alone gives one as bad less often than this

Row = Mapping[str, Any]


class Column(NamedTuple):
    """A figure of the rows, and how it is printed."""

    key: str
    heading: str
    form: str
    factor: float = 1


AVERAGES = (
    Column("bias", "bias/σ", "+.3f"),
    Column("squared_bias", "bias²/σ²", "+.4f"),
    Column("variance_ratio", "stated/observed", ".3f"),
    Column("coverage", "coverage %", ".1f", 100),
    Column("small_sample_coverage", "small-sample %", ".1f", 100),
)
WORST = (
    Column("bias", "|bias|/σ", ".2f"),
    Column("variance_ratio", "stated/observed", ".2f"),
    Column("small_sample_coverage", "small-sample %", ".1f", 100),
)
OWN_POWER = Column("own_spectrum_bias", "bias of the power %", "+.1f", 100)
OWN_BIN = Column("own_spectrum_bias", "worst bin %", "+.1f", 100)
SIZES = (
    Column("mean_square_error", "mean square error", ".2e"),
    Column("expected", "expected variance", ".2e"),
    Column("bound", "Cramér–Rao", ".2e"),
)
RATIOS = (
    Column("observed_over_expected", "observed/expected", ".3f"),
    Column("observed_over_bound", "observed/Cramér–Rao", ".3f"),
)

Cells = list[tuple[Column, Callable[[Row, Column], str]]]


def sections(rows: Sequence[Row]) -> Iterator[str]:
    """The averages, the worst elements, the noise's own spectrum and the closed forms, as far as there are any."""
    several = len({row["estimator"] for row in rows}) > 1
    labels = ["quantity", "window", "L", "estimator"] if several else ["quantity", "window", "L"]
    yield _table(rows, labels, [(column, _figure) for column in AVERAGES])

    title = f"The worst element [index]. A * marks what chance explains in less than {100 * SURE:g} % of studies.\n"
    yield title + _table(rows, labels, [(column, _worst) for column in WORST])

    if powers := [row for row in rows if row["own_spectrum_bias"] is not None]:
        title = "Against the noise's own spectrum, without the window:\n"
        yield title + _table(powers, labels, [(OWN_POWER, _figure), (OWN_BIN, _worst)])

    if sized := [row for row in rows if several or row["expected"] is not None or row["bound"] is not None]:
        cells: Cells = [*((column, _value) for column in SIZES), *((column, _figure) for column in RATIOS)]
        title = "The size of the errors. The bound is for estimators that use one bin's windowed spectra alone.\n"
        yield title + _table(sized, labels, cells)


def _value(row: Row, column: Column) -> str:
    return "" if row[column.key] is None else f"{column.factor * row[column.key]:{column.form}}"


def _figure(row: Row, column: Column) -> str:
    if row[column.key] is None:
        return ""
    return f"{_value(row, column)} ± {column.factor * row[f'{column.key}_error']:{column.form.lstrip('+')}}"


def _worst(row: Row, column: Column) -> str:
    key = f"worst_{column.key}"
    if row[key] is None:
        return ""
    mark = "*" if row[f"{key}_chance"] < SURE else " "
    return f"{row[f'{key}_element']} {_value(row, column._replace(key=key))} {mark}"


def _table(rows: Sequence[Row], labels: Sequence[str], cells: Cells) -> str:
    columns = [[label, *(str(row[label]) for row in rows)] for label in labels]
    for column, cell in cells:
        if any(texts := [cell(row, column) for row in rows]):
            columns.append([column.heading, *texts])
    widths = [max(map(len, column)) for column in columns]
    lines = zip(*columns, strict=True)
    return "\n".join(
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip() for first, *rest in lines
    )
