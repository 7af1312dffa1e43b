"""What `rkm estimate --robust` adds: error bars that assume only independent records."""

import numpy as np

from rkm_ref import analysis
from rkm_ref.cli.estimate_summary import SHOWN_BINS, print_section, print_table, spread, telling_bins
from rkm_ref.fast.accumulator import Accumulator
from rkm_ref.result import Estimate, Result

GROUPS = 32
FEW_RECORDS = 32  # below this, docs/evidence/analysis.md shows the intervals of powers to be too short


def print_robust(
    accumulator: Accumulator, result: Result, bins: list[int] | None, level: float, band: tuple[float, float] | None
) -> None:
    """The accumulator has groups. `result` is the one that was printed, which knows the rate and the bins to show."""
    rows = bins or spread(telling_bins(result), SHOWN_BINS)
    found, percent = analysis.robust_estimates(accumulator), f"{100 * level:g} %"
    lines = [f"a jackknife over {min(accumulator.L, GROUPS)} groups of records; it allows for distortion and impulses"]
    if accumulator.L < FEW_RECORDS:
        lines.append(f"with fewer than {FEW_RECORDS} records, the intervals of powers can still be too short")
    print_section({"Robust": lines} | _band_figures(accumulator, result, level, band))

    columns = {"bin": [str(mu) for mu in rows]}
    for name, printed in (("H", result.H), ("H_conj", result.H_conj)):
        if printed is not None:
            radii = np.where(printed.var == np.inf, np.inf, abs(found[name].region(level).A1))
            columns[f"{name} {percent} radius"] = [f"{radius:.2e}" for radius in radii[rows, 0]]
    low, high = (bound[rows, 0] for bound in found["Phi"].region(level).bounds())
    columns |= {f"Phi {percent} from": [f"{x:.2e}" for x in low], "to": [f"{x:.2e}" for x in high]}
    if result.H is not None and result.model.M > 1:
        delay = analysis.group_delay(accumulator, fs=result.fs or 1.0)[1]
        reach = abs(delay.region(level).A1)
        known = np.isfinite(reach + result.H.var[:, 0] + np.roll(result.H.var[:, 0], -1))
        title = f"group delay in {'samples' if result.fs is None else 's'}"
        columns[title] = [f"{delay.value[mu]:.4g} +- {reach[mu]:.2g}" if known[mu] else "" for mu in rows]
    print()
    print_table(columns)
    print()


def _band_figures(
    accumulator: Accumulator, result: Result, level: float, band: tuple[float, float] | None
) -> dict[str, list[str]]:
    fs = result.fs or 1.0
    where = "in all bins" if band is None else f"from {band[0]:g} to {band[1]:g}"

    def line(name: str, figure: Estimate) -> str:
        low, high = figure.region(level).bounds()
        return f"{name} {float(figure.value):.2f} dB ({100 * level:g} %: {float(low):.2f} to {float(high):.2f}) {where}"

    lines = [line("noise and distortion", analysis.band_power(accumulator, band, "noise", fs=fs, dB=True))]
    if result.H is not None:
        try:
            lines.append(line("signal", analysis.band_power(accumulator, band, "signal", fs=fs, dB=True)))
            lines.append(line("noise power ratio", analysis.noise_power_ratio(accumulator, band, fs=fs, dB=True)))
        except analysis.NoSignal:
            lines.append(f"no signal can be told from the noise {where}")
    return {"Power": lines}
