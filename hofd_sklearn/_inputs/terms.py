"""How users name inputs and terms, and how terms are labelled in return."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from .._core.spec import Term

RESIDUAL = "residual"

_NAME_IN_LABEL = re.compile(r"`((?:[^`]|``)*)`|([^:`]+)")
_NAMES_SHOWN = 10


def is_integer(value: Any) -> bool:
    """Tell whether a value is an integer, which True and False are not taken for."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_number(value: Any) -> bool:
    """Tell whether a value is a real number, which True and False are not taken for."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_list(value: Any) -> bool:
    """Tell whether a value is a list, tuple, set, array or the like."""
    return (
        isinstance(value, Collection)
        and not isinstance(value, str | bytes | Mapping)
        and getattr(value, "ndim", 1) > 0
    )


def label(names: Iterable[str]) -> str:
    """Join names with colons, with backticks where a name could be mistaken.

    >>> label(["a", "b"]), label(["a:b"]), label(["residual"])
    ('a:b', '`a:b`', '`residual`')
    """
    return ":".join(
        f"`{name.replace('`', '``')}`" if name == RESIDUAL or ":" in name or "`" in name else name
        for name in names
    )


class Inputs:
    """The inputs' names. A string names a column, and an integer is a position.

    `where` is the parameter that an error should blame.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self._positions = {name: j for j, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def label(self, term: Term) -> str:
        """Return the label of a term."""
        return label(self.names[j] for j in term)

    def position(self, key: Any, where: str) -> int:
        """Return the position of one input."""
        if is_integer(key):
            if 0 <= key < len(self):
                return int(key)
            raise ValueError(
                f"{where} has the position {key}, but positions run from 0 to {len(self) - 1}."
            )
        if not isinstance(key, str):
            raise ValueError(f"{where} has {key!r} where a column's name or position is expected.")
        if key not in self._positions:
            raise ValueError(f"{where} names the unknown input {key!r}. {self._suggest(key)}")
        return self._positions[key]

    def positions(self, key: Any, where: str) -> tuple[int, ...]:
        """Return the positions in a term, as ordered. A term is inputs, one input or a label."""
        if isinstance(key, str) and key not in self._positions:
            matches = _NAME_IN_LABEL.findall(key)
            parts = [bare or quoted.replace("``", "`") for quoted, bare in matches]
            key = parts if label(parts) == key and parts else key
        found = tuple(self.position(item, where) for item in (key if is_list(key) else [key]))
        if not found or len(set(found)) < len(found):
            raise ValueError(f"{where} has {key!r}, but needs one or more different inputs there.")
        return found

    def term(self, key: Any, where: str) -> Term:
        """Return the term that a key stands for."""
        return tuple(sorted(self.positions(key, where)))

    def terms(self, keys: Any, where: str) -> list[Term]:
        """Return the terms in a list."""
        if not is_list(keys):
            raise ValueError(
                f"{where} must be a list of terms, such as [('a', 'b')] or [(0, 1)]; got {keys!r}."
            )
        if isinstance(keys, tuple) and len(keys) > 1 and not any(map(is_list, keys)):
            raise ValueError(
                f"{where}={keys!r} could be one term or several. Write {[keys]!r} for one, or "
                f"{list(keys)!r} for several."
            )
        return [self.term(key, where) for key in keys]

    def disjoint(self, groups: Iterable[Any], where: str) -> list[Term]:
        """Return groups of inputs, which must not overlap."""
        found = [self.term(group, where) for group in groups]
        seen: set[int] = set()
        for group in found:
            if shared := seen.intersection(group):
                raise ValueError(
                    f"The groups in {where} overlap: {self.names[min(shared)]!r} is in more than "
                    "one. Put each input in one group at most."
                )
            seen.update(group)
        return found

    def _suggest(self, key: str) -> str:
        if close := get_close_matches(key, self.names, n=1):
            return f"Did you mean {close[0]!r}?"
        shown = ", ".join(map(repr, self.names[:_NAMES_SHOWN]))
        return f"The inputs are {shown}{' and others' if len(self) > _NAMES_SHOWN else ''}."
