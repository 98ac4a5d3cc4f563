"""Whether a designed experiment has too few rows to tell signal from noise."""

from __future__ import annotations

from collections.abc import Sequence

from ..problem import Problem
from ..results import Output

#: A small design has fewer rows than this, and each input fewer levels.
_ROWS, _LEVELS = 20, 6
#: A fit that leaves less of the variance than this is exact.
_EXACT = 0.01


def has_few_rows(problem: Problem, outputs: Sequence[Output]) -> bool:
    """Tell whether a few rows set each input to a few levels, and leave some of y unexplained."""
    most_levels = min(len(problem.sample.rows), _LEVELS)
    is_design = all(x.scale.size < most_levels for x in problem.inputs.values())
    is_inexact = any(output.covariance[-1, -1] * output.share > _EXACT for output in outputs)
    low, high, _ = problem.extremes.outputs.T
    return bool(is_design and is_inexact and problem.table.n_rows < _ROWS and (low < high).any())
