"""One output's linear predictor: its beliefs and coefficients, and a step towards their fit."""

from __future__ import annotations

from collections.abc import Sequence, Set
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..grid import Axes, shape_of, transfer
from ..spec import Array, Term
from .backfitting import Posterior, posterior, reduced, sweep
from .block import Block, slices
from .criterion import Belief, Noise
from .cross_products import CrossProducts
from .levels import Levels, level_size, regress

#: No noise is taken to be smaller than this share of V(y), or rounding would count as signal.
NOISE_FLOOR = 1e-7


@dataclass(eq=False)
class Predictor:
    """The fit of one output, whose dispersion is ``noise``.

    ``sizes``, ``effects`` and ``variances`` belong to the effects of many levels.
    """

    beliefs: dict[Block, Belief] = field(default_factory=dict)
    coefficients: dict[Block, Array] = field(default_factory=dict)
    sizes: dict[Levels, float] = field(default_factory=dict)
    effects: dict[Levels, Array] = field(default_factory=dict)
    variances: dict[Levels, Array] = field(default_factory=dict)
    #: The squared length of each block's last move.
    moves: dict[Block, float] = field(default_factory=dict)
    intercept: float = 0.0
    noise: float = 1.0
    scale: Noise = field(init=False)
    posterior: Posterior = field(init=False)
    #: The means of the functions and y, and the levels' sizes, in the last solve.
    means: Array = field(init=False)
    absorbed: Array = field(init=False)

    @property
    def information(self) -> float:
        """The sum of the working weights."""
        return self.scale.information

    @property
    def edf(self) -> float:
        """The effective degrees of freedom, but for the groups'."""
        wide = [1 - np.minimum(v / self.sizes[e], 1) for e, v in self.variances.items() if e.term]
        return float(1 + np.sum(1 - self.covariance.diagonal()) + sum(map(np.sum, wide)))

    def bends(self, block: Block) -> int:
        """Count the directions in which a block's prior is clearly wider than the noise."""
        return int(
            np.count_nonzero((self.beliefs[block].root ** 2).sum(axis=0) * self.information > 3)
        )

    def presume(self, block: Block, size: float) -> None:
        """Give a block its roughest prior, at some size, until it is visited."""
        root = max((prior.root for prior in block.priors), key=lambda root: root.shape[1])
        self.beliefs[block] = Belief(size * root, 0.0, np.ones(len(block.priors)))

    def hand_over(self, old: Block, new: Block) -> None:
        """Let a block's successor start at the same size."""
        self.presume(new, float(np.linalg.norm(self.beliefs[old].root)))

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the posterior's precision."""
        return np.linalg.inv(self.posterior.precision)

    def ranks(self, blocks: Sequence[Block]) -> list[slice]:
        """Return each block's place in the posterior."""
        return slices([self.beliefs[block].root.shape[1] for block in blocks])

    def expanded(self, blocks: Sequence[Block], lines: Array) -> Array:
        """Turn lines for the priors' directions into lines for the blocks' functions."""
        places = zip(blocks, self.ranks(blocks), strict=True)
        return np.concatenate(
            [lines[:0], *(self.beliefs[b].root @ lines[own] for b, own in places)]
        )

    def unstack(self, blocks: Sequence[Block], flat: Array) -> None:
        """Take the intercept and the coefficients from what `stacked` gives."""
        places = slices([block.size for block in blocks], 1)
        self.intercept = float(flat[0])
        self.coefficients = {block: flat[own] for block, own in zip(blocks, places, strict=True)}

    def stacked(self, blocks: Sequence[Block]) -> Array:
        """Return the intercept and the blocks' coefficients, end to end."""
        parts = (self.coefficients.get(b, np.zeros(b.size)) for b in blocks)
        return np.concatenate([[self.intercept], *parts])

    def tables(self, grids: dict[Term, Axes], blocks: Sequence[Block]) -> dict[Term, Array]:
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

    def step(
        self,
        blocks: Sequence[Block],
        levels: Sequence[Levels],
        products: CrossProducts,
        noise: Noise,
        visit: Set[Block],
    ) -> float:
        """Sweep over the blocks to ``visit``, and solve. Return the move's root mean square."""
        before, self.scale = self.stacked(blocks), noise
        self.sizes = {effect: self.sizes.get(effect, 1.0) for effect in levels}
        self._solve(blocks, levels, products, visit)
        move = self.stacked(blocks) - before
        places = slices([block.size for block in blocks], 1)
        self.moves = {b: move[own] @ move[own] for b, own in zip(blocks, places, strict=True)}
        return float(np.sqrt(max(move @ products.gram[:-1, :-1] @ move, 0) / self.information))

    def unexplained(self, blocks: Sequence[Block], own: Array, cross: Array) -> Array:
        """Return the cross-products of further functions and y, with all blocks integrated out.

        ``cross`` holds the functions' products with the constant, the blocks' functions and y.
        """
        centred = cross[1:] - np.outer(self.means, cross[0])
        shared = reduced(blocks, self.beliefs, centred)
        own = own - np.outer(cross[0], cross[0]) / self._total
        own -= shared.T @ np.linalg.solve(self.posterior.precision, shared)
        sums = centred[-1:] - self.posterior.mean @ shared
        return np.block([[own, sums.T], [sums, self.posterior.squares]])

    def cautious(self, blocks: Sequence[Block]) -> Predictor:
        """Return the predictor with wider priors, under which errors allow for their choice."""
        wider = copy(self)
        wider.beliefs = {
            block: own._replace(root=own.cautious()) if own.cautious else own
            for block, own in self.beliefs.items()
        }
        wider.posterior = posterior(blocks, self._gram, wider.beliefs)
        vars(wider).pop("covariance", None)
        return wider

    def _solve(
        self,
        blocks: Sequence[Block],
        levels: Sequence[Levels],
        products: CrossProducts,
        visit: Set[Block],
    ) -> None:
        self.absorbed = sizes = np.array([self.sizes[effect] for effect in levels])
        fits, gram = regress(products.overlaps, products.sums, sizes), products.gram
        for sums, fit in zip(products.sums, fits, strict=True):
            gram = gram - sums.T @ fit
        self._total, self.means = gram[0, 0], gram[0, 1:] / gram[0, 0]
        self._gram = gram = gram[1:, 1:] - np.outer(gram[0, 1:], self.means)
        gram[-1, -1] += NOISE_FLOOR * self.information
        sweep(blocks, gram, self.beliefs, self.scale, visit)
        self.posterior = found = posterior(blocks, gram, self.beliefs)
        vars(self).pop("covariance", None)
        flat = self.expanded(blocks, found.mean)
        self.unstack(blocks, np.append(self.means[-1] - self.means[:-1] @ flat, flat))
        squares = max(found.squares, NOISE_FLOOR * self.information)
        self.noise = squares / self.scale.rows if self.scale.rows else 1.0
        self.effects, self.variances = {}, {}
        for k, (effect, fit) in enumerate(zip(levels, fits, strict=True)):
            self.effects[effect] = mean = fit @ np.concatenate([[-self.intercept], -flat, [1.0]])
            shared = reduced(blocks, self.beliefs, fit.T[1:] - np.outer(self.means, fit[:, 0]))
            variance = 1 / (products.overlaps[k][k].diagonal() + 1 / sizes[k])
            variance += (self.covariance @ shared * shared).sum(axis=0)
            self.variances[effect] = variance
            self.sizes[effect] = level_size(mean, variance, sizes[k], squares, self.scale)
