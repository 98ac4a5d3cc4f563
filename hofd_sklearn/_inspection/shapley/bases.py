"""The functions of one input from which the regressions are built."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core.calendar.clock import HANDS
from ..._core.calendar.zones import local_seconds
from ..._core.spec import Array
from .rows import FEW_VALUES, Rows

#: The cosines along an input. Guesses and products make do with the slower half.
N_WAVES = 24
#: The harmonics of each of a date's rhythms.
_HARMONICS = 3


@dataclass(frozen=True)
class Basis:
    """Standardised functions at the rows, one on each line.

    ``plain`` has the few that most dependence goes through, with the normal score first.
    ``fine`` has the detail.
    """

    plain: Array
    fine: Array

    @property
    def score(self) -> Array:
        """The input on the scale of a unit Gaussian."""
        return np.asarray(self.plain[0])


def input_basis(rows: Rows, j: int, effect: Array) -> Basis:
    """Return the basis of input `j`, whose main effect is `effect`.

    The effect itself is left out. It was fitted to these rows, so its wiggles would explain
    their chance variation.
    """
    x = rows.columns[j]
    if rows.categorical[j]:
        # The effect orders the levels whatever their labels, which only break its ties.
        order = np.unique([effect, x], axis=1, return_inverse=True)[1].ravel()
        plain = [ndtri(_ranks(order, rows.weight))]
    else:
        present = ~np.isnan(x)
        plain = [np.zeros(len(x)) for _ in range(3)]
        if present.any():
            score = ndtri(_ranks(x[present], rows.weight[present]))
            for line, values in zip(plain, (score, _fenced(x[present]), score**2), strict=True):
                line[present] = values - np.average(values, weights=rows.weight[present])
        plain.append(1.0 * ~present)
    if j in rows.levels:
        commonest = np.argsort(-np.bincount(rows.levels[j], rows.weight), kind="stable")
        fine = 1.0 * (rows.levels[j] == commonest[:FEW_VALUES, None])
    else:
        fine = _waves(rows.standardise(plain[0]), N_WAVES) * ~np.isnan(x)
    if j in rows.clocks:
        harmonics = _harmonics(local_seconds(rows.clocks[j], x))
        plain, fine = [*plain, *harmonics[0]], np.vstack([fine, *harmonics[1:]])
    standard, fine = rows.standardise(np.array(plain)), rows.standardise(fine)
    return Basis(np.vstack([standard[:1], _varying(standard[1:])]), _varying(fine))


def guess_basis(rows: Rows, guess: Array, effect: Array) -> Basis:
    """Return the basis of a prediction of an input's score. `effect` is the main effect there."""
    score = rows.standardise(guess)
    return Basis(np.array([score, rows.standardise(effect)]), _waves(score, N_WAVES // 2))


def _harmonics(local: Array) -> Array:
    """Return, for each multiple of the frequency, the waves of the year, the week and the day."""
    hands = (HANDS[name] for name in ("day of year", "weekday", "hour"))
    angles = np.array([2 * np.pi * hand.read(local) / hand.period for hand in hands])
    multiples = np.multiply.outer(np.arange(_HARMONICS) + 1, angles)
    return np.nan_to_num(np.hstack([np.cos(multiples), np.sin(multiples)]))


def _ranks(x: Array, weight: Array) -> Array:
    """Return the share of the weight below each value, with half of its own."""
    position = np.unique(x, return_inverse=True)[1]
    mass = np.bincount(position, weight / weight.sum())
    return np.asarray(np.clip(np.cumsum(mass) - mass / 2, 1e-6, 1 - 1e-6)[position])


def _fenced(x: Array) -> Array:
    """Rescale, and draw in values so far out that the others would look constant."""
    x = x / (np.abs(x).max() or 1.0)
    low, high = np.quantile(x, [0.01, 0.99])
    if low == high:
        return x
    return np.asarray(np.clip((x - low) / (high - low), -3, 4))


def _waves(score: Array, count: int) -> Array:
    """Return cosines along a score, somewhat denser in its tails than those along ranks."""
    first = np.cos(np.pi * ndtr(score / 1.5))
    return np.polynomial.chebyshev.chebvander(first, count).T[1:]


def _varying(functions: Array) -> Array:
    return np.asarray(functions[functions.any(axis=1)])
