"""What `rkm estimate` prints. It is plain ASCII apart from the user's own names, so any console and log can hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from rkm_ref.io import Measurement, Plant
from rkm_ref.model import Model
from rkm_ref.plots.panels import distortion_bounds
from rkm_ref.result import Estimate, Result
from rkm_ref.result.density import frequencies
from rkm_ref.result.estimate import WeightedSum

HEADING_WIDTH = 13
SHOWN_BINS = 8
SHOWN_PER_PATH = 3  # with several channels
Columns = dict[str, list[str]]


def gaussian_remark(model: Model) -> str:
    remark = "These error bars take the noise for Gaussian."
    if model.several_channels or model.shifts > 1:
        return f"{remark} If the system distorts or the noise is impulsive, see Accumulator.jackknife."
    return f"{remark} If the system distorts or the noise is impulsive, add --robust."


def print_section(section: Mapping[str, Sequence[str]]) -> None:
    for heading, lines in section.items():
        for i, line in enumerate(lines):
            print(f"{'' if i else heading:{HEADING_WIDTH}}{line}")


def print_table(columns: Mapping[str, Sequence[str]]) -> None:
    widths = [max(map(len, (title, *cells))) for title, cells in columns.items()]
    for row in (columns, *zip(*columns.values(), strict=True)):
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def spread(bins: np.ndarray, count: int) -> list[int]:
    """Up to `count` of the bins, evenly chosen, with the first and the last."""
    return bins[np.unique(np.linspace(0, len(bins) - 1, min(count, len(bins))).round().astype(int))].tolist()


def telling_bins(result: Result) -> np.ndarray:
    """The bins at which H is determined, or all without an excitation; up to M/2 for real signals."""
    wanted = np.ones(result.model.M, bool) if result.H is None else _determined(result.H)
    if result.real:
        wanted[result.model.M // 2 + 1 :] = False
    return np.flatnonzero(wanted)


def _determined(estimate: Estimate) -> np.ndarray:
    """Whether each bin has an element that is determined."""
    return np.isfinite(estimate.var).reshape(len(estimate.var), -1).any(axis=1)


def print_result(measurement: Measurement, bins: list[int] | None, level: float) -> None:
    result, plant = measurement.result, measurement.plant
    model, percent = result.model, f"{100 * level:g} %"
    outputs = {str(output + 1): result[output, 0] for output in range(model.outputs)}
    if plant:
        outputs["input"] = outputs.pop(str(model.outputs))
    print_section(_overview(result, plant, level) | _per_output(outputs, level))
    print_section(measurement.describe())

    telling, several = telling_bins(result), plant.outputs > 1 if plant else model.several_channels
    if several and len(telling) >= 4 * SHOWN_PER_PATH:  # so few should not be spent on the edges
        telling = telling[len(telling) // 8 : -(len(telling) // 8)]
    rows = bins or spread(telling, SHOWN_PER_PATH if several else SHOWN_BINS)
    place = {
        "bin": [str(mu) for mu in rows],
        "cycles/sample" if result.fs is None else "Hz": [
            f"{f:.{6 if result.fs is None else 10}g}" for f in frequencies(result)[rows]
        ],
    }
    if plant:
        responses = (_at(plant.response(output), rows) for output in range(plant.outputs))
        _print_stacked(["output"], {(str(n),): place | _plant_columns(G, level) for n, G in enumerate(responses, 1)})
    for name in () if plant else ("H", "H_conj"):
        if getattr(result, name) is not None:
            paths: dict[tuple[str, ...], Columns] = {}
            for output, source in np.ndindex(model.outputs, model.inputs):
                shown = _at(getattr(result[output, source], name), rows)
                radii = abs(shown.region(level, small_sample=True).A1[:, 0])
                region = {f"{percent} radius": [f"{x:.2e}" for x in radii]}
                paths[str(output + 1), str(source + 1)] = place | _transfer_columns(name, shown, region)
            _print_stacked(["output", "input"], paths)
    _print_stacked(["output"], {(name,): place | _noise_columns(path, rows, level) for name, path in outputs.items()})
    print()


def _print_stacked(titles: list[str], tables: Mapping[tuple[str, ...], Columns]) -> None:
    """The tables of some channels as one, after columns with the channels' names if there are several."""
    columns: Columns = {}
    for names, table in tables.items():
        labels = {title: [name] * len(table["bin"]) for title, name in zip(titles, names, strict=True)}
        for title, cells in (labels | table if len(tables) > 1 else table).items():
            columns.setdefault(title, []).extend(cells)
    print()
    print_table(columns)


def _at(estimate: Estimate, rows: list[int]) -> Estimate:
    """A few rows, so that their regions do not cost those of all M bins."""
    parts = {field.name: getattr(estimate, field.name) for field in fields(estimate)}
    chosen: dict = {name: part[rows] for name, part in parts.items() if isinstance(part, np.ndarray)}
    if isinstance(estimate, WeightedSum):
        chosen["terms"] = tuple((weight, _at(term, rows)) for weight, term in estimate.terms)
    return replace(estimate, **chosen)


def _transfer_columns(title: str, shown: Estimate, region: Columns) -> Columns:
    value, var = shown.value[:, 0], shown.var[:, 0]
    known = np.isfinite(var) & (value != 0)
    return {
        title: [f"{z.real:.8e} {z.imag:+.8e}j" if z else "0" for z in value],
        "variance": [f"{x:.7e}" for x in var],
        **region,
        "dB": [f"{20 * np.log10(abs(z)):.2f}" if ok else "" for z, ok in zip(value, known, strict=True)],
        "degrees": [f"{np.angle(z, deg=True):.1f}" if ok else "" for z, ok in zip(value, known, strict=True)],
    }


