"""One local polynomial fit per point, straight from the rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..spec import Array
from .polynomial import Choice, Ridge, Sites, intercept_weights, monomials, shrink

#: Kernel weights held at a time, which bounds the memory.
_BLOCK = 2**17
#: Closer than this to a leverage of 1, the rank-one update has lost too many digits.
_FRAGILE = 1e-4


class ExactFit:
    """Local fits at ``targets`` from weighted rows at ``sources``."""

    def __init__(
        self,
        sources: Sequence[Sites],
        weight: Array,
        targets: Sequence[Sites],
        kernel: str,
        choice: Choice,
        ridge: Ridge,
    ) -> None:
        self._sources, self._weight, self._targets = sources, weight, targets
        self._kernel, self._choice, self._ridge = kernel, choice, ridge
        self._exponents = monomials(tuple(sites.max_power for sites in sources), choice.degree)

    @cached_property
    def _weights(self) -> Array:
        solved = [self._solve(near * self._weight, design) for _, near, design in self._blocks()]
        return np.concatenate(solved)

    @property
    def leverage(self) -> Array:
        """How much a unit of weight at each target moves the fit there."""
        return self._weights[:, 0]

    def __call__(self, sums: Array) -> Array:
        """Return the fit at each target, given each row's weight times its response."""
        out = np.empty(len(self.leverage))
        for block, near, design in self._blocks():
            out[block] = self._estimate(self._weights[block], near * sums, design)
        return out

    def leave_one_out(self, y: Array, unit: Array) -> Array:
        """Return each row's fit without ``unit`` of its own weight; targets are the rows.

        A row sits at the centre of its own window, so leaving it out is a rank-one change
        of the intercept's entry, and Sherman-Morrison gives the new fit.
        """
        shrinkage = self._choice.shrinkage
        own = unit * self.leverage / (1 + shrinkage * self.leverage)
        out = (shrink(self, self._weight * y, shrinkage) - own * y) / np.maximum(1 - own, _FRAGILE)
        for row in np.flatnonzero(1 - own < _FRAGILE):
            out[row] = self.without(int(row), y, unit[row])
        return out

    def without(self, row: int, y: Array, unit: float) -> float:
        """Refit at one row without ``unit`` of its weight; targets are the rows."""
        near, design = self._design(slice(row, row + 1))
        near *= self._weight
        near[0, row] -= unit
        weights = self._solve(near, design)
        estimate = self._estimate(weights, near * y, design)[0]
        return float(estimate / (1 + self._choice.shrinkage * weights[0, 0]))

    def _blocks(self) -> Iterator[tuple[slice, Array, Array]]:
        step = max(1, _BLOCK // len(self._weight))
        for start in range(0, len(self._targets[0].window), step):
            block = slice(start, start + step)
            yield block, *self._design(block)

    def _design(self, block: slice) -> tuple[Array, Array]:
        """Return kernel weights (targets, rows) and monomials (targets, monomials, rows)."""
        along = zip(self._targets, self._choice.bandwidth, self._sources, strict=True)
        weights, offsets = zip(
            *(sites.take(block).kernel(self._kernel, h, rows) for sites, h, rows in along),
            strict=True,
        )
        design = np.ones((len(weights[0]), len(self._exponents), len(self._weight)))
        for m, exponents in enumerate(self._exponents):
            for offset, power in zip(offsets, exponents, strict=True):
                for _ in range(power):
                    design[:, m] *= offset
        return np.prod(weights, axis=0), design

    def _solve(self, near: Array, design: Array) -> Array:
        gram = (design * near[:, None]) @ design.transpose(0, 2, 1)
        upper = [gram[:, k, k:].T.copy() for k in range(len(self._exponents))]
        return intercept_weights(upper, self._exponents, [self._choice.degree], self._ridge)[0].T

    @staticmethod
    def _estimate(weights: Array, sums: Array, design: Array) -> Array:
        return (weights * (design @ sums[:, :, None])[:, :, 0]).sum(axis=1)
