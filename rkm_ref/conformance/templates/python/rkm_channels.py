"""Several inputs and outputs, shifted windows and the ratio of two outputs, in plain NumPy.

    rkm validate --python rkm_channels.py

These go beyond the monograph, and an implementation conforms without them. To offer them, put estimate_channels()
or open_stream_channels() beside your other functions. Arrays here run over the bins first and over the records last.
"""
# mypy: ignore-errors

import math

import numpy as np

RANK_TOL = 1e-12


def herm(A):
    return A.conj().swapaxes(-1, -2)


def side_lines(M, K):
    return (np.arange(M)[:, None] + np.arange(K) * (M // K)) % M


def regressors(V, K, conjugate):
    """From V[μ, p, λ]: for each input, the rows V(μ + i·M/K), and then V(−μ − i·M/K)* if asked for."""
    bins = side_lines(len(V), K)
    rows = np.hstack([V[bins], V[-bins].conj()]) if conjugate else V[bins]
    return rows.swapaxes(1, 2).reshape(len(V), -1, V.shape[2])


def pseudo_inverse(rows):
    """Of rows whose threshold is 1: the weights [μ, λ, row] of the fit, the rank, and the undetermined rows."""
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    kept = singular > 1
    weights = herm(right) / np.where(kept, singular, np.inf)[:, None] @ herm(left)
    dropped = np.sum(abs(left) ** 2 * ~kept[:, None], axis=2)
    return weights, kept.sum(axis=1), dropped > np.sum(abs(weights) ** 2, axis=1)


def spectra(N, r, K_Phi):
    """Φ̂ and Ψ̂ at [μ, a, b, i] with their moments, from residuals N[μ, a, λ] that have r[μ] degrees of freedom."""
    M, r = len(N), r[:, None, None, None]
    mu, nu = np.arange(M)[:, None].repeat(K_Phi, axis=1), side_lines(M, K_Phi)

    def Phi(first, second):
        return np.einsum("mial,mibl->mabi", N[first], N[second].conj()) / (M * r)

    def Psi(first, second):
        return np.einsum("mial,mibl->mabi", N[first], N[-second]) / (M * r)

    def times(a, b):
        return np.einsum("maai,mbbi->mabi", a, b)

    P, Q = Phi(mu, nu), Psi(mu, nu)
    powers, mirror_powers = times(Phi(mu, mu), Phi(nu, nu)), times(Phi(mu, mu), Phi(-nu, -nu))
    self_mirrored = (
        r * (powers + abs(Psi(mu, -nu)) ** 2) - 2 * abs(P) ** 2,
        (r - 2) * P**2 + r * times(Psi(mu, -mu), Psi(nu, -nu).conj()),
        r * (mirror_powers + abs(Phi(mu, -nu)) ** 2) - 2 * abs(Q) ** 2,
        (r - 2) * Q**2 + r * times(Psi(mu, -mu), Psi(-nu, nu)),
    )
    circular = (r * powers - abs(P) ** 2, (r - 1) * P**2, r * mirror_powers - abs(Q) ** 2, (r - 1) * Q**2)
    case_a, out = (2 * mu * K_Phi % M == 0)[:, None, None], {"Phi": P, "Psi": Q}
    for name, a, b in zip(("Phi_var", "Phi_cov", "Psi_var", "Psi_cov"), self_mirrored, circular, strict=True):
        out[name] = np.where(case_a, a / (r + 2), b / (r + 1)) / (r - 1)
    return out


def estimate_channels(v, y, f, M, K_H, K_Phi, conjugate, disturbance, inputs, outputs, shifts, spacing):
    if v is None:
        raise NotImplementedError("no excitation")
    L, F, mu, nu = len(y), len(f), np.arange(M), side_lines(M, K_Phi)
    v, y, n = v.reshape(L, inputs, M), y.reshape(L, outputs, -1), L - disturbance
    windowed = np.array([y[..., s * spacing * M :][..., :F] * f for s in range(shifts)])
    windowed = np.pad(windowed, [(0, 0), (0, 0), (0, 0), (0, -F % M)])  # the last period may be partial
    X = np.fft.fft(windowed.reshape(shifts, L, outputs, -1, M).sum(axis=3)).transpose(0, 3, 2, 1)
    V, Y = np.fft.fft(v).T, X.mean(axis=0)
    V0, Y0, X0 = (x - disturbance * x.mean(axis=-1, keepdims=True) for x in (V, Y, X))
    unit = np.sqrt(RANK_TOL * np.sum(abs(V0) ** 2, axis=2).max(axis=0))[:, None]  # each input has its own threshold

    W = regressors(V0 / unit, math.lcm(K_H, K_Phi), True)
    weights, rank, _ = pseudo_inverse(W)
    N = Y0 - Y0 @ weights @ W
    out = spectra(N, n - rank, K_Phi)
    own, case_a = np.arange(outputs), (2 * mu * K_Phi % M == 0)[:, None]
    Phi, Psi = out["Phi"][:, own, own], out["Psi"][:, own, own]
    mirrored_Psi = case_a[..., None] * (N @ N.swapaxes(1, 2)) / (M * (n - rank))[:, None, None]  # Ψ̂(μ, −μ)

    weights, _, unknown = pseudo_inverse(regressors(V0 / unit, K_H, conjugate))
    weights = weights / unit.repeat(K_H * (1 + conjugate))
    H, gain, pseudo_gain = Y0 @ weights, M * np.sum(abs(weights) ** 2, axis=1), M * np.sum(weights**2, axis=1)
    H_var = np.where(unknown[:, None], np.inf, Phi[..., :1].real * gain[:, None])
    H_cov = np.where(unknown[:, None], 0, mirrored_Psi[:, own, own, None] * pseudo_gain[:, None])
    for part, x in (("", H), ("_var", H_var), ("_cov", H_cov)):
        x = x.reshape(M, outputs, inputs, -1)
        out["H" + part], out["H_conj" + part] = x[..., :K_H], x[..., K_H:] if conjugate else None
    explained = np.sum(abs(H @ regressors(V0, K_H, conjugate)) ** 2, axis=2)
    out["coherence"] = explained / np.sum(abs(X0) ** 2, axis=3).mean(axis=0)

    if inputs == 1 and outputs > 1 and not unknown.any():  # of output 0 over output 1
        A, B = H[:, 0, :K_H], H[:, 1, :K_H]
        left = N[:, :1] - (A / B)[..., None] * N[:, 1:2]
        divisor = M * (n - rank)[:, None]
        out["ratio"], out["ratio_var"] = A / B, gain[:, :K_H] * np.sum(abs(left) ** 2, axis=2) / divisor / abs(B) ** 2
        out["ratio_cov"] = case_a * pseudo_gain[:, :K_H] * np.sum(left**2, axis=2) / divisor / B**2

    unaveraged = {"Phi": 0, "Psi": 0}
    if shifts > 1:
        noise = spectra(np.concatenate(X0 - Y0, axis=2), np.full(M, (shifts - 1) * n), K_Phi)
        for name, x in noise.items():
            base, part, residual = name[:3], name[3:], out[name]
            shares = np.array([1 - 1 / shifts, -1 / shifts]) ** (2 if part else 1)
            out[name], out[f"{base}_distortion{part}"] = residual + shares[0] * x, residual + shares[1] * x
            out |= {f"{base}_residual{part}": residual, f"{base}_noise{part}": x}
        unaveraged = {name: M * (shifts - 1) / (shifts * L) * noise[name][:, own, own] for name in unaveraged}

    if disturbance:
        mean = regressors(V.mean(axis=2, keepdims=True), K_H, conjugate)
        response, c, k = (H @ mean)[..., 0], 1 / L - (weights @ mean)[..., 0], np.arange(y.shape[2])
        out["U"], out["u"] = Y.mean(axis=2) - response, y.mean(axis=0).T - np.fft.ifft(response, axis=0)[k % M]
        C = M * np.sum(c[:, None] * c[nu].conj(), axis=2)[:, None] * Phi
        pseudo = M * np.sum(c[:, None] * c[-nu], axis=2)[:, None] * Psi
        out["U_var"], out["U_cov"] = C[..., 0].real, M * np.sum(c**2, axis=1)[:, None] * mirrored_Psi[:, own, own]
        for name, table in (("u_var", C + unaveraged["Phi"]), ("u_cov", pseudo + unaveraged["Psi"])):
            out[name] = np.fft.fft(table.sum(axis=0)).T[k % K_Phi] / M**2
    return {name: x.reshape(len(x), -1) for name, x in out.items() if x is not None}


def open_stream_channels(f, M, K_H, K_Phi, conjugate, disturbance, inputs, outputs, shifts, spacing):
    return Stream(f, M, K_H, K_Phi, conjugate, disturbance, inputs, outputs, shifts, spacing)


class Stream:
    """The simplest stream that is right: it keeps copies of the records. The one in rkm_adapter.py keeps sums."""

    def __init__(self, f, M, *model):
        *_, inputs, outputs, shifts, spacing = model
        self.arguments = (f, M, *model)
        self.lengths = (inputs * M, outputs * (len(f) + (shifts - 1) * spacing * M))
        self.reset()

    def reset(self):
        self.v, self.y = [], []

    def update(self, v, y):
        """One record or several. An array has an axis for its channels only if there are several."""
        if v is None:
            raise NotImplementedError("no excitation")
        self.v.append(v.reshape(-1, self.lengths[0]).copy())
        self.y.append(y.reshape(-1, self.lengths[1]).copy())

    def merge(self, other):
        self.v += other.v
        self.y += other.y

    def result(self):
        return estimate_channels(np.vstack(self.v), np.vstack(self.y), *self.arguments)
