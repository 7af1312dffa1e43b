"""Many small, independent measurements at once, as a Monte Carlo study needs them."""

from dataclasses import replace

import numpy as np

from rkm_ref.common import checks
from rkm_ref.fast.columns import Columns
from rkm_ref.fast.layout import Layout
from rkm_ref.fast.linalg import triangularise
from rkm_ref.fast.solution import estimates
from rkm_ref.fast.summary import Summary, renormalised
from rkm_ref.model import Model
from rkm_ref.result import Estimate
from rkm_ref.result.channels import without_single_channels
from rkm_ref.result.quantities import estimates_from_flat


def estimate_trials(v: np.ndarray | None, y: np.ndarray, model: Model, window: np.ndarray) -> dict[str, Estimate]:
    """`estimate(v[t], y[t], model, window).quantities()` for every trial t, with the trials on each array's axis 1.

    v is (trials, L, M) and y is (trials, L, F), for a model with one input, one output and no shifts. The caller has
    checked the window. If any trial would raise an error, this does.
    """
    signals = [y] if v is None else [v, y]
    trials, L, _ = y.shape
    layout = Layout(model, window, v is not None, all(map(checks.is_real, signals)))
    pivots, drifts, centred = [], [], []
    for name, signal in zip(checks.channel_names(model, layout.excited), signals, strict=True):
        samples = layout.samples(signal)
        with np.errstate(all="ignore"):
            varying = samples - samples[:, :1]
            drift = np.add.reduce(varying.view(float), axis=1).view(layout.dtype) / L
        if not (np.abs(samples[:, 0]) + L * np.abs(drift) <= checks.MAX_MAGNITUDE).all():
            for records in samples:
                checks.check_values(name, records)
        varying -= drift[:, None]
        pivots.append(samples[:, 0])
        drifts.append(drift)
        centred.append(varying.reshape(trials * L, -1))
    vectors = layout.sample_vectors(centred).reshape(layout.variables, trials, L, layout.groups)
    factor = triangularise(vectors.transpose(0, 2, 3, 1).reshape(layout.variables, L, -1))
    summary = Summary(layout, L, *renormalised(np.hstack(pivots), np.hstack(drifts)), factor)

    arrays, dof, _ = estimates(summary, Columns(layout, trials))
    arrays = without_single_channels(arrays, model)
    rows = estimates_from_flat(arrays, dof, model, L, bins=np.repeat(np.arange(model.M), trials))
    found = {name: _by_trial(estimate, trials) for name, estimate in rows.items()}
    if "u" in found:
        found["u"] = replace(found["u"], dof=dof.reshape(-1, trials).min(axis=0))
    return found


def _by_trial(estimate: Estimate, trials: int) -> Estimate:
    arrays = {name: getattr(estimate, name) for name in ("value", "var", "cov", "dof", "impropriety", "shares")}
    return replace(estimate, **{name: x.reshape(-1, trials, *x.shape[1:]) for name, x in arrays.items() if np.ndim(x)})
