"""One input, as the blocks see it: its coordinates, its modes, and where nodes go."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.linalg import block_diag

from ..component import Axis
from ..rows import Rows, standardise
from ..scales import Scale, learn_scale
from ..spec import Array
from .basis import Basis
from .block import narrowed
from .break_shapes import BreakShapes
from .prior import mode_variances, modes, walk

#: A node moves to an observed value within this many steps.
_HALF_A_STEP = 0.51
#: Rows share a value that has this many times the median mass.
_SHARED = 1.5
#: A value with this share of an even bin's rows gets a bin of its own.
_COMMON = 0.25


@dataclass(frozen=True, eq=False)
class Input:
    """Column ``position``, with the share of the rows at each of the scale's values.

    An effect may be smooth in any of the ``coordinates``, which have unit variance.
    """

    position: int
    scale: Scale
    mass: Array
    coordinates: tuple[Array, ...]
    #: Whether the first coordinate was added to stretch one end.
    is_stretched: bool = False
    #: The levels that have an order. They come first, before that of the missing values.
    n_ordered: int = 0
    #: Whether its range has two ends, beyond which a pole or a new row may lie.
    has_ends: ClassVar[bool] = True
    #: How many of its modes are powers. They come before the waves.
    n_powers: ClassVar[int] = 3

    @classmethod
    def of(cls, position: int, rows: Rows, adaptive: bool, extremes: Array | None = None) -> Input:
        """Describe a column. ``extremes`` are values of other rows, which it must cover."""
        x, weight, n_levels = rows.columns[position], rows.weight, rows.n_levels[position]
        if extremes is not None:
            unseen = np.arange(n_levels) if n_levels else np.setdiff1d(extremes, x)
            x, weight = np.append(x, unseen), np.append(weight, np.full(len(unseen), 0.1))
        scale = learn_scale(x, weight, n_levels, adaptive)
        mass = np.bincount(np.searchsorted(scale.values, x), weight, scale.size) / weight.sum()
        coordinates = [scale.curved]
        if adaptive and not scale.categorical and len(scale.values) > 2:
            coordinates.append(standardise(scale.rank, mass[: len(scale.values)])[0])
        low, middle, high = np.interp([0.02, 0.5, 0.98], scale.rank, scale.linear)
        if scale.curved is not scale.linear and high > low:
            # Of a heavy tail, the values themselves, levelling off in the outer percents.
            bulk = np.tanh((scale.linear - middle) / (high - low)) + 1e-3 * scale.curved
            coordinates.append(standardise(bulk, mass[: len(scale.values)])[0])
        return cls(position, scale, mass, tuple(coordinates))

    @property
    def n_values(self) -> int:
        """The number of levels, or of distinct numbers."""
        return len(self.scale.values)

    @property
    def can_bend(self) -> bool:
        """Whether it is a number with enough values for more than a line."""
        return not self.scale.categorical and self.n_values > 2

    @cached_property
    def spacing(self) -> Array:
        """The coordinate in which nodes are evenly spaced. It runs from 0 to 1."""
        spans = [(t - t[0]) / (t[-1] - t[0] + 1e-300) for t in self.coordinates]
        return np.asarray(np.mean(spans, axis=0))

    @cached_property
    def blend(self) -> Array:
        """The spacing with unit variance. It serves where only one coordinate can be afforded."""
        return standardise(self.spacing, self.mass[: self.n_values])[0]

    def axis(self, count: int, spacing: Array | None = None) -> Axis:
        """Return about ``count`` nodes, on observed values where those are near enough."""
        scale = self.scale
        if scale.categorical or self.n_values <= count:
            return self.axis_at(scale.values)
        spacing = self.spacing if spacing is None else spacing
        targets = np.linspace(spacing[0], spacing[-1], count)
        nearest = np.rint(np.interp(targets, spacing, np.arange(self.n_values))).astype(np.intp)
        # Between values that many rows share, no row will come.
        near = np.abs(spacing[nearest] - targets) < _HALF_A_STEP * (targets[1] - targets[0])
        near |= self.mass[nearest] > _SHARED * self._usual_mass
        nodes = np.where(near, scale.values[nearest], np.interp(targets, spacing, scale.values))
        for low, high in scale.gaps:
            nodes = np.append(nodes[(nodes < low) | (nodes > high)], [low, high])
        return self.axis_at(nodes)

    def bins(self, count: int) -> Axis:
        """Return evenly spaced nodes, and the values that hold a good part of a step's rows."""
        values = self.scale.values
        if self.scale.categorical:
            return self.axis_at(values)
        even = np.interp(np.linspace(0, 1, count), self.spacing, values)
        common = self.mass[: self.n_values] > _COMMON / count
        return self.axis_at(np.concatenate([even, values[common], np.ravel(self.scale.gaps)]))

    def axis_at(self, nodes: Array) -> Axis:
        """Return the axis with these nodes and both ends."""
        scale = self.scale
        return Axis(np.union1d(nodes, scale.values[[0, -1]]), scale.categorical, scale.has_missing)

    def at(self, coordinate: Array, axis: Axis) -> Array:
        """Return a coordinate at the nodes, but for the missing one."""
        return np.interp(axis.nodes, self.scale.values, coordinate)

    @cached_property
    def _usual_mass(self) -> float:
        return float(np.median(self.mass))

    @cached_property
    def _below(self) -> Array:
        return np.cumsum(self.mass[: self.n_values])

    def mass_on(self, axis: Axis) -> Array:
        """Return the share of the rows at each node."""
        below = self._below
        edges = np.searchsorted(self.scale.values, (axis.nodes[1:] + axis.nodes[:-1]) / 2)
        totals = np.concatenate([[0.0], below[np.maximum(edges - 1, 0)], below[-1:]])
        return np.append(np.diff(totals), self.mass[self.n_values :])

    def centred(self, axis: Axis, functions: Array) -> Array:
        """Centre functions of the numbers, and make them 0 where it is missing."""
        mass = self.mass_on(axis)[: len(axis.nodes)]
        table = np.zeros((len(functions), axis.size))
        table[:, : len(mass)] = functions - (functions @ mass / (mass.sum() + 1e-300))[:, None]
        return table

    def lines(self, t: Array) -> Array:
        """Return the plainest functions of a coordinate, which is given from end to end."""
        return t[None]

    def modes(self, t: Array, count: int) -> Array:
        """Return the functions that a smoother scales: the powers, and ``count`` waves."""
        return modes(t, count)

    def waves(self, t: Array, count: int) -> Array:
        """Return the modes without the powers."""
        return self.modes(t, count)[self.n_powers :]

    def mode_numbers(self, count: int) -> Array:
        """Return each power's degree and each wave's number."""
        return np.append(np.arange(self.n_powers), np.arange(count)) + 1

    def mode_variances(
        self, kernel: str, bandwidth: float, degree: int, span: float, count: int
    ) -> Array:
        """Return the modes' variances under the prior that a smoother stands for."""
        return mode_variances(kernel, bandwidth, degree, span, count)

    def trends(self) -> list[Array]:
        """Return a line and a random walk in the order of the levels, if they have one.

        Each lists functions with independent coefficients. The missing level stands alone.
        """
        if self.n_ordered <= 2:
            return []
        rank, mass = np.arange(self.n_ordered), self.mass[: self.n_ordered]
        found = []
        for functions in rank[None], walk(self.n_ordered):
            centred = functions - (functions @ mass / mass.sum())[:, None]
            unit = centred / np.sqrt(np.sum(centred**2 @ mass) / mass.sum())
            both = block_diag(unit, np.eye(self.n_values - self.n_ordered))
            found.append(both - (both @ self.mass)[:, None])
        return found

    def break_shapes(self, t: Array) -> BreakShapes:
        """Return the jumps and kinks along a coordinate."""
        return BreakShapes(t)

    def places(self, places: Array, first: int) -> Array:
        """Bring numbers of distinct values to where a break can lie, from ``first`` on."""
        return np.unique(np.clip(places, first, self.n_values - 2))

    def features(self, count: int) -> Basis:
        """Return a flag for each level, or ``count`` orthonormal functions. Any line is first."""
        if count not in self._features:
            self._features[count] = self._new_features(count)
        return self._features[count]

    @cached_property
    def _features(self) -> dict[int, Basis]:
        return {}

    def _new_features(self, count: int) -> Basis:
        axis = self.axis(8 * max(count, 4) + 1)
        if self.scale.categorical or self.n_values < 2:
            table = np.eye(axis.size) - self.mass * (axis.size == 2)
            table = np.vstack([*(line[0] for line in self.trends()[:1]), table])
        else:
            table = self.centred(axis, self._smooth_functions(axis, count))
            factor = narrowed(table * np.sqrt(self.mass_on(axis)))
            table = np.linalg.solve(factor + 1e-9 * np.eye(len(table)), table)
            if axis.has_missing:
                table = np.insert(table, 1, np.isnan(axis.values) - self.mass[-1], axis=0)
        table = table[: 1 if axis.size == 2 else None]
        return Basis((self.position,), (axis,), (table.astype(np.float32),))

    def _smooth_functions(self, axis: Axis, count: int) -> Array:
        waves = self.waves(self.at(self.blend, axis), count)[1:]
        return np.array([self.at(self.coordinates[0], axis), *waves][: self.n_values - 1])
