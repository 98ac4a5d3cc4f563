"""How one input is laid along an axis of a panel: its range, levels and missing mark."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.component import Axis
from .._core.spec import Array
from .._inputs.column import Column
from .style import GREY, PLAIN, shorten, shorten_all

MISSING = "missing"
_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
#: The missing mark stands this share of the range past its end.
_MISSING_OFFSET = 0.16
#: Values are left out that lie this many times the range of the central 98% outside it.
_OUTLYING = 3
_FEW_NODES = 6
_HEAT_CELLS = 64
_NAME_WIDTH = 36
_LEVEL_WIDTH = 18


@dataclass(frozen=True)
class Ruler:
    """The encoded values to draw, and their shares of the rows.

    Levels are at 0, 1, 2 and so on. Other values are at ``origin + value / unit``. ``ticks`` names
    places along the axis, where plain numbers would say little.
    """

    column: Column
    values: Array
    mass: Array
    missing_mass: float = 0.0
    origin: float = 0.0
    unit: float = 1.0
    note: str = ""
    ticks: Sequence[tuple[float, str]] = ()
    n_cells: int = _HEAT_CELLS

    @classmethod
    def of(cls, column: Column, axis: Axis, mass: Array, max_levels: int) -> Ruler:
        """Choose what to draw, given the mass at each node."""
        known, missing = mass[: len(axis.nodes)], float(mass[len(axis.nodes) :].sum())
        if axis.categorical:
            kept = np.sort(np.argsort(-known, kind="stable")[:max_levels])
            note = f"{len(kept)} commonest of {len(known)}" if len(kept) < len(known) else ""
            return cls(column, axis.nodes[kept], known[kept], note=note)
        kept = _without_outliers(axis.nodes, known)
        values = axis.nodes[kept]
        if column.kind == "date":
            # Matplotlib counts dates in days from 1970.
            return cls(column, values, known[kept], missing, column.origin / 86_400, 86_400)
        if column.kind == "duration":
            span = np.abs(values).max()
            name = next((name for name, size in _SECONDS.items() if span >= 3 * size), "seconds")
            return cls(column, values, known[kept], missing, unit=_SECONDS[name], note=name)
        return cls(column, values, known[kept], missing)

    @property
    def categorical(self) -> bool:
        """Whether the values are levels."""
        return self.column.kind == "category"

    @property
    def span(self) -> float:
        """The width of the range in encoded units, which is never zero."""
        return float(np.ptp(self.values)) or max(abs(float(self.values[0])) / 10, self.unit)

    @property
    def marks(self) -> Array:
        """The values to draw, then NaN if some are missing."""
        return np.append(self.values, np.nan) if self.missing_mass else self.values

    def place(self, encoded: Array) -> Array:
        """Return positions along the axis, or NaN for values that are not drawn."""
        if self.categorical:
            found = pd.Index(self.values).get_indexer(encoded)
            return np.where(found >= 0, found, np.nan)
        inside = np.where((encoded < self.values[0]) | (encoded > self.values[-1]), np.nan, encoded)
        if self.missing_mass:
            inside[np.isnan(encoded)] = self.values[-1] + _MISSING_OFFSET * self.span
        return np.asarray(self.origin + inside / self.unit)

    def cells(self) -> tuple[Array, Array, Array]:
        """Return a heat map's cell edges, the value in each cell, and a flag on blank ones."""
        if self.categorical:
            count = len(self.values)
            return np.arange(count + 1) - 0.5, self.values, np.zeros(count, dtype=bool)
        edges = self.values[-1] + np.linspace(-self.span, 0, self.n_cells + 1)
        centres = (edges[1:] + edges[:-1]) / 2
        if self.missing_mass:
            strip = edges[-1] + self.span * (_MISSING_OFFSET + np.array([-0.06, 0.06]))
            edges, centres = np.append(edges, strip), np.append(centres, [np.nan, np.nan])
        return self.origin + edges / self.unit, centres, np.arange(len(centres)) == self.n_cells

    def texts(self, encoded: Array) -> list[str]:
        """Return values as a reader would write them."""
        decoded = self.column.decode(encoded)
        if self.column.kind == "number":
            digits = 2 - int(np.floor(np.log10(self.span)))
            words = [f"{round(value, digits) + 0.0:.10g}" for value in decoded]
        elif self.column.kind == "date" and self.span > 30 * self.unit:
            words = list(decoded.strftime("%Y-%m-%d"))
        else:
            words = list(map(str, decoded if self.categorical else decoded.round("s")))
        return [MISSING if gone else word for word, gone in zip(words, decoded.isna(), strict=True)]

    def label_axis(self, axis: Any) -> None:
        """Put the input's name and ticks on a matplotlib axis."""
        name = shorten(self.column.name, _NAME_WIDTH)
        separator = "\n" if len(name) + len(self.note) > _NAME_WIDTH else " "
        axis.set_label_text(f"{name}{separator}({self.note})" if self.note else name, **PLAIN)
        axis.set_tick_params(which="both", labelsize="small")
        if self.categorical:
            self._label_levels(axis)
            return
        from matplotlib import dates, ticker

        # Declaring dates would reset the limits of a heat map, so they are fixed first.
        limits = f"{axis.axis_name}lim"
        axis.axes.set(**{limits: getattr(axis.axes, f"get_{limits}")()})
        locator: Any = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
        if self.column.kind == "date":
            zone = self.column.decode(self.values[:1]).tz
            axis.axis_date(zone)
            locator = dates.AutoDateLocator(zone, minticks=2, maxticks=6)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
        if self.ticks:
            places, words = zip(*self.ticks, strict=True)
            locator, named = ticker.FixedLocator(places), dict(zip(places, words, strict=True))
            axis.set_major_formatter(lambda place, _: named.get(place, ""))
        axis.set_major_locator(locator)
        if self.missing_mass:
            low, high, mark = self.place(np.array([self.values[0], self.values[-1], np.nan]))
            ticks = np.asarray(locator())
            ticks = ticks[(ticks >= low) & (ticks <= high - 0.04 * (high - low))]
            axis.set_ticks(ticks if len(ticks) else [low])
            axis.set_ticks([mark], [MISSING], minor=True, color=GREY)

    def _label_levels(self, axis: Any) -> None:
        words = shorten_all(self.texts(self.values), _LEVEL_WIDTH)
        crowded = axis.axis_name == "x" and len(words) * max(map(len, words)) > 32
        slant = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axis.set_ticks(range(len(words)), words, **slant, **PLAIN)


def _without_outliers(nodes: Array, mass: Array) -> Array:
    """Index the nodes from the first to the last that has rows, less far outliers."""
    occupied = np.flatnonzero(mass > 1e-12)
    if len(occupied) > _FEW_NODES:
        # The end nodes never count as central: among few rows, one outlier is over 1%.
        inner = nodes[occupied[1:-1]]
        central = nodes[np.searchsorted(np.cumsum(mass), np.array([0.01, 0.99]) * mass.sum())]
        low, high = np.clip(central, inner[0], inner[-1])
        reach = _OUTLYING * (high - low or np.ptp(inner))
        occupied = occupied[(nodes[occupied] >= low - reach) & (nodes[occupied] <= high + reach)]
    return np.arange(occupied[0], occupied[-1] + 1) if len(occupied) else np.arange(1)
