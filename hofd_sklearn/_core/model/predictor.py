"""One output's linear predictor: its beliefs and coefficients, and a step towards their fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..grid import Axes, shape_of, transfer
from ..spec import Array, Term
from .backfitting import Posterior, posterior, sweep
from .block import Block, slices
from .criterion import Belief, Noise
from .cross_products import CrossProducts
from .levels import Levels, level_size, regress

#: No noise is taken to be smaller than this share of V(y), or rounding would count as signal.
NOISE_FLOOR = 1e-6


@dataclass(eq=False)
class Predictor:
    """``noise`` is the dispersion. ``centres`` are the functions' means, and ``sizes``,
    ``effects`` and ``variances`` belong to the effects of many levels."""

    beliefs: dict[Block, Belief] = field(default_factory=dict)
    coefficients: dict[Block, Array] = field(default_factory=dict)
    sizes: dict[Levels, float] = field(default_factory=dict)
    effects: dict[Levels, Array] = field(default_factory=dict)
    variances: dict[Levels, Array] = field(default_factory=dict)
    intercept: float = 0.0
    noise: float = 1.0
    information: float = 1.0
    posterior: Posterior = field(init=False, repr=False)
    centres: Array = field(init=False, repr=False)

    def reopen(self) -> None:
        """Give the priors that were ruled out another chance."""
        for block, belief in self.beliefs.items():
            self.beliefs[block] = belief._replace(weights=np.ones(len(block.priors)))

    @cached_property
    def posterior_covariance(self) -> Array:
        """The inverse of the posterior's precision."""
        return np.linalg.inv(self.posterior.precision)

    def ranks(self, blocks: Sequence[Block]) -> list[slice]:
        """Return each block's place in the posterior."""
        return slices([self.beliefs[block].root.shape[1] for block in blocks])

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
        count: int | None,
    ) -> float:
        """Make one sweep. Return how far the fit moved, as a root mean square."""
        before, self.information = self.stacked(blocks), noise.information
        if any(effect not in self.sizes for effect in levels):
            # What rows share is first given to their levels; inputs must then earn it.
            self.sizes = {effect: self.sizes.get(effect, 1.0) for effect in levels}
            self._solve(blocks, levels, products, noise, 0)
        self._solve(blocks, levels, products, noise, count)
        move = self.stacked(blocks) - before
        return float(np.sqrt(max(move @ products.gram[:-1, :-1] @ move, 0) / noise.information))

    def _solve(
        self,
        blocks: Sequence[Block],
        levels: Sequence[Levels],
        products: CrossProducts,
        noise: Noise,
        count: int | None,
    ) -> None:
        sizes = np.array([self.sizes[effect] for effect in levels])
        fits = regress(products.overlaps, products.sums, sizes)
        gram = products.gram - sum(s.T @ fit for s, fit in zip(products.sums, fits, strict=True))
        means = gram[0, 1:] / gram[0, 0]
        gram = gram[1:, 1:] - np.outer(gram[0, 1:], means)
        gram[-1, -1] += NOISE_FLOOR * noise.information
        sweep(blocks, gram, self.beliefs, noise, count)
        self.posterior = found = posterior(blocks, gram, self.beliefs)
        flat, self.centres = found.root @ found.mean, means[:-1]
        self.unstack(blocks, np.append(means[-1] - self.centres @ flat, flat))
        vars(self).pop("posterior_covariance", None)
        squares = max(found.squares, NOISE_FLOOR * noise.information)
        self.noise = squares / noise.rows if noise.rows else 1.0
        self.effects, self.variances = {}, {}
        for k, (effect, fit) in enumerate(zip(levels, fits, strict=True)):
            self.effects[effect] = fit @ np.concatenate([[-self.intercept], -flat, [1.0]])
            shared = (fit[:, 1:-1] - np.outer(fit[:, 0], self.centres)) @ found.root
            variance = 1 / (products.overlaps[k][k].diagonal() + 1 / sizes[k])
            variance += ((shared @ self.posterior_covariance) * shared).sum(axis=1)
            self.variances[effect] = variance
            self.sizes[effect] = level_size(
                self.effects[effect], variance, sizes[k], squares, noise
            )[0]
