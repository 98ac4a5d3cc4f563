"""When or where each row was measured."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.spec import Array
from .quantities import as_quantity
from .schema import Schema
from .table import Values, as_table, as_values, in_memory

#: A place has so many coordinates, and none is larger than this, so that distances are finite.
_AXES, _LARGEST = 2, 1e150
_EXPECTED = "Pass one column of numbers or dates for a time, or two of numbers for a place."


def read_coordinates(coordinates: Any, n_rows: int | None) -> Array | None:
    """Return a column of times, with dates in seconds, or two columns of places."""
    if coordinates is None:
        return None
    columns = _columns(in_memory(coordinates))
    if n_rows not in (None, len(columns[0])):
        raise ValueError(
            f"X and coordinates have inconsistent numbers of samples: {n_rows} and "
            f"{len(columns[0])} rows. Their lengths must match."
        )
    found = []
    for column in columns:
        quantity = as_quantity(column, "coordinates")
        if quantity is None:
            raise ValueError(
                f"coordinates holds values such as {next(iter(column))!r}, which are neither "
                "numbers nor dates. Convert text with pandas.to_datetime or pandas.to_numeric, "
                "or pass labels as groups."
            )
        if quantity.kind != "number" and len(columns) > 1:
            raise ValueError(
                f"coordinates has a {quantity.kind} beside another column. {_EXPECTED} For a "
                "series at each of several sites, pass the sites as groups."
            )
        found.append(quantity.as_floats())
    return np.column_stack(found)


def check_known(coordinates: Array | None) -> None:
    """Refuse rows that have a weight but no time or place."""
    if coordinates is not None and not (is_known := np.abs(coordinates) <= _LARGEST).all():
        raise ValueError(
            f"coordinates is missing, infinite or beyond {_LARGEST:g} in "
            f"{np.count_nonzero(~is_known.all(axis=1)):,} of the rows. Fill those in, drop the "
            "rows, or give them a sample_weight of 0."
        )


def default_coordinates(
    index: pd.Index | None, schema: Schema, columns: Sequence[Array]
) -> Array | None:
    """Return the dates of the index, or else those of a lone date column, if none is missing."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        times = read_coordinates(index, len(index))
    else:
        dates = [x for x, own in zip(columns, schema.columns, strict=True) if own.kind == "date"]
        times = dates[0][:, None] if len(dates) == 1 else None
    return None if times is None or np.isnan(times).any() else times


def _columns(coordinates: Any) -> list[Values]:
    if isinstance(coordinates, pd.MultiIndex):
        coordinates = coordinates.to_frame(allow_duplicates=True)
    try:
        shape = np.shape(coordinates)
    except ValueError as error:
        raise ValueError(f"The rows of coordinates differ in length. {_EXPECTED}") from error
    if len(shape) == 1:
        return [as_values(coordinates)]
    if not shape:
        raise ValueError(
            f"coordinates must have a value for each row; got {coordinates!r}. Pass the column "
            "itself, such as table['time'], and not its name."
        )
    if shape[1:] not in ((1,), (_AXES,)) or not shape[0]:
        raise ValueError(f"coordinates has the shape {shape}. {_EXPECTED}")
    if isinstance(coordinates, pd.DataFrame):
        return [column for _, column in coordinates.items()]
    return as_table(coordinates).columns
