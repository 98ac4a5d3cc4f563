"""Functions and laws with known Shapley effects."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from hofd_sklearn._core.spec import Array, Term

from .shapley_laws import Choice, Clusters, Function, Network, Normal, linear_worth, measures


@dataclass(frozen=True)
class Case:
    """A sum of terms under a law. The model sees each input through its monotone `margin`.

    `slopes` marks a linear function of Gaussian inputs, which has a closed form.
    """

    law: Network | Clusters
    terms: Mapping[Term, Function]
    margin: Callable[[Array], Array] = np.positive
    slopes: Array | None = None

    def f(self, *columns: Array) -> Array:
        """Evaluate the sum."""
        parts = (term(*(columns[j] for j in u)) for u, term in self.terms.items())
        return np.asarray(sum(parts))

    @property
    def categories(self) -> list[int]:
        """The positions of the categorical inputs."""
        steps = self.law.steps if isinstance(self.law, Network) else []
        return [j for j, step in enumerate(steps) if isinstance(step, Choice)]

    def sample(self, n_rows: int, seed: int, noise: float = 0.0) -> tuple[Array, Array]:
        """Draw X and y. `noise` is the share of V(y) that f does not explain."""
        rng = np.random.default_rng(seed)
        X = self.law.sample(n_rows, rng)
        f = self.f(*X.T)
        return self.margin(X), f + rng.normal(0, f.std() * np.sqrt(noise / (1 - noise)), n_rows)

    @cached_property
    def exact(self) -> Array:
        """Each input's first-order, total and Shapley share of V(f)."""
        if isinstance(self.law, Network):
            return measures(self.law.worth(self.f), len(self.law.steps))
        if self.slopes is None:
            return measures(self.law.worth(self.f), self.law.means.shape[1])
        return measures(linear_worth(self.law.covariances[0], self.slopes), len(self.slopes))


def gaussian(covariance: Array) -> Clusters:
    """Return one centred Gaussian."""
    return Clusters(np.zeros((1, len(covariance))), np.array([covariance]))


def chain(n_inputs: int, correlation: float) -> Array:
    """Return correlations that fall as a power of the inputs' distance."""
    position = np.arange(n_inputs)
    return np.asarray(correlation ** abs(position[:, None] - position))


def random_correlations(n_inputs: int, seed: int) -> Array:
    """Return a correlation matrix with entries of both signs."""
    draws = np.random.default_rng(seed).normal(size=(n_inputs, n_inputs + 3))
    return np.asarray(np.corrcoef(draws))


def linear(covariance: Array, slopes: Array | list[float]) -> Case:
    """Return a linear function of Gaussian inputs."""
    terms: dict[Term, Function] = {(j,): _times(b) for j, b in enumerate(slopes)}
    return Case(gaussian(covariance), terms, slopes=np.array(slopes, dtype=float))


def _times(slope: float) -> Function:
    return lambda x: slope * x


def _levels(*effects: float) -> Function:
    return lambda codes: np.array(effects)[codes.astype(int)]


def _angle(z: Array) -> Array:
    return np.asarray(np.pi * (2 * ndtr(z) - 1))


_SAME = np.positive
_SHIFTS = np.random.default_rng(0).normal(size=(2, 60))

CASES = {
    "linear_3": linear(np.array([[1, 0, 0], [0, 1, 1.8], [0, 1.8, 4]]), [1, 1, 1]),
    "linear_5": linear(chain(5, 0.8), [1, -1, 0.5, 0, 2]),
    "linear_6": linear(0.5 + 0.5 * np.eye(6), [1, 1, 1, 0.5, 0.5, 0]),
    "linear_8": linear(random_correlations(8, 0), [1, -1, 2, 0.5, 0, 0, 1.5, -0.5]),
    "ishigami": Case(
        Network([Normal()] * 3),
        {
            (0,): lambda a: np.sin(_angle(a)),
            (1,): lambda b: 7 * np.sin(_angle(b)) ** 2,
            (0, 2): lambda a, c: 0.1 * np.sin(_angle(a)) * _angle(c) ** 4,
        },
        margin=_angle,
    ),
    "categories": Case(
        Network(
            [
                Choice(lambda: (0, 0.5, -0.5, 0)),
                Normal(lambda a: (_levels(-1, 1, 0, 2)(a), 0.8), (-5, 6)),
                Choice(lambda a, b: (0, b, 2.0 * (a == 2))),
                Normal(lambda a, b, c: (0.5 * b * (c - 1), 0.8), (-6, 6)),
            ]
        ),
        {(0,): _levels(1, 0, -1, 0.5), (1,): _SAME, (2,): _levels(0, -1, 1), (3,): _SAME},
    ),
    "many_levels": Case(
        Network(
            [
                Choice(lambda: [0] * 60),
                Normal(lambda a: (_levels(*_SHIFTS[0])(a), 1.0), (-7, 7)),
                Normal(lambda a, b: (0.5 * b, 1.0), (-7, 7)),
            ]
        ),
        {(0,): _levels(*_SHIFTS[1]), (1,): _SAME, (2,): _times(0.5)},
    ),
    "missing": Case(
        Network(
            [Normal(), Normal(lambda a: (0.8 * a, 0.6)), Normal(lambda a, b: (0.7 * b, 0.7))],
            missing={0: 0.2, 1: 0.3},
        ),
        {(0,): np.nan_to_num, (1,): lambda b: np.nan_to_num(b, nan=1.5), (2,): _SAME},
    ),
    "clusters": Case(
        Clusters(
            np.array([[-2, -2, 0, 1], [2, 0, 2, -2], [0, 2, -2, 2]]),
            0.6 * np.array([chain(4, 0.5), chain(4, -0.5), np.eye(4)]),
        ),
        {(0,): _SAME, (1,): _times(-1), (2,): lambda c: 2 * np.sin(c), (3,): _times(0.5)},
    ),
    "parabola": Case(
        Network(
            [Normal(), Normal(lambda a: (a**2, 0.4), (-2, 22)), Normal(lambda a, b: (0.6 * a, 0.8))]
        ),
        {(0,): _times(1.5), (1,): _SAME, (2,): _SAME},
    ),
    "product": Case(
        Network([Normal(), Normal(), Normal(lambda a, b: (a * b, 0.4), (-12, 12))]),
        {(0,): _SAME, (1,): _times(0.5), (2,): _SAME},
    ),
    "heteroscedastic": Case(
        Network(
            [
                Normal(),
                Normal(lambda a: (0, 0.3 + 1.5 * ndtr(2 * a)), (-8, 8)),
                Normal(lambda a, b: (0.5 * b, 0.7), (-6, 6)),
            ]
        ),
        {(0,): _SAME, (1,): np.abs, (0, 2): lambda a, c: 0.7 * a * c},
    ),
    "curves_of_a_sum": Case(
        gaussian(np.block([[np.eye(4), np.full((4, 1), 0.48)], [np.full((1, 4), 0.48), 1]])),
        {(0,): _times(0.5), (1, 2): lambda b, c: 0.5 * b * c, (4,): lambda e: np.sin(2.5 * e)},
    ),
    "gaussian_pairs": Case(
        gaussian(chain(5, 0.7)),
        {(0, 1): np.multiply, (2,): lambda c: 2 * np.sin(2 * c), (2, 4): np.multiply, (3,): _SAME},
    ),
    "lognormal": Case(
        gaussian(chain(4, 0.7)),
        {(0,): lambda a: np.exp(a / 2), (1,): _times(-0.5), (3,): lambda d: np.exp(d / 2)},
        margin=np.exp,
    ),
}
