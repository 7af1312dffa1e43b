"""scipy.signal.csd and welch, on the part of the model that they cover: K_H = K_Phi = 1, without H*.

    rkm validate --python validation/adapters/scipy_signal.py

Each record is one segment. The excitation is repeated to the length of a record and windowed like it, which by
(I-2.27) leaves its spectrum unchanged at every N-th bin.
"""

import numpy as np
from scipy import signal


def estimate(v, y, f, M, K_H, K_Phi, conjugate, disturbance):
    if K_H > 1 or K_Phi > 1 or conjugate:
        raise NotImplementedError("SciPy has no side lines and no H*")
    L, F = y.shape
    settings = {"window": f, "noverlap": 0, "detrend": False, "return_onesided": False}

    def prepared(records):
        """SciPy detrends along time. The disturbance is the mean over the records."""
        return (records - disturbance * records.mean(axis=0)).ravel()

    def total(density):
        """From SciPy's mean over segments, divided by Σf², to the sum over records, divided by M."""
        return density[1][:: F // M] * L * (f @ f) / M

    n, response = L - disturbance, prepared(y)
    S_yy = total(signal.welch(response, **settings))
    if v is None:  # csd conjugates its first argument
        return {"Phi": S_yy / n, "Psi": total(signal.csd(response.conj(), response, **settings)) / n}
    excitation = prepared(np.tile(v, F // M))
    S_vv = total(signal.welch(excitation, **settings))
    if S_vv.min() < 1e-12 * S_vv.max():
        raise NotImplementedError("H1 divides by zero at an unexcited bin")
    S_vy = total(signal.csd(excitation, response, **settings))
    if np.iscomplexobj(v):  # Φ̂ also projects out V(−μ)*, which the coherence does not
        return {"H": S_vy / S_vv}
    Phi = (S_yy - abs(S_vy) ** 2 / S_vv) / (n - 1)
    return {"H": S_vy / S_vv, "Phi": Phi, "H_var": Phi / S_vv}
