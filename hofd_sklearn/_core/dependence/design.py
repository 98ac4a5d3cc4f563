"""Functions of all the inputs at the rows, for regressing each input on the others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..spec import Array
from .column import FEW_LEVELS, TINY, Column, splines, standardised

#: Rows count for less beyond so many interquartile ranges from an input's median.
_EXTREME = 3
#: A value is dominant if no other has this share of its weight.
_RIVAL = 0.5
#: A function is dropped if the earlier ones leave less than this share of its standard deviation.
_DEPENDENT = 1e-4


@dataclass(frozen=True)
class Design:
    """Centred functions at the rows, a line each, that are orthonormal within an input.

    ``owner`` is each function's input. An input's first function is a straight line, or a
    level's flag. ``linear`` marks all but the splines.
    """

    columns: Sequence[Column]
    functions: Array
    owner: Array
    linear: Array
    weight: Array
    gram: Array

    @classmethod
    def of(cls, columns: Sequence[Column], weight: Array, width: int, room: float) -> Design | None:
        """Evaluate ``width`` functions of each number, if there is ``room`` for the linear ones."""
        usable = {
            j: column
            for j, column in enumerate(columns)
            if len(column.values) > 1 and (column.size <= FEW_LEVELS or not column.categorical)
        }
        needed = sum(c.size - 1 if c.categorical else 1 for c in usable.values())
        if len(usable) <= 1 or needed > room:
            return None
        lines = {j: standardised(c.values) for j, c in usable.items() if not c.categorical}
        if needed + (width - 1) * len(lines) > room:
            width = 1
        # Scaling a row keeps every exact relation, and stops extreme rows from faking one.
        extremity = np.ones(len(weight))
        for j, line in lines.items():
            np.maximum(
                extremity, np.append(np.abs(line) / _EXTREME, 0)[columns[j].index], out=extremity
            )
        weight = weight / extremity**2
        weight /= weight.sum()
        blocks, linear = [], []
        for j, column in usable.items():
            table, n_linear = _table(column, lines.get(j), width, np.bincount(column.index, weight))
            blocks.append(table.take(column.index, axis=1))
            linear.append(np.arange(len(table)) < n_linear)
        functions, owner = np.vstack(blocks), np.repeat(list(usable), list(map(len, blocks)))
        scaled = functions * np.sqrt(weight)
        return cls(columns, functions, owner, np.concatenate(linear), weight, scaled @ scaled.T)

    def linear_part(self) -> Design:
        """Return the design without its splines."""
        kept = self.linear
        parts = self.functions[kept], self.owner[kept], kept[kept]
        return Design(self.columns, *parts, self.weight, self.gram[np.ix_(kept, kept)])

    @cached_property
    def lines(self) -> dict[int, slice]:
        """Where each input's functions are."""
        runs = (x.tolist() for x in np.unique(self.owner, return_index=True, return_counts=True))
        return {j: slice(first, first + count) for j, first, count in zip(*runs, strict=True)}

    @cached_property
    def precision(self) -> Array:
        """The inverse of the functions' covariance, whose lines are the regressions."""
        # SciPy's routine for this would wake a second pool of BLAS threads, which is far slower.
        root = np.linalg.inv(np.linalg.cholesky(_solvable(self.gram)))
        return np.asarray(root.T @ root)

    def fit(self, used: Array, target: Array, rows: Array) -> tuple[Array, Array]:
        """Return the coefficients and all the residuals of least squares on some of the rows."""
        functions, weight = self.functions[used], self.weight * rows
        left_out = functions[:, ~rows] * np.sqrt(self.weight[~rows])
        mean = functions @ weight / weight.sum()
        gram = self.gram[np.ix_(used, used)] - left_out @ left_out.T
        gram -= weight.sum() * np.outer(mean, mean)
        target = target - weight @ target / weight.sum()
        coefficients = np.linalg.solve(_solvable(gram), functions @ (weight * target))
        return coefficients, target - coefficients @ functions + mean @ coefficients

    def telling_rows(self, j: int) -> Array:
        """Flag the rows off a dominant value and not missing: inputs may merely share those."""
        column = self.columns[j]
        mass = column.mass[: len(column.values)]
        telling = np.arange(column.size) < len(mass)
        telling[mass.argmax()] = np.count_nonzero(mass >= _RIVAL * mass.max()) > 1
        return telling[column.index]

    def n_points(self, inputs: Sequence[int], j: int, rows: Array) -> float:
        """Count the evidence on some rows, where replicates of a continuous point count once."""
        group, column = [self.columns[k] for k in inputs], self.columns[j]
        if all(member.discrete for member in group):
            return float(np.bincount(column.index, rows) / np.bincount(column.index) @ column.mass)
        # Roots of different numbers all but never add up to the same sum.
        return len(np.unique(sum(np.sqrt(m.index[rows] + np.pi * k) for k, m in enumerate(group))))


def _table(column: Column, line: Array | None, width: int, share: Array) -> tuple[Array, int]:
    """Tabulate an input's functions at its distinct values, and count the linear ones."""
    known = len(column.values)
    if line is None:
        table, n_linear = np.eye(known - 1, known), known - 1
    else:
        curves, n_linear = splines(line, width - 1), 1 + column.size - known
        table = np.zeros((n_linear + len(curves), column.size))
        table[n_linear - 1, known:], table[0, :known], table[n_linear:, :known] = 1, line, curves
    table -= (table @ share)[:, None]
    gram = (table * share) @ table.T
    # Cholesky's factor orthonormalises in order, so the linear functions stay in front.
    size = np.sqrt(np.maximum(gram.diagonal(), TINY))
    factor = np.linalg.cholesky(_solvable(gram / size / size[:, None]))
    real = factor.diagonal() > _DEPENDENT
    return (np.linalg.inv(factor)[real] / size) @ table, int(real[:n_linear].sum())


def _solvable(gram: Array) -> Array:
    """Add so little to the diagonal that, of many solutions, the smallest is taken."""
    return gram + 1e-10 * np.eye(len(gram))
