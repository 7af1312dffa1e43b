"""What `rkm estimate` prints. It is plain ASCII apart from the user's own names, so any console and log can hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rkm_ref.result import Estimate, Result
from rkm_ref.result.density import frequencies

HEADING_WIDTH = 13
SHOWN_BINS = 8
GAUSSIAN_REMARK = (
    "These error bars take the noise for Gaussian. If the system distorts or the noise is impulsive, add --robust."
)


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
    wanted = np.ones(result.model.M, bool) if result.H is None else np.isfinite(result.H.var).any(axis=1)
    if result.real:
        wanted[result.model.M // 2 + 1 :] = False
    return np.flatnonzero(wanted)


def print_result(result: Result, bins: list[int] | None, level: float, examined: Mapping[str, Sequence[str]]) -> None:
    print_section(_overview(result))
    print_section(examined)
    rows = bins or spread(telling_bins(result), SHOWN_BINS)
    percent = f"{100 * level:g} %"
    place = {
        "bin": [str(mu) for mu in rows],
        "cycles/sample" if result.fs is None else "Hz": [
            f"{f:.{6 if result.fs is None else 10}g}" for f in frequencies(result)[rows]
        ],
    }
    for estimate in filter(None, (result.H, result.H_conj)):
        print()
        print_table(place | _transfer_columns(estimate, rows, level, f"{percent} radius"))
    Phi = result.Phi
    low, high = (bound[:, 0] for bound in _at(Phi, rows).region(level, small_sample=True).bounds())
    print()
    print_table(
        place
        | {
            "Phi": [f"{x:.7e}" for x in Phi.value[rows, 0].real],
            f"{percent} from": [f"{x:.2e}" for x in low],
            "to": [f"{x:.2e}" for x in high],
        }
    )
    print()


def _at(estimate: Estimate, rows: list[int]) -> Estimate:
    """A few rows, so that their regions do not cost those of all M bins."""
    per_bin = {name: getattr(estimate, name) for name in ("value", "var", "cov", "dof", "impropriety")}
    return replace(estimate, **{name: array[rows] for name, array in per_bin.items() if array is not None})


def _transfer_columns(estimate: Estimate, rows: list[int], level: float, radius_title: str) -> dict[str, list[str]]:
    shown = _at(estimate, rows)
    value, var = shown.value[:, 0], shown.var[:, 0]
    known = np.isfinite(var) & (value != 0)
    return {
        estimate.name: [f"{z.real:.8e} {z.imag:+.8e}j" if z else "0" for z in value],
        "variance": [f"{x:.7e}" for x in var],
        radius_title: [f"{x:.2e}" for x in abs(shown.region(level, small_sample=True).A1[:, 0])],
        "dB": [f"{20 * np.log10(abs(z)):.2f}" if ok else "" for z, ok in zip(value, known, strict=True)],
        "degrees": [f"{np.angle(z, deg=True):.1f}" if ok else "" for z, ok in zip(value, known, strict=True)],
    }


def _overview(result: Result) -> dict[str, list[str]]:
    model = result.model
    terms = [name for name in ("H", "H_conj", "u") if getattr(result, name) is not None]
    periods = [f"{name} = {K}" for name, K in (("K_H", model.K_H), ("K_Phi", model.K_Phi)) if K > 1]
    lines = {
        "Model": [
            ", ".join([*terms, "noise", *periods]) + f"; standard window with N = {len(result.window) // model.M}",
            *(["the tables show the main lines (mu, mu); --save keeps all"] if periods else []),
        ]
    }
    if result.H is not None:
        known = np.isfinite(result.H.var).any(axis=1)
        mirrored = " (negative frequencies included)" if result.real else ""
        lines["H"] = [f"determined in {known.sum()} of {model.M} bins{mirrored}"]
    if result.u is not None:
        mean = result.u.value.mean()
        size = f"{np.sqrt(np.mean(abs(result.u.value) ** 2)):.4g} rms, mean {mean.real if result.real else mean:.4g}"
        lines["Disturbance"] = [f"{size}; its estimation error is {np.sqrt(result.u.var.mean()):.4g} rms"]
    degrees = " to ".join(str(int(dof)) for dof in np.unique([result.dof.min(), result.dof.max()]))
    offset = "" if model.disturbance else ", any offset included"
    rms = np.sqrt(result.Phi.value[:, 0].real.mean())
    lines["Noise"] = [f"{rms:.4g} rms{offset}; {degrees} degrees of freedom per bin"]
    return lines
