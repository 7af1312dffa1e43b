"""A complete implementation in plain NumPy, to copy as a template. It imports nothing from rkm_ref.

    rkm validate --python validation/adapters/plain.py --strict

It solves the normal equations bin by bin, so it is right, but loses digits in the stress cases.
validation/faults.py seeds its faults by replacing pieces of this text.
"""

import math

import numpy as np

RANK_TOL = 1e-12


class Records:
    """The spectra of all records. Row μ of V and of Y is a sample vector of length L."""

    def __init__(self, v, y, f, M, disturbance):
        self.M, self.L, self.disturbance = M, len(y), disturbance
        self.n = self.L - 1 if disturbance else self.L
        folded = (y * f).reshape(self.L, -1, M).sum(axis=1)  # step 10
        self.Y = np.fft.fft(folded).T
        self.V = np.zeros_like(self.Y) if v is None else np.fft.fft(v).T
        self.floor = RANK_TOL * max(self.C(row, row).real for row in self.V)

    def C(self, A, B):
        """The empirical covariance (3.10)."""
        if self.disturbance:
            A, B = A - A.mean(axis=-1, keepdims=True), B - B.mean(axis=-1, keepdims=True)
        return A @ B.conj().T / self.n

    def inverse(self, A):
        """The inverse (3.13) of A's covariance, its rank, and which rows of A the null space reaches."""
        values, vectors = np.linalg.eigh(self.C(A, A))
        kept = values > self.floor
        K = (vectors[:, kept] / values[kept]) @ vectors[:, kept].conj().T
        return K, int(kept.sum()), np.linalg.norm(vectors[:, ~kept], axis=1) > 1e-3

    def lines(self, mu, K):
        return (mu + np.arange(K) * (self.M // K)) % self.M

    def regressors(self, mu, K, conjugate):
        """(3.4) with K = K_H, and V̆ with K = K_S."""
        bins = self.lines(mu, K)
        return np.vstack([self.V[bins], self.V[-bins].conj()]) if conjugate else self.V[bins]


def noise(r, K_Phi, K_S):
    """(3.34), (3.58) and (3.61)."""
    M = r.M
    Phi, Psi = np.zeros((2, M, M), complex)  # [μ, ν], filled on the side lines
    out = {name + part: np.zeros((M, K_Phi), complex) for name in ("Phi", "Psi") for part in ("", "_var", "_cov")}
    dof = np.zeros(M, int)
    for mu in range(M):
        V_breve = r.regressors(mu, K_S, True)
        K, rank, _ = r.inverse(V_breve)
        dof[mu] = r.n - rank
        nu, Y = r.lines(mu, K_Phi), r.Y[mu]
        for spectrum, partner in ((Phi, r.Y[nu]), (Psi, r.Y[-nu].conj())):
            left = r.C(Y, partner) - r.C(Y, V_breve) @ K @ r.C(V_breve, partner)
            spectrum[mu, nu] = left * r.n / (M * dof[mu])
    for mu in range(M):
        nu, d = r.lines(mu, K_Phi), dof[mu]
        P, Q = Phi[mu, nu], Psi[mu, nu]
        powers, mirror_powers = Phi[mu, mu] * Phi[nu, nu], Phi[mu, mu] * Phi[-nu, -nu]
        if 2 * mu * K_Phi % M == 0:  # case (3.55.a)
            D = (d - 1) * (d + 2)
            Phi_var = (d * powers + d * abs(Psi[mu, -nu]) ** 2 - 2 * abs(P) ** 2) / D
            Phi_cov = ((d - 2) * P**2 + d * Psi[mu, -mu] * Psi[nu, -nu].conj()) / D
            Psi_var = (d * mirror_powers + d * abs(Phi[mu, -nu]) ** 2 - 2 * abs(Q) ** 2) / D
            Psi_cov = ((d - 2) * Q**2 + d * Psi[mu, -mu] * Psi[-nu, nu]) / D
        else:
            Phi_var = (d * powers - abs(P) ** 2) / (d * d - 1)
            Phi_cov = P**2 / (d + 1)
            Psi_var = (d * mirror_powers - abs(Q) ** 2) / (d * d - 1)
            Psi_cov = Q**2 / (d + 1)
        for name, row in zip(out, (P, Phi_var.real, Phi_cov, Q, Psi_var.real, Psi_cov), strict=True):
            out[name][mu] = row
    return out, Phi, Psi


def estimate(v, y, f, M, K_H, K_Phi, conjugate, disturbance):
    r = Records(v, y, f, M, disturbance)
    L, F = y.shape
    out, Phi, Psi = noise(r, K_Phi, math.lcm(K_H, K_Phi))
    self_mirrored = 2 * np.arange(M) * K_Phi % M == 0

    H, H_var, H_cov = np.zeros((3, M, 2 * K_H if conjugate else K_H), complex)
    X = np.zeros(M, complex)  # the model's response to the mean excitation
    weights, U_weights = [], []  # how the noise of each record enters Ĥ (3.41) and Û (3.46), over L − 1
    for mu in range(M):
        V = r.regressors(mu, K_H, conjugate)
        K, _, unknown = r.inverse(V)
        H[mu] = r.C(r.Y[mu], V) @ K  # (3.8)
        mean = V.mean(axis=1)
        X[mu] = H[mu] @ mean
        W = K @ (V - disturbance * mean[:, None]) / r.n
        H_var[mu] = np.where(unknown, np.inf, M * np.diag(K).real * Phi[mu, mu].real / r.n)  # (3.44.a)
        if self_mirrored[mu]:
            H_cov[mu] = np.where(unknown, 0, M * (W * W).sum(axis=1).conj() * Psi[mu, -mu])  # (3.44.b)
        weights.append(W)
        U_weights.append(1 / L - mean.conj() @ W)

    if v is not None:
        for name, part in (("", slice(0, K_H)), ("_conj", slice(K_H, None)))[: 1 + conjugate]:
            out |= {f"H{name}": H[:, part], f"H{name}_var": H_var[:, part].real, f"H{name}_cov": H_cov[:, part]}
            h, var, cov = impulse_response(H[:, part], np.array(weights)[:, part], Phi, Psi)
            if np.isinf(H_var[:, part]).any():
                var, cov = np.full(h.shape, np.inf), np.zeros(h.shape)
            out |= {f"impulse{name}": h, f"impulse{name}_var": var, f"impulse{name}_cov": cov}
    if disturbance:
        out["U"] = r.Y.mean(axis=1) - X  # (3.5)
        out["u"] = y.mean(axis=0) - np.fft.ifft(X)[np.arange(F) % M]  # (3.14)
        c, mu = np.array(U_weights), np.arange(M)
        C_UU = M * (c.conj() @ c.T) * Phi  # (3.48.a) at [μ, ν]
        C_UUc = M * (c.conj() @ c[-mu].conj().T) * Psi  # (3.48.b)
        out["U_var"], out["U_cov"] = C_UU[mu, mu].real, C_UUc[mu, -mu]
        out["u_var"], out["u_cov"] = in_time(C_UU, F).real, in_time(C_UUc, F)
    for name, spectrum in (("correlation", out["Phi"]), ("correlation_comp", out["Psi"])):
        out[name] = correlation(spectrum, f, periods=K_Phi)
    return out


def in_time(C, length):
    """(3.53): the variance of an inverse DFT whose bins have the covariances C[μ, ν]."""
    M = len(C)
    turns = np.exp(2j * np.pi * (np.outer(np.arange(length), np.arange(M)) % M) / M)
    return ((turns @ C) * turns.conj()).sum(axis=1) / M**2


def impulse_response(H, weights, Phi, Psi):
    """(4.1) and (4.2) for one branch."""
    M, K_H = H.shape
    h = np.fft.ifft(np.fft.fft(H, axis=1), axis=0)
    var, cov = np.zeros((2, M, K_H), complex)
    for kappa in range(K_H):
        w = np.exp(2j * np.pi * np.arange(K_H) * kappa / K_H)  # (4.3)
        c = w @ weights
        var[:, kappa] = in_time(M * (c.conj() @ c.T) * Phi, M)
        cov[:, kappa] = in_time(M * (c.conj() @ c[-np.arange(M)].conj().T) * Psi, M)
    return h, var.real, cov


def correlation(spectrum, f, periods):
    """(4.4) and (4.5) at [κ, k], with the lags in the order 0, 1, …, −1."""
    M, K = spectrum.shape
    lags = np.r_[0 : (M + 1) // 2, -((M - 1) // 2) : 0]
    k = np.arange(periods) % K
    padded = np.r_[f, np.zeros(M)]
    d = np.array([[(padded * np.roll(padded, -lag))[start::K].sum() * K / M for start in k] for lag in lags])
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
