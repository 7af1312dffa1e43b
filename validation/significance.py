"""False alarms and power of the tests over all bins: ``python -m validation.significance`` prints their table."""

import argparse
from typing import NamedTuple

import numpy as np

from rkm_ref import Model, analysis
from rkm_ref.study import Experiment, Linear, Noise, Static, Tone
from validation.robust import replays

LEVEL = 0.05


class Case(NamedTuple):
    """An experiment, the terms that are tested in it, and the number of records."""

    title: str
    experiment: Experiment
    terms: tuple[str, ...]
    L: int


def cases(M: int) -> list[Case]:
    """First those in which the terms are 0, then those in which they are not."""
    plain, periodic, wire = Model(M, conjugate=True), Model(M, 2, 2), Linear([1, 0.5])
    whole, lines = ("H_conj", "u", "Psi"), ("H side lines", "Phi side lines")
    cubic = Static(lambda v: v - 0.05 * v * abs(v) ** 2)
    weak = Experiment(plain, Linear([1], [0.25]), disturbance=Tone(0.5, 0.23), noise=Noise(impropriety=0.35))
    return [
        Case("Gaussian", Experiment(plain, wire, noise=Noise(b=[1, 0.5])), whole, 8),
        Case("Gaussian", Experiment(periodic, wire, noise=Noise(b=[1, 0.5])), lines, 8),
        Case("Gaussian, real", Experiment(periodic, wire, noise=Noise(), real=True), ("u", *lines), 8),
        Case("Gaussian, improper", Experiment(periodic, wire, noise=Noise(impropriety=0.8)), ("u", *lines), 8),
        Case("cubic", Experiment(plain, cubic), whole, 8),
        Case("cubic, real", Experiment(periodic, cubic, real=True), ("u", *lines), 8),
        Case("cubic, real", Experiment(periodic, cubic, real=True), ("u", *lines), 32),
        Case("impulsive", Experiment(periodic, wire, noise=Noise(law="impulsive")), ("u", "Psi", *lines), 16),
        Case("weak terms present", weak, whole, 8),
        Case("weak terms present", weak, whole, 16),
    ]


def alarms(case: Case, trials: int) -> np.ndarray:
    """(terms, 2): how often the test from the result, and that from the groups, is significant."""
    found = [
        [[analysis.significance(kind, term).p_value for kind in (each.result(), each)] for term in case.terms]
        for each in replays(case.experiment, case.L, trials)
    ]
    return np.mean(np.array(found) <= LEVEL, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--M", type=int, default=64)
    parser.add_argument("--trials", type=int, default=300)
    arguments = parser.parse_args()
    print("| noise | L | significant at 5 %, in %: from the result / from the groups |\n|---|---|---|")
    for case in cases(arguments.M):
        rates = zip(case.terms, 100 * alarms(case, arguments.trials), strict=True)
        cells = "; ".join(f"{term} {gaussian:.1f} / {robust:.1f}" for term, (gaussian, robust) in rates)
        print(f"| {case.title} | {case.L} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
