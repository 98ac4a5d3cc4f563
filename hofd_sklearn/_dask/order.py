"""Whether two collections hold their rows in the same order.

Dask's shuffles, which merges and sorts use too, fill a partition in whatever order its pieces
arrive. What is taken from one run of a shuffle stays together, and what is taken from two runs
does not. The graphs tell which it is. Where they leave doubt, only the index can settle it.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .graph import Graph, name_of

# Dask has no other public way to tell what a task does than its name.
#: The shuffles that do not keep the order. The one by tasks, and those of arrays, do.
_SHUFFLE = re.compile(r"diskshuffle|p2pshuffle|hashjoinp2p")
#: Data that were given, or persisted straight from a reader, and so were never shuffled.
_AS_READ = re.compile(r"read|from|DataFrame|Series")
#: The step that makes an array of a table.
_TO_ARRAY = re.compile(r"\bvalues\b")


@dataclass(frozen=True)
class History:
    """What a collection's rows went through. Data in memory have none.

    ``shuffles`` names the runs that ordered the rows. ``persisted`` names the stored tables that
    they come from, whose own shuffles can no longer be seen. ``is_sorted`` says that Dask knows
    the rows to be sorted by their index.
    """

    shuffles: frozenset[str] = frozenset()
    persisted: frozenset[str] = frozenset()
    is_sorted: bool = False

    @classmethod
    def of(cls, collection: Any, parts: list[Any]) -> History:
        """Read the graph of a collection, whose delayed partitions are `parts`."""
        graph = Graph(parts)
        own = graph.behind(graph.outputs)
        if len(parts) > 1:
            # What both ends need, such as a mean or a small table to join, does not order the rows.
            own -= graph.behind(graph.outputs[:1]) & graph.behind(graph.outputs[-1:])
        names = set(map(name_of, own))
        is_table = not hasattr(collection, "numblocks") or any(map(_TO_ARRAY.search, names))
        stored = {name_of(key) for key in own if graph.is_data(key)}
        return cls(
            frozenset(filter(_SHUFFLE.match, names)),
            frozenset(name for name in stored if is_table and not _AS_READ.match(name)),
            getattr(collection, "known_divisions", False),
        )


@dataclass(frozen=True)
class Pairing:
    """What is known, before any row is read, of how the argument `role` goes with X."""

    role: str
    in_doubt: bool = False
    is_sorted: bool = False

    @classmethod
    def between(cls, X: History, values: History, role: str) -> Pairing:
        """Compare the histories of X and of the argument."""
        apart = bool(X.persisted and values.persisted) and X.persisted.isdisjoint(values.persisted)
        return cls(role, apart or X.shuffles != values.shuffles, X.is_sorted or values.is_sorted)

    def check(self, X: Any, values: Any) -> None:
        """Refuse rows whose order is in doubt, unless their index settles it."""
        if self.in_doubt and len(X) > 1 and not self._is_settled(X, values):
            raise ValueError(
                f"The rows of X and {self.role} may be in different orders. They were computed, "
                "persisted or made into arrays apart, and Dask orders the rows anew each time "
                f"that it runs a merge, shuffle or sort. Take X and {self.role} as columns of "
                "one Dask DataFrame, as in fit(table[inputs], table['y']). To persist or compute "
                "them, do so to that table first."
            )

    def _is_settled(self, X: Any, values: Any) -> bool:
        indexes = [rows.index for rows in (X, values) if hasattr(rows, "iloc")]
        if not indexes or not indexes[0].is_unique or not indexes[0].equals(indexes[-1]):
            return False
        if self.is_sorted and indexes[0].is_monotonic_increasing:
            return True
        # A merge numbers its rows from 0, whichever they are.
        return len(indexes) > 1 and not indexes[0].equals(pd.RangeIndex(len(X)))
