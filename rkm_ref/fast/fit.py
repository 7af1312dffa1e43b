"""The regression of every output on Ṽ(μ), for all bins at once."""

from functools import reduce

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.fast.columns import Columns, repeated
from rkm_ref.fast.linalg import (
    all_products,
    dual_vectors,
    inner,
    is_regular,
    principal_components,
    reciprocal,
    squared_length,
    summed,
)


class TransferFit:
    """By (8.5) the regression is solved for μ < M/K_H only; the other bins permute its elements.

    The elements run over the inputs, within an input over H and H*, and within those over the K_H lines. `weights` is
    Ĉ⁻¹·Ṽ·1⊥/(L − 1) of (3.41) as (elements, rows, period), and the mirrored weights are the conjugate of the same
    at −μ, in the basis of μ.
    """

    def __init__(self, V_breve: np.ndarray, scale: np.ndarray, threshold: np.ndarray, columns: Columns) -> None:
        """`threshold` (trials,) applies to the inputs times their `scale` (inputs, trials)."""
        model, V = columns.model, columns.unfold(V_breve)
        self.model, self.columns, self.period = model, columns, columns.count // model.K_H
        self.V_tilde = self._regressors(V)

        def inverted(X: np.ndarray, triangular: bool = False) -> tuple[np.ndarray, np.ndarray]:
            thresholds = repeated(threshold, X.shape[-1])
            if model.inputs == 1:
                return _pseudo_inverse(X, thresholds, triangular)
            factors = input_factors(scale, X)
            weights, undetermined = _pseudo_inverse(X * factors, thresholds, triangular)
            return weights * factors, undetermined

        if model.K_H == model.K_S and model.conjugate != columns.layout.real:
            # Ṽ(μ) has the rows of V̆(μ), so one inverse serves all bins of a group.
            weights, undetermined = inverted(V_breve, triangular=True)
            self.weights = self._regressors(columns.unfold(weights))
            self.undetermined = np.zeros(self.weights[:, 0].shape, bool)
            if undetermined.any():
                self.undetermined = self._regressors(columns.unfold(undetermined[:, None]))[:, 0]
        else:
            self.weights, self.undetermined = inverted(self.V_tilde)
        self._conjugate = self.weights.conj()
        self._mirrored_weights = None  # with H* or with real signals they follow from `weights`
        if not (model.conjugate or columns.layout.real):
            self._mirrored_weights = inverted(self._regressors(V[::-1]))[0]

    def _branches_swapped(self, elements: np.ndarray) -> np.ndarray:
        """By (8.8), Ṽ(−μ)* has the rows of Ṽ(μ), with those for H and for H* swapped."""
        return elements.reshape(self.model.inputs, 2, -1)[:, ::-1].reshape(elements.shape)

    def _regressors(self, V: np.ndarray) -> np.ndarray:
        """(elements, rows, period), from the sides of the inputs."""
        sides, inputs, rows, _ = V.shape
        branches = V[:1] if not self.model.conjugate else V if sides == 2 else V[[0, 0]]
        lines = branches.reshape(-1, inputs, rows, self.model.K_H, self.period)
        return lines.transpose(1, 0, 3, 2, 4).reshape(-1, rows, self.period)

    def _order(self, turns: np.ndarray | int, direction: int = 1) -> np.ndarray:
        """Where each element is kept for bins that lie `turns` periods on; for direction −1, for their negatives."""
        K_H = self.model.K_H
        block, line = np.divmod(np.arange(len(self.weights))[:, None], K_H)
        return block * K_H + (turns + direction * line) % K_H

    def per_bin(self, values: np.ndarray) -> np.ndarray:
        """(…, elements, columns) in each bin's own order, from the order of the fit over all columns or one period."""
        if self.model.K_H == 1:
            return values
        parts = np.split(values, values.shape[-1] // self.period, axis=-1)
        turns = range(self.model.K_H)
        return np.concatenate([parts[turn % len(parts)][..., self._order(turn)[:, 0], :] for turn in turns], axis=-1)

    def weights_at(self, columns: np.ndarray, mirrored: bool = False) -> np.ndarray:
        """(elements, rows, columns): the weights there, or the conjugated ones at their negatives."""
        weights = self.weights if self._mirrored_weights is None or not mirrored else self._mirrored_weights
        weights = weights.take(columns, -1, mode="wrap")
        if mirrored and self.model.conjugate:
            weights = self._branches_swapped(weights)
        if self.model.K_H == 1:
            return weights
        order = self._order(columns // self.period, -1 if mirrored else 1)
        return np.take_along_axis(weights, order[:, None], axis=0)

    @equation("3.8")
    def transfer_functions(self, Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ĥ (outputs, elements, columns) in the order of the fit, and the squared length of Ĥ·Ṽ (outputs, columns)."""
        outputs, rows, _ = Y.shape
        by_period = Y.reshape(outputs, rows, self.model.K_H, self.period).transpose(2, 1, 0, 3)
        H = np.empty((outputs, len(self.weights), self.model.K_H, self.period), complex)
        explained = np.empty((outputs, self.model.K_H, self.period))
        for turn, responses in enumerate(by_period):
            part = summed(responses[:, :, None], self._conjugate.swapaxes(0, 1), out=H[:, :, turn])
            explained[:, turn] = squared_length(summed(part.swapaxes(0, 1)[:, :, None], self.V_tilde))
        return H.reshape(outputs, len(self.weights), -1), explained.reshape(outputs, -1)

    @equation("3.46", "3.50")
    def mean_response(self, H: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ĥ·(the mean of Ṽ), and the leverage Ĉ_u(μ)/(L − 1) with which the error of Ĥ enters Û.

        The leverage is (sides, rows, columns), with one side where both are the same.
        """
        count, V_mean = self.columns.count, self._regressors(mean)
        leverage = summed(V_mean.conj(), self.weights)[None]
        if self._mirrored_weights is not None:
            mirrored = summed(self._regressors(mean[::-1]).conj(), self._mirrored_weights)[None]
            leverage = np.concatenate([leverage, mirrored])
        return summed(H.swapaxes(0, 1), repeated(V_mean[:, 0], count)), repeated(leverage, count)

    def gains(self) -> dict[str, np.ndarray]:
        """The matrix products of (4.2), as `Result` describes them."""
        count, direct = len(self.weights), all_products(self.weights, self._conjugate)
        if self._mirrored_weights is not None:
            mirrored = all_products(self._mirrored_weights, self._conjugate)
        else:
            mirrored = self._branches_swapped(direct) if self.model.conjugate else direct.copy()
        if self.model.K_S == 1:  # there are no side lines
            return {"gain": direct.transpose(2, 0, 1)[:, None], "pseudo_gain": mirrored.transpose(2, 0, 1)[:, None]}
        gains = {}
        for name, products, direction in (("gain", direct, 1), ("pseudo_gain", mirrored, -1)):
            gain = np.empty((self.model.K_Phi, count, count, self.period), complex)
            for line, step in enumerate(self.columns.side_line_steps):
                if step % self.period:
                    others = self.weights_at(np.arange(self.period) + step, mirrored=direction < 0)
                    gain[line] = all_products(others, self._conjugate)
                else:  # the side line has the same weights in another order
                    gain[line] = products[self._order(step // self.period, direction)[:, 0]]
            gains[name] = gain.transpose(3, 0, 1, 2)
        return gains


def input_factors(scale: np.ndarray, X: np.ndarray) -> np.ndarray:
    """The `scale` (inputs, trials) of each input, for its sample vectors in X."""
    return repeated(np.repeat(scale, len(X) // len(scale), axis=0), X.shape[-1])[:, None]


@equation("3.25", "3.28")
def project(V_breve: np.ndarray, Y: np.ndarray, threshold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Y·V⊥, and K(μ) for each group. The factor is triangular, so V̆ is zero past the first rows of Y."""
    count = len(V_breve)
    regular = is_regular(V_breve, threshold)
    rank = regular * count
    if regular.all():  # V̆ spans those rows
        return Y[:, count:], rank
    N = Y.copy()
    N[:, :count] *= ~regular
    rest = _doubtful(V_breve, threshold, regular)
    if rest.size:
        _, components = principal_components(V_breve[..., rest])
        power, first_rows = squared_length(components), N[:, :count, rest]
        kept = power > threshold[rest]
        for component, weight in zip(components, reciprocal(power, kept), strict=True):
            first_rows -= (inner(first_rows, component) * weight)[:, None] * component
        N[:, :count, rest], rank[rest] = first_rows, kept.sum(axis=0)
    return N, rank


@equation("3.12", "3.13")
def _pseudo_inverse(V_tilde: np.ndarray, threshold: np.ndarray, triangular: bool) -> tuple[np.ndarray, np.ndarray]:
    """(Ṽ·Ṽᴴ)⁺·Ṽ, and the elements whose variance the dropped directions would dominate even at the threshold."""
    weights, regular = dual_vectors(V_tilde, threshold, triangular)
    undetermined = np.repeat(~regular[None], len(V_tilde), axis=0)
    if regular.all():
        return weights, undetermined
    weights = np.where(regular, weights, 0)
    rest = _doubtful(V_tilde, threshold, regular)
    if rest.size:
        U, components = principal_components(V_tilde[..., rest])
        power, threshold = squared_length(components), threshold[rest]
        inverse = reciprocal(power, power > threshold)
        terms = (u.conj()[:, None] * (x * scale) for u, x, scale in zip(U, components, inverse, strict=True))
        balance = np.where(power > threshold, -threshold * inverse, 1.0)
        weights[..., rest] = reduce(np.add, terms)
        undetermined[:, rest] = (np.abs(U) ** 2 * balance[:, None]).sum(axis=0) > 0
    return weights, undetermined


def _doubtful(X: np.ndarray, threshold: np.ndarray, regular: np.ndarray) -> np.ndarray:
    """The groups that are neither regular nor so weak that all their eigenvalues together count as zero."""
    return np.flatnonzero(~regular & (squared_length(X).sum(axis=0) > threshold))
