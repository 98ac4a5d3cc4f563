"""Draw a table of indices, or of Shapley effects, as horizontal bars."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._core.spec import Array
from .._inputs.terms import RESIDUAL
from .content import INTERVAL, has_intervals
from .labels import joined
from .style import BLUE, GREY, LIGHT_BLUE, ORANGE, three_decimals


def draw_indices(ax: Any, rows: pd.DataFrame) -> None:
    """Draw each index as its variance and covariance parts, with its interval if it has one."""
    place, is_term = np.arange(len(rows)), rows["order"].to_numpy() > 0
    total, variance, covariance = rows[["S", "S_var", "S_cov"]].to_numpy().T
    ax.barh(place[is_term], variance[is_term], 0.7, color=BLUE, label="variance part")
    ax.barh(
        place[is_term],
        covariance[is_term],
        0.4,
        left=variance[is_term],
        color=ORANGE,
        label="covariance part",
    )
    ax.barh(place[~is_term], total[~is_term], 0.7, color=GREY)
    label = "index S"
    if has_intervals(rows):
        low, high = rows[INTERVAL].to_numpy().T
        ax.errorbar((low + high) / 2, place, xerr=(high - low) / 2, fmt="none", ecolor="black",
                    elinewidth=1, capsize=3)  # fmt: skip
        label = "index S and interval"
    ax.plot(total, place, "o", color="black", mec="white", mew=0.7, ms=5.5, label=label, zorder=4)
    _write_values(ax, total)


def leading_inputs(effects: pd.DataFrame, top_k: int | None) -> pd.DataFrame:
    """Return the largest Shapley effects, the sum of the others, and the residual."""
    # An input that has the residual's name comes before it.
    is_residual = effects.index.get_level_values(-1) == RESIDUAL
    is_residual &= ~effects.index.duplicated(keep="last")
    effects = effects.set_axis(joined(effects.index))
    inputs = effects[~is_residual].sort_values("shapley", ascending=False, kind="stable")
    parts = [inputs.iloc[:top_k]]
    if len(others := inputs.iloc[len(parts[0]) :]):
        # The other two measures do not add up over inputs.
        label = f"({len(others)} other input{'s' * (len(others) > 1)})"
        parts.append(others[["shapley"]].sum().to_frame(label).T)
    rows = pd.concat([*parts, effects[is_residual]])
    return rows.assign(is_input=np.arange(len(rows)) < sum(map(len, parts)))


def draw_shapley(ax: Any, rows: pd.DataFrame) -> None:
    """Draw a bar for each Shapley effect, and marks for the first-order and the total index."""
    place, is_input = np.arange(len(rows)), rows["is_input"].to_numpy()
    inputs, effects = rows[is_input], rows["shapley"].to_numpy()
    ax.barh(place[is_input], effects[is_input], 0.7, color=LIGHT_BLUE, label="Shapley effect")
    ax.barh(place[~is_input], effects[~is_input], 0.7, color=GREY)
    # One mark stands a little above the other, so that both show when they are equal.
    above, below = place[is_input] - 0.12, place[is_input] + 0.12
    ax.plot(inputs["first_order"], above, "o", color="black", mfc="white", label="first order")
    ax.plot(inputs["total"], below, "D", color="black", ms=4.5, label="total")
    _write_values(ax, effects)


def _write_values(ax: Any, values: Array) -> None:
    for row, value in enumerate(values):
        ax.annotate(
            three_decimals(value),
            (1, row),
            xycoords=ax.get_yaxis_transform(),
            xytext=(34, 0),
            textcoords="offset points",
            ha="right",
            va="center",
            fontsize="small",
        )
