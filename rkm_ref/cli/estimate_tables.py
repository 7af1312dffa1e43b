"""The tables of `rkm estimate`. Each figure is rounded to its error bar."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from rkm_ref import analysis
from rkm_ref.common.tables import format_table
from rkm_ref.plots.panels import distortion_bounds
from rkm_ref.result import Estimate, Result
from rkm_ref.result.estimate import WeightedSum

WIDTH = 80
MOST_DIGITS = 7  # of a rounded figure. Its error bar is never shown smaller than its last digit.
Columns = dict[str, list[str]]
ByChannel = dict[tuple[str, ...], Columns]  # under the name of an output, and perhaps that of an input


@dataclass(frozen=True)
class Tables:
    """The tables of a result, at any choice of bins.

    `outputs` holds each output's first path under its name. With a reference, the last is the plant's input.
    """

    result: Result
    outputs: Mapping[str, Result]
    referenced: bool
    H_unit: str | None
    power_unit: str
    level: float
    verbose: bool

    def lines(self, bins: list[int], most_rows: int | None = None) -> list[str]:
        """All tables, each after an empty line. A table with more than `most_rows` is cut short, and says so."""
        frequencies = self.result.frequencies[bins]
        in_Hz = self.result.fs is not None
        place = {
            "bin": [str(mu) for mu in bins],
            "Hz" if in_Hz else "f/fs": [f"{f:.8g}" if in_Hz else f"{f:.4g}" for f in frequencies],
        }
        noise: ByChannel = {(name,): place | self._noise_columns(path, bins) for name, path in self.outputs.items()}
        tables = [*self._response_tables(place, bins), noise]
        return [line for table in tables for line in ["", *self._stacked(table, most_rows)]]

    def _response_tables(self, place: Columns, bins: list[int]) -> list[ByChannel]:
        result, model, tables = self.result, self.result.model, []
        for name in ("H", "H_conj"):
            if getattr(result, name) is None or np.isinf(getattr(result, name).var).all():
                continue
            table: ByChannel = {}
            for output, source in np.ndindex(model.outputs - self.referenced, model.inputs):
                response = result.ratio(output, -1) if self.referenced else getattr(result[output, source], name)
                columns = self._response_columns("plant" if self.referenced else name, _at(response, bins))
                if self.verbose and name == "H" and model.M > 1:
                    columns |= self._delay_column(output, source, bins)
                table[(str(output + 1),) + ((str(source + 1),) if model.inputs > 1 else ())] = place | columns
            tables.append(table)
        return tables

    def _response_columns(self, name: str, shown: Estimate) -> Columns:
        region = shown.region(self.level, small_sample=True)
        bounds = (np.array(region.bounds(part))[..., 0].T for part in ("abs", "phase"))
        cells = map(_response_cells, shown.value[:, 0], shown.var[:, 0], *bounds)
        titles = f"|{name}|" + (f" in {self.H_unit}" if self.H_unit else ""), "dB", "degrees"
        columns = dict(zip(titles, map(list, zip(*cells, strict=True)), strict=True))
        if self.verbose:
            columns[name] = [f"{z.real:.8e} {z.imag:+.8e}j" if z else "0" for z in shown.value[:, 0]]
            columns["variance"] = [f"{x:.7e}" for x in shown.var[:, 0]]
        return columns

    def _delay_column(self, output: int, source: int, bins: list[int]) -> Columns:
        delay = analysis.group_delay(self.result, output=output, input=source, over=-1 if self.referenced else None)[1]
        delay = _at(delay, bins)
        reaches = abs(delay.region(self.level, small_sample=True).A1)
        cells = [with_error(x, reach) if reach < np.inf else "" for x, reach in zip(delay.value, reaches, strict=True)]
        return {f"group delay in {'samples' if self.result.fs is None else 's'}": cells}

    def _noise_columns(self, path: Result, bins: list[int]) -> Columns:
        unit, noise = self.power_unit, _at(path.Phi_noise or path.Phi, bins)
        power = noise.value[:, 0].real
        low, high = (bound[:, 0] for bound in noise.region(self.level, small_sample=True).bounds())
        levels = list(map(in_decibels, power, low, high))
        if path.Phi_distortion is None:
            digits = list(map(_digits_of_power, power, high))
            columns = {f"Phi in {unit}": [f"{x:.{n}e}" for x, n in zip(power, digits, strict=True)], "dB": levels}
            if path.fs is not None:
                density = path.density(one_sided=False)[1].value[bins].real
                density *= np.where(path.real & (2 * np.array(bins) % path.model.M != 0), 2, 1)
                columns[f"{unit}/Hz"] = [f"{x:.{n}e}" for x, n in zip(density, digits, strict=True)]
            exact = {"Phi": power}
        else:
            distortion = _at(path.Phi_distortion, bins)
            exact = {"Phi_noise": power, "Phi_distortion": distortion.value[:, 0].real}
            low, high = (bound[:, 0] for bound in distortion_bounds(distortion, self.level))
            columns = {f"noise in dB re 1 {unit}": levels}
            columns["distortion"] = list(map(in_decibels, exact["Phi_distortion"], low, high))
        if self.verbose:
            columns |= {title: [f"{x:.7e}" for x in values] for title, values in exact.items()}
            if (coherence := path.corrected_coherence) is not None:
                columns["corrected coherence"] = [f"{x:.4f}" for x in coherence[bins]]
        return columns

    def _stacked(self, tables: ByChannel, most_rows: int | None) -> list[str]:
        """The tables of some channels as one, after columns with the channels' names if there are several."""
        columns: Columns = {}
        for names, table in tables.items():
            labels = {title: [name] * len(table["bin"]) for title, name in zip(("out", "in"), names, strict=False)}
            for title, cells in (labels | table if len(tables) > 1 else table).items():
                columns.setdefault(title, []).extend(cells)
        lines = _table_lines(columns)
        if not self.verbose and max(map(len, lines)) > WIDTH and "degrees" in columns:
            lines = _table_lines({title: cells for title, cells in columns.items() if title != "dB"})
        if most_rows is not None and len(lines) > most_rows + 1:
            return [*lines[:most_rows], f"and {len(lines) - most_rows} more rows, which --verbose shows"]
        return lines


