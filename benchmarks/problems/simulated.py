"""Problems with exact answers, in two halves that cover the same kinds of difficulty.

Tune on the first half only. Jumps along an axis and class limits lie at multiples of 0.05 in
normal scores, where the quadrature resolves them. Rerun the peers after changing a problem.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hofd_sklearn._core.spec import Array, Term
from hofd_sklearn.datasets import (
    AnalyticModel,
    FrankCopula,
    GaussianMixtureLaw,
    IndependentBlocks,
    bilinear_model,
)

from .laws import (
    Arch,
    ClaytonCopula,
    Transformed,
    chain,
    equicorrelated,
    levels,
    lognormal,
    student,
    uniform,
    zero_below,
)


class KnownModel(Protocol):
    """What scoring needs of ``AnalyticModel`` or ``PlantedModel``."""

    @property
    def terms(self) -> list[Term]:
        """The terms whose components are not zero."""

    def sample(self, n_samples: int, random_state: int) -> tuple[Array, Array]:
        """Draw X and y."""

    def exact_components(self, X: Array) -> dict[Term, Array]:
        """Evaluate the components."""

    def exact_indices(self) -> pd.DataFrame:
        """Return a column S, for each of ``terms`` and then the residual."""

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class Problem:
    """A model, the size of its samples, and the inputs that are categories."""

    name: str
    n_samples: int
    model: KnownModel
    categorical: tuple[int, ...] = ()


def by_level(*values: float) -> Callable[[Array], Array]:
    """Return an effect with one value for each code."""
    return lambda code: np.take(values, code.astype(int))


# fmt: off
TUNING = [
    Problem("steps", 2000, AnalyticModel(
        equicorrelated(4, 0.5),
        {(0,): lambda x: 2.0 * (x > 0.3), (1,): lambda x: np.floor(x) / 2,
         (2,): np.sin, (1, 2): lambda a, b: 0.4 * a * np.tanh(b)},
        noise=0.3)),
    Problem("gated_slope", 2000, AnalyticModel(
        chain(3, -0.6),
        {(0,): lambda x: 0.5 * x, (2,): np.cos, (0, 1): lambda a, b: 2 * (a > 0.25) * b},
        noise=0.3)),
    Problem("diagonal_jump", 2000, AnalyticModel(
        equicorrelated(3, 0.4),
        {(2,): np.sin, (0, 1): lambda a, b: 2.0 * (a + 0.5 * b > 0.2)},
        noise=0.3)),
    Problem("frank_kinks", 1500, AnalyticModel(
        IndependentBlocks({(0, 1): FrankCopula(5.0), (2, 3): FrankCopula(-4.0)}),
        {(0,): lambda x: 3 * abs(x - 0.4), (2,): lambda x: 3 * np.maximum(x - 0.6, 0),
         (0, 1): lambda a, b: 3 * np.minimum(a, b), (1, 3): lambda a, b: 1.5 * abs(a - b)},
        noise=0.2)),
    Problem("student_tails", 2000, AnalyticModel(
        Transformed(equicorrelated(4, 0.4), {0: student(5), 1: student(2), 2: student(3)}),
        {(0,): lambda x: 0.6 * x, (1,): np.arctan,
         (1, 2): lambda a, b: np.tanh(a) * np.arcsinh(b)},
        noise=0.4)),
    Problem("moderate_tails", 1000, AnalyticModel(
        Transformed(equicorrelated(3, 0.5), dict.fromkeys(range(3), student(5))),
        {(0,): lambda x: x, (1,): np.sin, (0, 2): lambda a, b: 2 * np.tanh(a) * np.tanh(b)},
        noise=0.5)),
    Problem("many_zeros", 2000, AnalyticModel(
        Transformed(equicorrelated(4, 0.4), {0: zero_below(0.5), 1: zero_below(0.0)}),
        {(0,): lambda x: 1.0 * (x > 0) + np.log1p(x), (1,): lambda x: -np.sqrt(x),
         (2,): np.tanh, (1, 2): lambda a, b: np.log1p(a) * b},
        noise=0.3)),
    Problem("ripple", 3000, AnalyticModel(
        Transformed(equicorrelated(3, 0.4), dict.fromkeys(range(3), uniform(-1, 1))),
        {(0,): lambda x: x, (2,): np.square,
         (0, 1): lambda a, b: 1.5 * np.sin(5 * a) * np.cos(4 * b)},
        noise=0.3)),
    Problem("few_rows", 300, AnalyticModel(
        chain(4, 0.5),
        {(0,): lambda x: x, (1,): lambda x: np.sin(1.5 * x), (0, 2): lambda a, b: 0.6 * a * b},
        noise=0.4)),
    Problem("additive_idle", 1000, AnalyticModel(
        equicorrelated(6, 0.5),
        {(0,): lambda x: np.sin(2 * x), (1,): lambda x: 0.4 * x**2, (2,): lambda x: 0.7 * x},
        noise=1.0)),
    Problem("arch_categories", 2000, AnalyticModel(
        IndependentBlocks({
            (0, 1): Arch(),
            (2, 3): Transformed(chain(2, 0.6), {0: levels(-1.0, -0.3, 0.2, 0.9)})}),
        {(0,): np.sin, (0, 1): lambda a, b: 0.6 * a * b + 0.5 * b,
         (2,): by_level(0.8, -0.6, 0.0, 1.0, -0.4),
         (2, 3): lambda g, x: by_level(0.0, 1.0, -0.5, 0.3, -0.8)(g) * x},
        noise=0.4), categorical=(2,)),
]

HELD_OUT = [
    Problem("sawtooth", 1500, AnalyticModel(
        chain(4, -0.5),
        {(0,): lambda x: np.mod(x + 0.4, 1.5), (1,): lambda x: 1.5 * (abs(x) < 0.7),
         (3,): lambda x: 0.5 * x, (2, 3): lambda a, b: 0.5 * np.sin(a) * b},
        noise=0.3)),
    Problem("corner_jump", 2500, AnalyticModel(
        Transformed(equicorrelated(4, 0.3), dict.fromkeys(range(4), uniform(-1, 1))),
        {(2,): lambda x: np.sin(2 * x), (1,): lambda x: -0.5 * x,
         (0, 1): lambda a, b: 2.5 * (a > 0) * (b < 0)},
        noise=0.4)),
    Problem("slanted_ledge", 1200, AnalyticModel(
        Transformed(chain(3, -0.45), {0: lognormal(0.4), 1: uniform(0, 2)}),
        {(2,): np.tanh, (1,): np.square, (0, 1): lambda a, b: (1 + 0.5 * b) * (b < 1.7 * a - 0.9)},
        noise=0.35)),
    Problem("round_plateau", 2000, AnalyticModel(
        equicorrelated(3, 0.3),
        {(2,): lambda x: 0.7 * x, (0, 1): lambda a, b: 1.5 * ((a - 0.3) ** 2 + b**2 < 1.5)},
        noise=0.4)),
    Problem("clayton_kinks", 2000, AnalyticModel(
        Transformed(
            IndependentBlocks({(0, 1): ClaytonCopula(1.0), (2,): chain(1, 0.0)}),
            {0: ndtri, 1: ndtri}),
        {(0,): lambda x: np.clip(x, -0.5, 1.0), (2,): lambda x: abs(x + 0.5),
         (0, 1): lambda a, b: 1.5 * np.maximum(a - b, 0),
         (1, 2): lambda a, b: 0.5 * np.maximum(a, 0) * b},
        noise=0.3)),
    Problem("lognormal_tails", 1500, AnalyticModel(
        Transformed(chain(4, 0.6), {0: lognormal(2.0), 1: lognormal(0.5), 3: student(3)}),
        {(0,): lambda x: 3 * x / (1 + x), (1,): lambda x: -x,
         (2, 3): lambda a, b: 0.8 * a * np.arctan(b)},
        noise=0.3)),
    Problem("mostly_zeros", 3000, AnalyticModel(
        Transformed(chain(4, -0.4), {0: zero_below(1.0), 2: zero_below(0.25), 3: zero_below(0.8)}),
        {(0,): lambda x: 2 * np.sqrt(x), (1,): lambda x: 0.5 * x,
         (2,): lambda x: np.minimum(x, 2.0), (1, 2): lambda a, b: 1.5 * np.cos(a) * np.tanh(b)},
        noise=0.3)),
    Problem("diagonal_wave", 2500, AnalyticModel(
        chain(3, -0.4),
        {(2,): np.tanh, (0,): lambda x: 0.4 * x, (0, 1): lambda a, b: np.sin(2.5 * a + 1.5 * b)},
        noise=0.25)),
    Problem("few_rows_clustered", 400, AnalyticModel(
        GaussianMixtureLaw(0.2 + 0.3 * np.eye(3), alpha=0.5, mu=[1.5, -1.0, 0.5]),
        {(0,): lambda x: 2 * np.exp(-(x**2) / 2), (2,): lambda x: 0.8 * x,
         (1, 2): lambda a, b: np.sin(a) * b},
        noise=0.3)),
    Problem("additive_chain", 800, AnalyticModel(
        chain(6, 0.7),
        {(0,): lambda x: 1.5 * np.tanh(x), (1,): lambda x: -0.8 * x,
         (4,): lambda x: np.cos(1.5 * x)},
        noise=0.8)),
    Problem("two_categories", 1500, AnalyticModel(
        Transformed(equicorrelated(4, 0.4), {
            0: levels(-0.5, 0.6), 1: levels(-1.6, -0.9, -0.3, 0.1, 0.7, 1.3, 1.9)}),
        {(1,): by_level(0.5, -0.8, 0.2, 0.9, -0.3, 0.0, 1.2, -1.0), (2,): lambda x: 0.6 * x,
         (0, 1): lambda g, h: 1.2 * ((g + h) % 3 == 0),
         (0, 2): lambda g, x: by_level(1.0, -0.5, 0.2)(g) * np.sin(1.5 * x)},
        noise=0.4), categorical=(0, 1)),
]
# fmt: on

PAPER_EXAMPLE = Problem("paper_example", 1000, bilinear_model())
SPLITS = {"tuning": TUNING, "held-out": HELD_OUT}
PROBLEMS = {problem.name: problem for problem in TUNING + HELD_OUT}
