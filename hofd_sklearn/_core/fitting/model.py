"""A sum of terms being fitted: each is a share of the trend plus a local part."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..grids.grid import Grid, Piece
from ..grids.nodes import transfer
from ..smoothing.polynomial import Choice
from ..smoothing.tuning import (
    Objective,
    Score,
    candidate_degrees,
    df_penalty,
    search_bandwidth,
    shows_structure,
    shrinkages,
)
from ..spec import Array, Term
from .backfit import Block, Solution, backfit
from .local import LocalBlock
from .trend import TrendBlock
from .workspace import Workspace

#: A mean squared residual below this share of V(y) is rounding error.
_ZERO = 1e-12
#: Up to this many features, all are tried every time the trend is tuned.
_FEW_FEATURES = 400
_MAX_FEATURES = 3000
PEAK = 1.5
LOCAL_COST = 2.0


@dataclass(frozen=True)
class TermFit:
    """A term's trend coefficients and local values. Without a ``block`` it has no local part."""

    grid: Grid
    trend: Array
    values: Array
    choice: Choice | None = None
    block: LocalBlock | None = None
    local_df: float = 0.0
    trend_df: float = 0.0

    @property
    def table(self) -> Array:
        """The whole term on its grid."""
        return self.trend @ self.grid.features + self.values

    @property
    def df(self) -> float:
        """The term's degrees of freedom."""
        return self.local_df + self.trend_df