def _table_lines(columns: Columns) -> list[str]:
    return format_table([list(columns), *zip(*columns.values(), strict=True)]).splitlines()


def _at(estimate: Estimate, rows: list[int]) -> Estimate:
    """A few rows, so that their regions do not cost those of all M bins."""
    parts = {field.name: getattr(estimate, field.name) for field in fields(estimate)}
    chosen: dict = {name: part[rows] for name, part in parts.items() if isinstance(part, np.ndarray)}
    if isinstance(estimate, WeightedSum):
        chosen["terms"] = tuple((weight, _at(term, rows)) for weight, term in estimate.terms)
    return replace(estimate, **chosen)


def _response_cells(value: complex, var: float, sizes: np.ndarray, phases: np.ndarray) -> tuple[str, str, str]:
    """The magnitude, the same in dB and the phase. An error bar is the longer reach of the region."""
    size, phase = abs(value), float(np.angle(value))
    if sizes[1] == np.inf:
        return "undetermined" if var == np.inf else "unbounded", "", ""
    if sizes[0] == 0 or sizes[1] >= 2 * size:
        return f"< {sizes[1]:.2g}" if sizes[1] else "0", "", ""
    error, turn = abs(sizes - size).max(), math.degrees(abs(phases - phase).max())
    dB = _fixed(20 * math.log10(size), _decimals(20 * math.log10(1 + error / size), 4))
    decimals = _decimals(turn, 3)
    degrees = f"{_fixed(math.degrees(phase), decimals)} +- {max(turn, 10.0**-decimals):.{decimals}f}"
    is_real = value.imag == 0 and turn < 1e-9
    return with_error(size, error), dB, f"{math.degrees(abs(phase)):.0f}" if is_real else degrees


def _decimals(error: float, most: int) -> int:
    """Those that show two digits of the error."""
    return most if error == 0 else min(most, max(0, 1 - math.floor(math.log10(error))))


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}"


def with_error(value: float, error: float) -> str:
    """Such as 3.403 +- 0.048, or (3.030 +- 0.012)e-04."""
    exponent = math.floor(math.log10(max(abs(value), error) or 1))
    common = 0 if -2 <= exponent <= 2 else exponent
    value, error = value / 10.0**common, error / 10.0**common
    decimals = _decimals(error, MOST_DIGITS - 1 - (exponent - common))
    text = f"{_fixed(value, decimals)} +- {max(error, 10.0**-decimals):.{decimals}f}"
    return f"({text})e{common:+03d}" if common else text


def in_decibels(power: float, low: float, high: float) -> str:
    """A power and its interval, such as -60.6 (-62.0 to -58.9); or its upper bound if it cannot be told from 0."""
    if not low > 0:
        return f"< {10 * math.log10(high):z.1f}" if high > 0 else "-inf"
    return with_interval(*(10 * math.log10(x) for x in (power, low, high)))


def with_interval(value: float, low: float, high: float) -> str:
    """Levels in dB, to a tenth of the interval's width or finer."""
    decimals = _decimals(high - low, 3) if high - low < np.inf else 1
    return f"{_fixed(value, decimals)} ({_fixed(low, decimals)} to {_fixed(high, decimals)})"


def _digits_of_power(power: float, high: float) -> int:
    """The decimals of a mantissa that show the first digit of its error."""
    return max(1, _decimals(min(high / power - 1, 1), MOST_DIGITS) - 1) if power > 0 else 1
