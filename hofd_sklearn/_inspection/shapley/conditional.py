"""V(E(f given some inputs)), for a sum f of small terms.

The terms of the known inputs are their own expectation. The others are regressed on

- functions of each known input;
- functions of a *guess* at each hidden input, which is that input's own regression on the known
  ones. A curved effect of a sum of several inputs is a plain curve of the guess;
- products of these, and of the products chosen before, for dependence that is not additive;
- the levels of the discrete inputs, alone and together.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..._core.spec import Array, Term
from .bases import Basis, guess_basis
from .rows import Rows
from .stepwise import Stepwise

#: Hidden inputs that are guessed, and known ones that enter products: the most relevant of each.
_MAX_GUESSES, _MAX_FACTORS = 6, 8
#: Features that go from a rough screening to the stepwise selection.
_SHORTLIST = 32
_MAX_ROUNDS = 6
#: The search ends with a round that explains less than this share of a target.
_PROGRESS = 1e-3


class ExplainedVariance:
    """The share of V(f) that a set of inputs explains.

    `terms` holds each term's centred values, with a line for each output, scaled so that the
    variances of f's outputs sum to 1. `links` holds the strength of each pair's dependence.
    """

    def __init__(
        self, rows: Rows, terms: Mapping[Term, Array], bases: Sequence[Basis], links: Array
    ) -> None:
        self.rows, self.bases, self.links = rows, bases, links
        self.values = np.array(list(terms.values()))
        self.f = self.values.sum(axis=0)
        self.members = np.array([np.isin(np.arange(len(bases)), term) for term in terms])
        self.sizes = (self.values**2).sum(axis=1) @ rows.weight
        self.curves = []
        for j, basis in enumerate(bases):
            scores, first = np.unique(basis.score, return_index=True)
            effect = terms[j,][0, first] if (j,) in terms else np.zeros(len(first))
            self.curves.append((scores, effect))

    def __call__(self, known: Array) -> float:
        """Return the share for the inputs flagged in `known`."""
        outside = (self.members & ~known).any(axis=1)
        inputs, factors, hidden = self._relevant(known, outside)
        n_outputs = len(self.f)
        targets = np.vstack([self.f, *(self.bases[j].score for j in hidden)])
        fit = Stepwise(self.rows, targets, n_outputs)
        fit.include(np.tensordot(~outside, self.values, axes=1))
        plain = np.vstack([self.bases[j].plain for j in inputs])
        fine = np.vstack([self.bases[j].fine for j in inputs])
        cells = self._cells(inputs)
        parents = np.empty((0, targets.shape[1]))
        fit.select(plain, len(inputs))
        for _ in range(_MAX_ROUNDS):
            before = fit.unexplained
            for key, codes in cells.items():
                fit.select_levels(key, codes)
            self._select_curves(fit, plain, fine)
            guesses = self._guesses(hidden, (targets - fit.residuals)[n_outputs:])
            if guesses and len(inputs) > 1:
                self._select_curves(
                    fit, np.vstack([g.plain for g in guesses]), np.vstack([g.fine for g in guesses])
                )
            found = self._select_products(fit, [self.bases[j] for j in factors], guesses, parents)
            parents = np.vstack([parents, found])[:_SHORTLIST]
            if np.all(before - fit.unexplained < _PROGRESS):
                break
        return float(np.clip(1 - fit.unexplained[0], 0, 1))

    def _relevant(self, known: Array, outside: Array) -> tuple[Array, Array, Array]:
        """Return the known inputs, those of them to multiply, and the hidden ones to guess."""
        stake = (self.sizes * outside) @ self.members
        guessable = stake * ~known * (self.links[:, known].max(axis=1))
        telling = (stake + self.links @ (stake * ~known))[known]
        inputs = np.flatnonzero(known)
        hidden = np.argsort(-guessable, kind="stable")[:_MAX_GUESSES]
        factors = inputs[np.argsort(-telling, kind="stable")[:_MAX_FACTORS]]
        return inputs, factors, hidden[guessable[hidden] > _PROGRESS]

    def _cells(self, inputs: Array) -> dict[Term, Array]:
        """Return the codes of each discrete input, and of all of them together."""
        cells: dict[Term, Array] = {
            (j,): self.rows.levels[j] for j in inputs.tolist() if j in self.rows.levels
        }
        if len(cells) > 1:
            joint = np.zeros(len(self.rows.weight), dtype=np.intp)
            for codes in cells.values():
                joint = np.unique(joint * (codes.max() + 1) + codes, return_inverse=True)[1]
            cells[sum(cells, ())] = joint
        return cells

    def _guesses(self, hidden: Array, predictions: Array) -> list[Basis]:
        return [
            guess_basis(self.rows, guess, np.interp(guess, *self.curves[j]))
            for j, guess in zip(hidden, predictions, strict=True)
        ]

    def _select_curves(self, fit: Stepwise, plain: Array, fine: Array) -> None:
        residuals = self.rows.standardise(fit.residuals) * self.rows.weight
        promise = np.abs(fine @ residuals.T).max(axis=1, initial=0.0)
        shortlist = fine[np.argsort(-promise, kind="stable")[:_SHORTLIST]]
        fit.select(np.vstack([plain, shortlist]), len(plain) + len(fine))

    def _select_products(
        self, fit: Stepwise, factors: list[Basis], guesses: list[Basis], parents: Array
    ) -> Array:
        """Add products of two functions, and return those that entered."""
        if len(factors) < 2:
            return parents[:0]
        # Single precision is enough to draw up a shortlist, and twice as quick.
        plain = np.vstack([basis.plain for basis in factors + guesses], dtype=np.float32)
        left = np.vstack([plain, parents], dtype=np.float32)
        right = np.vstack([plain, *(basis.fine for basis in factors)], dtype=np.float32)
        residuals = (fit.residuals * self.rows.weight).astype(np.float32)
        outputs, others = np.split(residuals, [len(self.f)])
        products = _promising_products(outputs, left, right, _SHORTLIST)
        lines = np.vstack([basis.plain[:2] for basis in factors], dtype=np.float32)
        products += [p for r in others for p in _promising_products(r[None], lines, lines, 2)]
        features = np.array(products, dtype=np.float64)
        return self.rows.standardise(features[fit.select(features, len(left) * len(right))])


def _promising_products(residuals: Array, left: Array, right: Array, count: int) -> list[Array]:
    """Return the products with the largest score statistics against weighted residuals."""
    signal = sum(((left * line) @ right.T) ** 2 for line in residuals)
    noise = (left**2 * (residuals**2).sum(axis=0)) @ (right**2).T
    statistics = signal / np.maximum(noise, np.finfo(noise.dtype).tiny)
    # Both sides begin with the same functions, whose products would otherwise come twice.
    best = np.argsort(-statistics, axis=None, kind="stable")[:count]
    return [
        left[a].astype(np.float64) * right[b]
        for a, b in zip(*np.unravel_index(best, statistics.shape), strict=True)
    ]