def _plant_columns(shown: Estimate, level: float) -> Columns:
    """Fieller's disc does not lie about the estimate, so its centre is given too."""
    region = shown.region(level)
    discs = list(zip(region.centre[:, 0], abs(region.A1[:, 0]), strict=True))
    columns = {
        f"{100 * level:g} % radius": [f"{radius:.2e}" if radius < np.inf else "unbounded" for _, radius in discs],
        "about": [f"{z.real:.{_digits(z, r)}e} {z.imag:+.{_digits(z, r)}e}j" if r < np.inf else "" for z, r in discs],
    }
    return {title: cells for title, cells in _transfer_columns("plant", shown, columns).items() if title != "variance"}


def _digits(centre: complex, radius: float) -> int:
    """Enough decimals to place a disc within a hundredth of its radius."""
    return int(np.clip(3 + np.log10((abs(centre) + 1e-300) / (radius + 1e-300)), 3, 15))


def _noise_columns(path: Result, rows: list[int], level: float) -> Columns:
    percent = f"{100 * level:g} %"
    noise = _at(path.Phi_noise or path.Phi, rows)
    low, high = noise.region(level, small_sample=True).bounds()
    columns = {
        "noise" if path.Phi_noise else "Phi": [f"{x:.7e}" for x in noise.value[:, 0].real],
        f"{percent} from": [f"{x:.2e}" for x in low[:, 0]],
        "to": [f"{x:.2e}" for x in high[:, 0]],
    }
    if path.Phi_distortion:
        distortion = _at(path.Phi_distortion, rows)
        low, high = distortion_bounds(distortion, level)
        cells = list(zip(distortion.value[:, 0].real, low[:, 0], high[:, 0], strict=True))
        columns["distortion"] = [f"{x:.7e}" if low > 0 else f"< {high:.2e}" for x, low, high in cells]
        columns[f"{percent} interval"] = [f"{low:.2e} to {high:.2e}" if low > 0 else "" for _, low, high in cells]
    return columns


def _overview(result: Result, plant: Plant | None, level: float) -> dict[str, list[str]]:
    model = result.model
    terms = [name for name in ("H", "H_conj", "u") if getattr(result, name) is not None]
    terms += ["noise", "distortion"] if model.shifts > 1 else ["noise"]
    periods = [f"{name} = {K}" for name, K in (("K_H", model.K_H), ("K_Phi", model.K_Phi)) if K > 1]
    window = f"standard window with N = {len(result.window) // model.M}"
    if model.shifts > 1:
        window += f", in {model.shifts} shifts with a spacing of {model.spacing}"
    lines = {"Model": [f"{', '.join([*terms, *periods])}; {window}"]}
    if periods:
        lines["Model"].append("the tables show the main lines (mu, mu); --save keeps all")
    of_all = f"of {model.M} bins" + (" (negative frequencies included)" if result.real else "")
    if plant:
        response = plant.response()
        known, bounded = _determined(response), np.isfinite(response.region(level).A1[:, 0])
        lines["Plant"] = [
            f"the response over the plant's input, both fitted on the reference; determined in {known.sum()} {of_all}",
            f"its {100 * level:g} % region (Fieller's) is unbounded in {np.sum(known & ~bounded)} of these",
        ]
    elif result.H is not None and model.inputs > 1:
        counts = (_determined(replace(result.H, var=result.H.var[:, :, i])).sum() for i in range(model.inputs))
        lines["H"] = [f"from input {number}: determined in {n} {of_all}" for number, n in enumerate(counts, 1)]
    elif result.H is not None:
        lines["H"] = [f"determined in {_determined(result.H).sum()} {of_all}"]
    return lines


def _per_output(outputs: Mapping[str, Result], level: float) -> dict[str, list[str]]:
    sections: dict[str, list[str]] = {}
    for name, path in outputs.items():
        label = "" if len(outputs) == 1 else "plant's input: " if name == "input" else f"output {name}: "
        for heading, line in _levels(path, level).items():
            sections.setdefault(heading, []).append(label + line)
    return sections


def _levels(path: Result, level: float) -> dict[str, str]:
    """The sizes of one output's disturbance, noise and distortion."""
    lines = {}
    if path.u is not None:
        mean = path.u.value.mean()
        size = f"{np.sqrt(np.mean(abs(path.u.value) ** 2)):.4g} rms, mean {mean.real if path.real else mean:.4g}"
        lines["Disturbance"] = f"{size}; its estimation error is {np.sqrt(path.u.var.mean()):.4g} rms"
    noise = path.Phi_noise or path.Phi
    degrees = " to ".join(str(int(dof)) for dof in np.unique([noise.dof.min(), noise.dof.max()]))
    offset = "" if path.model.disturbance else ", any offset included"
    rms = np.sqrt(noise.value[:, 0].real.mean())
    lines["Noise"] = f"{rms:.4g} rms{'' if path.Phi_noise else offset}; {degrees} degrees of freedom per bin"
    if path.Phi_distortion:
        found = np.sum(distortion_bounds(path.Phi_distortion, level)[0][:, 0] > 0)
        chance, power = path.model.M * (1 - level) / 2, path.Phi_distortion.value[:, 0].real.mean()
        lines["Distortion"] = f"told from 0 in {found} of {path.model.M} bins, where chance gives about {chance:.0f}"
        # Mirrored and neighbouring bins agree, so the count scatters up to twice as much as one of independent bins.
        if power > 0 and found > chance + 8 * np.sqrt(chance):
            lines["Distortion"] = f"{np.sqrt(power):.4g} rms{offset}; {lines['Distortion']}"
    return lines
