"""Columns whose type makes them numbers, dates or durations."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._core.spec import Array
from .table import Values
from .zones import name_of_zone

Kind = Literal["number", "date", "duration", "category"]

_NUMBER_OBJECTS = {"floating", "integer", "integer-na", "mixed-integer-float", "decimal"}
_SECOND = np.timedelta64(1, "s")


class Quantity(NamedTuple):
    """Values on a line: float64, timedelta64, or datetime64 (in UTC if they have a zone)."""

    values: Array
    zone: str | None = None

    @property
    def kind(self) -> Kind:
        """What the values measure."""
        kinds: dict[str, Kind] = {"f": "number", "M": "date", "m": "duration"}
        return kinds[self.values.dtype.kind]

    @property
    def is_empty(self) -> bool:
        """Whether every value is missing."""
        return bool(np.isnan(self.values[:1]).all() and np.isnan(self.values).all())

    def origin(self) -> int:
        """Return the first date in seconds since 1970, or 0 for other kinds."""
        if self.kind != "date":
            return 0
        return int(np.nanmin(self.values).astype("M8[s]").astype(np.int64))

    def as_floats(self, origin: int = 0) -> Array:
        """Return numbers as they are, and times in seconds from the origin."""
        if self.kind == "number":
            return self.values
        # Splitting off whole seconds gives the same floats whatever the unit.
        whole = self.values.astype(f"{self.values.dtype.kind}8[s]")
        seconds: Array = (self.values - whole) / _SECOND
        seconds += whole.view(np.int64).astype(np.float64) - origin
        return seconds


def as_quantity(values: Values, name: str) -> Quantity | None:
    """Read a column by its type. Text, booleans and categories give None."""
    dtype = values.dtype
    if dtype.kind in "fiu":
        if isinstance(values, pd.Series) and not isinstance(dtype, np.dtype):
            return Quantity(values.to_numpy(dtype=np.float64, na_value=np.nan))
        return Quantity(np.asarray(values, dtype=np.float64))
    if dtype.kind == "c":
        raise ValueError(f"Complex data not supported: split {name!r} into real columns.")
    if dtype.kind == "M":
        try:
            return from_dates(pd.DatetimeIndex(values))
        except pd.errors.OutOfBoundsDatetime:
            return _from_objects(np.asarray(values, dtype=object))
    if dtype.kind == "m":
        return Quantity(pd.TimedeltaIndex(values).to_numpy())
    if isinstance(dtype, pd.PeriodDtype):
        # Before pandas 3, to_timestamp stops at the year 2262.
        starts = pd.PeriodIndex(values).asfreq("us", how="start")
        return Quantity(starts.astype(np.int64).to_numpy().view("M8[us]"))
    if dtype.kind == "O" and not is_categorical(values) and not isinstance(dtype, pd.StringDtype):
        return _from_objects(np.asarray(values, dtype=object))
    return None


def is_categorical(values: Values) -> bool:
    """Tell whether a column's type declares categories, in pandas or Arrow."""
    if isinstance(values.dtype, pd.ArrowDtype):
        return values.dtype.name.startswith("dictionary")
    return isinstance(values.dtype, pd.CategoricalDtype)


def from_dates(dates: pd.DatetimeIndex) -> Quantity:
    """Separate dates from their time zone."""
    if dates.tz is None:
        return Quantity(dates.to_numpy())
    return Quantity(dates.tz_convert(None).to_numpy(), name_of_zone(dates.tz))


def _from_objects(values: Array) -> Quantity | None:
    if len(values) and isinstance(values[0], str):
        return None
    present = ~pd.isna(values)
    content = infer_dtype(values[present])
    if content in _NUMBER_OBJECTS or content == "empty":
        return Quantity(np.where(present, values, np.nan).astype(np.float64))
    objects = np.where(present, values, np.array(None))
    if content in ("date", "datetime", "datetime64"):
        return _from_date_objects(objects)
    if content in ("timedelta", "timedelta64"):
        return Quantity(pd.to_timedelta(objects).to_numpy())
    return None


def _from_date_objects(objects: Array) -> Quantity:
    """Read dates as instants if any has a zone, and keep a zone that they all share."""
    zones = {id(zone): zone for value in objects if (zone := getattr(value, "tzinfo", None))}
    names = set(map(name_of_zone, zones.values()))
    try:
        dates = pd.to_datetime(objects, utc=bool(names))
    except pd.errors.OutOfBoundsDatetime:
        # Before pandas 3, the unit is nanoseconds unless another is asked for.
        dates = pd.DatetimeIndex(objects, dtype=f"datetime64[us{', UTC' * bool(names)}]")
    found = from_dates(dates)
    return found._replace(zone=names.pop()) if len(names) == 1 else found
