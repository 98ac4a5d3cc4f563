"""The noise's spread, as a coarse additive model of the logarithm of its variance.

The fitted mean and the inputs enter one at a time, by their marginal likelihood. The score is that
of the scale of a Student law, so one large residual cannot buy a driver.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..data.batch import Batch
from ..grid import Axes
from ..model.basis import Basis
from ..model.block import slices
from ..model.input import Input
from ..near.correlation import Among
from ..spec import Array, Term

#: The features of a number, and the most levels and inputs that are tried.
_FEATURES, _MOST_LEVELS, _MOST_INPUTS = 4, 50, 100
#: The variances of a driver's effect that are tried.
_SIZES = np.array([0.03, 0.15, 0.75, 3.0])
#: The log odds against the mean as a driver. An input has its rivals against it too.
_COST = 3.0
_MOST_DRIVERS, _NEWTON_STEPS, _KNOTS = 6, 3, 21
#: No variance is taken to be below this share of the median square: no row may outweigh the rest.
_FLOOR = 0.004


@dataclass(frozen=True, eq=False)
class Spread:
    """The precision is ``scale / (floor + exp(f))``.

    f sums the ``effects`` of inputs, and a function of the fitted mean that has the ``values`` at
    the ``knots``. That mean is the sum of the tables in ``mean``.
    """

    scale: float = 1.0
    floor: float = 0.0
    effects: Sequence[Basis] = ()
    mean: Mapping[Term, tuple[Axes, Array]] = field(default_factory=dict)
    knots: Array = field(default_factory=lambda: np.zeros(1))
    values: Array = field(default_factory=lambda: np.zeros(1))

    def at(self, batch: Batch) -> Array:
        """Return the precision at some rows."""
        points = batch.points
        mean = sum((points.read(u, *own) for u, own in self.mean.items()), np.zeros(len(points)))
        log_variance = np.interp(mean, self.knots, self.values)
        for effect in self.effects:
            log_variance += effect.at(points)[0]
        return np.asarray(self.scale / (self.floor + np.exp(log_variance)))


class Drivers:
    """The inputs' features at the sample's rows, with the prior variance of each."""

    def __init__(self, inputs: Sequence[Input], sample: Batch) -> None:
        usable = [
            x
            for x in inputs
            if x.scale.size > 1 and not (x.scale.categorical and x.n_values > _MOST_LEVELS)
        ][:_MOST_INPUTS]
        self.bases = [x.features(_FEATURES) for x in usable]
        self.features, self.weight = sample.functions(self.bases), sample.weight
        self.variances = [
            np.ones(len(basis)) if x.scale.categorical else _falling(len(basis))
            for x, basis in zip(usable, self.bases, strict=True)
        ]


class Fitted(NamedTuple):
    """A spread that lacks the mean's tables, and each row's log variance and working residual."""

    spread: Spread
    uses_mean: bool
    log_variance: Array
    score: Array


def fit_spread(
    drivers: Drivers,
    mean: Array,
    squares: Array,
    weight: Array,
    dof: float,
    near: Among | None = None,
) -> Fitted | None:
    """Fit squared residuals by a Student law with ``dof`` degrees of freedom; None if even.

    ``near`` is the correlation of the squares, if near rows share noise.
    """
    typical = max(float(np.median(squares)), _FLOOR * float(np.average(squares, weights=weight)))
    if not typical > 0:
        return None
    squares = squares / typical + _FLOOR
    knots, of_mean = _functions_of_mean(mean)
    features = np.vstack(
        [[np.interp(mean, knots, f) for f in of_mean], drivers.features], dtype=np.float32
    )
    shapes = [np.append(1.0, _falling(len(of_mean) - 1)) / 2, *drivers.variances]
    costs = _COST + np.log([1] + [len(drivers.bases)] * len(drivers.bases))
    places, shape = slices([len(own) for own in shapes]), np.concatenate(shapes)
    strength = features**2 @ weight.astype(np.float32)
    inflation = near.inflation(features, weight) if near else 1.0

    prior, chosen = np.zeros(len(shape)), list[int]()
    coefficients = np.zeros(1 + len(shape))
    while True:
        coefficients, fit, score = _newton(features, prior, coefficients, squares, weight, dof)
        noise = (np.average(score**2, weights=weight) + 1e-12) * inflation
        observed = features @ (weight * score).astype(np.float32)
        evidence = _evidence(observed / noise, strength / noise, shape, places)
        gains = logsumexp(evidence, axis=0) - np.log(len(_SIZES)) - costs
        gains[chosen] = -np.inf
        if gains.max() <= 0 or len(chosen) == _MOST_DRIVERS:
            break
        chosen.append(best := int(gains.argmax()))
        prior[places[best]] = _SIZES[evidence[:, best].argmax()] * shapes[best]
    if not chosen:
        return None
    slopes = [coefficients[1:][own] for own in places]
    effects = [_combined(drivers.bases[k - 1], slopes[k]) for k in chosen if k]
    values = coefficients[0] + slopes[0] @ of_mean
    return Fitted(Spread(1.0, _FLOOR / 2, effects, {}, knots, values), 0 in chosen, fit, score)


def _falling(count: int) -> Array:
    return 1 / np.arange(1, count + 1) ** 2


def _functions_of_mean(mean: Array) -> tuple[Array, Array]:
    """Return knots, and at them a line in the mean, one in its rank and cosines of the rank."""
    rank = np.linspace(0.01, 0.99, _KNOTS)
    knots = np.quantile(mean, rank)
    line = (knots - knots.mean()) / (knots.std() + 1e-300)
    waves = 2**0.5 * np.cos(np.pi * np.arange(2, _FEATURES + 1)[:, None] * rank)
    functions = np.vstack([line, 12**0.5 * (rank - 0.5), waves])
    knots, tie = np.unique(knots, return_inverse=True)
    return knots, np.array([np.bincount(tie, f) for f in functions]) / np.bincount(tie)


def _newton(
    features: Array, prior: Array, start: Array, squares: Array, weight: Array, dof: float
) -> tuple[Array, Array, Array]:
    """Return the coefficients, fit and score, of the constant and the features with a prior."""
    used = np.flatnonzero(np.append(1.0, prior))
    design = np.vstack([np.ones(len(squares)), features[used[1:] - 1]])
    gram, penalty = (design * weight) @ design.T, np.append(0.0, 1 / prior[used[1:] - 1])
    coefficients = start.copy()
    for _ in range(_NEWTON_STEPS):
        score = _score(squares, coefficients[used] @ design, weight, dof)
        ridge = penalty * np.average(score**2, weights=weight)
        gradient = design @ (weight * score) - ridge * coefficients[used]
        move = np.linalg.solve(gram + np.diag(ridge + 1e-9), gradient)
        # The score's slope holds for a change of about 1 in the log variance.
        coefficients[used] += move / max(np.sqrt(move @ gram @ move / gram[0, 0]), 1.0)
    fit = coefficients[used] @ design
    return coefficients, fit, _score(squares, fit, weight, dof)


def _score(squares: Array, log_variance: Array, weight: Array, dof: float) -> Array:
    """Return the working residual of the log variance."""
    share = squares / (squares + dof * np.exp(log_variance))
    slope = np.average(share * (1 - share), weights=weight)
    return np.asarray((share - 1 / (dof + 1)) / slope)


def _evidence(observed: Array, strength: Array, shape: Array, places: Sequence[slice]) -> Array:
    """Return the log Bayes factors by size and driver, taking the features as uncorrelated."""
    prior = _SIZES[:, None] * shape
    each = observed**2 * prior / (1 + strength * prior) - np.log1p(strength * prior)
    return np.asarray(np.add.reduceat(each, [own.start for own in places], axis=1) / 2)


def _combined(basis: Basis, coefficients: Array) -> Basis:
    return Basis(basis.term, basis.axes, (coefficients[None] @ basis.factors[0],))
