"""Conjugate gradients for many right-hand sides at once, which SciPy takes one at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .spec import Array

#: The share of its first norm to which each residual must fall, and the most steps.
_TOLERANCE, _MOST_STEPS = 1e-8, 300


def solve_columns(
    times: Callable[[Array], Array], diagonal: Array, sums: Array, sizes: Array | None = None
) -> Array:
    """Solve a positive semidefinite system for each column of ``sums``.

    Where the sums may be mere rounding, ``sizes`` are what they would be without cancelling.
    """
    scaling = 1 / diagonal[:, None]
    sizes = sums if sizes is None else sizes
    least = _TOLERANCE**2 * _dots(sizes, scaling * sizes)
    solution, residual = np.zeros(sums.shape), sums.astype(float)
    direction = scaling * residual
    squares = _dots(residual, direction)
    for _ in range(_MOST_STEPS):
        is_open = squares > least
        if not is_open.any():
            break
        image = times(direction)
        length = is_open * squares / (_dots(direction, image) + 1e-300)
        solution += length * direction
        residual -= length * image
        scaled = scaling * residual
        before, squares = squares, _dots(residual, scaled)
        direction = scaled + is_open * squares / (before + 1e-300) * direction
    return solution


def _dots(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", first, second))