class Model:
    """The terms' fits and their residual. No step writes into an array, so copies are cheap."""

    def __init__(self, space: Workspace, terms: Iterable[Term] = ()) -> None:
        self.space = space
        self.fits: dict[Term, TermFit] = {}
        self.residual = space.rows.y
        self._trend: tuple[TrendBlock, dict[Term, Array]] | None = None
        for term in terms:
            self.add(space.grid(term))

    def copy(self) -> Model:
        """Return a model on which a change can be tried."""
        other = Model(self.space)
        other.fits, other.residual, other._trend = dict(self.fits), self.residual, self._trend
        return other

    @property
    def df(self) -> float:
        """The degrees of freedom of all terms and the mean."""
        return 1 + sum(fit.df for fit in self.fits.values())

    @property
    def squares(self) -> float:
        """The weighted sum of squared residuals."""
        return float((self.space.rows.weight * self.residual) @ self.residual)

    @property
    def error(self) -> float:
        """The estimated sum of squared prediction errors."""
        return self.squares * float(df_penalty(self.df, self.space.rows.total))

    @property
    def is_exact(self) -> bool:
        """Whether nothing is left to explain."""
        return self.squares <= _ZERO * self.space.rows.total

    def pieces(self) -> dict[Term, Piece]:
        """Return each term as a table."""
        return {u: Piece(fit.grid, fit.table) for u, fit in self.fits.items()}

    def optimism(self) -> dict[Term, float]:
        """Return the share of V(y) that each term is expected to owe to fitting noise."""
        total = self.space.rows.total
        noise = self.squares / max(total - self.df, 1.0)
        return {u: noise * fit.df / total for u, fit in self.fits.items()}

    def add(self, grid: Grid, like: TermFit | None = None) -> None:
        """Put a term on a grid, starting from zero or from its fit on another grid."""
        self.drop(grid.term)
        fit = TermFit(grid, np.zeros(len(grid.features)), np.zeros(len(grid.mass)))
        if like is not None:
            table = transfer(like.table.reshape(like.grid.shape), like.grid.axes, grid.axes).ravel()
            local = transfer(
                like.values.reshape(like.grid.shape), like.grid.axes, grid.axes
            ).ravel()
            used = np.flatnonzero(like.trend) if like.grid.breaks == grid.breaks else slice(None)
            root = np.sqrt(grid.mass)
            local = local - grid.basis @ (grid.mass * local) @ grid.basis
            fit.trend[used] = np.linalg.lstsq(
                (grid.features[used] * root).T, (table - local) * root, rcond=None
            )[0]
            fit = replace(like, grid=grid, trend=fit.trend, values=local, block=None)
            if fit.table.any():
                self.residual = self.residual - grid.binning.read(fit.table)
        self.fits[grid.term], self._trend = fit, None

    def drop(self, term: Term) -> None:
        """Remove a term, if it is there."""
        if fit := self.fits.pop(term, None):
            self.residual, self._trend = self.residual + fit.grid.binning.read(fit.table), None

    def tune_trend(self) -> None:
        """Choose the trend's features and penalties, and refit it."""
        self._trend = None
        rows, chosen = self.space.rows, self._trend_candidates()
        start = np.concatenate([self.fits[u].trend[which] for u, which in chosen.items()])
        features = np.empty((len(start), len(rows)), np.float32 if self.space.is_large else float)
        for k, (u, index) in enumerate((u, i) for u, which in chosen.items() for i in which):
            features[k] = self.fits[u].grid.feature_at_rows(index)
        local_df = 1 + sum(fit.local_df for fit in self.fits.values())
        # Features that are huge far from the data must not be used to cancel each other.
        peaks = np.concatenate([self.fits[u].grid.peaks[which] for u, which in chosen.items()])
        largest = (PEAK * (rows.peak + 1e-9) / peaks) ** 2
        block = TrendBlock(features, rows.weight, largest, start, self.residual, local_df)
        coefficients = block.refit(start, self.residual)
        self.residual = self.residual - block.read(coefficients - start)
        self._trend = block, chosen
        self._store_trend(coefficients)

    def _trend_candidates(self) -> dict[Term, Array]:
        """Return the features to try: all, or those in use and the most promising others."""
        fits = {u: self.fits[u] for u in self.space.in_order(self.fits)}
        if not self.space.is_large and sum(len(f.trend) for f in fits.values()) <= _FEW_FEATURES:
            return {u: np.arange(len(fit.trend)) for u, fit in fits.items()}
        rows, weighted = self.space.rows, self.space.rows.weight * self.residual
        scores = {
            u: np.where(
                f.trend != 0, np.inf, (f.grid.features @ f.grid.binning.spread(weighted)) ** 2
            )
            for u, f in fits.items()
        }
        room = int(np.clip(rows.total / 4, _FEW_FEATURES, _MAX_FEATURES))
        # The sum of squares is about the variance of each score, so this asks for |t| > 2.
        bar = max(4 * self.squares, np.sort(np.concatenate(list(scores.values())))[-room:][0])
        return {u: np.flatnonzero(score >= bar) for u, score in scores.items()}

    def _store_trend(self, coefficients: Array) -> None:
        assert self._trend is not None
        block, chosen = self._trend
        end = 0
        for u, which in chosen.items():
            own, end = slice(end, end + len(which)), end + len(which)
            trend = np.zeros(len(self.fits[u].trend))
            trend[which] = coefficients[own]
            self.fits[u] = replace(self.fits[u], trend=trend, trend_df=float(block.df[own].sum()))

    def objective(self, term: Term) -> Objective:
        """Return the leave-one-out problem of a term's local part, given all the rest."""
        fit, weighted = self.fits[term], self.space.rows.weight * self.residual
        grid, squares = fit.grid, weighted * self.residual
        return Objective.of(grid, fit.values, weighted, squares, grid.basis, self.df - fit.df)

    def tune_term(self, term: Term, scan: bool = False, climb: bool = True) -> None:
        """Choose a term's local fit, or none, and take one step with it."""
        fit, objective, degrees = self.fits[term], self.objective(term), candidate_degrees(term)
        best = objective.unsmoothed()
        if not self.is_exact and (fit.choice or shows_structure(objective)):
            pulls = shrinkages(self.space.rows.total, None if scan else fit.choice)
            found = search_bandwidth(
                fit.grid,
                lambda h: objective.best(self.space.fit(fit.grid, h, degrees), h, degrees, pulls),
                fit.choice.bandwidth if fit.choice and not scan else None,
                climb,
            )
            if found.error + LOCAL_COST * objective.noise < best.error:
                best = found
        self.set_choice(term, best, objective.sums)

    def set_choice(self, term: Term, score: Score, sums: Array) -> None:
        """Give a term a local fit, and smooth the binned response ``sums`` with it."""
        fit, choice = self.fits[term], score.choice
        grid, block, values = fit.grid, None, np.zeros(len(fit.values))
        if choice:
            degrees = candidate_degrees(term)
            degrees = degrees if choice.degree in degrees else (choice.degree,)
            local = self.space.fit(grid, choice.bandwidth, degrees)
            local = local.of_degree(degrees.index(choice.degree), choice.degree)
            block = LocalBlock(
                grid.binning, grid.rows.weight, grid.mass, grid.basis, local, choice.shrinkage
            )
            values = block.smooth(sums)
        if choice or fit.values.any():
            self.residual = self.residual - grid.binning.read(values - fit.values)
        self.fits[term] = replace(fit, values=values, choice=choice, block=block, local_df=score.df)

    def tune(self, scan: bool = False) -> None:
        """Tune the trend and then every term, once."""
        self.tune_trend()
        for term in self.space.in_order(self.fits):
            self.tune_term(term, scan)
        self.space.report("tuning")

    def trend_block(self) -> tuple[TrendBlock, Array]:
        """Return the tuned trend and its coefficients."""
        if self._trend is None:
            self.tune_trend()
        assert self._trend is not None
        block, chosen = self._trend
        return block, np.concatenate([self.fits[u].trend[which] for u, which in chosen.items()])

    def solve(self, tol: float, max_iter: int, restart: bool = False) -> Solution:
        """Backfit with the current choices, from the current fit or from zero."""
        trend, coefficients = self.trend_block()
        blocks: dict[Term, Block] = {
            u: block for u in self.space.in_order(self.fits) if (block := self.fits[u].block)
        }
        start = [coefficients, *(self.fits[u].values for u in blocks)]
        solution = backfit(
            [trend, *blocks.values()],
            [np.zeros(len(part)) for part in start] if restart else start,
            self.space.rows.y if restart else self.residual,
            tol,
            max_iter,
            lambda: self.space.report("backfitting"),
        )
        self.adopt(
            solution.coefficients[0],
            dict(zip(blocks, solution.coefficients[1:], strict=True)),
            solution.residual,
        )
        return solution

    def adopt(self, trend: Array, values: dict[Term, Array], residual: Array) -> None:
        """Take over a solution."""
        self._store_trend(trend)
        self.residual = residual
        for term, table in values.items():
            self.fits[term] = replace(self.fits[term], values=table)
