"""A sum of terms being fitted, and the steps that tune and solve it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..grids.grid import Piece
from ..smoothing.objective import Objective, Score, df_penalty, finest_detail
from ..smoothing.window_search import candidate_degrees, search_window
from ..spec import Array, Term
from .backfit import Block, Solution, backfit
from .local import LocalBlock
from .term import TermFit
from .trend import TrendBlock
from .trend_features import choose_features, trend_design
from .workspace import Workspace

#: A mean squared residual below this share of V(y) is rounding error.
_ZERO = 1e-12
#: When the mean squared residual has fallen to these shares, a term's bandwidths are all
#: scanned again, or its choice is refined again.
_RESCAN, _RETUNE = 0.6, 0.97
#: What a local part must save, in noise variances. Among many rows that is a tiny share of
#: the error, and the part would cost a pass over them in every sweep.
_LOCAL_COST, _LOCAL_COST_OF_MANY = 3.0, 20.0
#: Beyond this many terms, that cost rises.
_FEW_TERMS = 15


class _Trend(NamedTuple):
    block: TrendBlock
    chosen: dict[Term, tuple[int, ...]]


class Model:
    """The terms' fits and their residual. No step writes into an array, so copies are cheap."""

    def __init__(self, space: Workspace, terms: Iterable[Term] = ()) -> None:
        self.space = space
        self.fits = {u: TermFit.zero(space.grid(u)) for u in terms}
        self.residual = space.rows.y
        #: The degrees of freedom of all terms and the mean.
        self.df = 1.0
        self._trend: _Trend | None = None

    def copy(self) -> Model:
        """Return a model on which a change can be tried."""
        other = Model(self.space)
        other.fits, other.residual, other._trend = dict(self.fits), self.residual, self._trend
        other.df = self.df
        return other

    def alone(self, term: Term) -> Model:
        """Return a copy in which only one term can change."""
        other = self.copy()
        other.fits, other._trend = {term: self.fits[term]}, None
        return other

    @property
    def terms(self) -> list[Term]:
        """The terms in the order in which they are visited."""
        return self.space.in_order(self.fits)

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

    def put(self, fit: TermFit) -> None:
        """Add a term, or replace it."""
        self.drop(fit.grid.term)
        self._subtract(fit, fit.table)
        self._store(fit)
        self._trend = None

    def drop(self, term: Term) -> None:
        """Remove a term, if it is there."""
        if fit := self.fits.pop(term, None):
            self._subtract(fit, -fit.table)
            self.df, self._trend = self.df - fit.df, None

    def _store(self, fit: TermFit) -> None:
        old = self.fits.get(fit.grid.term)
        self.fits[fit.grid.term] = fit
        self.df += fit.df - (old.df if old else 0.0)

    def _subtract(self, fit: TermFit, table: Array) -> None:
        if table.any():
            at_rows = fit.grid.binning.read(table)
            self.residual = np.subtract(self.residual, at_rows, out=at_rows)

    def tune(self) -> None:
        """Tune the trend and then every term, once."""
        self.tune_trend()
        self.tune_terms(self.terms)

    def tune_trend(self) -> None:
        """Choose the trend's features and penalties, and refit it."""
        rows, fits = self.space.rows, {u: self.fits[u] for u in self.terms}
        chosen = choose_features(fits, rows, self.residual)
        design = self._trend.block.design if self._trend and self._trend.chosen == chosen else None
        # The old features are freed before the new ones are made.
        self._trend = None
        start = self._trend_coefficients(chosen)
        local_df = 1 + sum(fit.local_df for fit in fits.values())
        block = TrendBlock(
            design or trend_design(fits, chosen, rows), start, self.residual, local_df
        )
        self._trend = _Trend(block, chosen)
        coefficients = block.refit(start, self.residual)
        self.adopt(coefficients, {}, self.residual - block.read(coefficients - start))

    def _trend_coefficients(self, chosen: dict[Term, tuple[int, ...]]) -> Array:
        return np.array([self.fits[u].trend[k] for u, which in chosen.items() for k in which])

    def _tuned_trend(self) -> _Trend:
        if self._trend is None:
            self.tune_trend()
        assert self._trend is not None
        return self._trend

    def trend_block(self) -> tuple[TrendBlock, Array]:
        """Return the tuned trend and its coefficients."""
        block, chosen = self._tuned_trend()
        return block, self._trend_coefficients(chosen)

    def tune_terms(self, terms: list[Term]) -> None:
        """Tune some terms' local parts, once."""
        if not self.is_exact:
            # Terms with a local part go first, or the others would fit what these leave.
            for term in sorted(terms, key=lambda u: self.fits[u].choice is None):
                self.tune_term(term)
        self.space.report("tuning")

    def objective(self, term: Term) -> Objective:
        """Return the leave-one-out problem of a term's local part, given all the rest."""
        fit = self.fits[term]
        return Objective(fit.grid, fit.values, self.residual, fit.grid.basis, self.df - fit.df)

    def tune_term(self, term: Term, climb: bool = True) -> None:
        """Choose a term's local fit, or none, and take one step with it."""
        fit, objective = self.fits[term], self.objective(term)
        best, noise = objective.unsmoothed(), objective.noise
        # Less noise can reveal finer structure, far from the last choice.
        scan = noise < _RESCAN * fit.scanned_at
        # Among many terms, some would gain from a local part by chance alone.
        chance = 2 * np.log(max(len(self.fits) / _FEW_TERMS, 1.0))
        finest = finest_detail(objective, _LOCAL_COST + chance) if scan else np.inf
        if fit.block and noise > _RETUNE * fit.tuned_at:
            best = Score(best.error, fit.local_df, fit.choice)
        elif fit.choice or finest < np.inf:
            cost = (_LOCAL_COST_OF_MANY if self.space.rows.are_many else _LOCAL_COST) + 2 * chance
            found = search_window(
                objective,
                partial(self.space.fit, fit.grid),
                candidate_degrees(term),
                start=finest if finest < np.inf else fit.choice or 0.0,
                # Refining a window that is far from paying would only chase noise.
                bar=best.error - cost * noise / 2 if climb else -np.inf,
            )
            best = found if found.error < best.error - cost * noise else best
            fit = replace(fit, tuned_at=noise if climb else np.inf)
        gradient = fit.grid.features @ objective.binned
        self._store(replace(fit, scanned_at=noise if scan else fit.scanned_at, gradient=gradient))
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
        self._subtract(fit, values - fit.values)
        self._store(replace(fit, values=values, choice=choice, block=block, local_df=score.df))

    def solve(self, tol: float, max_iter: int, restart: bool = False) -> Solution:
        """Backfit with the current choices, from the current fit or from zero."""
        trend, coefficients = self.trend_block()
        blocks: dict[Term, Block] = {u: b for u in self.terms if (b := self.fits[u].block)}
        start = [coefficients, *(self.fits[u].values for u in blocks)]
        solution = backfit(
            [trend, *blocks.values()],
            [np.zeros(len(part)) for part in start] if restart else start,
            self.space.rows.y if restart else self.residual,
            tol,
            max_iter,
            partial(self.space.report, "backfitting"),
        )
        coefficients, *values = solution.coefficients
        self.adopt(coefficients, dict(zip(blocks, values, strict=True)), solution.residual)
        return solution

    def adopt(self, coefficients: Array, values: dict[Term, Array], residual: Array) -> None:
        """Take over the trend's coefficients, some terms' local values, and their residual."""
        block, chosen = self._tuned_trend()
        self.residual, end = residual, 0
        for u, which in chosen.items():
            fit, own, end = self.fits[u], slice(end, end + len(which)), end + len(which)
            trend = np.zeros(len(fit.trend))
            trend[list(which)] = coefficients[own]
            df = float(block.df[own].sum())
            self._store(replace(fit, trend=trend, trend_df=df, values=values.get(u, fit.values)))
