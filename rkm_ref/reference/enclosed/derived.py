"""What lies before and after the estimates: the sums of chapter 7, and the sequences of chapter 4."""

import numpy as np
from flint import arb, fmpz_poly

from rkm_ref.reference.enclosed.balls import dft, integers
from rkm_ref.reference.enclosed.moments import Moments
from rkm_ref.result import sequences

# The two factors of each product in steps 12 to 18. A small letter is X(−μ)*, and the second factor is conjugated.
_PRODUCTS = {"VQ": "VV", "VV": "Vv", "YQ": "YY", "YY": "Yy", "YV": "YV", "VY": "Yv"}


def sum_names(excited: bool) -> list[str]:
    """The names that `procedure_sums` gives."""
    products = [name for name in _PRODUCTS if excited or "V" not in name]
    means = ["Akku_V", "Akku_y"] if excited else ["Akku_y"]
    return [*means, *(f"{kind}_{name}" for kind in ("Akku", "C") for name in products)]


def procedure_sums(m: Moments) -> dict[str, np.ndarray]:
    """The accumulators of steps 11 to 18, and the covariances of steps 21, 22 and 26 to 29."""

    def lines(letter: str) -> list[int]:
        return [m.line(0 if letter in "Vv" else m.inputs, i, letter.islower()) for i in range(m.model.K_S)]

    arrays = {"Akku_y": m.mean_y[0] * m.L, "Akku_V": m.mean[:, lines("V")].T.ravel() * m.L}
    for name, letters in _PRODUCTS.items():
        a, b = map(lines, letters)
        scatter, of_means = m.scatter[:, a, b].T.ravel(), (m.mean[:, a] * np.conj(m.mean[:, b])).T.ravel() * m.L
        total = scatter + of_means if m.model.disturbance else scatter
        arrays |= {f"Akku_{name}": total, f"C_{name}": (total - of_means) * m.L}
    return {name: arrays[name] for name in sum_names(m.inputs > 0)}


def double_sum(table: np.ndarray) -> np.ndarray:
    """(4.1), and the sum in (4.5): an inverse DFT over the bins, and a DFT over the side lines."""
    return dft(dft(table).T, inverse=True).T


def correlation(spectrum: np.ndarray, f: np.ndarray) -> np.ndarray:
    """(4.5) at [κ, k]. A lag at which the window's autocorrelation (4.4) counts as zero gets the value 0."""
    (M, K_Phi), F = spectrum.shape, len(f)
    lags, (window, exponent) = sequences.lags(M), integers(f)
    d = np.empty((len(lags), K_Phi), dtype=object)
    for k in range(K_Phi):
        chosen = np.where(np.arange(F) % K_Phi == k, window, 0)
        products = fmpz_poly(window.tolist()) * fmpz_poly(chosen[::-1].tolist())
        d[:, k] = [arb(products[F - 1 + lag] if abs(lag) < F else 0) for lag in lags.tolist()]
    d = d * (arb(4) ** exponent * K_Phi / M)
    size = np.abs(d.astype(float))
    lost = size <= sequences.ZERO_OVERLAP * size.max()
    return np.where(lost, 0, double_sum(spectrum)[lags] / np.where(lost, 1, d))
