"""The largest error that rounding can explain, element by element, if the plain sums of chapter 7 are used.

Each bound follows the errors of the spectra and of the sums through the formulas, with the condition of its own bin.
So a badly conditioned bin does not loosen the others. docs/evidence/kit.md has the formulas and their check.
"""

import math
from functools import cached_property

import numpy as np

from rkm_ref.common.bins import side_lines
from rkm_ref.conformance.cases import accuracy
from rkm_ref.conformance.cases.case import Case
from rkm_ref.conformance.cases.profiles import PROFILES
from rkm_ref.conformance.cases.quantities import REGIONS, split


def _rms(x: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.abs(x) ** 2, axis=0))


def fold(records: np.ndarray, M: int) -> np.ndarray:
    padded = np.pad(records, ((0, 0), (0, -records.shape[1] % M)))
    return padded.reshape(len(records), -1, M).sum(axis=1)


class Spectrum:
    """One signal's spectra in float64, and the errors that an implementation's may have in each bin.

    `bias` may follow the signal. `noise` is random from record to record, and averages out. `offset` is the same in
    every record, so it leaves with the means.
    """

    def __init__(self, records: np.ndarray, case: Case, profile: str) -> None:
        p, M, N = PROFILES[profile], case.model.M, records.shape[1] / case.model.M
        self.values = np.fft.fft(fold(records, M))
        self.rms = _rms(self.values)
        loudest = max(self.rms.max(), np.linalg.norm(_rms(records)))  # the fold may cancel what it has rounded
        self.bias, self.noise, self.offset = np.full(M, p.transform_error(M, N) * loudest), 0.0, np.zeros(M)
        if p.fraction_bits:
            # A fixed-point FFT halves at each stage, so its last bit is worth M of ours. Truncation pulls each stage
            # and each product of the fold the same way, which piles up near bin 0. Own data may be whole numbers.
            full_scale = 2.0 ** max(0, math.ceil(math.log2(accuracy.largest(records) or 1)))
            step, distance = M * full_scale * 2.0**-p.fraction_bits, np.abs(np.fft.fftfreq(M, 1 / M))
            self.noise = step * (2 + math.sqrt(N / M))
            self.offset = step * (2 + 2 * np.log2(M / (1 + distance)) + N / (1 + distance))
        if not case.model.disturbance:
            self.bias += self.offset

    def error(self, count: np.ndarray | int) -> np.ndarray:
        """The error of a mean over `count` records. Four deviations of the noise allow for the worst of many bins."""
        return self.bias + 4 * self.noise / np.sqrt(count)

    def raw_error(self, count: int) -> np.ndarray:
        """The same before any mean is removed."""
        return self.error(count) + self.offset


