"""Many small, independent measurements at once, as a Monte Carlo study needs them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rkm_ref.common import checks
from rkm_ref.fast.columns import Columns
from rkm_ref.fast.layout import BinLayout
from rkm_ref.fast.linalg import triangularise
from rkm_ref.fast.solution import estimates
from rkm_ref.fast.summary import RecordSummary, renormalised
from rkm_ref.model import Model
from rkm_ref.result import Estimate, Result
from rkm_ref.result.channels import without_single_channels
from rkm_ref.result.quantities import estimates_from_flat

_CHUNK_SAMPLES = 2**15  # of y, which fit the cache


def estimate_trials(v: np.ndarray | None, y: np.ndarray, model: Model, window: np.ndarray) -> dict[str, Estimate]:
    """`estimate(v[t], y[t], model, window).quantities()` for every trial t, with the trials on each array's axis 1.

    v is (trials, L, M) and y is (trials, L, F), for a model with one input, one output and no shifts. The caller has
    checked the window. If any trial would raise an error, this does.
    """
    (trials, L, _), summary = y.shape, _summary(v, y, model, window)
    arrays, dof, _ = estimates(summary, Columns(summary.layout, trials))
    arrays = without_single_channels(arrays, model)
    rows = estimates_from_flat(arrays, dof, model, L, bins=np.repeat(np.arange(model.M), trials))
    found = {name: _by_trial(estimate, trials) for name, estimate in rows.items()}
    if "u" in found:
        found["u"] = replace(found["u"], dof=dof.reshape(-1, trials).min(axis=0))
    return found


def results_of_trials(v: np.ndarray | None, y: np.ndarray, model: Model, window: np.ndarray) -> Iterator[Result]:
    """The same as one `Result` for each trial, from which the sequences follow."""
    (trials, L, _), summary = y.shape, _summary(v, y, model, window)
    arrays, dof, fit = estimates(summary, Columns(summary.layout, trials))
    arrays, gains = without_single_channels(arrays, model), {} if fit is None else fit.gains()
    for trial in range(trials):
        own_arrays, own_gains = ({name: x[trial::trials] for name, x in every.items()} for every in (arrays, gains))
        fields = {"model": model, "window": window, "L": L, "real": summary.layout.real}
        yield Result.from_flat(own_arrays, dof=dof[trial::trials], **fields, **own_gains)


def _summary(v: np.ndarray | None, y: np.ndarray, model: Model, window: np.ndarray) -> RecordSummary:
    signals, (trials, L, F) = [y] if v is None else [v, y], y.shape
    layout = BinLayout(model, window, v is not None, all(map(checks.is_real, signals)))
    pivot = np.hstack([layout.samples(signal[:, 0]) for signal in signals])
    drift = np.empty_like(pivot)
    vectors = np.empty((layout.variables, L, layout.groups, trials), complex)
    shares = np.full(L, 1 / L)  # a product with them is NumPy's quickest mean
    step = max(1, _CHUNK_SAMPLES // (L * F))
    with np.errstate(all="ignore"):
        for chunk in (slice(start, start + step) for start in range(0, trials, step)):
            # Taking out the first record keeps a large offset from the spectra. They are centred below.
            varying = [samples - samples[:, :1] for samples in (layout.samples(signal[chunk]) for signal in signals)]
            drift[chunk] = np.hstack([(shares @ x.view(float)).view(layout.dtype) for x in varying])
            spectra = layout.sample_vectors([x.reshape(-1, x.shape[-1]) for x in varying])
            vectors[..., chunk] = spectra.reshape(layout.variables, -1, L, layout.groups).transpose(0, 2, 3, 1)
    if not (np.abs(pivot) + L * np.abs(drift) <= checks.MAX_MAGNITUDE).all():
        for name, signal in zip(checks.channel_names(model, layout.excited), signals, strict=True):
            for records in signal:
                checks.check_values(name, records)
    vectors -= vectors.mean(axis=1, keepdims=True)
    return RecordSummary(
        layout, L, *renormalised(pivot, drift), triangularise(vectors.reshape(layout.variables, L, -1))
    )


def _by_trial(estimate: Estimate, trials: int) -> Estimate:
    arrays = {name: getattr(estimate, name) for name in ("value", "var", "cov", "dof", "impropriety", "shares")}
    return replace(estimate, **{name: x.reshape(-1, trials, *x.shape[1:]) for name, x in arrays.items() if np.ndim(x)})
