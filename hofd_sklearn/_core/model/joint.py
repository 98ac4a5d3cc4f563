"""The joint model: its blocks, a predictor for each output, and the rows at hand."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from ..grid import Axes, Points
from ..rows import Rows
from ..spec import Array, Term
from .block import Block, narrowed, slices
from .criterion import Noise
from .cross_products import CrossProducts, cross_products
from .family import Family
from .layout import term_axes
from .levels import Levels
from .passes import Table
from .predictor import Predictor

#: Reweighted least squares moves no row's linear predictor further than this in one step.
_TRUST = 2.0


class JointModel:
    """It is fitted to ``rows``, or once it has a ``table``, to all the rows of that.

    ``design`` has a line for the constant, for each function and for each response, at ``rows``.
    ``grids`` are those that the terms have even without blocks.
    """

    def __init__(
        self, rows: Rows, family: Family, grids: dict[Term, Axes], on_sweep: Callable[[], None]
    ) -> None:
        self.rows, self.family, self.grids, self.on_sweep = rows, family, grids, on_sweep
        self.points = Points(rows.columns)
        self.predictors = [Predictor() for _ in family.centre]
        self.blocks: list[Block] = []
        self.levels: list[Levels] = []
        self.table: Table | None = None
        self.eta = np.zeros((len(self.predictors), len(rows)))
        responses = family.working(rows.y, self.eta)[1][: None if family.is_linear else 1]
        self.design = np.concatenate([np.ones((1, len(rows))), responses])
        self._n_responses = len(responses)
        self._indicators: list[csr_array] = []
        self._products: list[CrossProducts] = []
        self._mass: dict[Term, tuple[Axes, Array]] = {}

    @property
    def n_rows(self) -> float:
        """The effective number of rows that are fitted."""
        return self.table.n_rows if self.table else self.rows.total

    def set_blocks(self, blocks: Sequence[Block], levels: Sequence[Levels] | None = None) -> None:
        """Change the blocks, which are visited in this order. Those that stay keep their fit."""
        old = dict(zip(self.blocks, slices([b.size for b in self.blocks], 1), strict=True))
        lines = [self.design[old[b]] if b in old else b.at(self.points) for b in blocks]
        was = [np.r_[old[b]] if b in old else np.full(b.size, -1) for b in blocks]
        was = np.concatenate([[0], *was, np.arange(len(self.design))[-self._n_responses :]])
        self.design = np.concatenate([self.design[:1], *lines, self.design[-self._n_responses :]])
        self.blocks, new = list(blocks), np.flatnonzero(was < 0)
        if levels is not None:
            self.levels, self._products = list(levels), []
            self._indicators = [effect.at(self.points, self.rows.groups) for effect in levels]
        if len(new) and (self.table or self.levels):
            self._products = []
        self._products = [products.take(was) for products in self._products]
        for products in self._products if len(new) else []:
            products.gram[new] = (self.design[new] * self.rows.weight) @ self.design.T
            products.gram[:, new] = products.gram[new].T
        for predictor in self.predictors:
            predictor.beliefs = {b: predictor.beliefs[b] for b in blocks if b in predictor.beliefs}

    def start_from(self, other: JointModel) -> None:
        """Take the blocks of a model of other outputs, with priors as wide as all of theirs."""
        self.grids = other.grids
        self.set_blocks(other.blocks, other.levels)
        for block in self.blocks:
            beliefs = [predictor.beliefs[block] for predictor in other.predictors]
            root = narrowed(np.hstack([belief.root for belief in beliefs]))
            weights = np.sum([belief.weights for belief in beliefs], axis=0)
            for predictor in self.predictors:
                predictor.beliefs[block] = beliefs[0]._replace(root=root, weights=weights)

    def use_table(self, table: Table) -> None:
        """Fit all the rows of a table from now on, with working weights from the present fit."""
        self.table, self._products = table, []
        for predictor in self.predictors:
            predictor.reopen()

    def sweep(self, count: int | None = None, outputs: Sequence[int] | None = None) -> list[float]:
        """Sweep over all blocks, or the first ``count``. Return how far each output's fit moved."""
        moves, known = [], self.family.target.n_classes
        for k in range(len(self.predictors)) if outputs is None else outputs:
            predictor, products = self.predictors[k], self._cross_products(k)
            rows = None if known else max(self.n_rows - 1, 1.0)
            noise = Noise(products.gram[0, 0], rows, self.family.largest)
            moves.append(predictor.step(self.blocks, self.levels, products, noise, count))
            change = self.fitted(predictor) - self.eta[k]
            limit = np.inf if self.family.is_linear or self.table else _TRUST
            self.eta[k] += np.clip(change, -limit, limit)
        self.on_sweep()
        return moves

    def fitted(self, predictor: Predictor) -> Array:
        """Return a linear predictor at the rows, the groups' effects included."""
        total = predictor.stacked(self.blocks) @ self.design[: -self._n_responses]
        for effect, indicators in zip(self.levels, self._indicators, strict=True):
            total += indicators.T @ predictor.effects[effect]
        return np.asarray(total)

    def residuals(self) -> tuple[Array, Array]:
        """Return the rows' working weights and residuals, with a line for each output."""
        weight, residual = self.family.working(self.rows.y, self.eta)
        return np.broadcast_to(weight * self.rows.weight, residual.shape), residual

    def masses(self) -> dict[Term, tuple[Axes, Array]]:
        """Return each term's grid, with the weight of the fitted rows at its nodes."""
        grids = term_axes(self.grids, self.blocks, self.levels)
        if self.table:
            return {u: self._mass[u] for u in grids}
        return {u: (axes, self.points.spread(u, axes, self.rows.weight)) for u, axes in grids.items()}

    def _cross_products(self, k: int) -> CrossProducts:
        if self.table and not self._products:
            grids = term_axes(self.grids, self.blocks, self.levels)
            self._products, mass = self.table.cross_products(
                self.family, self.blocks, self.levels, self.predictors, grids
            )
            self._mass = {u: (axes, mass[u]) for u, axes in grids.items()}
        if self.family.is_linear:
            if not self._products:
                self._products = [cross_products(self.design, self._indicators, self.rows.weight)]
            return self._products[0].of_response(k, self._n_responses)
        if self.table:
            return self._products[k]
        weight, residual = self.residuals()
        self.design[-1] = self.eta[k] + residual[k]
        return cross_products(self.design, self._indicators, weight[k])
