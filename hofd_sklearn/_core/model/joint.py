"""The joint model: its blocks, a predictor for each output, and the rows at hand."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Set

import numpy as np
from scipy.sparse import csr_array

from ..grid import Axes, Points
from ..rows import Rows
from ..spec import Array, Term
from .block import Block, narrowed
from .criterion import Belief, Noise
from .cross_products import CrossProducts, cross_products, safe
from .design import Design
from .family import Family
from .layout import term_axes
from .levels import Levels, regress
from .passes import Table
from .predictor import Predictor

#: Reweighted least squares moves no row's linear predictor further than this in one step.
_TRUST = 2.0
#: Priors can chase each other, or the working weights, for ever. After these sweeps they stay.
_RENEWALS, _RENEWALS_WITH_LINK = 20, 5


class JointModel:
    """It is fitted to ``rows``, or once it has a ``table``, to all the rows of that.

    ``grids`` are those that the terms have even without blocks.
    """

    def __init__(self, rows: Rows, family: Family, grids: dict[Term, Axes]) -> None:
        self.rows, self.family, self.grids = rows, family, grids
        self.on_sweep: Callable[[], None] = lambda: None
        self.points = Points(rows.columns)
        self.predictors = [Predictor() for _ in range(family.size)]
        self.blocks: list[Block] = []
        self.levels: list[Levels] = []
        self.table: Table | None = None
        self.eta = np.zeros((len(self.predictors), len(rows)))
        self.design = Design(self.points, family.working(rows.y, self.eta)[1])
        self._weights = [rows.weight] * len(self.predictors)
        self._indicators: list[csr_array] = []
        self._products: list[CrossProducts] = []
        self._mass: dict[Term, tuple[Axes, Array]] = {}

    @property
    def n_rows(self) -> float:
        """The effective number of rows that are fitted."""
        return self.table.n_rows if self.table else self.rows.total

    def set_blocks(self, blocks: Sequence[Block], levels: Sequence[Levels] | None = None) -> None:
        """Change the blocks. Those that stay keep their fit, and new ones go last."""
        staying = set(blocks) & set(self.blocks)
        self.blocks = [b for b in self.blocks if b in staying] + [
            b for b in blocks if b not in staying
        ]
        was = self.design.set_blocks(self.blocks)
        if not self.family.is_linear:
            was = was[: len(self.design.functions) + 1]
        new = np.flatnonzero(was < 0)
        if levels is not None:
            self.levels, self._products = list(levels), []
            self._indicators = [effect.at(self.points, self.rows.groups) for effect in levels]
        if len(new) and (self.table or self.levels):
            self._products = []
        self._products = [products.take(was) for products in self._products]
        for gram, _, _ in self._products if len(new) else []:
            lines, own = self.design.lines, slice(new[0], new[-1] + 1)
            gram[own] = cross = lines[own] * self.rows.weight.astype(lines.dtype) @ lines.T
            gram[own, own] = safe(cross[:, own])
            gram[:, new] = gram[new].T
        for predictor in self.predictors:
            predictor.beliefs = {b: predictor.beliefs[b] for b in blocks if b in predictor.beliefs}

    def unexplained(self, lines: Array, k: int) -> Array:
        """Return the cross-products of more functions and output k that the model leaves."""
        predictor, weight = self.predictors[k], self._weights[k]
        weighted = lines * weight.astype(lines.dtype)
        if self.levels:
            overlaps = cross_products(lines[:0], self._indicators, weight).overlaps
            fits = regress(overlaps, [z @ weighted.T for z in self._indicators], predictor.absorbed)
            for indicators, fit in zip(self._indicators, fits, strict=True):
                weighted -= weight * (indicators.T @ fit).T
        cross = np.vstack([self.design.functions @ weighted.T, weighted @ self.design.responses[k]])
        return predictor.unexplained(self.blocks, safe(lines @ weighted.T), cross.astype(float))

    def with_family(self, family: Family) -> JointModel:
        """Fit the same blocks to other outputs, from priors as wide as all the present ones."""
        model = JointModel(self.rows, family, self.grids)
        model.set_blocks(self.blocks, self.levels)
        for block in self.blocks:
            beliefs = [predictor.beliefs[block] for predictor in self.predictors]
            root = narrowed(np.hstack([belief.root for belief in beliefs]))
            weights = np.sum([belief.weights for belief in beliefs], axis=0)
            for predictor in model.predictors:
                predictor.beliefs[block] = beliefs[0]._replace(root=root, weights=weights)
        model.sweep()
        return model

    def use_table(self, table: Table) -> None:
        """Fit all the rows of a table from now on, with working weights from the present fit."""
        self.table, self._products = table, []
        # All the rows give the priors that the sample ruled out another chance.
        for p in self.predictors:
            p.beliefs = {
                b: Belief(own.root, 0.0, np.ones(len(b.priors))) for b, own in p.beliefs.items()
            }

    def sweep(self, visit: Iterable[Block] | None = None) -> None:
        """Sweep once for each output, over some of the blocks or all."""
        chosen = set(self.blocks if visit is None else visit)
        for k in range(len(self.predictors)):
            self._step(k, chosen)
        self.on_sweep()

    def converge(self, tol: float, max_iter: int) -> tuple[int, bool]:
        """Sweep until no output's fit moves by ``tol``. Return the sweeps, and whether none did.

        The sweep that brought in the last block counts as the first. After a whole one, only
        the blocks that still move are visited.
        """
        visits, n_iter = {k: set(self.blocks) for k in range(len(self.predictors))}, 1
        while visits and n_iter < max_iter:
            before = self.eta.copy()
            moves, n_iter = {k: self._step(k, own) for k, own in visits.items()}, n_iter + 1
            self.on_sweep()
            if not self.family.is_linear:
                moves = dict.fromkeys(moves, self.family.distance(before, self.eta, self.rows))
            visits = {
                k: {b for b, own in self.predictors[k].moves.items() if own > tol**2}
                for k, move in moves.items()
                if move > tol
            }
            if n_iter >= (_RENEWALS if self.family.is_linear else _RENEWALS_WITH_LINK):
                visits = {k: set() for k in visits}
        return n_iter, not visits

    def _step(self, k: int, visit: Set[Block]) -> float:
        predictor, products = self.predictors[k], self._cross_products(k)
        rows = None if self.family.target.n_classes else max(self.n_rows - 1, 1.0)
        noise = Noise(products.gram[0, 0], rows, self.family.largest, self.family.odds)
        move = predictor.step(self.blocks, self.levels, products, noise, visit)
        limit = np.inf if self.family.is_linear or self.table else _TRUST
        self.eta[k] += np.clip(self._fitted(predictor) - self.eta[k], -limit, limit)
        return move

    def _fitted(self, predictor: Predictor) -> Array:
        """Return a linear predictor at the rows, the groups' effects included."""
        functions = self.design.functions
        total = predictor.stacked(self.blocks).astype(functions.dtype) @ functions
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
        return {
            u: (axes, self.points.spread(u, axes, self.rows.weight)) for u, axes in grids.items()
        }

    def _cross_products(self, k: int) -> CrossProducts:
        if self.table and not self._products:
            grids = term_axes(self.grids, self.blocks, self.levels)
            self._products, mass = self.table.cross_products(
                self.family, self.blocks, self.levels, self.predictors, grids
            )
            self._mass = {u: (axes, mass[u]) for u, axes in grids.items()}
        if self.family.is_linear:
            if not self._products:
                self._products = [
                    cross_products(self.design.lines, self._indicators, self.rows.weight)
                ]
            return self._products[0].of_response(k, len(self.predictors))
        if self.table:
            return self._products[k]
        weight, residual = self.residuals()
        self._weights[k], self.design.responses[k] = weight[k], self.eta[k] + residual[k]
        products = cross_products(self.design.lines, self._indicators, weight[k])
        return products.of_response(k, len(self.predictors))
