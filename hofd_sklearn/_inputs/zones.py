"""The name of a column's time zone, which is all that a model keeps of it."""

from __future__ import annotations

from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from statistics import mode
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from .._core.calendar.zones import DAY, offset_at
from .._core.spec import Array

#: The instants at which zones are compared: of those given, and of the two years after them.
_PROBES, _LATER = 200, np.arange(1, 2 * 365, 7) * DAY
_MINUTE = 60


def name_of_zone(zone: tzinfo) -> str:
    """Name a zone of zoneinfo, pytz or dateutil, or a fixed offset. Any other is taken for UTC."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        return _fixed(offset.total_seconds())
    # dateutil tells only the file that it read, as in tzfile('/usr/share/zoneinfo/Asia/Tokyo').
    with suppress(ValueError, LookupError, OSError):
        return ZoneInfo(repr(zone).split("'")[1].rpartition("zoneinfo/")[2]).key
    return "UTC"


def zone_with_offsets(instants: Array, offsets: Array) -> str:
    """Name a zone whose clock has these offsets at these Unix times, or UTC if none has."""
    if np.ptp(offsets) == 0:
        return _fixed(offsets[0])
    order = np.argsort(instants)
    changes = np.flatnonzero(np.diff(offsets[order]))[-_PROBES:]
    even = np.linspace(0, len(order) - 1, _PROBES).astype(np.intp)
    chosen = order[np.concatenate([changes, changes + 1, even])]
    probes = list(zip(instants[chosen].tolist(), offsets[chosen].tolist(), strict=True))
    futures = {}
    for zone in map(ZoneInfo, sorted(name for name in available_timezones() if "/" in name)):
        if all(offset_at(zone, instant) == offset for instant, offset in probes):
            futures[zone.key] = tuple(offset_at(zone, t) for t in instants.max() + _LATER)
    # Zones that agree so far may part ways later, and the commonest way is the best guess.
    usual = mode(futures.values()) if futures else None
    return next((name for name, future in futures.items() if future == usual), "UTC")


def _fixed(offset: float) -> str:
    return str(timezone(timedelta(minutes=round(offset / _MINUTE))))
