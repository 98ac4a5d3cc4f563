"""From an instant to the time on a zone's wall clock."""

from __future__ import annotations

from bisect import bisect_left
from datetime import datetime, tzinfo
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from ..spec import Array, Clock

DAY = 86_400
#: A zone's changes are found for so many seconds at a time.
_ERA = 256 * DAY
#: The years 3 to 9997, for which Python knows a zone's offset.
_KNOWN_SECONDS = -62_070_000_000, 253_330_000_000


def zone_named(name: str) -> tzinfo:
    """Return a zone of the IANA database, or a fixed offset such as "UTC+05:30"."""
    if name.startswith("UTC"):
        return datetime.strptime(name.removeprefix("UTC") or "Z", "%z").tzinfo or ZoneInfo(name)
    return ZoneInfo(name)


def offset_at(zone: tzinfo, instant: float) -> float:
    """Return the seconds by which a zone is ahead of UTC at a Unix time."""
    first, last = _KNOWN_SECONDS
    offset = datetime.fromtimestamp(min(max(instant, first), last), zone).utcoffset()
    return offset.total_seconds() if offset else 0.0


def local_seconds(clock: Clock, encoded: Array) -> Array:
    """Return the seconds since 1970 on the wall clock."""
    seconds = encoded + float(clock.origin)
    if clock.zone in (None, "UTC") or not len(seconds):
        return seconds
    known = np.clip(np.nan_to_num(seconds), *_KNOWN_SECONDS)
    eras = np.floor(known / _ERA).astype(np.intp)
    present = eras.min() + np.flatnonzero(np.bincount(eras - eras.min()))
    starts, offsets = np.hstack([_changes(clock.zone, era) for era in present.tolist()])
    return np.asarray(seconds + offsets[np.searchsorted(starts, known, side="right") - 1])


@lru_cache(maxsize=4096)
def _changes(name: str, era: int) -> Array:
    """Return the instants from which each of an era's offsets holds, and those offsets."""
    zone, days = zone_named(name), range(era * _ERA, (era + 1) * _ERA + 1, DAY)
    daily = [(day, offset_at(zone, day)) for day in days]
    changes = daily[:1]
    for (day, old), (end, new) in pairwise(daily):
        if old != new:
            second = bisect_left(range(day, end), True, key=lambda t: offset_at(zone, t) != old)
            changes.append((day + second, new))
    return np.array(changes, dtype=float).T
