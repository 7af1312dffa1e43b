"""A complete implementation of the method in plain NumPy. It imports nothing from rkm_ref.

    rkm validate --python rkm_adapter.py --strict

To test your own code, call it from estimate(), open_stream() or window(), and delete what you do not offer. Raise
NotImplementedError for a case that it does not support.

This one solves the normal equations, so it is right, but loses digits in the stress cases.
"""
# mypy: ignore-errors

import math

import numpy as np

RANK_TOL = 1e-12


def estimate(v, y, f, M, K_H, K_Phi, conjugate, disturbance):
    stream = open_stream(f, M, K_H, K_Phi, conjugate, disturbance)
    stream.update(v, y)
    return stream.result()


def open_stream(f, M, K_H, K_Phi, conjugate, disturbance):
    return Stream(f, M, K_H, K_Phi, conjugate, disturbance)


def herm(A):
    return A.conj().swapaxes(-1, -2)


def side_lines(M, K):
    """[μ, i] is the bin μ + i·M/K."""
    return (np.arange(M)[:, None] + np.arange(K) * (M // K)) % M


class Stream:
    """For each bin, the means of some sample vectors and the sums of their products about those means.

    The rows are V(μ + i·M/K_S), V(−μ − i·M/K_S)*, Y_f(μ + i·M/K_Φ) and Y_f(−μ − i·M/K_Φ)*, each for all i.
    """

    def __init__(self, f, M, K_H, K_Phi, conjugate, disturbance):
        self.f, self.M, self.K_H, self.K_Phi, self.K_S = f, M, K_H, K_Phi, math.lcm(K_H, K_Phi)
        self.conjugate, self.disturbance = conjugate, disturbance
        self.reset()

    def reset(self):
        self.L = self.sum_y = self.mean = self.scatter = 0

    def update(self, v, y):
        y, f, M = np.atleast_2d(y), self.f, self.M
        windowed = np.pad(y * f, ((0, 0), (0, -len(f) % M)))
        folded = windowed.reshape(len(y), -1, M).sum(axis=1)  # step 10
        Y = np.fft.fft(folded).T
        V = np.zeros_like(Y) if v is None else np.fft.fft(np.atleast_2d(v)).T
        V_bins, Y_bins = side_lines(M, self.K_S), side_lines(M, self.K_Phi)
        rows = np.hstack([V[V_bins], V[-V_bins].conj(), Y[Y_bins], Y[-Y_bins].conj()])
        mean = rows.mean(axis=2, keepdims=True)
        centred = rows - mean
        self.add(len(y), y.sum(axis=0), mean, centred @ herm(centred))

    def merge(self, other):
        if other.L:
            self.add(other.L, other.sum_y, other.mean, other.scatter)

    def add(self, L, sum_y, mean, scatter):
        gap, share = mean - self.mean, L / (self.L + L)
        self.scatter = self.scatter + scatter + gap @ herm(gap) * self.L * share
        self.mean = self.mean + gap * share
        self.sum_y = self.sum_y + sum_y
        self.L += L

    def result(self):
        r = Regression(self)
        out = noise(r)
        if r.C(r.V, r.V).any():  # there is an excitation
            out |= transfer(r, out)
        if self.disturbance:
            out |= disturbances(r, out)
        for name, spectrum in (("correlation", out["Phi"]), ("correlation_comp", out["Psi"])):
            out[name] = correlation(spectrum, self.f, periods=self.K_Phi)
        return out


class Regression:
    """The covariances (3.10) of a stream's rows, and the fit (3.8)."""

    def __init__(self, s):
        self.s, self.n = s, s.L - 1 if s.disturbance else s.L
        scatter = s.scatter if s.disturbance else s.scatter + s.L * s.mean @ herm(s.mean)
        self.covariance = scatter / self.n
        self.floor = RANK_TOL * self.covariance[:, 0, 0].real.max()
        if s.disturbance:  # no less than the rounding of the mean excitation
            power = abs(s.mean[:, 0, 0]) ** 2 / s.M
            self.floor = max(self.floor, 2.0**-94 * power[0] + 2.0**-72 * power[1:].sum())
        self.V_breve, self.Y = np.arange(2 * s.K_S), [2 * s.K_S]
        self.V = self.regressors(0, False)
        self.K, _, self.unknown = self.inverse(self.V)
        self.H = self.C(self.Y, self.V) @ self.K

    def C(self, rows, columns):
        return self.covariance[:, rows][:, :, columns]

    def regressors(self, i, mirrored):
        """The rows of Ṽ(ν) in (3.4), or of Ṽ(−ν)*, at ν = μ + i·M/K_Φ."""
        s = self.s
        steps = np.arange(s.K_H) * (s.K_S // s.K_H)
        lines = (i * (s.K_S // s.K_Phi) + (-steps if mirrored else steps)) % s.K_S
        own, other = (lines + s.K_S, lines) if mirrored else (lines, lines + s.K_S)
        return np.r_[own, other] if s.conjugate else own

    def inverse(self, rows):
        """The inverse (3.13) of the rows' covariance, its rank, and which rows the null space reaches."""
        values, vectors = np.linalg.eigh(self.C(rows, rows))
        kept = values > self.floor
        K = vectors / np.where(kept, values, np.inf)[:, None] @ herm(vectors)
        return K, kept.sum(axis=1), np.linalg.norm(vectors * ~kept[:, None], axis=2) > 1e-3

    def gains(self, mirrored):
        """[μ, i] is Ĉ⁻¹(ν)·Ĉ(ν, μ)·Ĉ⁻¹(μ)/(L − 1), which carries the noise into Ĥ and Û; and the mean of Ṽ(ν)."""
        gains, means = [], []
        for i, nu in enumerate(side_lines(self.s.M, self.s.K_Phi).T):
            rows, K = self.regressors(i, mirrored), self.K[-nu].conj() if mirrored else self.K[nu]
            gains.append(K @ self.C(rows, self.V) @ self.K / self.n)
            means.append(self.s.mean[:, rows])
        return np.stack(gains, axis=1), np.stack(means, axis=1)


def at_mirror(table):
    """For each bin of case (3.55.a), its entry on the side line that is −μ. For the others, 0."""
    M, K_Phi = table.shape[:2]
    mu = np.arange(M)
    return (table[mu, -2 * mu % M * K_Phi // M].T * (2 * mu * K_Phi % M == 0)).T


def noise(r):
    """(3.34), (3.58) and (3.61)."""
    M, K_Phi = r.s.M, r.s.K_Phi
    K, rank, _ = r.inverse(r.V_breve)
    d = (r.n - rank)[:, None] * 1.0
    partners = r.Y[0] + np.arange(2 * K_Phi)
    left = r.C(r.Y, partners) - r.C(r.Y, r.V_breve) @ K @ r.C(r.V_breve, partners)
    P, Q = np.hsplit(left[:, 0] * r.n / (M * d), 2)

    def at(table, first, second):
        return table[first, (second - first) % M * K_Phi // M]

    mu, nu = np.arange(M)[:, None], side_lines(M, K_Phi)
    powers, mirror_powers = P[mu, 0] * P[nu, 0], P[mu, 0] * P[-nu, 0]
    D = (d - 1) * (d + 2)
    self_mirrored = {
        "Phi_var": (d * powers + d * abs(at(Q, mu, -nu)) ** 2 - 2 * abs(P) ** 2) / D,
        "Phi_cov": ((d - 2) * P**2 + d * at(Q, mu, -mu) * at(Q, nu, -nu).conj()) / D,
        "Psi_var": (d * mirror_powers + d * abs(at(P, mu, -nu)) ** 2 - 2 * abs(Q) ** 2) / D,
        "Psi_cov": ((d - 2) * Q**2 + d * at(Q, mu, -mu) * at(Q, -nu, nu)) / D,
    }
    circular = {
        "Phi_var": (d * powers - abs(P) ** 2) / (d * d - 1),
        "Phi_cov": P**2 / (d + 1),
        "Psi_var": (d * mirror_powers - abs(Q) ** 2) / (d * d - 1),
        "Psi_cov": Q**2 / (d + 1),
    }
    case_a = 2 * mu * K_Phi % M == 0  # (3.55)
    return {"Phi": P, "Psi": Q} | {name: np.where(case_a, self_mirrored[name], circular[name]) for name in circular}


def transfer(r, spectra):
    """(3.8) and (3.44), and the impulse responses."""
    M, K_H, Phi, Psi = r.s.M, r.s.K_H, spectra["Phi"], spectra["Psi"]
    (gain, _), (pseudo_gain, _) = r.gains(False), r.gains(True)
    H_var = np.where(r.unknown, np.inf, M * np.diagonal(r.K, 0, 1, 2).real * Phi[:, :1].real / r.n)
    H_cov = np.where(r.unknown, 0, M * at_mirror(np.diagonal(pseudo_gain, 0, 2, 3) * Psi[:, :, None]))
    branches = {"": slice(K_H), "_conj": slice(K_H, None)} if r.s.conjugate else {"": slice(K_H)}
    out = {}
    for name, part in branches.items():
        H = r.H[:, 0, part]
        out |= {f"H{name}": H, f"H{name}_var": H_var[:, part], f"H{name}_cov": H_cov[:, part]}
        h, var, cov = impulse_response(H, gain[..., part, part], pseudo_gain[..., part, part], Phi, Psi)
        if r.unknown[:, part].any():
            var, cov = np.full(h.shape, np.inf), np.zeros(h.shape)
        out |= {f"impulse{name}": h, f"impulse{name}_var": var, f"impulse{name}_cov": cov}
    return out


def disturbances(r, spectra):
    """(3.5), (3.14), (3.48) and (3.53)."""
    s, M, L, F = r.s, r.s.M, r.s.L, len(r.s.f)
    mean = s.mean[:, r.V]
    X = (r.H @ mean)[:, 0, 0]  # the model's response to the mean excitation

    def spread(mirrored):
        gain, other_mean = r.gains(mirrored)
        return 1 / L + (herm(other_mean) @ gain @ mean[:, None])[..., 0, 0]

    C_UU = M * spread(False) * spectra["Phi"]
    C_UUc = M * spread(True) * spectra["Psi"]
    return {
        "U": s.mean[:, r.Y[0], 0] - X,
        "U_var": C_UU[:, 0].real,
        "U_cov": at_mirror(C_UUc),
        "u": s.sum_y / L - np.fft.ifft(X)[np.arange(F) % M],
        "u_var": in_time(C_UU, F).real,
        "u_cov": in_time(C_UUc, F),
    }


def in_time(C, length):
    """(3.53): the variance of an inverse DFT whose bins μ and μ + i·M/K have the covariance C[μ, i]."""
    M, K = C.shape
    return np.fft.fft(C.sum(axis=0))[np.arange(length) % K] / M**2


def impulse_response(H, gain, pseudo_gain, Phi, Psi):
    """(4.1) and (4.2) for one branch."""
    M, K_H = H.shape
    h = np.fft.ifft(np.fft.fft(H, axis=1), axis=0)
    var, cov = np.zeros((2, M, K_H), complex)
    for kappa in range(K_H):
        w = np.exp(2j * np.pi * np.arange(K_H) * kappa / K_H)  # (4.3)
        var[:, kappa] = in_time(M * (w @ gain @ w.conj()) * Phi, M)
        cov[:, kappa] = in_time(M * (w.conj() @ pseudo_gain @ w.conj()) * Psi, M)
    return h, var.real, cov


def correlation(spectrum, f, periods):
    """(4.4) and (4.5) at [κ, k], with the lags in the order 0, 1, …, −1."""
    M, K = spectrum.shape
    lags = np.r_[0 : (M + 1) // 2, -((M - 1) // 2) : 0]
    k, size = np.arange(periods) % K, len(f) + M
    chosen = f[:, None] * (np.arange(len(f))[:, None] % K == k)
    products = np.fft.fft(f, size)[:, None] * np.fft.fft(chosen, size, axis=0).conj()
    d = np.fft.ifft(products, axis=0)[lags].real * K / M
    sums = np.fft.ifft(np.fft.fft(spectrum, axis=1), axis=0)[lags][:, k]
    return np.divide(sums, d, out=np.zeros_like(sums), where=abs(d) > RANK_TOL)


def minimum_phase(power, Omega):
    """The minimum-phase factor at Omega of a power spectrum that is sampled all round the unit circle."""
    cepstrum = np.fft.ifft(np.log(power)).real[: len(power) // 2]
    cepstrum[0] /= 2
    return np.exp(np.exp(-1j * np.outer(Omega, np.arange(len(cepstrum)))) @ cepstrum)


def summands(N, A1):
    """For each ν1 of (10.8), the N − 1 values of ν2 that complete its denominator."""
    grid = np.arange(1 - N + A1, N - A1)
    return [(nu1, grid[abs(grid - nu1) > (N - 1) / 2 - A1]) for nu1 in np.arange(N) - (N - 1) / 2]


def window(N, M, A1, zeros):
    """§10.1, with a long plain cepstrum in place of the bilinear map."""
    A0 = N - 1 - 2 * A1 - len(zeros)
    if A0 < 0:
        raise ValueError("too many zeros")
    F, size = N * M, 128 * N * M
    x = np.fft.fftfreq(size, 1 / F)[:, None]  # the frequency in steps of 2π/F
    power = 0
    for nu1, nu2 in summands(N, A1):
        free = abs(np.exp(2j * np.pi * (x - nu1) / F) - np.array(zeros)) ** 2
        power = power + np.prod(np.sin(np.pi * (x - nu2) / F) ** 2, axis=1) * np.prod(free, axis=1)
    nu, grid = np.arange(N - A1), np.arange(1 - N + A1, N - A1)
    on_circle = [1 / np.prod(abs(np.sin(np.pi * (n - grid[grid != n]) / F))) for n in nu]
    delay = np.exp(-1j * np.pi * nu * (F - 2 * N + 1 + 2 * A1) / F)
    spectrum = on_circle * delay * minimum_phase(power / power[0], 2 * np.pi * nu / F)
    return np.fft.irfft(M * spectrum / spectrum[0], F)


def continuous_window(N, A1, zeros, t):
    """§10.7."""
    if zeros:
        raise NotImplementedError("free zeros")
    c = (N / 2) ** (4 / 3)  # (10.51)
    half = np.pi * np.arange(1024)[:, None] / 1024
    power = sum(np.prod((c * np.sin(half) - nu2 * np.cos(half)) ** 2, axis=1) for _, nu2 in summands(N, A1))
    nu, grid = np.arange(N - A1), np.arange(1 - N + A1, N - A1)
    Omega = 2 * np.arctan(nu / c)  # (10.43)
    turn = np.arctan(nu / c)  # (10.48)
    phase = np.pi * nu + (N - 1) * turn + np.angle(minimum_phase(power / power[0], Omega))
    squared = sum(np.prod((nu[:, None] - nu2) ** 2.0, axis=1) for _, nu2 in summands(N, A1))
    spectrum = np.sqrt(squared) / [np.prod(abs(n - grid[grid != n]) * 1.0) for n in nu] * np.exp(1j * phase)
    return 2 * (np.exp(2j * np.pi * np.outer(t, nu)) @ spectrum / spectrum[0]).real - 1
