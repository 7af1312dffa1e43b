"""What the window buys and what it costs, against other estimators on the same records.

``python -m validation.comparison`` prints the tables of docs/how-to/comparing.md, and ``--draw`` redraws its picture.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

from rkm_ref import Model, design_window, estimate, study
from rkm_ref.plots.style import COLOURS, new_figure, save_figure, styled, tidy
from rkm_ref.study import Excitation, Experiment, Linear, Noise, Static

PICTURE = Path(__file__).parents[1] / "docs" / "img" / "comparison.png"
L, PERIODS = 16, 4
TRIALS = {64: 64, 2048: 8}  # by M
SIGMA = 1e-3


def shorter_window(v, y, f, M, **model):
    """Ours with N = 2, laid three times on the same four periods."""
    result = estimate(v, y, Model(M, shifts=PERIODS - 1, **model), design_window(2, M), workers=1)
    return {"H": result.H, "Phi": result.Phi}


def tapered(v, y, f, M, taper, **model):
    """Ĥ through a cosine window over the whole record, which has zeros at the other harmonics and so no bias.

    Φ̂ is the periodogram of the residual through that window, with all its lines shared out among the M bins.
    """
    w = signal.get_window(taper, len(f))
    H = estimate(v, y, Model(M, **model), w * M / w.sum(), workers=1).H.value[:, 0]
    residual = y - np.tile(np.fft.ifft(H * np.fft.fft(v)), PERIODS)
    lines = np.mean(abs(np.fft.fft(w * residual)) ** 2, axis=0) / (w @ w)
    shares = {-2: 0.5, -1: 1, 0: 1, 1: 1, 2: 0.5}
    return {"H": H, "Phi": sum(share * np.roll(lines, -step)[::PERIODS] for step, share in shares.items()) / PERIODS}


tapered.uses_window = False

# Each column shows the best of these settings for each figure, as a user who knew the truth would choose.
RIVALS = {
    "N = 2, 3 shifts": [shorter_window],
    "mean": [study.period_mean],
    "periodic-lpm": [
        partial(study.periodic_local_polynomial, degree=degree, half_width=half_width, skip=skip)
        for degree, half_width, skip in ((2, 3, 0), (2, 8, 0), (4, 4, 0), (6, 5, 0), (2, 3, 1))
    ],
    "tapered": [partial(tapered, taper=taper) for taper in ("hann", "blackmanharris")],
    "welch": [study.welch_h1],
}
COLUMNS = ("N = 4", *RIVALS)


def resonance(M):
    """About one bin wide at any M, and with the height of the tutorial's."""
    radius, angle = 0.9 ** (32 / M), np.arccos(0.65 / np.sqrt(0.9))
    return Linear([1 - radius**2], a=[1, -2 * radius * np.cos(angle), radius**2])


def experiment(M, system=None, noise=None, **options):
    """Real signals and a multisine. No estimator spends a record on a disturbance, since there is none."""
    return Experiment(
        Model(M, disturbance=False),
        system or resonance(M),
        excitation=options.pop("excitation", Excitation("multisine")),
        noise=noise or Noise(SIGMA**2),
        real=True,
        **options,
    )


def steep_noise():
    """A low-pass over a white floor 100 dB below it, as one filter."""
    low_pass = signal.firwin(63, 0.2, window=("kaiser", 14))
    spectrum = np.sqrt(abs(np.fft.rfft(low_pass, 4096)) ** 2 + 1e-10)
    return Noise(SIGMA**2, b=np.roll(np.fft.irfft(spectrum), 255)[:511])


def scenes(M):
    cubic = Static(lambda v: v - 0.05 * v**3)
    return {
        "settled, white noise": experiment(M),
        "from rest": experiment(M, settle=0),
        "distortion above the noise": experiment(M, cubic, excitation=Excitation()),
        "noise that spans 40 dB": experiment(M, noise=Noise(SIGMA**2, a=[1, -1.6, 0.64])),
        "noise that spans 100 dB": experiment(M, noise=steep_noise()),
    }


def errors(described, trials):
    """By column: the mean square error of Ĥ, and the rms error of Φ̂ relative to the noise's own spectrum."""
    estimators = {f"{name}/{i}": function for name, all_ in RIVALS.items() for i, function in enumerate(all_)}
    report = study.run(described, L, PERIODS, trials=trials, estimators=estimators, progress=False)
    found = {}
    for point in report.points:
        column = point.estimator.rpartition("/")[0] or COLUMNS[0]
        figures = point.summary("H")["mean_square_error"].value, point.summary("Phi")["own_spectrum_rms"].value
        found[column] = np.minimum(found.get(column, np.inf), figures)
    return found


