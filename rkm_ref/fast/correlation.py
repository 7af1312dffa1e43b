"""The noise's correlation sequences (4.5) and their variances, in O(M·K_Φ·log M). See docs/evidence/beyond.md."""

import numpy as np
from scipy.fft import next_fast_len

from rkm_ref.common.tags import equation
from rkm_ref.result import Result, sequences


@equation("4.5")
def correlation(result: Result, complementary: bool = False) -> sequences.Correlation:
    """E{n(k + κ)·n(k)*}, or E{n(k + κ)·n(k)}, at [κ, k]."""
    M, K = result.model.M, result.model.K_Phi
    combs, k = M // K, np.arange(K)
    c = np.arange(combs)
    phi, psi = _comb_shares(result.Phi.value), _comb_shares(result.Psi.value)
    nu = result.dof[:combs, None, None].astype(float)
    divisor = (nu - 1) * (nu + 1 + result.model.is_self_mirrored(c)[:, None, None])

    def mirrored(shares: np.ndarray) -> np.ndarray:
        return shares[-c]

    def at_both_times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The product of the shares at lag 0: of `first` at time k + κ and of `second` at time k."""
        return first[:, 0, (k[:, None] + k) % K] * second[:, :1]

    # From lag r to r + q·K_Φ a share turns by e^(j2πcq/combs), and its mirror image turns back. So each product of two
    # either stays as it is or turns at twice that rate, and its sum over c is a constant or an FFT over q.
    if complementary:
        own, other = psi, phi
        powers, pseudo_powers = at_both_times(phi, mirrored(phi)), at_both_times(psi, mirrored(psi))
    else:
        own, other = phi, psi
        powers, pseudo_powers = at_both_times(phi, phi), at_both_times(psi, psi.conj())
    lags = sequences.lags(M)
    q, r = np.divmod(lags, K)

    def summed(steady: np.ndarray, turning: np.ndarray) -> np.ndarray:
        turned = np.fft.ifft(turning / divisor, axis=0, norm="forward")
        return np.sum(steady / divisor, axis=0)[r] + turned[2 * q % combs, r]

    value = np.fft.ifft(own, axis=0, norm="forward")[q, r]
    var = summed(nu * powers - np.abs(own) ** 2, nu * other * mirrored(other).conj() - own * mirrored(own).conj())
    cov = summed(nu * pseudo_powers - own * mirrored(own), (nu - 1) * own**2)
    d = _window_autocorrelation(result.window, M, K, lags)
    estimate = sequences.correlation_estimate(result, complementary, d, value, var.real, cov)
    np.maximum(estimate.var, np.abs(estimate.cov), out=estimate.var)  # var ≥ |cov| is proved; this undoes rounding
    return estimate


def _comb_shares(spectrum: np.ndarray) -> np.ndarray:
    """[c, r, k]: what the bins c, c + M/K_Φ, … add to the double sum of (4.5) at the lag r < K_Φ, divided by M."""
    M, K = spectrum.shape
    by_time = np.fft.fft(spectrum, axis=1).reshape(K, M // K, K)
    by_lag = np.fft.ifft(by_time, axis=0, norm="forward").swapaxes(0, 1)
    return by_lag * np.exp(2j * np.pi / M * np.outer(np.arange(M // K), np.arange(K)))[..., None] / M


@equation("4.4")
def _window_autocorrelation(f: np.ndarray, M: int, K: int, lags: np.ndarray) -> np.ndarray:
    """d_k(κ) at [κ, k]: the window correlated with every K-th of its own samples."""
    size, phase = next_fast_len(len(f) + M // 2, real=True), np.arange(len(f)) % K
    spectrum = np.fft.rfft(f, size)
    columns = [np.fft.irfft(spectrum * np.fft.rfft(f * (phase == k), size).conj(), size)[lags] for k in range(K)]
    return np.stack(columns, axis=1) * K / M
