"""The rows of a study as text."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rkm_ref.common.tables import format_table
from rkm_ref.study.estimators import OURS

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
OWN_RMS = Column("own_spectrum_rms", "rms error of a bin %", ".3g", 100)
MEAN_SQUARE = Column("mean_square_error", "mean square error", ".2e")
OBSERVED = Column("observed", "observed variance", ".2e")
EXPECTED = Column("expected", "expected", ".2e"), Column("observed_over_expected", "observed/expected", ".3f")
BOUND = Column("bound", "Cramér–Rao", ".2e"), Column("observed_over_bound", "observed/Cramér–Rao", ".3f")

Cells = list[tuple[Column, Callable[[Row, Column], str]]]


def name_of(row: Row) -> str:
    """The quantity of which a row holds some elements: Phi for the side lines of Phi."""
    return row["quantity"].split()[0].rstrip(",")


def rows_of(rows: Sequence[Row], quantity: str) -> list[Row]:
    """Those of one quantity."""
    check_quantity(quantity, map(name_of, rows))
    return [row for row in rows if name_of(row) == quantity]


def check_quantity(quantity: str, names: Iterable[str]) -> None:
    """Refuse a quantity that is not among the study's."""
    if quantity not in (present := list(dict.fromkeys(names))):
        raise ValueError(f"the study has no quantity {quantity!r}; it has {', '.join(present)}")


def sections(rows: Sequence[Row]) -> Iterator[str]:
    """The averages, the worst elements, the noise's own spectrum and the sizes of the errors, where there are any."""
    several = len({row["estimator"] for row in rows}) > 1
    labels = ["quantity", "window", "L", "estimator"] if several else ["quantity", "window", "L"]
    yield _table(rows, labels, [(column, _figure) for column in AVERAGES])

    title = f"The worst element [index]. A * marks what chance explains in less than {100 * SURE:g} % of studies.\n"
    yield title + _table(rows, labels, [(column, _worst) for column in WORST])

    if powers := [row for row in rows if row["own_spectrum_bias"] is not None]:
        title = "Against the noise's own spectrum, without the window:\n"
        yield title + _table(powers, labels, [(OWN_POWER, _figure), (OWN_BIN, _worst), (OWN_RMS, _value)])

    if several:
        title = "The size of the errors. The mean square error is the variance plus the squared bias.\n"
        yield title + _table(rows, labels, [(MEAN_SQUARE, _value), (OBSERVED, _value)])

    # The closed forms are for one bin's windowed spectra, and say nothing of an estimator that uses more.
    if known := [row for row in rows if row["estimator"] == OURS and (row["expected"] or row["bound"])]:
        cells: Cells = [(OBSERVED, _value)]
        for variance, ratio in (EXPECTED, BOUND):
            cells += [(variance, _value), (ratio, _figure)]
        title = f"The variance of {OURS} against its closed forms. The ratios are taken element by element.\n"
        yield title + _table(known, labels[:3], cells)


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
    return format_table(list(zip(*columns, strict=True)), left=(0,))
