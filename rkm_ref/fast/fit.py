"""The regression of every output on Ṽ(μ), for all bins at once."""

from functools import reduce

import numpy as np

from rkm_ref.common.tags import equation
from rkm_ref.fast.columns import Columns, Sides
from rkm_ref.fast.linalg import (
    all_inner,
    dual_vectors,
    inner,
    is_regular,
    principal_components,
    reciprocal,
    squared_length,
)


class TransferFit:
    """By (8.5) the regression is solved for μ < M/K_H only; the other bins permute its elements.

    The elements run over the inputs, within an input over H and H*, and within those over the K_H lines. `weights` is
    Ĉ⁻¹·Ṽ·1⊥/(L − 1) of (3.41) as (elements, rows, period), and `mirrored_weights` is the conjugate of the same at −μ,
    in the basis of μ.
    """

    def __init__(self, V: Sides, scale: np.ndarray, threshold: np.ndarray, columns: Columns) -> None:
        """`threshold` (trials,) applies to the inputs times their `scale` (inputs, trials)."""
        model = columns.model
        self.model, self.columns, self.period = model, columns, columns.count // model.K_H
        self.V_tilde = self._regressors(V)
        repeats = self.period // columns.trials
        threshold = np.tile(threshold, repeats)

        def inverted(V_tilde: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if model.inputs == 1:
                return _pseudo_inverse(V_tilde, threshold)
            factors = np.tile(np.repeat(scale, len(V_tilde) // model.inputs, axis=0), repeats)[:, None]
            weights, undetermined = _pseudo_inverse(V_tilde * factors, threshold)
            return weights * factors, undetermined

        self.weights, self.undetermined = inverted(self.V_tilde)
        if model.conjugate:  # (8.8): Ṽ(−μ)* has the rows of Ṽ(μ)
            self.mirrored_weights = self._branches_swapped(self.weights)
        elif V.mirrored is V.direct:
            self.mirrored_weights = self.weights
        else:
            self.mirrored_weights = inverted(self._regressors(Sides(V.mirrored, V.direct)))[0]

    def _branches_swapped(self, elements: np.ndarray) -> np.ndarray:
        return elements.reshape(self.model.inputs, 2, -1)[:, ::-1].reshape(elements.shape)

    def _regressors(self, V: Sides) -> np.ndarray:
        """(elements, rows, period)."""
        inputs, rows, _ = V.direct.shape
        branches = np.stack(V, axis=1) if self.model.conjugate else V.direct
        lines = branches.reshape(inputs, -1, rows, self.model.K_H, self.period)
        return lines.swapaxes(2, 3).reshape(-1, rows, self.period)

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
        weights = self.mirrored_weights if mirrored else self.weights
        order = self._order(columns // self.period, -1 if mirrored else 1)
        return weights[order, :, columns % self.period].transpose(0, 2, 1)

    @equation("3.8")
    def transfer_functions(self, Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ĥ (outputs, elements, columns) in the order of the fit, and the squared length of Ĥ·Ṽ (outputs, columns)."""
        H, explained = [], []
        for part in np.split(Y, self.model.K_H, axis=-1):
            H.append(inner(part[:, None], self.weights))
            explained.append(squared_length((H[-1][:, :, None] * self.V_tilde).sum(axis=1)))
        return np.concatenate(H, axis=-1), np.concatenate(explained, axis=-1)

    @equation("3.46", "3.50")
    def mean_response(self, H: np.ndarray, mean: Sides) -> tuple[np.ndarray, Sides]:
        """Ĥ·(the mean of Ṽ), and the leverage Ĉ_u(μ)/(L − 1) with which the error of Ĥ enters Û."""
        K_H = self.model.K_H
        V_mean = self._regressors(mean)
        direct = mirrored = np.tile((V_mean.conj() * self.weights).sum(axis=0), K_H)
        if self.mirrored_weights is not self.weights and not self.model.conjugate:
            V_mirrored = self._regressors(Sides(mean.mirrored, mean.direct))
            mirrored = np.tile((V_mirrored.conj() * self.mirrored_weights).sum(axis=0), K_H)
        return (H * np.tile(V_mean[:, 0], K_H)).sum(axis=1), Sides(direct, mirrored)

    def gains(self) -> dict[str, np.ndarray]:
        """The matrix products of (4.2), as `Result` describes them."""
        count, direct = len(self.weights), all_inner(self.weights, self.weights)
        if self.mirrored_weights is self.weights:
            mirrored = direct
        elif self.model.conjugate:
            mirrored = self._branches_swapped(direct)
        else:
            mirrored = all_inner(self.mirrored_weights, self.weights)
        gains = {}
        for name, products, direction in (("gain", direct, 1), ("pseudo_gain", mirrored, -1)):
            gain = np.empty((self.model.K_Phi, count, count, self.period), complex)
            for line, step in enumerate(self.columns.side_line_steps):
                if step % self.period == 0:  # the side line has the same weights in another order
                    gain[line] = products[self._order(step // self.period, direction)[:, 0]]
                else:
                    others = self.weights_at(np.arange(self.period) + step, mirrored=direction < 0)
                    gain[line] = all_inner(others, self.weights)
            gains[name] = gain.transpose(3, 0, 1, 2)
        return gains


@equation("3.25", "3.28")
def project(V_breve: np.ndarray, Y: np.ndarray, threshold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Y·V⊥, and K(μ) for each group. The factor is triangular, so V̆ is zero past the first rows of Y."""
    count = len(V_breve)
    regular = is_regular(V_breve, threshold)
    rank = np.where(regular, count, 0)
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
def _pseudo_inverse(V_tilde: np.ndarray, threshold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(Ṽ·Ṽᴴ)⁺·Ṽ, and the elements whose variance the dropped directions would dominate even at the threshold."""
    weights, regular = dual_vectors(V_tilde, threshold)
    undetermined = np.tile(~regular, (len(V_tilde), 1))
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
