"""The losses, each as the weighted least-squares problem that stands for it near a fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from ..rows import Rows, standardise
from ..spec import Array, Target

#: A linear predictor is held within this range, so that working weights never vanish.
_REACH = 15.0


@dataclass(frozen=True)
class Family:
    """A loss. Output k is ``centre[k] + spread[k]`` times its linear predictor.

    With ``mixing``, fewer predictors are fitted, and it turns them into the outputs'. Arrays at
    the rows have a line for each predictor.
    """

    target: Target
    centre: Array
    spread: Array
    mixing: Array | None = None

    @classmethod
    def of(cls, target: Target, rows: Rows, ends: Array | None = None) -> Family:
        """Centre the outputs on the fit without inputs, and scale those of the squared error."""
        y, share = rows.y.reshape(len(rows), -1).T, rows.weight / rows.total
        if target.loss == "squared_error":
            centre, spread = np.array([standardise(line, share)[1:] for line in y]).T
            if ends is not None:
                # A sample can miss all the rows on which y differs.
                spread = np.where(spread > 0, spread, (ends[:, 1] - ends[:, 0]) / len(rows))
            return cls(target, centre, spread)
        means: Array = y @ share
        if target.n_classes:
            means = np.bincount(rows.y.astype(np.intp), share, target.n_classes)
        centre = np.log(np.where(means > 0, means, 1 / rows.total**2))
        centre = np.diff(centre) if target.n_classes == 2 else centre
        return cls(target, centre, np.ones(len(centre)))

    @property
    def size(self) -> int:
        """The number of predictors."""
        return len(self.centre) if self.mixing is None else self.mixing.shape[1]

    @property
    def to_outputs(self) -> Array:
        """The matrix that turns predictors into outputs. It centres several classes' logits."""
        plain = np.eye(self.size) - (self.target.n_classes > 2) / self.size
        return plain if self.mixing is None else self.mixing

    @property
    def is_linear(self) -> bool:
        """Whether the working weights stay as they are, and serve all outputs."""
        return self.target.loss == "squared_error"

    @property
    def largest(self) -> float:
        """The variance beyond which an effect on the link's scale is unlikely."""
        return 25.0 if self.target.n_classes else 4.0

    @property
    def odds(self) -> float:
        """The prior odds of each size of an effect. Classes and counts have more weak causes."""
        return 0.1 if self.is_linear else 0.6

    def working(
        self, y: Array, eta: Array, outputs: list[int] | slice = slice(None)
    ) -> tuple[Array, Array]:
        """Return the working weights and residuals of some outputs, at their linear predictors."""
        y, centre = y.reshape(len(y), -1).T, self.centre[outputs, None]
        y = y if self.target.n_classes else y[outputs]
        if self.is_linear:
            spread = np.where(self.spread > 0, self.spread, 1.0)[outputs, None]
            y = (y - centre) / spread
            if self.mixing is not None:
                y = self.mixing.T @ y / ((self.mixing**2).sum(axis=0)[:, None] + 1e-300)
            return np.ones((1, 1)), y - eta
        eta = np.clip(eta, -_REACH, _REACH)
        if not self.target.n_classes:
            mean = np.exp(eta)
            weight = mean if self.target.loss == "poisson" else np.ones_like(mean)
            return weight, y / np.exp(centre) / mean - 1
        if self.target.n_classes == 2:
            mean = expit(eta + centre)
        else:
            mean, y = softmax(eta + centre, axis=0), y == np.arange(len(centre))[:, None]
        weight = np.maximum(mean * (1 - mean), np.exp(-_REACH))
        return weight, (y - mean) / weight

    def distance(self, before: Array, after: Array, rows: Rows) -> float:
        """Return how far the fitted means moved, over the standard deviation of y."""
        (weight, residual), change = self.working(rows.y, after), after - before
        if self.target.n_classes > 2:
            change -= (softmax(after + self.centre[:, None], axis=0) * change).sum(axis=0)
        weight = weight * rows.weight
        return float(
            np.sqrt(np.sum(weight * change**2) / np.sum(weight * (residual**2 + after**2) + 1e-12))
        )

    def link_noise(self, dispersion: float) -> float:
        """Return the noise's variance on the link's scale, for one output.

        For classes it is that of the latent logistic or Gumbel law. For the log link, the
        dispersion is the squared coefficient of variation at the mean of y.
        """
        classes = self.target.n_classes
        if classes:
            return np.pi**2 / 3 if classes == 2 else (classes - 1) / classes * np.pi**2 / 6
        return dispersion if self.is_linear else float(np.log1p(dispersion))
