"""The paper's projection on the functions of a term that are orthogonal to its subsets'."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ..component import Axis, Component
from ..rows import Rows
from ..scales import Scale
from ..spec import Array, Smoothing, Term
from .binned import Grid
from .estimate import ridge_of
from .exact import ExactSmoother
from .polynomial import Window
from .tabulated import TableSmoother, dense_axes


class _Mean:
    """The smoother's estimate of E(y | some inputs) - E(y), at the rows or at a grid's nodes."""

    def __init__(
        self, exact: ExactSmoother, axes: tuple[Axis, ...], smoothing: Smoothing, keep: bool
    ) -> None:
        self.grid = Grid(exact.scales, axes, exact.columns, exact.weight)
        self._exact, self._axes, self._share = exact, axes, exact.weight / exact.weight.sum()
        if smoothing.algorithm == "exact":
            self._at_rows, self._at_nodes = exact.at_rows(keep), self._exactly_at_nodes
        else:
            ridge = ridge_of(smoothing.adaptive, "binned")
            table = TableSmoother(self.grid, exact.weight, exact.kernel, exact.window, ridge)
            self._at_rows, self._at_nodes = lambda y: self.grid.reader @ table(y), table

    def at_rows(self, y: Array) -> Array:
        fitted = self._at_rows(y - self._share @ y)
        return np.asarray(fitted - self._share @ fitted)

    def at_nodes(self, y: Array) -> Array:
        """Return the table, up to a constant."""
        return self._at_nodes(y - self._share @ y).reshape(self.grid.shape)

    def _exactly_at_nodes(self, y: Array) -> Array:
        return self._exact.on_grid(y, self._axes)


class Projection:
    """P_u(y) is E(y | X_u) - E(y), less the same estimate of that given each face of u.

    A face leaves out one input, and keeps the term's window along the others. Removing the faces
    once each is not yet a projection, if the inputs are dependent. But it leaves unchanged only
    what is orthogonal to them all, so Gauss-Seidel has the same solution.

    ``keep`` says that there is room for influence matrices, and ``gain`` scales the result.
    """

    def __init__(
        self,
        term: Term,
        window: Window,
        rows: Rows,
        scales: Mapping[int, Scale],
        smoothing: Smoothing,
        keep: bool,
        gain: float,
    ) -> None:
        self.window, self._gain = window, gain
        self._axes = dense_axes([scales[j] for j in term], window.bandwidth)

        def mean_given(places: tuple[int, ...]) -> _Mean:
            exact = ExactSmoother(
                [scales[term[k]] for k in places],
                [rows.columns[term[k]] for k in places],
                rows.weight,
                smoothing.kernel,
                window._replace(bandwidth=tuple(window.bandwidth[k] for k in places)),
                ridge_of(smoothing.adaptive, "exact"),
            )
            return _Mean(exact, tuple(self._axes[k] for k in places), smoothing, keep)

        places = tuple(range(len(term)))
        self.mean = mean_given(places)
        faces = combinations(places, len(term) - 1) if len(term) > 1 else []
        # Each face, by the axis that it leaves out.
        self._faces = {k: mean_given(face) for k, face in zip(places[::-1], faces, strict=False)}

    def __call__(self, y: Array) -> Array:
        """Return the projection of y at the rows."""
        fitted = self.mean.at_rows(y)
        for face in self._faces.values():
            fitted = fitted - face.at_rows(fitted)
        return self._gain * fitted

    def component(self, y: Array) -> Component:
        """Return the projection of y as a function."""
        table, fitted = self.mean.at_nodes(y), self.mean.at_rows(y)
        for left_out, face in self._faces.items():
            table = table - np.expand_dims(face.at_nodes(fitted), left_out)
            fitted = fitted - face.at_rows(fitted)
        mass = self.mean.grid.mass.reshape(table.shape) / self.mean.grid.mass.sum()
        return Component(self._axes, self._gain * (table - np.vdot(mass, table)), mass)
