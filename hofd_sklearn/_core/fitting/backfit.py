"""Gauss-Seidel backfitting, with Anderson acceleration."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..spec import Array


class Block(Protocol):
    """A linear smoother whose fit is described by a vector of coefficients."""

    @property
    def importance(self) -> Array:
        """Each coefficient's share in the mean square of the fit."""

    def refit(self, coefficients: Array, residual: Array) -> Array:
        """Return the coefficients that smooth the current fit plus the residual."""

    def read(self, coefficients: Array) -> Array:
        """Return the fit at the rows."""


class Solution(NamedTuple):
    """Each block's coefficients, what they leave unexplained, and how the solver ended."""

    coefficients: list[Array]
    residual: Array
    n_iter: int
    converged: bool


def backfit(
    blocks: Sequence[Block],
    start: Sequence[Array],
    residual: Array,
    tol: float,
    max_iter: int,
    on_sweep: Callable[[], None] | None = None,
) -> Solution:
    """Refit each block in turn until a sweep moves their sum by less than ``tol``.

    ``residual`` belongs to ``start``. Each sweep begins at the mixture of the last few
    results that cancels their steps best, which is what makes strong dependence affordable.
    """
    scale = np.sqrt(np.concatenate([block.importance for block in blocks]))
    cuts = np.cumsum([len(part) for part in start])[:-1]
    # Every remembered sweep holds a residual, so large fits remember fewer.
    history: deque[tuple[Array, Array, Array]] = deque(
        maxlen=int(np.clip(2e6 / len(residual), 2, 20))
    )
    current, residual = np.concatenate(start), residual.copy()
    for sweep in range(1, max_iter + 1):
        parts, before = np.split(current, cuts), residual.copy()
        for k, block in enumerate(blocks):
            refitted = block.refit(parts[k], residual)
            residual -= block.read(refitted - parts[k])
            parts[k] = refitted
        result = np.concatenate(parts)
        step = scale * (result - current)
        before -= residual
        if on_sweep:
            on_sweep()
        if (converged := bool(before @ before <= tol**2 * len(before))) or sweep == max_iter:
            break
        history.append((step, result, residual))
        steps, results, residuals = zip(*history, strict=True)
        mixture = _cancelling_mixture(np.array(steps))
        current, residual = _mix(mixture, results), _mix(mixture, residuals)
    return Solution(parts, residual, sweep, converged)


def _cancelling_mixture(steps: Array) -> Array:
    """Return the weights, summing to 1, whose combination of the steps is shortest."""
    gram = steps @ steps.T
    gram[np.diag_indices(len(gram))] *= 1 + 1e-8
    weights = np.linalg.solve(gram, np.ones(len(gram)))
    return weights / weights.sum()


def _mix(weights: Array, vectors: Sequence[Array]) -> Array:
    out = weights[0] * vectors[0]
    for weight, vector in zip(weights[1:], vectors[1:], strict=True):
        out += weight * vector
    return out
