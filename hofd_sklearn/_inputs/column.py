"""What was learnt about one input: how to encode its values, and how to decode them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.exceptions import DataConversionWarning

from .._core.component import Axis
from .._core.spec import UNSEEN, Array
from .._warn import warn
from .levels import Level, as_level, distinct, find_equals
from .quantities import Kind, Quantity, as_quantity
from .table import Values
from .text import as_texts, read_texts

#: How the pooled levels of an identifier are shown.
POOLED = "(rare)"


@dataclass(frozen=True)
class Column:
    """One input. The fields are built-in values, and are what a pickle stores.

    A number is encoded as itself, a duration in seconds, and a date in seconds from
    ``origin``; missing is NaN. A category is its position in ``levels``, where None is
    the missing level. If ``pooled``, every other value shares one last code.
    ``from_text`` says that training spelled the values as text, in ``notation``.

    A number with a ``period`` is encoded modulo that. An ordered category has its ``order``,
    which also holds the levels that its type declared and training did not show. ``stand_ins``
    gives codes to some of those.
    """

    name: str
    kind: Kind
    levels: tuple[Level, ...] = ()
    pooled: bool = False
    origin: int = 0
    zone: str | None = None
    from_text: bool = False
    notation: str | None = None
    period: float | None = None
    order: tuple[Level, ...] = ()
    stand_ins: tuple[tuple[Level, int], ...] = ()

    @property
    def n_levels(self) -> int:
        """The number of codes, which is 0 unless the input is a category."""
        return len(self.levels) + self.pooled

    @property
    def is_empty(self) -> bool:
        """Whether every training value was missing."""
        return self.levels == (None,) and not self.pooled

    @property
    def is_boolean(self) -> bool:
        """Whether the levels are False and True, in that order, apart from missing."""
        present = [level for level in self.levels if level is not None]
        is_flag = all(isinstance(level, bool) for level in present)
        return bool(present) and is_flag and present == sorted(present, key=bool)

    def wrap(self, encoded: Array) -> Array:
        """Bring the values of a cyclic input into its first period."""
        if self.period is None:
            return encoded
        # A tiny negative value rounds up to the period itself, so once is not enough.
        return np.asarray(encoded % self.period % self.period)

    def encode(self, values: Values, *, finite: bool = False, quiet: bool = False) -> Array:
        """Return float64 values for the core. `finite` skips the search for infinities."""
        if self.kind != "category" and (quantity := as_quantity(values, self.name)):
            return self.encode_quantity(quantity, finite=finite)
        positions, found = distinct(values, self.name)
        if self.kind != "category":
            texts = as_texts([int(v) if isinstance(v, bool) else v for v in found])
            return self.encode_quantity(self.read(texts, quiet=quiet))[positions]
        levels = [as_level(value) for value in found]
        codes = self.codes_of(levels)
        unseen = (codes == UNSEEN) & [level is not None for level in levels]
        if not quiet and unseen.any() and self.levels != (None,):
            self._warn_if_most(unseen[positions], found[unseen.argmax()])
        return codes[positions]

    def codes_of(self, levels: list[Level]) -> Array:
        """Return the code of each level."""
        other = len(self.levels) if self.pooled else UNSEEN
        codes = {None: UNSEEN} | {level: code for code, level in enumerate(self.levels)}
        codes.update(self.stand_ins)
        codes.update(find_equals([level for level in levels if level not in codes], self.levels))
        return np.array([codes.get(level, other) for level in levels], dtype=np.float64)

    def encode_quantity(self, quantity: Quantity, *, finite: bool = False) -> Array:
        """Encode numbers, dates or durations, which must be of the kind seen in training."""
        if quantity.is_empty:
            return np.full(len(quantity.values), np.nan)
        if (quantity.kind, bool(quantity.zone)) != (self.kind, bool(self.zone)):
            raise ValueError(
                f"Column {self.name!r} held {_describe(self.kind, self.zone)} in fit, but now "
                f"holds {_describe(quantity.kind, quantity.zone)}. Convert it to match."
            )
        floats = quantity.as_floats(self.origin)
        if not finite and np.isinf(floats).any():
            raise ValueError(
                f"Column {self.name!r} of X contains infinity. Replace it with a finite value, "
                "or with NaN to treat it as missing."
            )
        return self.wrap(floats)

    def decode(self, encoded: Array) -> pd.Index:
        """Return the user's values for encoded ones: levels, numbers, dates or durations.

        Missing is None for a category, and NaN or NaT otherwise.
        """
        if self.kind == "category":
            levels = [*self.levels, POOLED]
            return pd.Index([levels[int(c)] if c >= 0 else None for c in encoded], dtype=object)
        if self.kind == "number":
            return pd.Index(encoded, dtype=np.float64)
        elapsed = np.round(np.asarray(encoded) * 1e6).astype("m8[us]")
        if self.kind == "duration":
            return pd.TimedeltaIndex(elapsed)
        dates = pd.DatetimeIndex(np.datetime64(self.origin, "s") + elapsed)
        return dates.tz_localize("UTC").tz_convert(self.zone) if self.zone else dates

    def node_values(self, axis: Axis) -> pd.Index:
        """Return the user's value at each of the ``axis.size`` nodes, missing included."""
        return self.decode(np.append(axis.nodes, np.nan) if axis.has_missing else axis.nodes)

    def read(self, texts: list[str], *, quiet: bool = False) -> Quantity:
        """Read the distinct texts of a column."""
        quantity, unread = read_texts(texts, self.kind, self.notation)
        if unread:
            problem = (
                f"Column {self.name!r} holds {self.kind}s, but {len(unread)} of its distinct "
                f"values cannot be read as such: {', '.join(map(repr, unread[:3]))}."
            )
            if not self.from_text:
                raise ValueError(f"{problem} Correct them, or replace them with NaN.")
            if not quiet:
                warn(
                    f"{problem} They count as missing. Correct them, or list the column in "
                    "categorical_features.",
                    DataConversionWarning,
                )
        return quantity

    def _warn_if_most(self, unseen: Array, example: object) -> None:
        # A lone row with a new level is no sign of a mistake.
        if unseen.sum() > max(len(unseen) / 2, 1):
            warn(
                f"In {unseen.sum():,} of {len(unseen):,} rows, column {self.name!r} has a level "
                f"that fit never saw, such as {example!r}, so it has no effect there. Its levels "
                f"in fit were like {self.levels[0]!r}. Check the column's type and spelling."
            )


def declared_order(values: Values, name: str) -> tuple[Level, ...]:
    """Return the levels of an ordered category's type, and none for any other column."""
    dtype = values.dtype
    if not (isinstance(dtype, pd.CategoricalDtype) and dtype.ordered):
        return ()
    levels = map(as_level, distinct(pd.Series(dtype.categories), name)[1])
    return tuple(level for level in dict.fromkeys(levels) if level is not None)


def _describe(kind: Kind, zone: str | None) -> str:
    return f"{kind}s" if kind != "date" else f"dates {'with' if zone else 'without'} a time zone"
