"""What budgets on the inputs allow the output to do: the linear algebra of the paper's Algorithm 1."""

from dataclasses import dataclass

import numpy as np

from .._base import Array, UnpredictableError
from ..noise.request import Request

_RANK_TOLERANCE = 1e-7
_PRICE_STEP = 4.0


def _principal_axes(factor: Array) -> tuple[Array, Array]:
    """Orthonormal axes and standard deviations of factor @ factor.T, leaving out those of size zero."""
    moment = factor @ factor.T
    spread = np.sqrt(np.diag(moment))
    if (np.abs(moment - np.diag(spread**2)) <= 1e-12 * np.outer(spread, spread)).all():
        axes = np.eye(len(moment))  # keep the user's axes, which an SVD would be free to turn
    else:
        axes, spread, _ = np.linalg.svd(factor, full_matrices=False)
    kept = spread > _RANK_TOLERANCE * spread.max()
    return axes[:, kept], spread[kept]


def _lewis_weights(reach: Array) -> Array:
    """The weights w for which reach diag(w) reachᵀ is the output covariance of largest volume.

    Column i of `reach` is what input i does at its full budget. The iteration halves the error of log w.
    """
    weights = np.ones(reach.shape[1])
    for _ in range(60):
        leverage = (np.linalg.qr((reach * np.sqrt(weights)).T)[0] ** 2).sum(axis=1)
        weights = np.sqrt(weights / np.maximum(leverage, 1e-300))
    return weights


@dataclass(frozen=True, eq=False)
class Budget:
    """A request in the coordinates z of the range of CB, with θ = to_output z and u_e = to_input z.

    A covariance diag(spread²) spends every input's whole budget. Every u_e within the budget, whether or not it is
    a linear function of z, has E Σ (z / spread)² ≤ dimension.
    """

    to_output: Array
    to_input: Array
    spread: Array
    gain: Array  # z = gain u_e
    sigma: Array
    max_input: Array
    weights: Array

    @classmethod
    def of(cls, request: Request) -> "Budget":
        gain = request.gain
        if not gain.any():
            raise UnpredictableError(
                "CB is zero, so no input moves the output within one step; "
                "discretise the model exactly (zero-order hold), or choose another output"
            )
        max_input = np.array(request.max_input or np.full(gain.shape[1], np.inf))
        sigma = np.minimum(request.sigma, max_input) * gain.any(axis=0)
        used = sigma > 0
        if not used.any():
            raise UnpredictableError("every input that moves the output has a budget of zero; raise sigma or max_input")
        reach = (gain * sigma)[:, used]
        axes, spread = _principal_axes(reach)
        weights = np.zeros(len(sigma))
        weights[used] = _lewis_weights(axes.T @ reach / spread[:, None]) * sigma[used] ** 2
        turn, spread = _principal_axes(axes.T @ gain * np.sqrt(weights))
        to_output = axes @ turn
        gain = to_output.T @ gain
        # The right inverse that shares the work by budget. The pseudo-inverse would overload a weak input.
        to_input = np.sqrt(weights)[:, None] * np.linalg.pinv(gain * np.sqrt(weights) / spread[:, None]) / spread
        to_input[~used] = 0
        overspent = (np.linalg.norm(to_input * spread, axis=1)[used] / sigma[used]).max()
        return cls(to_output, to_input, spread / max(overspent, 1.0), gain, sigma, max_input, weights)

    @property
    def dimension(self) -> int:
        return len(self.spread)

    @property
    def isotropic(self) -> bool:
        return bool(np.ptp(self.spread) <= 1e-9 * self.spread.max())

    @property
    def used(self) -> Array:
        return self.sigma > 0

    @property
    def inscribed(self) -> float:
        """The radius of the largest ball in z / spread that keeps every input within its bound."""
        return float((self.max_input[self.used] / self.sigma[self.used]).min()) * (1 - 1e-12)

    def own_forms(self) -> Array:
        """Matrices F with E zᵀFz ≤ 1 exactly when u_e = to_input z keeps its budget."""
        rows = self.to_input[self.used] / self.sigma[self.used, None]
        return np.einsum("ia,ib->iab", rows, rows)

    def universal_forms(self) -> Array:
        """Matrices F with E zᵀFz ≤ 1 for every u_e within the budget."""
        gain, sigma, weights = self.gain[:, self.used], self.sigma[self.used], self.weights[self.used]
        if len(sigma) == self.dimension:
            return self.own_forms()
        # For any w > 0, zᵀ (gain diag(w) gainᵀ)⁻¹ z is the least Σ u² / w among the inputs that give z.
        steps = np.vstack([np.zeros(len(sigma)), np.eye(len(sigma)), -np.eye(len(sigma))])
        return np.array([np.linalg.inv(gain * w @ gain.T) / (sigma**2 / w).sum() for w in weights * _PRICE_STEP**steps])

    def extent(self, directions: Array) -> Array:
        """The largest |direction · z| that any bounded u_e can give."""
        return np.abs(directions @ self.gain[:, self.used]) @ np.minimum(self.max_input[self.used], 1e100)
