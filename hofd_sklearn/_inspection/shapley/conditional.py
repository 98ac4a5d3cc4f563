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
from itertools import combinations

import numpy as np

from ..._core.spec import Array, Term
from .bases import N_WAVES, Basis, guess_basis
from .rows import Float, Rows
from .stepwise import Stepwise

#: Hidden inputs that are guessed, and known ones that enter products: the most relevant of each.
_MAX_GUESSES, _MAX_FACTORS = 6, 8
#: Features that go from a rough screening to the stepwise selection.
_SHORTLIST = 32
#: The outputs, which come largest first, for which products are screened.
_LEADING_OUTPUTS = 4
#: A guess that explains less of its input may be chance, which its curves would then amplify.
_USEFUL_GUESS = 0.1
_MAX_ROUNDS = 6
#: The search ends with a round that explains less than this share of a target.
_PROGRESS = 1e-3
#: Where the main effects are tabulated, to be read at the guesses.
_SCORES, _STEP = np.linspace(-5, 5, 2001, retstep=True)


class ExplainedVariance:
    """The share of V(f) that a set of inputs explains.

    `terms` holds each term's centred values, with a line for each output, scaled so that the
    variances of f's outputs sum to 1. `links` holds the strength of each pair's dependence.
    """

    def __init__(
        self, rows: Rows, terms: Mapping[Term, Array], bases: Sequence[Basis], links: Array
    ) -> None:
        self.rows, self.bases, self.links = rows, bases, links
        self.values = np.array(list(terms.values()), dtype=Float)
        self.n_outputs = self.values.shape[1]
        self.members = np.array([np.isin(np.arange(len(bases)), term) for term in terms])
        self.sizes = (self.values**2).sum(axis=1) @ rows.weight
        self.curves = []
        for j, basis in enumerate(bases):
            scores, first = np.unique(basis.score, return_index=True)
            effect = terms[j,][0, first] if (j,) in terms else np.zeros(len(first))
            self.curves.append(np.interp(_SCORES, scores, effect))

    def __call__(self, known: Array) -> float:
        """Return the share for the inputs flagged in `known`."""
        outside = (self.members & ~known).any(axis=1)
        inputs, factors, hidden = self._relevant(known, outside)
        rest, n_outputs = np.tensordot(outside, self.values, axes=1), self.n_outputs
        targets = np.vstack([rest, *(self.bases[j].score for j in hidden)])
        fit = Stepwise(self.rows, targets, n_outputs)
        plain = np.vstack([self.bases[j].plain for j in inputs])
        fine = np.vstack([self.bases[j].fine for j in inputs])
        cells = self._cells(inputs)
        parents = np.empty((0, targets.shape[1]), dtype=Float)
        fit.select(plain, len(inputs))
        for _ in range(_MAX_ROUNDS):
            before = fit.unexplained
            for key, codes in cells.items():
                fit.select_levels(key, codes)
            self._select_curves(fit, plain, fine)
            good = fit.unexplained[1:] < 1 - _USEFUL_GUESS
            guesses = self._guesses(hidden[good], (targets - fit.residuals)[n_outputs:][good])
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
        nodes = np.rint((predictions - _SCORES[0]) / _STEP).astype(np.intp)
        return [
            guess_basis(self.rows, guess, self.curves[j].take(node, mode="clip"))
            for j, guess, node in zip(hidden, predictions, nodes, strict=True)
        ]

    def _select_curves(self, fit: Stepwise, plain: Array, fine: Array) -> None:
        residuals = fit.weighted_residuals
        lengths = np.linalg.norm(residuals, axis=1) + np.finfo(Float).tiny
        promise = (np.abs(fine @ residuals.T) / lengths).max(axis=1)
        shortlist = fine[np.argsort(-promise, kind="stable")[:_SHORTLIST]]
        fit.select(np.vstack([plain, shortlist]), len(plain) + len(fine))

    def _select_products(
        self, fit: Stepwise, factors: list[Basis], guesses: list[Basis], parents: Array
    ) -> Array:
        """Add products of two functions, and return those that entered."""
        if len(factors) < 2:
            return parents[:0]
        plain = np.vstack([basis.plain for basis in factors + guesses])
        # A centred product of three has no product of two that would lead to it.
        pairs = [a.score * b.score for a, b in combinations(factors[: _MAX_FACTORS // 2], 2)]
        left = np.vstack([plain, *pairs, parents])
        right = np.vstack([plain, *(basis.fine[: N_WAVES // 2] for basis in factors)])
        outputs, others = np.split(fit.weighted_residuals, [self.n_outputs])
        products = _promising_products(outputs[:_LEADING_OUTPUTS], left, right, _SHORTLIST)
        lines = np.vstack([basis.plain[:2] for basis in factors])
        products += [p for r in others for p in _promising_products(r[None], lines, lines, 2)]
        features = np.array(products)
        return self.rows.standardise(features[fit.select(features, len(left) * len(right))])


def _promising_products(residuals: Array, left: Array, right: Array, count: int) -> list[Array]:
    """Return the products with the largest score statistics against weighted residuals."""
    signal = sum(((left * line) @ right.T) ** 2 for line in residuals)
    noise = (left**2 * (residuals**2).sum(axis=0)) @ (right**2).T
    statistics = signal / np.maximum(noise, np.finfo(noise.dtype).tiny)
    best = np.argpartition(-statistics, min(count, statistics.size - 1), axis=None)[:count]
    return [
        left[a] * right[b] for a, b in zip(*np.unravel_index(best, statistics.shape), strict=True)
    ]
