"""`enclose`: check the input, pass over the records, and hand out each quantity with its error bound."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rkm_ref.common import checks
from rkm_ref.model import Model
from rkm_ref.reference.enclosed import derived
from rkm_ref.reference.enclosed.balls import Enclosed, rounded, working_precision
from rkm_ref.reference.enclosed.channels import channel_arrays
from rkm_ref.reference.enclosed.estimates import Estimates
from rkm_ref.reference.enclosed.fits import Fits
from rkm_ref.reference.enclosed.moments import Block, Moments, accumulate, spectra
from rkm_ref.result.channels import without_single_channels

# The limit on M·K_S², and on M alone. Either is some minutes on one core and a few GB, whatever L is.
MAX_WORK = 2**22
MAX_M = 2**19
_BLOCK_SAMPLES = 2**21


class Enclosure(Mapping[str, Enclosed]):
    """The quantities of one measurement by name. Each is computed when it is first asked for. Made by `enclose`.

    The names are the flat ones (H, H_var, …), the values of the sequences of chapter 4 (impulse, impulse_conj,
    correlation, correlation_comp), and the sums of chapter 7 (Akku_V, …, C_VQ, …). With several channels or shifts
    they are the flat ones, the coherence, and with one input the ratio of output 0 over output 1.

    Attributes
    ----------
    model, L
        The model and the number of records.
    dof
        (M,) the trace of V⊥(μ).
    """

    def __init__(self, moments: Moments, f: np.ndarray, symmetric: bool) -> None:
        self.model, self.L = moments.model, moments.L
        estimates = Estimates(Fits(moments, symmetric), signal=moments.inputs)
        self.dof = estimates.dof
        self._sources: Mapping[str, Callable[[], Mapping[str, np.ndarray]]]
        excited, rank = moments.inputs > 0, int(estimates.fits.n - self.dof.min())
        checks.check_record_count(self.L, rank, self.model, excited, moments.real_excitation)
        if excited and estimates.undetermined.all():
            raise checks.undetermined_error(self.model, rank, moments.real_excitation)
        if self.model.several_channels or self.model.shifts > 1:
            arrays = channel_arrays(estimates.fits)
            if not self.model.several_channels:
                arrays = without_single_channels(arrays, self.model)
            self._sources = dict.fromkeys(arrays, lambda: arrays)
        else:
            self._sources = _sources(estimates, f)
        self._known: dict[str, Enclosed] = {}

    def __getitem__(self, name: str) -> Enclosed:
        """One quantity.

        Parameters
        ----------
        name
            Its name.

        Returns
        -------
        Enclosed
            Its value, remainder and radius.
        """
        if name not in self._known:
            with working_precision():
                self._known[name] = rounded(self._sources[name]()[name])
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._sources

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)


def _sources(e: Estimates, f: np.ndarray) -> dict[str, Callable[[], Mapping[str, np.ndarray]]]:
    """For each name, the function that computes its family."""
    sources: dict[str, Callable[[], Mapping[str, np.ndarray]]] = {}

    def add(names: Iterable[str], values: Callable, moments: Callable) -> None:
        for name in names:
            sources.update({name: values, f"{name}_var": moments, f"{name}_cov": moments})

    excited = e.moments.inputs > 0
    if excited:
        add(("H", "H_conj") if e.model.conjugate else ("H",), lambda: e.transfer, lambda: e.transfer_variances)
        sources["impulse"] = lambda: {"impulse": derived.double_sum(e.transfer["H"])}
    if excited and e.model.conjugate:
        sources["impulse_conj"] = lambda: {"impulse_conj": derived.double_sum(e.transfer["H_conj"])}
    if e.model.disturbance:
        add(("U", "u"), lambda: e.disturbance, lambda: e.disturbance_variances)
    add(("Phi", "Psi"), lambda: e.noise, lambda: e.noise_variances)
    sources["correlation"] = lambda: {"correlation": derived.correlation(e.noise["Phi"], f)}
    sources["correlation_comp"] = lambda: {"correlation_comp": derived.correlation(e.noise["Psi"], f)}
    return sources | dict.fromkeys(derived.sum_names(excited), cache(lambda: derived.procedure_sums(e.moments)))


def check_size(model: Model) -> None:
    """Refuse a model that is too large for ball arithmetic.

    Parameters
    ----------
    model
        The model. M may be up to 2^19, and M·K_S² up to 2^22.
    """
    pairs = (model.inputs + model.outputs * model.shifts) ** 2 // 4  # 1 for a single path
    if model.M * pairs > MAX_M or model.M * model.K_S**2 * pairs > MAX_WORK:
        raise ValueError(
            f"too large for the reference in ball arithmetic: M = {model.M} and K_S = {model.K_S}, and its limits are "
            f"M = {MAX_M} and M*K_S^2 = {MAX_WORK}, and less with several channels"
        )


def enclose_blocks(
    blocks: Iterable[tuple[ArrayLike | None, ArrayLike]],
    model: Model,
    w: ArrayLike,
    *,
    V_breve: Literal["symmetric", "smallest"] = "symmetric",
) -> Enclosure:
    """`enclose` for records that come in blocks, of which only one is held at a time.

    Parameters
    ----------
    blocks
        Pairs (v, y) of any number of records each.
    model, w, V_breve
        As for `enclose`.

    Returns
    -------
    Enclosure
        The quantities by name.
    """
    checks.check_model(model)
    check_size(model)
    if V_breve not in ("symmetric", "smallest"):
        raise ValueError(f"V_breve must be 'symmetric' or 'smallest', got {V_breve!r}")
    if V_breve == "smallest" and (model.several_channels or model.shifts > 1):
        raise ValueError("with several channels or shifts, the reference in ball arithmetic has only the symmetric V̆")
    f = checks.as_window(w).astype(float)
    with working_precision():
        return Enclosure(accumulate(_checked(blocks, model, len(f)), model, f), f, V_breve == "symmetric")


def _checked(blocks: Iterable[tuple[Any, Any]], model: Model, F: int) -> Iterator[Block]:
    """The records as float64 or complex128, in blocks of a size that fits into memory as integers."""
    size = model.inputs * model.M + model.outputs * model.record_length(F)
    step, count, excited = max(1, _BLOCK_SAMPLES // size), 0, None
    for block in blocks:
        inputs, outputs = checks.as_channels(*block, model, F)
        v, y = np.stack(inputs, axis=1) if inputs else None, np.stack(outputs, axis=1)
        if excited not in (None, v is not None):
            raise ValueError("some blocks have an excitation and others have none; they cannot be mixed")
        excited = v is not None
        for start in range(0, len(y), step):
            part = slice(start, start + step)
            yield None if v is None else _exact("v", v[part], count), _exact("y", y[part], count)
            count += len(y[part])


def _exact(name: str, records: np.ndarray, earlier: int) -> np.ndarray:
    samples = records.astype(complex)
    if not np.all(np.abs(samples) <= checks.MAX_MAGNITUDE):
        checks.check_values(name, records.reshape(len(records), -1), earlier)
    if records.dtype == object and np.any(records != samples):
        raise ValueError(f"{name} holds numbers that float64 cannot hold; rkm_ref.reference.estimate takes them")
    return samples


def enclose(
    v: ArrayLike | None,
    y: ArrayLike,
    model: Model,
    w: ArrayLike,
    *,
    V_breve: Literal["symmetric", "smallest"] = "symmetric",
) -> Enclosure:
    """Estimate every quantity of the model in ball arithmetic, with a rigorous bound on its error.

    Parameters
    ----------
    v, y, model, w
        As for `rkm_ref.estimate`. The samples are taken as exact float64 numbers, and any window is taken as it is.
    V_breve
        "symmetric" is the V̆ that satisfies (3.33), as in the fast path. "smallest" is V̆ = Ṽ.

    Returns
    -------
    Enclosure
        The quantities by name, each with its `value`, `remainder` and `radius`.

    Examples
    --------
    >>> v = np.random.default_rng(0).integers(-9, 10, (6, 4))
    >>> H = enclose(v, 3 * v, Model(4), np.ones(4))["H"]
    >>> print(H.value[1, 0], H.radius[1, 0] < 1e-60)
    (3+0j) True
    """
    return enclose_blocks([(v, y)], model, w, V_breve=V_breve)


def enclosed_spectra(records: np.ndarray, f: np.ndarray, M: int) -> Enclosed:
    """The spectra (I-2.25) of records under a window: Y_f, or V if the window is the rectangle.

    Parameters
    ----------
    records, f, M
        (L, F) samples, the F samples of the window, and the number of bins.

    Returns
    -------
    Enclosed
        (L, M).
    """
    with working_precision():
        return rounded(spectra(records, f, M))
