"""Count the different pairs of a level and y, in a table that may come in parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.util import hash_array, hash_pandas_object

from .._core.spec import Array
from .levels import as_level

#: The count is exact up to this, and beyond it has a standard error under 1%: one over its root.
_KEPT = 2**14
_N_HASHES = 2.0**64


@dataclass(frozen=True)
class Observations:
    """The smallest hashes of the pairs, in order. They do not depend on how the rows are cut."""

    hashes: Array = field(default_factory=lambda: np.empty(0, dtype=np.uint64))

    @classmethod
    def of(cls, found: Sequence[Any], positions: Array, y: Array) -> Observations:
        """Hash the rows whose value in `found` is not missing."""
        # One level can be 1 in a part and 1.0 in the next.
        texts = [value if isinstance(value, str) else str(as_level(value)) for value in found]
        levels = hash_array(np.array(texts, dtype=object), categorize=False)
        pairs = pd.DataFrame(y.reshape(len(y), -1)).assign(level=levels[positions])
        present = np.array([value is not None for value in found])[positions]
        hashes = hash_pandas_object(pairs, index=False).to_numpy()[present]
        return cls(np.sort(pd.unique(hashes))[:_KEPT].copy())

    def merge(self, other: Observations) -> Observations:
        """Return the pairs of both."""
        return Observations(np.union1d(self.hashes, other.hashes)[:_KEPT])

    @property
    def count(self) -> float:
        """How many there are. Hashes are spread evenly, so the last one kept tells."""
        if len(self.hashes) < _KEPT:
            return len(self.hashes)
        return (_KEPT - 1) * _N_HASHES / float(self.hashes[-1])
