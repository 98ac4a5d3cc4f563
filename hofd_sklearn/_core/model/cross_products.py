"""The sums over rows that the model needs. Those of chunks add up to those of a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..spec import Array, T


class CrossProducts(NamedTuple):
    """Weighted cross-products of the constant, the blocks' functions and the responses.

    ``sums`` are those of each effect of many levels with all of these, and ``overlaps`` those of
    such effects with each other.
    """

    gram: Array
    sums: list[Array]
    overlaps: list[list[csr_array]]

    def take(self, kept: Array) -> CrossProducts:
        """Keep some of the functions and responses."""
        gram = self.gram.take(kept, axis=0).take(kept, axis=1)
        return CrossProducts(gram, [part[:, kept] for part in self.sums], self.overlaps)

    def of_response(self, k: int, n_responses: int) -> CrossProducts:
        """Keep one of the responses."""
        first = len(self.gram) - n_responses
        return self if n_responses == 1 else self.take(np.append(np.arange(first), first + k))


def cross_products(design: Array, levels: Sequence[csr_array], weight: Array) -> CrossProducts:
    """Sum over some rows. The design has a line for each function and response."""
    root = np.sqrt(weight)
    scaled = design if np.abs(root - 1).max() < 1e-12 else design * root.astype(design.dtype)
    levels = [csr_array(part * root) for part in levels]
    return CrossProducts(
        safe(scaled @ scaled.T),
        [part @ scaled.T for part in levels],
        [[a @ b.T for b in levels] for a in levels],
    )


def safe(gram: Array) -> Array:
    """Return cross-products in double precision, with a diagonal that covers their rounding."""
    return np.asarray(gram + np.diag(16 * np.finfo(gram.dtype).eps * gram.diagonal().astype(float)))


def add(first: T, second: T) -> T:
    """Add two nests of lists, tuples and dicts that hold sums."""
    other: Any = second
    if isinstance(first, dict):
        return {key: add(value, other[key]) for key, value in first.items()}  # type: ignore[return-value]
    if isinstance(first, list | tuple):
        return getattr(first, "_make", type(first))(map(add, first, other))
    return first + other