class Bounds:
    """The absolute bounds for one measurement. All sizes are root mean squares over the records."""

    def __init__(self, case: Case, profile: str) -> None:
        self.case, self.profile = case, PROFILES[profile]
        self.L, self.M, self.dof = case.L, case.model.M, np.array(case.dof)
        self.Y = Spectrum(case.inputs["y"] * case.inputs["f"], case, profile)
        self.V = Spectrum(case.inputs.get("v", np.zeros((1, self.M))), case, profile)
        self.sums = self.profile.sum_error(self.L, random=case.tier != "own")
        self.Phi = np.abs(case.expected["Phi"][:, 0])
        self.residual = np.sqrt(self.Phi * self.M * self.dof / self.L)
        self.weakest, self.strongest, self.gain = self._excitation()

    def _in_group(self, x: np.ndarray) -> np.ndarray:
        """For each bin, the largest value among the bins that its V̆ holds."""
        lines = side_lines(self.M, self.case.model.K_S)
        return np.maximum(x[lines], x[-lines]).max(axis=1)

    def _excitation(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each bin, the size of the weakest direction that is kept, of all rows together, and of the fit."""
        model, K_S = self.case.model, self.case.model.K_S
        weakest, gain = np.full(self.M // K_S, np.inf), np.zeros(self.M // K_S)
        if "v" not in self.case.inputs:
            return np.tile(weakest, K_S), np.zeros(self.M), np.zeros(self.M)
        V, Y = (x.values - model.disturbance * x.values.mean(axis=0) for x in (self.V, self.Y))
        bins = side_lines(self.M, K_S)[: self.M // K_S]
        rows = np.concatenate([V.T[bins], V.T[-bins].conj()], axis=1)
        C, C_YV = (x @ rows.conj().swapaxes(1, 2) / self.L for x in (rows, Y.T[bins]))
        threshold = max(model.rank_tol, 2.0**-47) * _rms(V).max() ** 2 / 2
        size = 2 * K_S if model.conjugate else K_S
        fits = [np.arange(i, size, K_S // model.K_H) for i in range(K_S // model.K_H)]
        for lines in [*fits, np.arange(2 * K_S)] if self.case.V_breve == "symmetric" else fits:
            values, vectors = np.linalg.eigh(C[:, lines][:, :, lines])
            values = np.where(values > threshold, values, np.inf)
            weakest = np.minimum(weakest, np.sqrt(values.min(axis=1)))
            gain = np.maximum(gain, np.linalg.norm(C_YV[:, :, lines] @ vectors / values[:, None], axis=2).max(axis=1))
        strongest = math.sqrt(2 * K_S) * self._in_group(self.V.rms)
        return np.tile(weakest, K_S), strongest, np.tile(gain, K_S)

    def _slip(self, count: np.ndarray | int) -> np.ndarray:
        """The error of Y_f − Ĥ·Ṽ."""
        return self.Y.error(count) + self.gain * self._in_group(self.V.error(count))

    @cached_property
    def _gross(self) -> np.ndarray:
        """The size of the terms that cancel in Y_f − Ĥ·Ṽ."""
        return self.Y.rms + self.gain * self.strongest

    @cached_property
    def _inverse(self) -> np.ndarray:
        """The relative error of Ĉ⁻¹."""
        tilt, noise = self._in_group(self.V.error(self.L)) / self.weakest, self.V.noise / self.weakest
        return 2 * tilt + tilt**2 + noise**2 + self.sums * (self.strongest / self.weakest) ** 2

    @cached_property
    def _transfer(self) -> np.ndarray:
        rotation = self._in_group(self.V.error(self.L)) * self.residual / self.weakest
        cancellation = self.sums * self._gross * self.strongest / self.weakest
        dilution = self.gain * (self.V.noise / self.weakest) ** 2
        return (self._slip(self.L) + rotation + cancellation) / self.weakest + dilution

    @cached_property
    def _disturbance(self) -> np.ndarray:
        mean = self._in_group(np.abs(self.V.values.mean(axis=0))) * math.sqrt(2 * self.case.model.K_S)
        offset = self.Y.offset + self.gain * self._in_group(self.V.offset)
        return self._slip(self.L) + offset + self._transfer * mean + self.sums * self._gross

    @cached_property
    def _power(self) -> np.ndarray:
        """The error of Φ̂(μ, μ)."""
        noise = self.Y.noise + self.gain * self.V.noise
        squares = 2 * self._slip(self.dof) * self.residual + self._slip(self.L) ** 2 + noise**2
        # An explicit inverse rounds in proportion to its largest element, whatever it is then multiplied with.
        inversion = self.profile.sum_error(1, True) * (self.Y.rms * self.strongest / self.weakest) ** 2
        squares += self.sums * self._gross**2 + inversion
        if self.case.V_breve == "smallest":  # two unlike projectors do not hide their errors from each other
            squares += self._inverse * self.residual**2
        return squares * self.L / (self.M * self.dof)

    @cached_property
    def _noise(self) -> np.ndarray:
        """The error of Φ̂ and Ψ̂ over their scale, on all side lines."""
        scale = accuracy.scale("Phi", self.case.expected)[:, 0]
        return self._in_group(self._power / scale).clip(max=1e100)

    @cached_property
    def _variance(self) -> np.ndarray:
        """The relative error of Φ̂ times Ĉ⁻¹."""
        return self._noise + 2 * self._inverse * (1 + self._noise)

    def _in_time(self, errors: np.ndarray) -> float:
        """The error of an inverse DFT of bins with these errors, whose phases are unrelated."""
        return float(min(errors.sum(), 4 * np.linalg.norm(errors)) / self.M)

    def _sum(self, name: str) -> np.ndarray:
        """The error of an accumulator or a covariance of chapter 7."""
        kind, letters = name.split("_")
        if letters == "y":
            return self.L * self.sums * _rms(self.case.inputs["y"])
        if letters == "V":
            return self.L * (self.V.raw_error(self.L) + self.sums * self.V.rms)
        a, b = ({"V": self.V, "Y": self.Y}[letter] for letter in letters.replace("Q", letters[0]))
        size_a, size_b, error_a, error_b = map(self._in_group, (a.rms, b.rms, a.raw_error(self.L), b.raw_error(self.L)))
        error = (size_a + error_a) * error_b + size_b * error_a + a.noise * b.noise + self.sums * size_a * size_b
        return self.L * error * (2 * self.L if kind == "C" else 1)

    def tolerance(self, name: str) -> np.ndarray:
        """The bound on each element's error, over its scale."""
        expected, model, (base, part) = self.case.expected, self.case.model, split(name)
        scale = accuracy.scale(name, expected)

        def by_row(x: np.ndarray | float) -> np.ndarray:
            return np.broadcast_to(np.transpose(x * np.ones(scale.shape[::-1])), scale.shape)

        if name in REGIONS:  # a squared half axis adds two moments, and turns with one
            moments = 4 * self.tolerance(f"{base}_var")
            return moments[:, 0] if name == "Phi_A" else moments
        if name in ("V", "Y_f"):
            return (self.V if name == "V" else self.Y).raw_error(1) / scale
        if name.startswith(("Akku_", "C_")):
            return self._sum(name) / scale
        squared = 2 * self._noise + self._noise**2
        if base.startswith("correlation"):  # a sum over all bins, divided by a window's autocorrelation
            errors = self._noise if part == "value" else squared
            return by_row(8 * model.K_Phi * np.average(errors, weights=self.Phi + self._power))
        if name in ("Phi", "Psi"):
            return by_row(self._noise)
        if base in ("Phi", "Psi"):  # up to three products of two spectra, over about the degrees of freedom
            return by_row(4 * squared / self.dof) * accuracy.scale(base, expected) ** 2 / scale
        if part != "value" and base in ("H", "H_conj", "U"):
            return by_row(self._variance)
        if part != "value":  # sums over all bins, whose side lines may cancel
            shares = np.abs(expected["U_var" if base == "u" else "H_var"].reshape(self.M, -1)[:, 0])
            mean = np.average(self._variance, weights=np.where(np.isfinite(shares), shares, 0) + 1e-300)
            return mean * model.K_S * scale.max() / scale
        if name in ("H", "H_conj", "U"):
            return by_row(self._disturbance if name == "U" else self._transfer) / scale
        if name == "u":
            own = self.sums * _rms(self.case.inputs["y"]).max() + self.Y.error(1).min() / math.sqrt(self.M)
            return (self._in_time(self._disturbance) + own + self.Y.noise) / scale
        return model.K_H * self._in_time(self._transfer) / scale + self.profile.transform_error(self.M, 1)


def plain_tolerance(case: Case, profile: str) -> float:
    """The tolerance of an echo or of a window."""
    p = PROFILES[profile]
    if case.kind == "echo":
        return 2 * p.roundoff if profile == "float32" else 0.0
    # The phases reach π·n, and the factors of (10.9) are differences of angles that lie 2π/n apart. But a shift by one
    # sample, which is an error of about π/n, must never pass. It alone limits a stress case.
    length = len(case.expected[case.kind])
    shift = max(1 / (4 * length), 4 * p.roundoff)
    return shift if case.tier == "stress" else min(16 * length**2 * p.roundoff, shift)