def spectra_of(v, y, M):
    """By column: Φ̂ with each of its settings."""
    f = np.asarray(design_window(PERIODS, M))
    found = {COLUMNS[0]: [estimate(v, y, Model(M, disturbance=False), f).Phi]}
    found |= {name: [each(v, y, f, M, disturbance=False)["Phi"] for each in RIVALS[name]] for name in RIVALS}
    return {name: [getattr(Phi, "value", Phi).real.ravel() for Phi in spectra] for name, spectra in found.items()}


def line_spectra(M, place, records):
    """Those of a line of power 1, this far from a bin. Its phase is spread evenly over the records."""
    v = Excitation("multisine").draw(np.random.default_rng(0), records, M, real=True)
    cycles = (M // 4 + place) * np.arange(PERIODS * M) / M + np.arange(records)[:, None] / records
    return spectra_of(v, np.sqrt(2) * np.cos(2 * np.pi * cycles), M)


def print_lines(sizes):
    """How far a line spreads with each column's best setting, and the error in its power with the first."""
    print()
    for M in sizes:
        spectra = line_spectra(M, 0.37, L)
        counts = [min(np.sum(Phi[: M // 2 + 1] > 1e-10 * M / 2) for Phi in spectra[name]) for name in COLUMNS]
        print(f"| bins that it lifts above −100 dB | {M} |", " | ".join(map(str, counts)), "|")
    # With many records, the fit takes away next to nothing by chance.
    places = [line_spectra(64, place, 16 * L) for place in np.linspace(0, 0.5, 9)]
    worst = [max(abs(10 * np.log10(spectra[name][0].mean())) for spectra in places) for name in COLUMNS]
    print("| largest error in its power, dB | 64 |", " | ".join(f"{error:.1f}" for error in worst), "|")


def print_table(title, rows):
    print(f"\n| {title} | M |", " | ".join(COLUMNS), "|\n" + "|---" * (len(COLUMNS) + 2) + "|")
    for (scene, M), cells in sorted(rows.items(), key=lambda item: list(scenes(64)).index(item[0][0])):
        print(f"| {scene} | {M} |", " | ".join(cells), "|")


def print_tables(sizes):
    found = {(name, M): errors(scene, TRIALS[M]) for M in sizes for name, scene in scenes(M).items()}
    print_table("mean square error of Ĥ", {key: [f"{row[c][0]:.1e}" for c in COLUMNS] for key, row in found.items()})
    print_table("rms error of Φ̂", {key: [percent(row[c][1]) for c in COLUMNS] for key, row in found.items()})
    print_lines(sizes)


def percent(error):
    return f"{100 * error:.0f} %" if error < 10 else f"× {error:.2g}"


def draw(M=256):
    """One measurement of the steep noise, and the error of Ĥ in white noise."""
    shown = {"N = 4": "this method, N = 4", "mean": "mean of the periods", "periodic-lpm": "periodic LPM"}
    shown |= {"welch": "Welch"}
    steep, white = (scenes(M)[name] for name in ("noise that spans 100 dB", "settled, white noise"))
    spectra, bins = spectra_of(*steep.simulate(L, PERIODS, seed=0), M), np.arange(M // 2 + 1)
    estimators = {name: RIVALS[name][0] for name in shown if name in RIVALS}
    points = study.run(white, L, PERIODS, trials=64, estimators=estimators, progress=False).points
    with styled(PICTURE):
        figure = new_figure(8.4, 3.4, PICTURE)
        noise, response = figure.subplots(1, 2)
        noise.plot(bins / M, 10 * np.log10(steep.noise.spectrum(M)[bins]), color="0.8", linewidth=6, label="true")
        for (name, label), point, colour in zip(shown.items(), points, COLOURS, strict=False):
            look = {"color": colour, "linestyle": "--" if name == "periodic-lpm" else "-"}
            noise.plot(bins / M, 10 * np.log10(abs(spectra[name][0][bins])), label=label, **look)
            squares = point.elements("H")["mean_square_error"][0][bins, 0]
            response.plot(bins / M, 10 * np.log10(squares), **look)
        noise.set(title="What the window buys: a steep noise spectrum", ylabel="measured noise spectrum in dB")
        response.set(title="What it costs: H of a resonance, in white noise", ylabel="mean square error of H in dB")
        for axes in figure.axes:
            axes.set(xlabel="frequency in cycles per sample", xlim=(0, 0.5))
            tidy(axes)
        figure.legend(*noise.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
        save_figure(figure, PICTURE)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--M", type=int, choices=TRIALS, help="only this size")
    parser.add_argument("--draw", action="store_true", help="draw the picture in place of the tables")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*I-2.20")  # `tapered` does not use our Φ̂, which that spoils
    if arguments.draw:
        draw()
    else:
        print_tables([arguments.M] if arguments.M else list(TRIALS))


if __name__ == "__main__":
    main()
