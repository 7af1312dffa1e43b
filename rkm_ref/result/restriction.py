"""A result with H in some of the bins only."""

from dataclasses import replace

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.result.result import Result


def restricted(result: Result, counted: np.ndarray) -> Result:
    """Mark H as undetermined where `counted`, (M, inputs), is False. Left out of the fit, it would count as noise."""
    if counted.all():
        return result
    model, M = result.model, result.model.M
    lines = side_lines(M, model.K_H)
    kept = {"H": counted[lines].swapaxes(1, 2), "H_conj": counted[-lines % M].swapaxes(1, 2)}  # (M, inputs, K_H)
    changes = {}
    for name, keep in kept.items():
        if (estimate := getattr(result, name)) is not None:
            keep = keep[:, None] if model.several_channels else keep[:, 0]
            value, cov = np.where(keep, estimate.value, 0), np.where(keep, estimate.cov, 0)
            changes[name] = replace(estimate, value=value, var=np.where(keep, estimate.var, np.inf), cov=cov)
    elements = np.concatenate([kept[name] for name in changes], axis=2).reshape(M, -1)
    rows = side_lines(M, model.K_Phi)[: M // model.K_H]
    columns = elements[: M // model.K_H, None, None, :]
    gain = result.gain * (elements[rows][..., None] & columns)
    pseudo_gain = result.pseudo_gain * (elements[-rows % M][..., None] & columns)
    coherence = None if result.coherence is None else (result.coherence.T * elements.any(axis=1)).T
    return replace(result, coherence=coherence, gain=gain, pseudo_gain=pseudo_gain, **changes)
