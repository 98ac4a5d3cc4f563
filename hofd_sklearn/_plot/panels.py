"""What each panel of a component plot shows: a function of one or two inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter

from .._core.component import Component
from .._core.spec import Array
from .._inputs.column import Column
from .ruler import Ruler
from .style import COLOURS, shorten

#: The most levels along an axis; lines are limited by the colours.
_MAX_LEVELS = 16
#: Where a number is cut to show a function of three inputs, and the most levels that are.
_SLICE_QUANTILES = np.array([1, 3, 5]) / 6
_MAX_SLICES = 3


@dataclass(frozen=True)
class Panel:
    """A component, or a slice of one. ``points`` holds encoded inputs and partial residuals."""

    title: str
    component: Component
    rulers: tuple[Ruler, ...]
    points: tuple[Array, Array] | None = None

    def evaluate(self, *encoded: Array) -> tuple[Array, Array]:
        """Return the values on a grid, and from 0 to 1 how well the rows cover each point."""
        grid = np.meshgrid(*encoded, indexing="ij")
        flat = [axis.ravel() for axis in grid]
        cover = replace(self.component, values=_cover(self.component))
        return self.component(*flat).reshape(grid[0].shape), cover(*flat).reshape(grid[0].shape)

    def limits(self) -> tuple[float, float]:
        """Return the range of the values where there are rows, and of most of the points."""
        values, cover = self.evaluate(*(ruler.marks for ruler in self.rulers))
        shown = [0.0, *(values[cover > 0.5] if values.ndim > 1 else values)]
        if self.points is not None:
            shown += list(np.quantile(self.points[1], [0.01, 0.99]))
        return float(min(shown)), float(max(shown))


def panels_of(title: str, component: Component, columns: Sequence[Column]) -> list[Panel]:
    """Return the panel of a term of one or two inputs, or the slices of a term of three."""
    axes = component.axes
    if len(axes) == 3:
        return _slices(title, component, columns)
    has_lines = len(axes) == 2 and axes[0].categorical != axes[1].categorical
    if has_lines and axes[0].categorical:
        swapped = Component(axes[::-1], component.values.T, component.mass.T)
        return panels_of(title, swapped, columns[::-1])
    max_levels = len(COLOURS) if has_lines else _MAX_LEVELS
    rulers = [_ruler(component, columns, k, max_levels) for k in range(len(axes))]
    return [Panel(title, component, tuple(rulers))]


def _ruler(component: Component, columns: Sequence[Column], k: int, max_levels: int) -> Ruler:
    others = tuple(i for i in range(len(columns)) if i != k)
    return Ruler.of(columns[k], component.axes[k], component.mass.sum(axis=others), max_levels)


def _slices(title: str, component: Component, columns: Sequence[Column]) -> list[Panel]:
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
        panels.append(replace(panels_of(where, part, kept)[0], rulers=rulers))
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
