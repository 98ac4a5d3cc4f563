"""Any state of built-in types and arrays, to and from the values that strict JSON has.

What JSON lacks is an object with one key, a tag that starts with "$". The tags are a closed
list, so nothing that a text names is ever imported or called.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from .._core.spec import Array
from .scalars import SPELLINGS

_DTYPE = re.compile(
    r"bool|u?int(8|16|32|64)|float(16|32|64)|str|bytes|object|(datetime|timedelta)64\[\w+\]"
)
_FLEXIBLE = {"U": "str", "S": "bytes"}


def spell(value: Any, estimator_parts: Callable[[Any], list[Any]]) -> Any:
    """Return a value as `json.dumps` takes it. `estimator_parts` takes an estimator apart."""

    def each(items: Any) -> list[Any]:
        return [spell(item, estimator_parts) for item in items]

    if isinstance(value, np.datetime64 | np.timedelta64):
        return {"$scalar": [_spell_array(np.asarray(value), each)]}
    if isinstance(value, np.generic) and not isinstance(value, np.longdouble):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": [str(value)]}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return each(value)
    if isinstance(value, np.ndarray):
        return _spell_array(value, each)
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return dict(zip(value, each(value.values()), strict=True))
        return {"$dict": [each(pair) for pair in value.items()]}
    if isinstance(value, BaseEstimator):
        return {"$estimator": each(estimator_parts(value))}
    for tag, spelling in SPELLINGS.items():
        if isinstance(value, spelling.kind):
            return {f"${tag}": each(spelling.parts(value))}
    raise _unspellable(f"a {type(value).__name__}")


def read_object(found: dict[str, Any], build_estimator: Callable[..., Any]) -> Any:
    """Invert `spell` for one JSON object, whose members have been read already."""
    if not any(key.startswith("$") for key in found):
        return found
    (tag, parts), *others = found.items()
    builders: dict[str, Callable[..., Any]] = {
        "$array": _read_array,
        "$dict": lambda *pairs: dict(pairs),
        "$estimator": build_estimator,
        "$float": float,
        "$scalar": lambda array: array[()],
        **{f"${name}": spelling.build for name, spelling in SPELLINGS.items()},
    }
    if others or tag not in builders or not isinstance(parts, list):
        raise ValueError(f"it has an unknown object with the key {tag!r}")
    return builders[tag](*parts)


def _spell_array(array: Array, each: Callable[[Any], list[Any]]) -> dict[str, Any]:
    kind = array.dtype.kind
    dtype = _FLEXIBLE.get(kind, array.dtype.name)
    if not _DTYPE.fullmatch(dtype):
        raise _unspellable(f"an array of {dtype}")
    items = (array.astype(np.int64) if kind in "Mm" else array).ravel().tolist()
    is_plain = kind in "biuUMm" or (kind == "f" and np.isfinite(array).all())
    return {"$array": [dtype, list(array.shape), items if is_plain else each(items)]}


def _read_array(dtype: str, shape: list[int], items: list[Any]) -> Array:
    if not _DTYPE.fullmatch(dtype):
        raise ValueError(f"it has an array of the unknown type {dtype!r}")
    if dtype == "object":
        return np.fromiter(items, object, len(items)).reshape(shape)
    if None in items:
        raise ValueError("an array of numbers or text holds null")
    return np.array(items, dtype).reshape(shape)


def _unspellable(what: str) -> TypeError:
    return TypeError(
        f"The model's parameters or labels hold {what}, which has no spelling in JSON. Replace "
        "it with numbers, text, lists or dicts, or use pickle."
    )
