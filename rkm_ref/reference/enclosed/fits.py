"""The regressions of all bins at once. Arrays run over the groups, and a set of regressors is a tuple of lines."""

from functools import reduce

import numpy as np
from flint import acb_mat, arb

from rkm_ref.common.checks import SAMPLE_ROUNDING, WAVEFORM_ROUNDING
from rkm_ref.reference.enclosed.balls import Inverse, as_balls, herm, limited_inverse
from rkm_ref.reference.enclosed.moments import Moments

Lines = tuple[int, ...]


class Fits:
    """Ṽ and V̆ as lines, the inverses of their covariances, and what their projectors leave."""

    def __init__(self, moments: Moments, symmetric: bool) -> None:
        self.moments, self.model, self.symmetric = moments, moments.model, symmetric
        self.n = moments.L - moments.model.disturbance
        self.thresholds = [self._threshold(signal) for signal in range(moments.inputs)]
        self.threshold = max(self.thresholds, default=arb(0))
        self._inverses: dict[tuple[Lines, int], Inverse] = {}
        self._coefficients: dict[tuple[int, Lines, int], np.ndarray] = {}

    def _threshold(self, signal: int) -> arb:
        """`measurement.rank_threshold` for one input, times L − 1 as the scatter is."""
        m = self.moments
        own = [m.line(signal, i) for i in range(self.model.K_S)]
        strongest = max(ball.real.mid() for ball in m.scatter[:, own, own].flat)
        threshold = max(arb(0), (strongest * max(self.model.rank_tol, SAMPLE_ROUNDING**2)).mid())
        if not self.model.disturbance:
            return threshold
        dc, *others = np.abs(m.mean[:, own].astype(complex)).flat
        rounding = (SAMPLE_ROUNDING * dc) ** 2 + WAVEFORM_ROUNDING**2 * np.sum(np.square(others))
        return max(threshold, arb(float(rounding * self.n / self.model.M)))

    def _evened(self, matrices: np.ndarray, lines: Lines) -> np.ndarray:
        """Γ·matrix·Γ, with the factors that give all inputs the same threshold."""
        if self.moments.inputs < 2:
            return matrices
        own = [self.thresholds[line // (2 * self.model.K_S)] for line in lines]
        factors = np.array([(self.threshold / x).sqrt() if x > 0 else arb(0) for x in own], dtype=object)
        return matrices * np.outer(factors, factors)

    def _side_lines(self, i: int, K: int, halves: tuple[bool, ...]) -> Lines:
        m, K_S = self.moments, self.model.K_S
        lines = range(i, i + K_S, K_S // K)
        return tuple(m.line(signal, j, half) for half in halves for signal in range(m.inputs) for j in lines)

    def V_tilde(self, i: int, mirrored: bool = False) -> Lines:
        """(3.4) at μ = g + i·M/K_S; or, in another order, Ṽ(−μ)*. Each input adds rows."""
        return self._side_lines(i, self.model.K_H, (mirrored, not mirrored) if self.model.conjugate else (mirrored,))

    def V_breve(self, i: int, mirrored: bool = False) -> tuple[Lines, int]:
        """V̆(μ) or V̆(−μ)*, and how often it holds each of these lines: the mirrored ones repeat a real excitation."""
        if not self.symmetric:
            return self.V_tilde(i, mirrored), 1
        if self.moments.real_excitation:
            return self._side_lines(0, self.model.K_S, (False,)), 2
        return self._side_lines(0, self.model.K_S, (False, True)), 1

    def inverse(self, lines: Lines, copies: int = 1) -> Inverse:
        """(3.13) for the scatter of these lines, in each group. Copies of the lines would multiply its eigenvalues."""
        ordered, groups, size = tuple(sorted(lines)), len(self.moments.scatter), len(lines)
        if (ordered, copies) not in self._inverses:
            threshold = self.threshold / copies
            matrices = self._evened(self.moments.between(ordered, ordered), ordered)
            each = [limited_inverse(acb_mat(C.tolist()), threshold) for C in matrices]
            inverses = np.array([found.matrix.entries() for found in each], dtype=object).reshape(groups, size, size)
            self._inverses[ordered, copies] = Inverse(
                self._evened(inverses, ordered),
                np.array([found.rank for found in each]),
                np.array([found.undetermined for found in each], dtype=bool),
            )
        K, rank, undetermined = self._inverses[ordered, copies]
        order = [ordered.index(line) for line in lines]
        return Inverse(K[:, order][:, :, order], rank, undetermined[:, order])

    def coefficients(self, Y: int, lines: Lines, copies: int = 1) -> np.ndarray:
        """(groups, 1, lines): the fit (3.8) of the line Y."""
        if (Y, lines, copies) not in self._coefficients:
            K = self.inverse(lines, copies).matrix
            self._coefficients[Y, lines, copies] = self.moments.between([Y], lines) @ K
        return self._coefficients[Y, lines, copies]

    def dof(self, i: int) -> np.ndarray:
        """The trace of V⊥ at g + i·M/K_S."""
        return self.n - self.inverse(*self.V_breve(i)).rank

    def projected_form(self, Y_1: int, V_1: tuple[Lines, int], Y_2: int, V_2: tuple[Lines, int]) -> np.ndarray:
        """Y₁·V⊥₁·V⊥₂ᴴ·Y₂ᴴ: (3.34) if both have one projector, and else (A.33)."""
        between, h_1, lines_1, lines_2 = self.moments.between, self.coefficients(Y_1, *V_1), V_1[0], V_2[0]
        form = between([Y_1], [Y_2]) - h_1 @ between(lines_1, [Y_2])
        if set(lines_1) != set(lines_2):
            left = between([Y_1], lines_2) - h_1 @ between(lines_1, lines_2)
            form = form - left @ herm(self.coefficients(Y_2, *V_2))
        return form[:, 0, 0]

    def trace(self, factors: list[tuple[Lines, int]], groups: slice = slice(None)) -> np.ndarray:
        """The trace of a product of projectors, each given by its V̆: (A.34), for any number of factors.

        Each projector is the identity but on the span of the lines, where it acts as E − Ĉ⁻¹·Ĉ(V̆, all lines).
        """
        span = sorted({line for lines, _ in factors for line in lines})
        if all(len(lines) == len(span) for lines, _ in factors):
            return as_balls((self.n - self.inverse(*factors[0]).rank[groups]).astype(object))

        def acting(lines: Lines, copies: int) -> np.ndarray:
            explained = self.inverse(lines, copies).matrix[groups] @ self.moments.between(lines, span)[groups]
            matrix = np.tile(np.eye(len(span), dtype=int).astype(object), (len(explained), 1, 1))
            matrix[:, [span.index(line) for line in lines]] -= explained
            return matrix

        matrices = {factor: acting(*factor) for factor in set(factors)}
        product = reduce(np.matmul, [matrices[factor] for factor in factors])
        return self.n - len(span) + np.trace(product, axis1=1, axis2=2)
