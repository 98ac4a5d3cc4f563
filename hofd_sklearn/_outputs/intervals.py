"""From an index and its standard error to a confidence interval."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import exprel

from .._core.calendar.component import CalendarSum, TermErrors, TermFunction, tables_of
from .._core.component import Component
from .._core.results import Output, Uncertainty
from .._core.spec import Array

#: Near 0 and 1 the skew of an interval would be unbounded.
_MAX_GROWTH = 0.4


def check_confidence_level(level: Any) -> None:
    """Refuse a level that is not a probability."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ValueError(f"confidence_level must be between 0 and 1, such as 0.95; got {level!r}.")


def uncertainty_of(output: Output) -> Uncertainty:
    """Return an output's standard errors, if it has any."""
    if output.uncertainty is None:
        raise ValueError(
            "This model has no standard errors: it was fitted with a smoother, or saved by a "
            "version of hofd_sklearn that kept none. To get them, refit it with smoother=None. "
            "For intervals of a smoother's indices, use bootstrap_indices."
        )
    return output.uncertainty


def error_function(function: TermFunction, errors: TermErrors) -> TermFunction:
    """Return a term's standard error as a function."""
    if not isinstance(function, CalendarSum):
        return _error_table(function, *tables_of(errors))
    tables = map(_error_table, function.pieces.values(), errors)
    pieces = dict(zip(function.pieces, tables, strict=True))
    return replace(function, pieces=pieces, are_errors=True)


def _error_table(part: Component, error: Array) -> Component:
    # An unseen level is given 0, and could have had the effect of any of the others.
    spread = np.hypot.reduce((np.sqrt(part.mass) * np.hypot(part.values, error)).ravel())
    return replace(part, values=np.asarray(error, float), fallback=float(spread), averaged=False)


def interval(index: Array, error: Array, level: float, df: float = np.inf) -> tuple[Array, Array]:
    """Return Student's interval, symmetric on the scale where the error is constant.

    A share's error goes roughly as sqrt(S (1 - S)), so a sample that understates a small
    share also understates its error. The scale follows the slope of that law at the estimate,
    which lets the interval pass 0 and 1, as the index of a dependent input can.
    """
    margin = error * stats.t.ppf((1 + float(level)) / 2, df)
    share = np.where((index > 0) & (index < 1), index, 0.5)
    variance = share * (1 - share)
    limit = _MAX_GROWTH * variance
    growth = np.clip(margin * (0.5 - share), -limit, limit) / variance
    return index - margin * exprel(-growth), index + margin * exprel(growth)


def with_intervals(indices: pd.DataFrame, error: Array, level: float) -> pd.DataFrame:
    """Return a table of indices with the standard errors and the intervals beside them."""
    check_confidence_level(level)
    low, high = interval(indices["S"].to_numpy(), error, level)
    return indices.assign(S_se=error, S_low=low, S_high=high)
