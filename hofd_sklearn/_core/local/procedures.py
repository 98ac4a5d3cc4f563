"""Procedures 1 and 2 of Chastaing, Gamboa and Prieur (2012), for any list of terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from ..component import Component
from ..rows import Rows
from ..scales import Scale
from ..spec import Array, Smoothing, Solver, Term
from .estimate import choose_window
from .exact import can_keep
from .gauss_seidel import Equation, gauss_seidel, sweep
from .polynomial import Window
from .projection import Projection

#: Times that the windows are chosen. The first choice takes the terms not yet fitted for noise.
_WINDOW_CHOICES = 3
#: The most inputs, and combinations of their levels, that the smoother takes at once.
_BLOCK_INPUTS, _BLOCK_LEVELS = 3, 100
#: With tied inputs the paper's system is singular (its step 6), and the smoother's small errors
#: grow without bound. This penalty on their terms' variances singles out the smallest solution.
_TIE_PENALTY = 0.02


class Fit(NamedTuple):
    """Centred components, the window of each, and how Gauss-Seidel ended."""

    components: dict[Term, Component]
    windows: dict[Term, Window]
    n_iter: int
    converged: bool


@dataclass(frozen=True)
class Procedures:
    """The rows, and the smoother that estimates every conditional mean on them.

    ``tied`` holds the inputs that are functions of others.
    """

    rows: Rows
    scales: Mapping[int, Scale]
    smoothing: Smoothing
    solver: Solver
    tied: frozenset[int] = frozenset()

    def procedure_1(self, y: Array, terms: Sequence[Term]) -> Fit:
        """Decompose a centred y. The terms come sorted by order."""
        larger = [[k for k, v in enumerate(terms) if set(u) < set(v)] for u in terms]
        values = np.zeros((len(terms), len(y)))
        projections: dict[Term, Projection] = {}
        windows: dict[Term, Window] = {}
        n_iter = 0
        for _ in range(_WINDOW_CHOICES):
            # A first sweep chooses each window on the response that it is to smooth.
            choosers = [partial(self._choose, projections, term, len(terms)) for term in terms]
            values, _ = sweep(list(map(Equation, choosers, larger)), y, values)
            before, windows = windows, {term: projections[term].window for term in terms}
            if windows == before:
                break
            equations = list(map(Equation, projections.values(), larger))
            solution = gauss_seidel(equations, y, self.rows.weight, values, self.solver)
            values, n_iter = solution.terms, max(n_iter, solution.n_iter)
        components = {
            term: projections[term].component(response)
            for term, response in zip(terms, solution.responses, strict=True)
        }
        return Fit(components, windows, n_iter, solution.converged)

    def procedure_2(self, y: Array, terms: Sequence[Term], blocks: Sequence[int]) -> Fit:
        """Decompose E(y | a block) for each independent block, then what they leave of y."""
        within: dict[int, list[Term]] = {}
        across: list[Term] = []
        for term in terms:
            is_within = all(blocks[j] == blocks[term[0]] for j in term)
            (within.setdefault(blocks[term[0]], []) if is_within else across).append(term)
        fits = [self.procedure_1(self._block_mean(y, own), own) for own in within.values()]
        if across:
            explained = sum(self.at_rows(fit.components).sum(axis=0) for fit in fits)
            fits.append(self.procedure_1(y - explained, across))
        components = {u: part for fit in fits for u, part in fit.components.items()}
        windows = {u: window for fit in fits for u, window in fit.windows.items()}
        return Fit(
            {term: components[term] for term in terms},
            {term: windows[term] for term in terms},
            max(fit.n_iter for fit in fits),
            all(fit.converged for fit in fits),
        )

    def at_rows(self, components: Mapping[Term, Component]) -> Array:
        """Return the values of each component at the rows."""
        columns = self.rows.columns
        return np.array([part(*(columns[j] for j in u)) for u, part in components.items()])

    def _choose(self, chosen: dict[Term, Projection], term: Term, n_terms: int, y: Array) -> Array:
        """Put in ``chosen`` the P_u that suits y, and return its value at y."""
        chosen[term] = self._projection(term, y, n_terms)
        return chosen[term](y)

    def _projection(self, term: Term, y: Array, n_terms: int) -> Projection:
        """Return P_u, with whatever the user left open of its window chosen to suit y."""
        window = choose_window(self.rows, [self.scales[j] for j in term], term, y, self.smoothing)
        keep = can_keep(n_terms, len(y))
        gain = 1.0 if self.tied.isdisjoint(term) else 1 / (1 + _TIE_PENALTY)
        return Projection(term, window, self.rows, self.scales, self.smoothing, keep, gain)

    def _block_mean(self, y: Array, terms: Sequence[Term]) -> Array:
        """Return E(y | the terms' inputs), or y where there is no need or no way to estimate it.

        The two have the same conditional means given any of those inputs.
        """
        block = tuple(sorted(set().union(*terms)))
        n_levels = prod(self.rows.n_levels[j] or 1 for j in block)
        if len(block) == 1 or len(block) > _BLOCK_INPUTS or n_levels > _BLOCK_LEVELS:
            return y
        return self._projection(block, y, n_terms=1).mean.at_rows(y)
