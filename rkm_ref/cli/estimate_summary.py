"""What `rkm estimate` prints. It is plain ASCII apart from the user's own names, so any console and log can hold it."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from rkm_ref import analysis
from rkm_ref.cli.estimate_tables import WIDTH, Tables, with_interval
from rkm_ref.io import Measurement
from rkm_ref.io.readers.units import unit_of_ratio
from rkm_ref.plots.panels import distortion_bounds
from rkm_ref.result import Estimate, Result

LINES = 30
HEADING_WIDTH = 13
SHOWN_BINS, VERBOSE_BINS = 5, 8
SHOWN_OUTPUTS = 4  # in a line that lists them
# Only --verbose shows the first. The second give way in this order where the lines are too few.
_DETAILS = ("Reference", "Excitation", "Plant input", "Response")
_DISPENSABLE = ("Sample rate", "Model", "Disturbance", "Explained", "Noise", "Distortion", "Power", "Bins")

Sections = dict[str, list[str]]
Units = tuple[Sequence[str | None], Sequence[str | None]]


def section_lines(sections: Mapping[str, Sequence[str]]) -> list[str]:
    """Each heading beside its text, which is wrapped between words."""
    lines = []
    for heading, texts in sections.items():
        wrap = partial(textwrap.wrap, width=WIDTH - HEADING_WIDTH, break_long_words=False, break_on_hyphens=False)
        wrapped = [line for text in texts for line in wrap(text)]
        lines += [f"{'' if i else heading:{HEADING_WIDTH}}{line}" for i, line in enumerate(wrapped)]
    return lines


def print_section(sections: Mapping[str, Sequence[str]]) -> None:
    for line in section_lines(sections):
        print(line)


class EstimateSummary:
    """The lines about one measurement. `units` are those of the model's inputs and of its outputs."""

    def __init__(
        self, measurement: Measurement, units: Units, band: tuple[float, float] | None, level: float, verbose: bool
    ) -> None:
        self.measurement, self.result, self.referenced = measurement, measurement.result, bool(measurement.plant)
        self.band, self.level, self.verbose = band, level, verbose
        names = [str(number + 1) for number in range(self.result.model.outputs)]
        if self.referenced:
            names[-1] = "input"
        self.outputs = {name: self.result[output, 0] for output, name in enumerate(names)}
        self.output_units = dict(zip(names, units[1], strict=True))
        self.inputs, self.responses = (units[1][-1:], units[1][:-1]) if self.referenced else units

    def lines(self, recording: Sections, bins: list[int] | None, room: int) -> list[str]:
        """At most `room` lines if they can be so few, unless all are asked for or `bins` asks for more."""
        sections = recording | self._model() | self._levels() | self.measurement.describe() | self._error_bars()
        H_unit, unit = unit_of_ratio(_common(self.responses), _common(self.inputs)), _common(self.output_units.values())
        power_unit = f"{unit}^2" if unit and unit.isalpha() else f"({unit})^2" if unit else "unit^2"
        tables = Tables(self.result, self.outputs, self.referenced, H_unit, power_unit, self.level, self.verbose)
        if self.verbose:
            return section_lines(sections) + tables.lines(bins or self._spread(VERBOSE_BINS))
        sections = {heading: texts for heading, texts in sections.items() if heading not in _DETAILS}
        if bins:
            return section_lines(sections) + tables.lines(bins)
        least = tables.lines(self._spread(1))
        count = least.count("")
        rows_per_bin = len(least) - 2 * count
        for heading in _DISPENSABLE:
            if len(section_lines(sections)) + min(len(least), 5 * count) > room:
                sections.pop(heading, None)
        head = section_lines(sections)
        rows = room - len(head) - 2 * count
        if rows >= rows_per_bin:
            return head + tables.lines(self._spread(min(SHOWN_BINS, rows // rows_per_bin)))
        return head + (tables.lines(self._spread(1), rows // count) if rows >= 2 * count else [])

    def _spread(self, count: int) -> list[int]:
        """Evenly spread over the bins where H is determined, up to M/2 for real signals. A single one is not M/2."""
        counted = self.measurement.counted.reshape(self.result.model.M, -1)
        wanted = counted.sum(axis=1) > 0  # in a notch, all of --band
        if self.result.H is not None and (determined := _determined(self.result.H.var)).any():
            wanted = determined
        if self.result.real:
            wanted[self.result.model.M // 2 + 1 :] = False
        bins = np.flatnonzero(wanted) if wanted.any() else np.arange(self.result.model.M // 2 + 1)
        return np.unique(bins[((np.arange(count) + 0.4) * len(bins) / count).astype(int)]).tolist()

    def _model(self) -> Sections:
        result, model = self.result, self.result.model
        terms = [name for name in ("H", "H_conj", "u") if getattr(result, name) is not None]
        terms += ["noise", "distortion"] if model.shifts > 1 else ["noise"]
        periods = [f"{name} = {K}" for name, K in (("K_H", model.K_H), ("K_Phi", model.K_Phi)) if K > 1]
        window = f"window with N = {len(result.window) // model.M}"
        if model.shifts > 1:
            window += f", {model.shifts} shifts" + (f" {model.spacing} periods apart" if model.spacing > 1 else "")
        sections = {"Model": [f"{', '.join([*terms, *periods])}; {window}"]}
        if periods:
            sections["Model"].append("the tables show the main lines (mu, mu); --save keeps all")
        if self.referenced:
            plant = result.ratio(0, -1)
            known, bounded = _determined(plant.var), np.isfinite(plant.region(self.level).A1[:, 0])
            unbounded = np.sum(known & ~bounded)
            sections["Plant"] = [
                f"determined in {known.sum()} of {model.M} bins, and unbounded in {unbounded} of these"
            ]
        elif result.H is not None:
            var = result.H.var.reshape(model.M, model.outputs, model.inputs, -1)
            counts = dict.fromkeys(str(_determined(var[:, :, source]).sum()) for source in range(model.inputs))
            by_input = ", depending on the input" if len(counts) > 1 else ""
            sections["H"] = [f"determined in {' or '.join(counts)} of {model.M} bins{by_input}"]
        if len({*self.inputs}) > 1 or len({*self.output_units.values()}) > 1:
            inputs, outputs = (", ".join(unit or "unknown" for unit in x) for x in (self.inputs, self.responses))
            sections["Units"] = [f"outputs in {outputs}" + (f"; inputs in {inputs}" if inputs else "")]
        return sections

    def _levels(self) -> Sections:
        model, sections = self.result.model, {}
        if model.disturbance:
            sections["Disturbance"] = self._per_output(self._disturbance)
        sections["Noise"] = self._per_output(lambda name, path: self._rms(name, _mean(path.Phi_noise or path.Phi)))
        if model.shifts > 1:
            sections["Distortion"] = self._per_output(self._distortion)
        if not model.disturbance:
            sections["Distortion" if model.shifts > 1 else "Noise"][-1] += ", any offset included"
        return sections | ({"Power": self._band_figures()} if self.result.robust else {})

    def _per_output(self, describe: Callable[[str, Result], str]) -> list[str]:
        shown = list(self.outputs.items())[: None if self.verbose else SHOWN_OUTPUTS]
        texts = [("" if len(self.outputs) == 1 else f"{name}: ") + describe(name, path) for name, path in shown]
        return texts if self.verbose else ["; ".join(texts) + ("; ..." if len(shown) < len(self.outputs) else "")]

    def _rms(self, name: str, power: float) -> str:
        return " ".join(filter(None, (f"{np.sqrt(power):.3g}", self.output_units[name], "rms")))

    def _disturbance(self, name: str, path: Result) -> str:
        assert path.u is not None
        text = self._rms(name, float(np.mean(abs(path.u.value) ** 2)))
        if self.verbose or len(self.outputs) == 1:
            text += f", with an estimation error of {np.sqrt(path.u.var.mean()):.2g} rms"
        mean = path.u.value.mean()
        return text + (f"; mean {mean.real if path.real else mean:.4g}" if self.verbose else "")

    def _distortion(self, name: str, path: Result) -> str:
        assert path.Phi_distortion is not None
        M, power = path.model.M, _mean(path.Phi_distortion)
        found, chance = (
            np.sum(distortion_bounds(path.Phi_distortion, self.level)[0][:, 0] > 0),
            M * (1 - self.level) / 2,
        )
        # Mirrored and neighbouring bins agree, so the count scatters up to twice as much as one of independent bins.
        text = self._rms(name, power) if power > 0 and found > chance + 8 * np.sqrt(chance) else "not found"
        detail = f"; above 0 in {found} of {M} bins, where chance gives about {chance:.0f}"
        return text + (detail if self.verbose else "")

    def _band_figures(self) -> list[str]:
        """One output gets its powers and their ratio; several get only the ratio, unless all is asked for."""
        where = "in all bins" if self.band is None else f"from {self.band[0]:g} to {self.band[1]:g}"
        lines, count = [f"{where}, in dB:"], len(self.outputs) - self.referenced
        figures: dict[str, Callable[..., Estimate]] = {
            "noise and distortion": partial(analysis.band_power, part="noise")
        }
        if self.result.H is not None:
            figures["signal"] = partial(analysis.band_power, part="signal")
            figures["noise power ratio"] = analysis.noise_power_ratio
        if count > 1 and not self.verbose:
            figures = dict([figures.popitem()])
        for output in range(count if self.verbose else min(count, SHOWN_OUTPUTS)):
            label = f"{output + 1}: " if count > 1 else ""
            for name, figure in figures.items():
                try:
                    found = figure(self.result, self.band, dB=True, output=output)
                except analysis.NoSignal:
                    lines.append(f"{label}no signal can be told from the noise")
                    break
                if not np.isfinite(found.value):  # a power is 0
                    lines.append(f"{label}{name} {float(found.value)}")
                    continue
                low, high = found.region(self.level).bounds()
                lines.append(f"{label}{name} {with_interval(float(found.value), float(low), float(high))}")
        return [f"{lines[0]} {lines[1]}", *lines[2:]]

    def _error_bars(self) -> Sections:
        sizes, percent = self.result.group_sizes, f"{100 * self.level:g} %"
        if sizes is None:
            return {"Error bars": [f"{percent}, for Gaussian noise; for distortion or impulses add --robust"]}
        groups = f"{len(sizes)} records" if sizes.max() == 1 else f"{len(sizes)} groups of consecutive records"
        return {"Error bars": [f"{percent}, robust: a jackknife over {groups}"]}


def _determined(var: np.ndarray) -> np.ndarray:
    """Whether each bin has an element that is determined."""
    return np.isfinite(var).reshape(len(var), -1).any(axis=1)


def _mean(spectrum: Estimate) -> float:
    return float(spectrum.value[:, 0].real.mean())


def _common(units: Iterable[str | None]) -> str | None:
    """The unit that all of these have, if they have one."""
    distinct = set(units)
    return distinct.pop() if len(distinct) == 1 else None
