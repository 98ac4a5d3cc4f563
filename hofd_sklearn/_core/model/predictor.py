"""One output's linear predictor: its coefficients, their priors and their posterior."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..grid import Axes, shape_of, transfer
from ..spec import Array, Term
from .block import Block
from .criterion import Hyperprior
from .cross_products import Vector
from .factor import Factor
from .levels import Levels
from .posterior import Posterior, Priors

#: A direction is in use if its prior variance is this many times what the noise gives it.
_IN_USE = 3.0
#: No coefficient counts as known better than this share of the variance of a mean of all rows.
_BEST_KNOWN = 1e-3


@dataclass(frozen=True, eq=False)
class Solution:
    """What the last solve for a predictor found, beside the coefficients.

    ``means`` are those of the blocks' functions. ``variances`` are the posterior ones of the
    effects of many levels, in units of the ``dispersion``, under the ``sizes`` it started with.
    """

    hyper: Hyperprior
    posterior: Posterior
    means: Array
    dispersion: float
    variances: Mapping[Levels, Array]
    sizes: Mapping[Levels, float]


@dataclass(frozen=True, eq=False)
class Predictor:
    """A block or an effect that it does not list counts as zero.

    ``effects`` are the coefficients of the effects of many levels, and ``sizes`` their variances.
    """

    intercept: float = 0.0
    coefficients: Mapping[Block, Array] = field(default_factory=dict)
    effects: Mapping[Levels, Array] = field(default_factory=dict)
    priors: Priors = field(default_factory=dict)
    sizes: Mapping[Levels, float] = field(default_factory=dict)
    last_solution: Solution | None = None
    #: The last factorisation, of which the next one uses what still holds.
    factor: Factor = field(default_factory=Factor)

    @property
    def solution(self) -> Solution:
        """The last solve, which there must have been."""
        assert self.last_solution is not None
        return self.last_solution

    @property
    def dispersion(self) -> float:
        """The noise's variance where the working weight is 1."""
        return self.solution.dispersion

    @property
    def information(self) -> float:
        """The sum of the working weights."""
        return self.solution.hyper.information

    @property
    def resolution(self) -> float:
        """The variance that the noise gives a mean of all rows."""
        return self.dispersion / self.information

    @property
    def edf(self) -> float:
        """The effective degrees of freedom, but for the groups'."""
        of_blocks = np.sum(1 - self.solution.posterior.variances)
        of_levels = sum(np.sum(1 - self.shrinkage(e)) for e in self.solution.variances if e.term)
        return float(1 + of_blocks + of_levels)

    @property
    def group_variance(self) -> float:
        """The variance of what the rows of a group share."""
        return self.dispersion * sum(size for effect, size in self.sizes.items() if not effect.term)

    def shrinkage(self, effect: Levels) -> Array:
        """Return each level's posterior variance over its prior one."""
        return np.minimum(self.solution.variances[effect] / self.solution.sizes[effect], 1.0)

    def directions_in_use(self, block: Block) -> int:
        """Count the directions in which a block's prior is clearly wider than the noise."""
        variances = (self.priors[block].root ** 2).sum(axis=0)
        return int(np.count_nonzero(variances * self.information > _IN_USE))

    def certainty(self, block: Block, functions: Array) -> float:
        """Return Wald's statistic for some of a block's coefficients."""
        posterior, fit = self.solution.posterior, self.coefficients[block][functions]
        if block not in posterior.places:
            return 0.0
        root = posterior.factor.roots[block][functions] @ posterior.root[posterior.places[block]]
        covariance = root @ root.T + _BEST_KNOWN / self.information * np.eye(len(fit))
        return float(fit @ np.linalg.solve(covariance, fit) / self.dispersion)

    def vector(self, blocks: Sequence[Block], levels: Sequence[Levels]) -> Vector:
        """Return the coefficients end to end."""
        parts = (self.coefficients.get(block, np.zeros(block.size)) for block in blocks)
        effects = [self.effects.get(effect, np.zeros(effect.size)) for effect in levels]
        return Vector(np.concatenate([[self.intercept], *parts]), effects)

    def tables(self, grids: Mapping[Term, Axes], blocks: Sequence[Block]) -> dict[Term, Array]:
        """Return the sum of each term's effects, on its grid."""
        tables = {u: np.zeros(shape_of(axes)) for u, axes in grids.items()}
        for block in blocks:
            for basis, own in block.parts():
                part = basis.tables(self.coefficients[block][own])[0]
                tables[basis.term] += transfer(part, basis.axes, grids[basis.term])
        for effect, coefficients in self.effects.items():
            if effect.term in grids:
                tables[effect.term] += effect.table(coefficients, grids[effect.term])
        return tables
