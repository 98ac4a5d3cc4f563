"""Forward stepwise least squares, for several targets on the same features."""

from __future__ import annotations

import numpy as np

from ..._core.spec import Array, Term
from .rows import Float, Rows

#: A feature must explain this share of a target's variance, however sure its effect.
_LEAST_GAIN = 1e-4
#: A feature with less of its variance outside the span of the others is rounding error.
_COLLINEAR = 1e-5


class Stepwise:
    """A growing regression. Targets and features are lines of values at the rows.

    The first `n_outputs` targets are judged together, by their summed variance, and the others
    each alone. The outputs together, and each other target, have a variance of about 1.
    """

    def __init__(self, rows: Rows, targets: Array, n_outputs: int) -> None:
        self._rows, self._n_outputs = rows, n_outputs
        self._repeats = rows.repeats.astype(Float)
        self._starts = np.r_[0, n_outputs : len(targets)]
        self._residuals = targets.astype(Float) * rows.root
        self._store, self._count = np.empty((64, len(rows.root)), dtype=Float), 0
        #: The degrees of freedom used, as a share of all.
        self._spent = 0.0
        self._cells_in: set[Term] = set()
        self._include(np.ones((1, len(rows.root))))
        self._free = 1 - self._spent

    @property
    def residuals(self) -> Array:
        """What is left of each target."""
        return np.asarray(self._residuals / self._rows.root)

    @property
    def weighted_residuals(self) -> Array:
        """The residuals times the rows' weights, whose dot products are covariances."""
        return np.asarray(self._residuals * self._rows.root)

    @property
    def unexplained(self) -> Array:
        """The residual variance of the outputs, then of each other target, as in adjusted R2."""
        squares = np.einsum("ij,ij->i", self._residuals, self._residuals)
        return self._pool(squares) * (self._free / max(1 - self._spent, _COLLINEAR))

    def select(self, features: Array, n_searched: int) -> list[int]:
        """Add, best first, the features that beat the best of `n_searched` useless ones."""
        features = features * self._rows.root
        bar = 2 * np.log(max(n_searched, 3))
        whole = np.einsum("ij,ij->i", features, features)
        left = whole - ((features @ self._span.T) ** 2).sum(axis=1)
        products = self._residuals @ features.T
        chosen: list[int] = []
        while self._spent < 0.5 and len(features):
            gains = self._pool(products**2) / np.where(left > _COLLINEAR * whole, left, np.inf)
            needed = bar * self.unexplained / self._rows.size + _LEAST_GAIN
            ratios = (gains / needed[:, None]).max(axis=0)
            best = int(ratios.argmax())
            if ratios[best] <= 1:
                break
            left[best] = 0.0
            direction = self._new_direction(features[best])
            if direction is not None and self._is_sure(direction, bar):
                overlap = features @ direction
                products -= np.outer(self._add(direction), overlap)
                left -= overlap**2
                chosen.append(best)
        return chosen

    def select_levels(self, inputs: Term, codes: Array) -> None:
        """Add the outputs' mean residual at each level, if the levels differ as a whole.

        Many small differences count here that would each fail `select`. Levels that are in
        already are brought up to date with the features added since.
        """
        rows = self._rows
        mass = np.bincount(codes, rows.weight)
        outputs = self.weighted_residuals[: self._n_outputs]
        means = np.array([np.bincount(codes, line) for line in outputs]) / mass
        gain, needed = (means**2).sum(axis=0) @ mass, _LEAST_GAIN
        cost = (np.bincount(codes, rows.weight * rows.unit) / mass).sum() - 1 / rows.size
        is_new = inputs not in self._cells_in
        if is_new:
            if self._spent + cost > 0.5:
                return
            # The mean of a chi-squared variable, and four of its standard deviations.
            needed += self.unexplained[0] * (cost + 4 * np.sqrt(2 * max(cost, 0) / rows.size))
        if gain <= needed:
            return
        spent = self._spent
        self._include(means[:, codes])
        self._cells_in.add(inputs)
        self._spent = spent + cost * is_new

    @property
    def _span(self) -> Array:
        return self._store[: self._count]

    def _pool(self, by_target: Array) -> Array:
        return np.add.reduceat(by_target, self._starts)

    def _include(self, features: Array) -> None:
        """Add features without a test."""
        for feature in features.astype(Float) * self._rows.root:
            direction = self._new_direction(feature)
            if direction is not None:
                self._add(direction)

    def _new_direction(self, feature: Array) -> Array | None:
        """Return the part of a feature outside the span, with length 1."""
        rest = feature - (self._span @ feature) @ self._span
        if rest @ rest <= _COLLINEAR * (feature @ feature):
            return None
        # A second pass removes what rounding left of the span.
        rest -= (self._span @ rest) @ self._span
        return np.asarray(rest / np.sqrt(rest @ rest))

    def _is_sure(self, direction: Array, bar: float) -> bool:
        """Test again with each row's own left-out error, lest a few noisy rows make the gain."""
        slopes = self._residuals @ direction
        leverage = direction**2 / self._repeats
        errors = self._residuals - np.outer(slopes, direction)
        noise = errors**2 @ (leverage / np.maximum(1 - leverage, _COLLINEAR) ** 2)
        return bool(np.any(self._pool(slopes**2) > bar * self._pool(noise)))

    def _add(self, direction: Array) -> Array:
        """Take a direction out of the residuals, and return their slopes on it."""
        if self._count == len(self._store):
            self._store = np.vstack([self._store, np.empty_like(self._store)])
        self._store[self._count] = direction
        self._count += 1
        self._spent += direction**2 @ self._rows.unit
        slopes = self._residuals @ direction
        self._residuals -= np.outer(slopes, direction)
        return np.asarray(slopes)
