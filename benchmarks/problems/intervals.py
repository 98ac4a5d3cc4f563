"""Problems with Gaussian noise and exact answers, on which the error bars are checked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hofd_sklearn._core.spec import Array
from hofd_sklearn.datasets import AnalyticModel, IndependentBlocks

from . import planted
from .laws import Transformed, chain, equicorrelated, levels, zero_below
from .simulated import Problem, by_level


@dataclass(frozen=True)
class Panel:
    """Units seen several times. The ``unit_inputs`` describe a unit, whose rows share noise.

    They must be independent of the other inputs, so that a row keeps the model's own law.
    ``shared`` is the part of the noise's variance that a unit's rows have in common.
    """

    name: str
    model: AnalyticModel
    n_units: int
    n_visits: int
    unit_inputs: list[int]
    shared: float
    categorical: tuple[int, ...] = ()

    def sample(self, seed: int) -> tuple[Array, Array, Array]:
        """Draw X, y and each row's unit."""
        generator = np.random.default_rng(seed)
        units = np.repeat(np.arange(self.n_units), self.n_visits)
        X = self.model.law.sample(len(units), generator)
        X[:, self.unit_inputs] = X[units * self.n_visits][:, self.unit_inputs]
        common = generator.normal(scale=np.sqrt(self.shared), size=self.n_units)[units]
        own = generator.normal(scale=np.sqrt(1 - self.shared), size=len(units))
        return X, self.model(X) + self.model.noise * (common + own), units


# fmt: off
_MADE_UP: list[Problem | Panel] = [
    Problem("smooth", 1000, AnalyticModel(
        chain(3, 0.5),
        {(0,): np.positive, (1,): np.tanh, (2,): lambda x: np.sin(2 * x), (0, 1): np.multiply},
        noise=1.0)),
    Problem("mixed_types", 800, AnalyticModel(
        Transformed(equicorrelated(5, 0.4), {
            0: levels(-0.8, 0.0, 0.7), 1: zero_below(0.0), 2: levels(-1.0, -0.4, 0.2, 0.8, 1.4)}),
        {(0,): by_level(0.7, -0.6, 0.0, 0.9), (1,): np.log1p, (2,): np.sqrt, (3,): np.sin,
         (0, 3): lambda g, x: by_level(-0.7, 0.0, 0.6, 0.2)(g) * x},
        noise=0.8), categorical=(0,)),
    Panel("grouped", AnalyticModel(
        IndependentBlocks({(0, 1): chain(2, 0.5), (2, 3): chain(2, 0.4)}),
        {(0,): lambda x: 1.2 * np.tanh(x), (2,): lambda x: np.sin(1.5 * x), (3,): lambda x: 0.6 * x,
         (2, 3): lambda a, b: 0.4 * a * b},
        noise=0.9), n_units=120, n_visits=8, unit_inputs=[0, 1], shared=0.5),
]
# fmt: on

_PLANTED = {problem.name: problem for problem in planted.TUNING}
PROBLEMS: dict[str, Problem | Panel] = {
    **{problem.name: problem for problem in _MADE_UP},
    "planted_computers": _PLANTED["computers"],
    "planted_houses": _PLANTED["houses"],
}
