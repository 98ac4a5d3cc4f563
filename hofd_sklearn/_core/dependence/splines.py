"""Smooth functions of one numeric input."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BSpline

from ..spec import Array


def standardised(values: Array) -> Array:
    """Centre and scale increasing, distinct values in a way that outliers do not move."""
    last = len(values) - 1
    if last < 1:
        return np.zeros(len(values))
    centre = (values[last // 2] + values[last - last // 2]) / 2
    scaled = (values - centre) / (values[last - last // 4] - values[last // 4])
    return np.asarray(np.clip(scaled, -1e100, 1e100))


def smooth_functions(values: Array, width: int, margin: int = 0) -> Array:
    """Tabulate at increasing, distinct values a straight line and ``width - 1`` splines.

    The splines are cubic where their number allows, with knots at quantiles. They are constant
    over the ``margin`` values at each end, so that outliers do not use up their freedom.
    """
    line = standardised(values)
    count = min(width - 1, len(values) - 1 - 2 * margin)
    if count < 2:
        return line[:, None]
    degree = min(count, 3)
    positions = np.linspace(margin, len(values) - 1 - margin, count - degree + 2)
    breaks = np.interp(positions, np.arange(len(values)), line)
    knots = np.r_[[breaks[0]] * degree, breaks, [breaks[-1]] * degree]
    # The splines sum to 1, so one of them is left to the constant.
    splines = BSpline(knots, np.eye(count + 1)[:, 1:], degree)
    return np.column_stack([line, splines(np.clip(line, breaks[0], breaks[-1]))])
