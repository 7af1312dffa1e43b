"""What an estimator returns. The numerics behind the methods live with the implementation that made the result."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, fields, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from rkm_ref.model import Model
from rkm_ref.result.estimate import Estimate
from rkm_ref.result.quantities import (
    ALL_QUANTITIES,
    PARTS,
    ROBUST_PARTS,
    estimates_from_flat,
    robust_estimates_from_flat,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rkm_ref.plots.result_plot import Target
    from rkm_ref.result.sequences import Correlation

AnyEstimate = TypeVar("AnyEstimate", bound=Estimate)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of one measurement. A quantity that the model lacks is None.

    The shapes below are those for one input and one output. With several channels, further axes follow the first:
    (outputs, inputs) for H and H_conj, (outputs, outputs) for the noise spectra, and (outputs,) for the rest.

    Attributes
    ----------
    model, window, L
        The model, the F window samples and the number of records.
    dof
        (M,) the trace of V⊥(μ): L − 1 − K(μ), or L − K(μ) without the disturbance.
    real
        Whether all signals were real.
    H, H_conj
        (M, K_H); [μ, i] is Ĥ(μ, μ + i·M/K_H).
    U, u
        (M,) the spectrum of the windowed disturbance, and (F,) the disturbance.
    Phi, Psi
        (M, K_Phi); [μ, i] is Φ̂(μ, μ + i·M/K_Φ). White noise of variance σ² has Φ = σ². With several outputs,
        [μ, a, b, 0] estimates E{N_a(μ)·N_b(μ)*}/M.
    Phi_noise, Phi_distortion, Psi_noise, Psi_distortion
        With shifts: the part of Phi and Psi that differs between the shifted windows, and the part that repeats.
    Phi_residual, Psi_residual
        With shifts: what is left in the mean of the shifted windows, and so causes the errors of H and U. It is the
        distortion and 1/shifts of the noise.
    coherence
        (M,) the share of each bin's output power that the excitation explains; with several inputs, all of them
        together. With the disturbance in the model, it is the power about the mean over the records. It is None without
        an excitation, and in a result that was stored in format version 1. It is biased upwards: with R regressors,
        pure noise reads R/(L − 1). See `corrected_coherence`.
    gain, pseudo_gain
        (M/K_H, K_Phi, R, R), with R the number of rows of Ṽ: the matrix products in (4.2.a) and (4.2.b), divided
        by L − 1 (by L without the disturbance). They carry the noise into the impulse responses.
    origin, digits
        The implementation that made the result, and its precision (None for float64).
    bins
        None, or the chosen bins that the rows stand for. Then u and the gains, which need all bins, are None.
    fs
        The sample rate in Hz, if it is known.
    symmetric
        Whether V̆ satisfies (3.33). Only `reference.estimate(V_breve="smallest")` makes it False.
    robust
        Whether the error bars come from the jackknife, as `Accumulator.result(robust=True)` gives them. If not, they
        are the monograph's, which take the noise for Gaussian and the bins for independent.
    replicates, group_sizes
        For a robust result: by name, the values without each group of records, with the groups on the first axis; and
        the number of records in each group. They give robust error bars to all that follows from the result.
    signal_power
        For a robust result: each bin's share in the power of the linear response, shaped like the coherence.
    regressors
        For one path out of several inputs: (M,) the number of regressors of the whole fit. Otherwise None.
    """

    model: Model
    window: np.ndarray
    L: int
    dof: np.ndarray
    real: bool
    H: Estimate | None
    H_conj: Estimate | None
    U: Estimate | None
    u: Estimate | None
    Phi: Estimate
    Psi: Estimate
    gain: np.ndarray | None = None
    pseudo_gain: np.ndarray | None = None
    origin: Literal["fast", "reference"] = "fast"
    digits: int | None = None
    bins: np.ndarray | None = None
    fs: float | None = None
    symmetric: bool = True
    coherence: np.ndarray | None = None
    Phi_noise: Estimate | None = None
    Phi_distortion: Estimate | None = None
    Phi_residual: Estimate | None = None
    Psi_noise: Estimate | None = None
    Psi_distortion: Estimate | None = None
    Psi_residual: Estimate | None = None
    robust: bool = False
    replicates: Mapping[str, np.ndarray] | None = None
    group_sizes: np.ndarray | None = None
    signal_power: np.ndarray | None = None
    regressors: np.ndarray | None = None

    __iter__ = None  # indexing picks a path, and must not make a result look like a sequence

    @classmethod
    def from_flat(cls, arrays: Mapping[str, np.ndarray], *, dof: np.ndarray, **others: Any) -> "Result":
        """Build a result from arrays under their flat names (H, H_var, H_cov, …) and its other fields.

        :meta private:
        """
        if others.get("robust"):
            estimates = robust_estimates_from_flat(arrays, others["model"], others["real"])
        else:
            estimates = estimates_from_flat(arrays, dof, others["model"], others["L"], others.get("bins"))
        others.update({name: estimates.get(name) for name in ALL_QUANTITIES})
        return cls(dof=dof, **others)

    def with_arrays(self, arrays: Mapping[str, np.ndarray], **changes: Any) -> "Result":
        """A result with these flat arrays, and otherwise the fields of this one or their `changes`.

        :meta private:
        """
        kept = {field.name: getattr(self, field.name) for field in fields(self) if field.name not in ALL_QUANTITIES}
        return Result.from_flat(arrays, **kept | changes)

    def __getitem__(self, index: tuple[int, int]) -> "Result":
        """``result[output, input]``: one path of a result with several channels.

        Parameters
        ----------
        index
            The output and the input, counting from 0.

        Returns
        -------
        Result
            That path, with its output's disturbance and noise, in the shapes for one input and one output.
        """
        from rkm_ref.result.channels import path

        return path(self, index)

    def ratio(self, a: int, b: int) -> Estimate:
        """H of one output over H of another, for a result with one input.

        With a known reference as the input, and a plant's measured output and input as the outputs a and b, this is the
        plant's response, provided that the plant does not vary in time and has no H*. Neither noise on its input nor
        feedback biases it.

        Parameters
        ----------
        a, b
            The outputs in the numerator and in the denominator, counting from 0.

        Returns
        -------
        Estimate
            (M, K_H). Its region is Fieller's, which for Gaussian noise is exact at any L, and unbounded where the
            denominator cannot be told from 0.

        Raises
        ------
        ValueError
            If the model has H* or side lines, and these show that the ratio is not the plant's response.
        """
        from rkm_ref.result.ratio import plant_response

        return plant_response(self, a, b)

    def H_covariance(self, between_outputs: bool = False) -> np.ndarray:
        """The covariances between the elements of H and H_conj in each bin.

        Parameters
        ----------
        between_outputs
            Whether to give one matrix for all outputs, (M, outputs·R, outputs·R), in which the elements of one output
            follow those of the last. Without H* and side lines, that is the order of ``H.value[μ].ravel()``.

        Returns
        -------
        numpy.ndarray
            (M, R, R); [μ, e, f] estimates E{δ_e·δ_f*} of the errors δ of the K_H elements of H, followed by those of
            H_conj. So with K_H = 1, [:, 0, 1] is the covariance of H with H_conj. With several channels it is
            (M, outputs, R, R), and the elements of one input follow those of the last. An undetermined element has inf
            on the diagonal and 0 beside it.
        """
        from rkm_ref.result.handover import H_covariance

        return H_covariance(self, between_outputs)

    def to_frd(self, ratio: tuple[int, int] | None = None) -> Any:
        """Ĥ(μ, μ) for python-control, which the extra "control" installs. H*, side lines and error bars stay behind.

        Parameters
        ----------
        ratio
            Two outputs (a, b): convert `ratio(a, b)` in place of H.

        Returns
        -------
        control.FrequencyResponseData
            For the bins in which every path is determined, by rising frequency, and from 0 up for real signals. It is
            in rad/s with dt = 1/fs, or in rad/sample with dt = True if `fs` is unknown.
        """
        from rkm_ref.result.handover import to_frd

        return to_frd(self, ratio)

    @property
    def corrected_coherence(self) -> np.ndarray | None:
        """`coherence` without the share that the fit explains by chance. For pure noise it scatters about 0."""
        from rkm_ref.result.regressors import corrected_coherence

        return corrected_coherence(self)

    def residual(self) -> "Result":
        """This result with the noise spectra that cause the errors of H and U.

        Returns
        -------
        Result
            With shifts, `Phi_residual` and `Psi_residual` stand in place of `Phi` and `Psi`. Without, it is this one.
        """
        if self.Phi_residual is None or self.Psi_residual is None:
            return self
        return replace(self, Phi=self.Phi_residual, Psi=self.Psi_residual)

    @property
    def frequencies(self) -> np.ndarray:
        """(M,) the frequency of each bin in the order of the DFT: in Hz if `fs` is known, else in cycles per sample.

        The upper half is negative. Bin M/2 is at −fs/2 as in `numpy.fft.fftfreq`, and at +fs/2 for real signals.
        """
        from rkm_ref.result.density import frequencies

        return frequencies(self)

    def quantities(self) -> dict[str, Estimate]:
        """The quantities that are present.

        Returns
        -------
        dict of str to Estimate
            By the names of the attributes: "H", "H_conj", "U", …
        """
        return {name: getattr(self, name) for name in ALL_QUANTITIES if getattr(self, name) is not None}

    def flat(self) -> dict[str, np.ndarray]:
        """All arrays of the quantities that are present, as an implementation under test returns them.

        Returns
        -------
        dict of str to numpy.ndarray
            By their flat names: "H", "H_var", "H_cov", "H_conj", … A robust result also has "H_dof", …
        """
        present, parts = self.quantities().items(), ROBUST_PARTS if self.robust else PARTS
        return {name + suffix: getattr(q, part) for name, q in present for suffix, part in parts.items()}

    def impulse_response(self, conjugate: bool = False) -> Estimate:
        """The impulse response, (4.1), with its variances, (4.2).

        Parameters
        ----------
        conjugate
            False gives that of the system on v, and True that of the system on v*.

        Returns
        -------
        Estimate
            (M, K_H); [k, κ] is h̃_κ(k + κ), the output k samples after an impulse at time κ. A response longer than M
            wraps around. If an element of H that enters is undetermined, every tap has the variance inf.

        Examples
        --------
        >>> from rkm_ref import Model, estimate
        >>> v = np.random.default_rng(0).normal(size=(10, 4))
        >>> result = estimate(v, 3 * np.roll(v, 1, axis=1), Model(4), np.ones(4))
        >>> abs(result.impulse_response().value[:, 0]).round(9)
        array([0., 3., 0., 0.])
        """
        self._need_one_whole_path()
        if self.origin == "reference":
            from rkm_ref.reference.impulse import impulse_response
        else:
            from rkm_ref.fast.impulse import impulse_response
        return self.derived(lambda result: impulse_response(result.residual(), conjugate))

    def real_impulse_responses(self) -> dict[str, Estimate]:
        """The four real responses (2.1) between the real and imaginary parts of v and y.

        Returns
        -------
        dict of str to Estimate
            "alpha" (Re v → Re y), "beta" (Im v → Re y), "gamma" (Re v → Im y) and "delta" (Im v → Im y), each laid
            out like `impulse_response`.
        """
        self._need_one_whole_path()
        if self.origin == "reference":
            from rkm_ref.reference.impulse import real_impulse_responses
        else:
            from rkm_ref.fast.impulse import real_impulse_responses
        responses = real_impulse_responses(self.residual())

        def response(name: str) -> Estimate:
            return self.derived(lambda result: real_impulse_responses(result.residual())[name])

        return {name: response(name) for name in responses} if self.robust else responses

    def correlation(self, complementary: bool = False) -> "Correlation":
        """The noise's correlation sequence, (4.5).

        Parameters
        ----------
        complementary
            False gives E{n(k + κ)·n(k)*}, and True gives E{n(k + κ)·n(k)}.

        Returns
        -------
        Correlation
            The element for lag κ is at [κ, k], for every |κ| < M/2, negative lags included, and k < K_Φ.

        Examples
        --------
        >>> from rkm_ref import Model, design_window, estimate
        >>> white = np.random.default_rng(0).normal(size=(2000, 33))
        >>> result = estimate(None, white[:, 1:] + white[:, :-1], Model(16), design_window(2, 16))
        >>> result.correlation().value[[-1, 0, 1], 0].real.round(1)
        array([1., 2., 1.])
        """
        self._need_one_whole_path()
        if self.origin == "reference":
            from rkm_ref.reference.correlation import correlation
        else:
            from rkm_ref.fast.correlation import correlation
        from rkm_ref.result.sequences import summed_over_parts

        found = self.derived(lambda result: summed_over_parts(result, lambda part: correlation(part, complementary)))
        if self.robust and (self.real or not complementary):  # lag 0 is a power
            is_power = (found.lags == 0)[:, None] & (found.value.real > 0)
            return replace(found, log_scale=np.where(is_power, found.value.real, np.inf))
        return found

    def derived(self, statistic: Callable[["Result"], AnyEstimate]) -> AnyEstimate:
        """The statistic of this result. If that is robust, the error bars are replaced by the jackknife's.

        The statistic's value may rest on the values of H, H_conj, U and the noise spectra, and on nothing else.

        :meta private:
        """
        if not self.robust:
            return statistic(self)
        from rkm_ref.result.robust import derived

        return derived(self, statistic)

    def density(
        self,
        fs: float | None = None,
        one_sided: bool | None = None,
        part: Literal["total", "noise", "distortion"] = "total",
    ) -> tuple[np.ndarray, Estimate]:
        """The noise's power density in units²/Hz, scaled as by `scipy.signal.welch`.

        Parameters
        ----------
        fs
            The sample rate in Hz: by default the result's own, or else 1.
        one_sided
            Whether to give the bins 0 … M/2 with the power of their mirror images; by default for real signals.
        part
            With shifts, "noise" or "distortion" gives that part alone.

        Returns
        -------
        frequencies : numpy.ndarray
            In Hz.
        density : Estimate
            One value per frequency. With several channels it is (frequencies, outputs, outputs).
        """
        from rkm_ref.result.density import density

        return density(self, fs, one_sided, part)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result to a file, which is replaced whole or not at all.

        Parameters
        ----------
        path
            Its suffix chooses NPZ, MAT, CSV or JSON. NAME.bins.csv and NAME.samples.csv are plain tables, over the bins
            and over the samples of a record, and do not load back.
        """
        from rkm_ref.result.stored import save_result

        save_result(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Result":
        """Read a result that was saved as NPZ, MAT, CSV or JSON.

        Parameters
        ----------
        path
            A file from `save` or from ``rkm estimate``, of this or an earlier format version.

        Returns
        -------
        Result
            As it was saved. CSV lacks the gains, and CSV and JSON lack the replicates of a robust result.
        """
        from rkm_ref.result.loading import load_result

        return load_result(path)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        ax: "Target | None" = None,
        label: str | None = None,
        level: float = 0.95,
        small_sample: bool = True,
        log_frequency: bool = False,
        title: str | None = None,
        dpi: float = 200,
        ratio: tuple[int, int] | None = None,
    ) -> "Figure":
        """Draw every quantity with its confidence band. Real signals are drawn up to fs/2.

        With several channels, each path shows |Ĥ| with the errors that noise and distortion cause in it, above its
        phase. Axes that are given in `ax` take one path each, without the phase. ``result[output, input].plot()`` draws
        all of one path.

        Parameters
        ----------
        path
            Where to save the picture. Without one, a new figure belongs to pyplot, so that ``plt.show()`` shows it.
        ax
            Where to draw in place of a new figure: the figure of an earlier call or its axes, to overlay two results;
            one or more axes, which take the panels in their order; or axes by the names of the panels, which are
            "H", "H_phase", "H_conj", "H_conj_phase", "noise" and "u".
        label
            This result's name in the legends.
        level, small_sample
            As for `Estimate.region`.
        log_frequency
            Whether the frequency axis is logarithmic. It needs real signals.
        title
            Text above the figure.
        dpi
            The resolution of a saved raster picture.
        ratio
            Two outputs (a, b): draw the magnitude and the phase of `ratio(a, b)` and nothing else.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.
        """
        from rkm_ref.plots.result_plot import PlotOptions, plot_result

        return plot_result(self, path, ax, PlotOptions(label, level, small_sample, log_frequency, title, dpi, ratio))

    def precision(self) -> AbstractContextManager[object]:
        """A block in which arithmetic on this result's arrays keeps all its digits.

        Returns
        -------
        context manager
            For ``with result.precision():``. It raises mpmath's precision, or does nothing for a result in float64.
        """
        if self.digits is None:
            return nullcontext()
        import mpmath

        return mpmath.workdps(self.digits + 20)

    def _need_one_whole_path(self) -> None:
        if self.model.several_channels:
            raise ValueError("this is for one input and one output; choose them first, as in result[0, 0]")
        if self.bins is not None:
            raise ValueError("this needs all M bins, but the result holds a choice of bins; estimate without bins=")

    def __repr__(self) -> str:
        m = self.model
        facts = [f"M={m.M}", f"F={len(self.window)}", f"L={self.L}"]
        sizes = {name: getattr(m, name) for name in ("K_H", "K_Phi", "inputs", "outputs", "shifts", "spacing")}
        facts += [f"{name}={size}" for name, size in sizes.items() if size > 1]
        facts.append("real" if self.real else "complex")
        if self.H is not None:
            determined = (self.H.var != np.inf).reshape(len(self.dof), -1).any(axis=1)
            facts.append(f"H determined in {determined.sum()} of {len(self.dof)} bins")
        if self.robust:
            facts.append("robust")
        if self.digits:
            facts.append(f"{self.digits} digits")
        return f"<Result {', '.join(self.quantities())}: {', '.join(facts)}>"
