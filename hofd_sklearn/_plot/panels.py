"""What each panel of a component plot shows: a function of one or two inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter

from .._core.component import Component
from .._core.spec import Array
from .._inputs.column import Column
from .residuals import Residuals
from .ruler import Ruler
from .style import LEVEL_COLOURS, shorten

#: The most levels along an axis; lines are limited by the colours.
_MAX_LEVELS = 16
#: Where a number is cut to show a function of three inputs, and the most levels that are.
_SLICE_QUANTILES = np.array([1, 3, 5]) / 6
_MAX_SLICES = 3
#: At either end of the scale, this share of the rows may have its point or its band cut off.
_CUT_OFF = 0.01


@dataclass(frozen=True)
class Panel:
    """A component, or a slice of one.

    ``margin`` is half the band's width at each node. ``points`` holds encoded inputs and partial
    residuals, which are those of bins of rows if ``binned``.
    """

    title: str
    component: Component
    rulers: tuple[Ruler, ...]
    points: tuple[Array, Array] | None = None
    margin: Array | None = None
    binned: bool = False

    def with_residuals(self, residuals: Residuals) -> Panel:
        """Return a main effect's panel with the partial residuals along their one column."""
        x, error = residuals.along(0, self.component.axes[0].categorical)
        binned = residuals.information is not None
        return replace(self, points=(x, self.component(x) + error), binned=binned)

    def evaluate(self, *encoded: Array) -> tuple[Array, Array]:
        """Return the values on a grid, and from 0 to 1 how well the rows cover each point."""
        return self._read(self.component.values, encoded), self._read(
            _cover(self.component), encoded
        )

    def band(self, *encoded: Array) -> tuple[Array, Array] | None:
        """Return the band's lower and upper edge on a grid, if there is one."""
        if self.margin is None:
            return None
        values = self.component.values
        return self._read(values - self.margin, encoded), self._read(values + self.margin, encoded)

    def limits(self) -> tuple[float, float]:
        """Return the range of the values where there are rows, and of most of band and points."""
        values, cover = self.evaluate(*(ruler.marks for ruler in self.rulers))
        shown = [0.0, *(values[cover > 0.5] if values.ndim > 1 else values)]
        if self.points is not None and len(self.points[1]):
            shown += list(np.quantile(self.points[1], [_CUT_OFF, 1 - _CUT_OFF]))
        if self.margin is not None and self.component.mass.any():
            edges = self.component.values + np.multiply.outer([-1, 1], self.margin)
            for edge, level in zip(edges, [_CUT_OFF, 1 - _CUT_OFF], strict=True):
                weights = np.maximum(self.component.mass, 0)
                shown.append(np.quantile(edge, level, weights=weights, method="inverted_cdf"))
        return float(min(shown)), float(max(shown))

    def _read(self, table: Array, encoded: Sequence[Array]) -> Array:
        """Interpolate a table that lies on the component's nodes."""
        grid = np.meshgrid(*encoded, indexing="ij")
        function = replace(self.component, values=table)
        return function(*(axis.ravel() for axis in grid)).reshape(grid[0].shape)


def panels_of(
    title: str, component: Component, columns: Sequence[Column], margin: Array | None = None
) -> list[Panel]:
    """Return the panel of a term of one or two inputs, or the slices of a term of three."""
    axes = component.axes
    if len(axes) == 3:
        return _slices(title, component, columns, margin)
    has_lines = len(axes) == 2 and axes[0].categorical != axes[1].categorical
    if has_lines and axes[0].categorical:
        swapped = Component(axes[::-1], component.values.T, component.mass.T)
        return panels_of(title, swapped, columns[::-1], None if margin is None else margin.T)
    max_levels = len(LEVEL_COLOURS) if has_lines else _MAX_LEVELS
    rulers = [_ruler(component, columns, k, max_levels) for k in range(len(axes))]
    is_heat_map = len(axes) == 2 and not has_lines
    return [Panel(title, component, tuple(rulers), margin=None if is_heat_map else margin)]


def _ruler(component: Component, columns: Sequence[Column], k: int, max_levels: int) -> Ruler:
    others = tuple(i for i in range(len(columns)) if i != k)
    return Ruler.of(columns[k], component.axes[k], component.mass.sum(axis=others), max_levels)


def _slices(
    title: str, component: Component, columns: Sequence[Column], margin: Array | None
) -> list[Panel]:
    """Cut along the category with the fewest levels, or else along the last input."""
    k = min((2, 1, 0), key=lambda i: columns[i].n_levels or np.inf)
    ruler = _ruler(component, columns, k, _MAX_SLICES)
    cuts = ruler.values
    if not ruler.categorical and len(cuts) > _MAX_SLICES:
        below = np.cumsum(ruler.mass)
        cuts = np.unique(cuts[np.searchsorted(below, _SLICE_QUANTILES * below[-1])])
    if ruler.missing_mass:
        cuts = np.append(cuts, np.nan)
    rest = [i for i in range(3) if i != k]
    axes, kept = tuple(component.axes[i] for i in rest), [columns[i] for i in rest]
    # All slices get the rulers of the whole term, so that they can be compared.
    whole = Component(axes, component.values.sum(axis=k), component.mass.sum(axis=k))
    rulers = panels_of(title, whole, kept)[0].rulers
    panels = []
    for node, text in zip(component.axes[k].locate(cuts)[0], ruler.texts(cuts), strict=True):
        part = Component(axes, component.values.take(node, k), component.mass.take(node, k))
        where = f"{title}\nat {shorten(columns[k].name, 20)} = {shorten(text, 20)}"
        part_margin = None if margin is None else margin.take(node, k)
        panels.append(replace(panels_of(where, part, kept, part_margin)[0], rulers=rulers))
    return panels


def _cover(component: Component) -> Array:
    """Rate each node from 0, with no rows near it, to 1."""
    mass = component.mass
    if not mass.any():
        return mass
    # Scattered rows leave some nodes empty in a region that they cover well.
    known = tuple(slice(len(axis.nodes)) for axis in component.axes)
    blur = [0.0 if axis.categorical or axis.size < 8 else 0.6 for axis in component.axes]
    spread = mass.copy()
    spread[known] = gaussian_filter(mass[known], blur, mode="constant")
    return np.asarray(np.minimum(spread / (0.5 * np.quantile(mass[mass > 0], 0.25)), 1))
