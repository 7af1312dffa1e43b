"""How far window leakage moves the variances of chapter 4, which neglect it.

``python -m validation.sequence_variances`` prints the table in docs/evidence/beyond.md.
"""

import numpy as np

from rkm_ref import Model, design_window, estimate
from rkm_ref.excitation import generate

M, L, RUNS = 32, 16, 3000
LAGS = (0, 1, M // 4, M // 2 - 1)


def ratio(runs: list, row: int) -> str:
    """The observed over the stated variance of one row, and its standard error."""
    values, stated = np.array([run.value[row, 0] for run in runs]), np.mean([run.var[row, 0] for run in runs])
    squares = np.abs(values - values.mean()) ** 2 / stated
    return f"{squares.mean():.2f} ± {squares.std() / np.sqrt(len(runs)):.2f}"


def predicted(f: np.ndarray, kappa: int) -> float:
    """That ratio for the correlation of white noise: the mean of g(k)·g(k + κ), where g is f² folded to M samples."""
    g = (f**2).reshape(-1, M).sum(axis=0)
    return float(np.mean(g * np.roll(g, -kappa)))


def main() -> None:
    print(f"Observed / stated variance (predicted); white complex Gaussian noise, M = {M}, L = {L}, {RUNS} runs\n")
    print(
        "| N | h, first tap, multisine | h, first tap, chirp | "
        + " | ".join(f"φ, κ = {kappa}" for kappa in LAGS)
        + " |"
    )
    print("|---" * (3 + len(LAGS)) + "|")
    rng = np.random.default_rng(0)
    for N in (1, 2, 4):
        f, h, h_chirp, phi = design_window(N, M).samples, [], [], []
        for _ in range(RUNS):
            y = generate("gaussian", L, N * M, seed=rng)
            h.append(estimate(generate("multisine", L, M, seed=rng), y, Model(M), f).impulse_response())
            h_chirp.append(estimate(generate("chirp", L, M, seed=rng), y, Model(M), f).impulse_response())
            phi.append(estimate(None, y, Model(M), f).correlation())
        cells = [ratio(h, 0), ratio(h_chirp, 0)]
        cells += [f"{ratio(phi, kappa)} ({predicted(f, kappa):.2f})" for kappa in LAGS]
        print(f"| {N} | " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main()
