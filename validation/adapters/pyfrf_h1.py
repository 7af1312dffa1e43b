"""pyFRF's H1 estimator, on the part of the model that it covers: real signals, K_H = K_Phi = 1.

    rkm validate --python validation/adapters/pyfrf_h1.py

pyFRF takes no window as an array, so the records are windowed and folded here (step 10). It removes the mean of each
segment, which empties bin 0. That bin is read from a second run, on segments [s, −s] with s the sum of a record.
"""

import numpy as np
import pyFRF


def _spectra(v, y):
    """H1, and the sums over the records of |V|² and |Y|², at the bins from 0 to M/2."""
    L, M = v.shape
    with np.errstate(all="ignore"):
        frf = pyFRF.FRF(1, exc=v, resp=y, resp_type="d", window="none")  # a displacement is not divided by (jω)²
        H = frf.get_H1()[0, 0]
    one_sided = np.where(2 * np.arange(M // 2 + 1) % M == 0, 1, 2)
    return np.array([H, frf.S_FF[0, 0] * L * M / one_sided, frf.S_XX[0, 0] * L * M / one_sided])


def estimate(v, y, f, M, K_H, K_Phi, conjugate, disturbance):
    if v is None or np.iscomplexobj(y) or K_H > 1 or K_Phi > 1:
        raise NotImplementedError("pyFRF needs real signals and an excitation, and has no side lines")
    L = len(y)
    v, y = (x - disturbance * x.mean(axis=0) for x in (v, (y * f).reshape(L, -1, M).sum(axis=1)))
    half = _spectra(v, y)
    half[:, 0] = _spectra(*(np.outer(x.sum(axis=1), [0.5, -0.5]) for x in (v, y)))[:, 1]
    H, VV, YY = np.hstack([half, half[:, (M - 1) // 2 : 0 : -1].conj()])
    if VV.real.min() < 1e-12 * VV.real.max():
        raise NotImplementedError("H1 divides by zero at an unexcited bin")
    Phi = (YY - abs(H) ** 2 * VV).real / (M * (L - disturbance - 1))
    return {"H": H, "Phi": Phi, "H_var": M * Phi / VV.real}
