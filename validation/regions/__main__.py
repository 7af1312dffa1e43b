"""Print the tables of docs/evidence/regions.md."""

import argparse

import numpy as np

from rkm_ref import Model, study
from validation.regions import single_bin

DOFS = (2, 5, 13)
LEVEL = 0.95

# Each with the number of records that its model uses up, L − ν.
EXPERIMENTS = {
    "Complex signals; proper, coloured noise; the model of chapter 7": (
        study.Experiment(
            Model(64, conjugate=True),
            study.Linear([1, 0.5j], [0.1]),
            disturbance=study.Tone(0.1, 0.23),
            noise=study.Noise(0.01, b=[1, 0.5]),
        ),
        3,
    ),
    "Complex signals; improper, cyclostationary noise; K_H = K_Φ = 2": (
        study.Experiment(
            Model(64, K_H=2, K_Phi=2, conjugate=True),
            study.Linear([[1, 0.8], [0.5j, 0]], [0.1]),
            excitation=study.Excitation(impropriety=0.5),
            noise=study.Noise(0.01, b=[1, 0.5], impropriety=0.7j, envelope=[1, 0.5]),
        ),
        5,
    ),
    "Real signals; coloured noise": (
        study.Experiment(Model(64), study.Linear([1, 0.5]), noise=study.Noise(0.01, b=[1, 0.5]), real=True),
        2,
    ),
}


def print_table(title: str, rows: dict[str, list[str]]) -> None:
    print(f"\n{title}\n\n| | {' | '.join(f'ν = {nu}' for nu in DOFS)} |\n|{'---|' * (len(DOFS) + 1)}")
    for label, cells in rows.items():
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def whole_measurements(trials: int) -> None:
    for title, (experiment, used) in EXPERIMENTS.items():
        report = study.run(experiment, [nu + used for nu in DOFS], trials=trials, level=LEVEL, derived=True)
        rows: dict[str, list[str]] = {}
        for row in report.rows(split=True):
            plain, small, error = (
                100 * row[key] for key in ("coverage", "small_sample_coverage", "small_sample_coverage_error")
            )
            rows.setdefault(row["quantity"], []).append(f"{plain:.1f} → {small:.1f} ± {error:.1f}")
        print_table(f"{title}; L = ν + {used}", rows)


def worst_cases(trials: int) -> None:
    rows: dict[str, list[str]] = {}
    for nu in DOFS:
        for label, family in single_bin.families(np.random.default_rng(nu), trials, nu).items():
            found = 100 * np.array(
                [[single_bin.coverage(case, LEVEL, small) for small in (False, True)] for case in family]
            )
            ranges = (f"{low:.1f}–{high:.1f}" for low, high in zip(found.min(axis=0), found.max(axis=0), strict=True))
            rows.setdefault(label, []).append(" → ".join(ranges))
    print_table("The range over impropriety and coherence", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Coverage in % at 95 %: steps 49–54 → small_sample=True.")
    parser.add_argument("--trials", type=int, default=1500, help="whole measurements for each figure")
    parser.add_argument("--bin-trials", type=int, default=40_000, help="trials of a single bin for each case")
    arguments = parser.parse_args()
    print(parser.description)
    whole_measurements(arguments.trials)
    worst_cases(arguments.bin_trials)


if __name__ == "__main__":
    main()
