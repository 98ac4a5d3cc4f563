"""Draw one panel of a component plot."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.spec import Array
from .panels import Panel
from .ruler import Ruler
from .style import (
    BLUE,
    DASHES,
    GREY,
    LEVEL_COLOURS,
    LIGHT_GREY,
    PLAIN,
    plain_legend,
    shorten,
    shorten_all,
)

#: The share of a panel's height that the density takes, under the curves.
_DENSITY_HEIGHT = 0.14
_DENSITY_BINS = 40
#: A number with this few values gets a mark on each.
_FEW_VALUES = 12
#: A main effect with this few nodes has one for each value of its input.
_FEW_MAIN_NODES = 24
#: A longer name of the scale goes on a line of its own.
_SCALE_WIDTH = 22


def draw_panel(ax: Any, panel: Panel, limits: tuple[float, float], target_name: str) -> None:
    """Draw a panel with its effects on the scale between the limits."""
    first, last = panel.rulers[0], panel.rulers[-1]
    separator = "\n" if len(target_name) > _SCALE_WIDTH else " "
    scale = f"effect on{separator}{target_name}"
    ax.set_title(panel.title, fontsize="medium", **PLAIN)
    if len(panel.rulers) == 2 and first.categorical == last.categorical:
        bar = _draw_heat_map(ax, panel, max(np.abs(limits)) or 1.0)
        bar.set_label(scale, fontsize="small", **PLAIN)
        last.label_axis(ax.yaxis)
    else:
        if len(panel.rulers) == 1:
            _draw_curve(ax, panel)
        else:
            _draw_lines(ax, panel)
        _draw_density(ax, first, _FEW_VALUES if len(panel.rulers) > 1 else _FEW_MAIN_NODES)
        low, high = limits if limits[0] < limits[1] else (-1.0, 1.0)
        ax.set_ylim(low - 1.5 * _DENSITY_HEIGHT * (high - low), high + 0.06 * (high - low))
        ax.axhline(0, color=GREY, linewidth=0.6, zorder=1)
        ax.set_ylabel(scale, **PLAIN)
        ax.tick_params(axis="y", labelsize="small")
        ax.spines[["top", "right"]].set_visible(False)
    first.label_axis(ax.xaxis)


def _draw_curve(ax: Any, panel: Panel) -> None:
    (ruler,) = panel.rulers
    values, _ = panel.evaluate(ruler.marks)
    x, known = ruler.place(ruler.marks), len(ruler.values)
    if ruler.categorical:
        ax.plot(x, values, "o", color=BLUE, mec="white", ms=7, zorder=3)
        ax.set_xlim(-0.6, known - 0.4)
    else:
        marker = "o" if known <= _FEW_VALUES else None
        ax.plot(x[:known], values[:known], color=BLUE, lw=2, marker=marker, ms=4, zorder=3)
        if ruler.missing_mass:
            ax.plot(x[known:], values[known:], "D", color=BLUE, mec="white", ms=7, zorder=3)
    if panel.points is not None:
        encoded, residuals = panel.points
        # A level's one bin stands beside its dot, and its many rows are spread around it.
        jitter = 0.7 if panel.binned else np.random.default_rng(0).uniform(-1, 1, len(encoded))
        width = 0.25 if ruler.categorical else np.isnan(encoded) * 0.03 * ruler.span / ruler.unit
        x = ruler.place(encoded) + width * jitter
        size, alpha = (16, 0.8) if panel.binned else (5, 0.35)
        ax.scatter(x, residuals, s=size, color=GREY, alpha=alpha, linewidths=0, zorder=2)
    if band := panel.band(ruler.marks):
        _draw_band(ax, ruler, *band, BLUE, alpha=0.25)


def _draw_lines(ax: Any, panel: Panel) -> None:
    """Draw a line for each level, faint where that level has no rows."""
    number, category = panel.rulers
    values, cover = panel.evaluate(number.marks, category.values)
    x, known = number.place(number.marks), len(number.values)
    handles = []
    for level, covered, colour, dash in zip(
        values.T, cover.T > 0.5, LEVEL_COLOURS, DASHES, strict=False
    ):
        ax.plot(x[:known], level[:known], color=colour, ls=dash, lw=1, alpha=0.3)
        solid = np.where(covered, level, np.nan)
        marker = "o" if known <= _FEW_VALUES else None
        handles += ax.plot(x[:known], solid[:known], color=colour, ls=dash, marker=marker, ms=3)
        if number.missing_mass:
            ax.plot(x[known:], solid[known:], "D", color=colour, mec="white", ms=6)
    if band := panel.band(number.marks, category.values):
        low, high = np.where(cover > 0.5, band, np.nan)
        for k, colour in enumerate(LEVEL_COLOURS[: len(handles)]):
            _draw_band(ax, number, low[:, k], high[:, k], colour, alpha=0.15)
    note = f"\n({category.note})" if category.note else ""
    plain_legend(
        ax,
        handles,
        shorten_all(category.texts(category.values), 14),
        title=shorten(category.column.name, 28) + note,
        fontsize="x-small",
        title_fontsize="x-small",
        ncols=1 + (len(handles) > 3),
        framealpha=0.6,
    )


def _draw_band(ax: Any, ruler: Ruler, low: Array, high: Array, colour: str, alpha: float) -> None:
    """Shade the band along a number. Levels and the missing mark get error bars."""
    x = ruler.place(ruler.marks)
    known = len(ruler.values)
    joined = 0 if ruler.categorical or known == 1 else known
    if joined:
        ax.fill_between(
            x[:known], low[:known], high[:known], color=colour, alpha=alpha, lw=0, zorder=2.5
        )
    if joined < len(x):
        ax.vlines(x[joined:], low[joined:], high[joined:], color=colour, lw=1.5, zorder=2.5)


def _draw_density(ax: Any, ruler: Ruler, max_bars: int) -> None:
    """Draw the share of the rows along the bottom: a bar for each node, or a histogram."""
    x, share = ruler.place(ruler.values), ruler.mass
    width = 0.7 if ruler.categorical else ruler.span / ruler.unit / _DENSITY_BINS
    if not ruler.categorical and len(x) > max_bars:
        x, share = _histogram(x, share)
    tallest = share.max() or 1.0
    if ruler.missing_mass:
        x = np.append(x, ruler.place(np.array([np.nan])))
        share = np.append(share, min(ruler.missing_mass, tallest))
    heights = _DENSITY_HEIGHT * share / tallest
    ax.bar(x, heights, width, color=LIGHT_GREY, linewidth=0, transform=ax.get_xaxis_transform())


def _histogram(nodes: Array, mass: Array) -> tuple[Array, Array]:
    """Return the centres and masses of equal bins, each node's mass spread over its cell."""
    borders = np.r_[nodes[0], (nodes[1:] + nodes[:-1]) / 2, nodes[-1]]
    edges = np.linspace(nodes[0], nodes[-1], _DENSITY_BINS + 1)
    # A node far heavier than the others is one frequent value, which is not spread.
    point = mass * (mass > 4 * np.median(mass[mass > 0]))
    below = np.interp(edges, borders, np.r_[0, np.cumsum(mass - point)])
    heights = np.diff(below) + np.histogram(nodes, edges, weights=point)[0]
    return (edges[1:] + edges[:-1]) / 2, heights


def _draw_heat_map(ax: Any, panel: Panel, limit: float) -> Any:
    """Draw the values in colour, fading to grey where there are no rows. Return the colour bar."""
    (x_edges, x, x_blank), (y_edges, y, y_blank) = (ruler.cells() for ruler in panel.rulers)
    values, cover = panel.evaluate(x, y)
    blank = x_blank[:, None] | y_blank
    ax.set_facecolor(LIGHT_GREY)
    mesh = ax.pcolormesh(
        x_edges,
        y_edges,
        np.ma.masked_array(values, blank).T,
        alpha=np.where(blank, 0, np.clip(0.08 + cover, 0, 1)).T,
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        rasterized=True,
    )
    from matplotlib.cm import ScalarMappable

    # The mesh itself would pass its fading on to the colour bar.
    colours = ScalarMappable(mesh.norm, mesh.cmap)
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
    bar.ax.tick_params(labelsize="small")
    return bar
