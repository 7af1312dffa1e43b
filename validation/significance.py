"""False alarms and power of the tests over all bins: ``python -m validation.significance`` prints their table."""

import argparse
from typing import NamedTuple

import numpy as np

from rkm_ref import Model, analysis
from validation.replay import N, Records, Scene, normal, replays

LEVEL = 0.05


def gaussian(rng: np.random.Generator, L: int, M: int) -> Records:
    v = normal(rng, L, M)
    return v, np.tile(v, N) + normal(rng, L, N * M)


def cubic(rng: np.random.Generator, L: int, M: int) -> Records:
    v = rng.normal(size=(L, M))
    return v, np.tile(v - 0.05 * v**3, N) + 1e-3 * rng.normal(size=(L, N * M))


def scattered_drive(rng: np.random.Generator, L: int, M: int) -> Records:
    """An amplifier that compresses. Its drive level has a standard deviation of 2 dB from record to record."""
    v = 10 ** (0.1 * rng.normal(size=(L, 1))) * normal(rng, L, M)
    return v, np.tile(v - 0.02 * v * abs(v) ** 2, N) + 1e-3 * normal(rng, L, N * M)


def impulsive(rng: np.random.Generator, L: int, M: int) -> Records:
    """One impulse per period on average, with nine times the power of the rest of the noise."""
    v = normal(rng, L, M)
    return v, np.tile(v, N) + normal(rng, L, N * M) * np.where(rng.random((L, N * M)) < 1 / M, 3 * np.sqrt(M), 1)


def random_mirror(rng: np.random.Generator, L: int, M: int) -> Records:
    """Each record has an H* of its own with the mean 0, which ties all bins together."""
    v = normal(rng, L, M)
    return v, np.tile(v + normal(rng, L, 1) * v.conj(), N) + 0.3 * normal(rng, L, N * M)


def weak_terms(rng: np.random.Generator, L: int, M: int) -> Records:
    """H* and an impropriety that shrink with M as the tests' reach does, and a tone 6 dB above the noise of its bin."""
    v, noise, size = normal(rng, L, M), normal(rng, L, N * M), (2048 / M) ** 0.25
    tone = np.sqrt(4 / M) * np.exp(0.5j * np.pi * np.arange(N * M))
    return v, np.tile(v + 0.09 * size * v.conj(), N) + noise + 0.07 * size * noise.conj() + tone


class Case(NamedTuple):
    """A scene with its numbers of records and groups. Real signals are tested for side lines, complex ones for H*."""

    title: str
    scene: Scene
    L: int
    groups: int
    real: bool = False


CASES = [
    Case("Gaussian noise", gaussian, 16, 16),
    Case("a cubic, real signals", cubic, 16, 16, real=True),
    Case("a cubic whose drive scatters by 2 dB", scattered_drive, 32, 8),
    Case("impulsive noise", impulsive, 16, 16),
    Case("a random H* in each record", random_mirror, 16, 8),
    Case("weak terms are present", weak_terms, 16, 16),
]


def alarms(case: Case, M: int, trials: int) -> dict[str, np.ndarray]:
    """For each term, how often the Gaussian test and that from the groups are significant."""
    model = Model(M, 2, 2) if case.real else Model(M, conjugate=True)
    terms = ("H side lines", "u", "Phi side lines") if case.real else ("H_conj", "u", "Psi")
    found = [
        [[analysis.significance(kind, term).p_value for kind in (each.result(), each)] for term in terms]
        for each in replays(case.scene, model, case.L, trials, case.groups)
    ]
    return dict(zip(terms, np.mean(np.array(found) <= LEVEL, axis=0), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--M", type=int, default=64)
    parser.add_argument("--trials", type=int, default=300)
    arguments = parser.parse_args()
    print("| scene | M | L, groups | H* | u | Ψ |\n" + "|---" * 6 + "|")
    for case in CASES:
        rates = alarms(case, arguments.M, arguments.trials).values()
        cells = " | ".join(f"{100 * gaussian:.0f} → {100 * robust:.0f}" for gaussian, robust in rates)
        print(f"| {case.title} | {arguments.M} | {case.L}, {case.groups} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
