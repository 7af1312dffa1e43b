"""All outputs of one measurement, and the noise spectra of each pair of them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.model import Model
from rkm_ref.reference import channels, noise, spectra, tables
from rkm_ref.reference.channels import Line
from rkm_ref.reference.measurement import LiteralMeasurement
from rkm_ref.reference.numbers import Matrix, Scalar, Vector

Spectrum = Callable[[Line, Line], Scalar]


class Outputs:
    """The records v (L, M) or (L, inputs, M), those of each output, and the window, all of one number type."""

    def __init__(self, v: np.ndarray, outputs: list[Matrix], f: Vector, model: Model, symmetric: bool) -> None:
        self.model, self.f = model, f
        self.windows = channels.shifted_windows(f, model.spacing * model.M, model.shifts)
        mean_window = self.windows.sum(axis=0) / model.shifts if model.shifts > 1 else f
        self.each = [LiteralMeasurement(v, y, mean_window, model, symmetric) for y in outputs]
        self.first = self.each[0]  # V⊥ depends on the excitation alone, so this one's serves all
        self.copies = cache(self._copies)

    def _copies(self, line: Line) -> Matrix:
        """Y_f under each shifted window."""
        m = self.each[line.output]
        if self.model.shifts == 1:
            return m.Y(line.bin)[None]
        return np.array([spectra.windowed_spectrum(m.y, f, line.bin, m.roots) for f in self.windows])

    def _projected(self, line: Line) -> tuple[Vector, Matrix]:
        return self.each[line.output].Y(line.bin), self.first.V_perp(line.bin)

    @equation("beyond:cross-spectra")
    def Phi(self, first: Line, second: Line) -> Scalar:
        if first.output == second.output:
            return self.each[first.output].Phi(first.bin, second.bin)
        return noise.power_spectrum(*self._projected(first), *self._projected(second), self.model.M)

    @equation("beyond:cross-spectra")
    def Psi(self, first: Line, second: Line) -> Scalar:
        if first.output == second.output:
            return self.each[first.output].Psi(first.bin, second.bin)
        return noise.complementary_spectrum(*self._projected(first), *self._projected(-second), self.model.M)

    def Phi_noise(self, first: Line, second: Line) -> Scalar:
        return channels.noise_between_shifts(self.copies(first), self.copies(second), self.first.one_perp, self.model.M)

    def Psi_noise(self, first: Line, second: Line) -> Scalar:
        mirrored = np.conj(self.copies(-second))
        return channels.noise_between_shifts(self.copies(first), mirrored, self.first.one_perp, self.model.M)

    def coherence(self, line: Line) -> Scalar:
        fit = self.each[line.output].fit(line.bin)
        power = channels.output_power(self.copies(line), self.first.one_perp)
        return channels.coherence(fit.H, fit.V_tilde, power, self.first.one_perp)

    def residual_pair(self, a: int, b: int) -> "Pair":
        """What the fit leaves of two outputs."""
        return Pair(self.first, a, b, self.Phi, self.Psi, self.first.traces)

    def noise_pair(self, a: int, b: int) -> "Pair":
        """What differs between the shifted windows.

        It is projected by one real matrix in every bin, so all traces of Table 3.2 are that matrix's own.
        """
        trace = (self.model.shifts - 1) * np.trace(self.first.one_perp)
        traces = tables.Traces(*[trace] * len(tables.Traces._fields))
        return Pair(self.first, a, b, self.Phi_noise, self.Psi_noise, lambda mu, nu: traces)


class Pair:
    """Two outputs, seen as one measurement sees its noise: a plain bin is output a's, and its side lines are b's."""

    def __init__(
        self,
        m: LiteralMeasurement,
        a: int,
        b: int,
        Phi: Spectrum,
        Psi: Spectrum,
        traces: Callable[[int, int], tables.Traces],
    ) -> None:
        self.model, self._m, self._a, self._b = m.model, m, a, b
        self._Phi, self._Psi, self._traces = Phi, Psi, traces

    def _line(self, mu: int | Line) -> Line:
        return mu if isinstance(mu, Line) else Line(self._a, mu)

    def side_lines(self, mu: int) -> list[Line]:
        return [Line(self._b, nu) for nu in self._m.side_lines(mu)]

    def Phi(self, mu: int | Line, nu: int | Line) -> Scalar:
        return self._Phi(self._line(mu), self._line(nu))

    def Psi(self, mu: int | Line, nu: int | Line) -> Scalar:
        return self._Psi(self._line(mu), self._line(nu))

    def traces(self, mu: int, nu: Line) -> tables.Traces:
        return self._traces(mu, nu.bin)
