"""A collection's graph of tasks, and the repairs that it may need."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


class Graph:
    """The tasks behind some delayed partitions."""

    def __init__(self, parts: list[Any]) -> None:
        self.nodes = dict(parts[0].__dask_graph__())
        self.outputs = [part.key for part in parts]

    def behind(self, keys: Iterable[Any]) -> set[Any]:
        """Return the keys, and all that they need. What is on a cluster may have no node."""
        found, waiting = set(), list(keys)
        while waiting:
            if (key := waiting.pop()) not in found:
                found.add(key)
                waiting += self._needs(key) if key in self.nodes else ()
        return found

    def is_data(self, key: Any) -> bool:
        """Tell whether a key holds a stored result, and not a way to compute one."""
        from dask.core import istask

        is_node = key in self.nodes and not istask(self.nodes[key])
        return is_node and self._needs(key) <= {key}

    def check_complete(self) -> None:
        """Refuse a table that has some of its partitions, and lacks others."""
        names = set(map(name_of, self.nodes))
        if any(name_of(key) in names for key in self.behind(self.outputs) - self.nodes.keys()):
            raise ValueError(
                "Dask has lost some partitions of this table, as it can when it persists some "
                "columns of Parquet files. Persist the table with "
                "dd.from_delayed(table.to_delayed()).persist()."
            )

    def with_plain_aliases(self) -> list[Any]:
        """Return the partitions. An array would lose the aliases of ``.loc``, which lack a key."""
        from dask.delayed import Delayed

        nodes = {
            key: node.target if type(node).__name__ == "Alias" else node
            for key, node in self.nodes.items()
        }
        return [Delayed(key, nodes) for key in self.outputs]

    def _needs(self, key: Any) -> set[Any]:
        from dask.core import get_dependencies

        # That function leaves out the keys that the graph lacks.
        return {*get_dependencies(self.nodes, key), *getattr(self.nodes[key], "dependencies", ())}


def name_of(key: Any) -> str:
    """Return the part of a key that the partitions of one step share."""
    return str(key[0] if isinstance(key, tuple) else key)
