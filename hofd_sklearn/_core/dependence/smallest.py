"""Choose the smallest among the main effects that an exact relation makes equivalent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.sparse import block_diag, hstack

from ..component import Axis, Component
from ..spec import Array
from .column import FEW_LEVELS, TINY, splines, standardised, whitener

#: Functions cancel if the variance of their sum is below this share of their own.
_NULL = 1e-3
#: The moves may change the fit by this share of its variance.
_MAX_CHANGE = 1e-4
#: With fewer rows for each function, some would cancel on these rows only.
_ROWS_PER_FUNCTION = 8
#: The most functions of a group's numbers, and of its categories but the largest.
_MAX_WIDTH = 600
#: A level that the rows lack cannot follow a move. Such levels may hold this share of the weight.
_MAX_UNSEEN = 0.01
#: A number with so few nodes gets a function for each, however few the rows.
_FEW_NODES = 3
#: A change below this share of the components' own variance is the arithmetic's.
_ROUND_OFF = 1e-12


class NullSpace:
    """The functions of a group's inputs that sum to zero at the rows, whatever the output."""

    def __init__(
        self,
        components: Sequence[Component],
        columns: Sequence[Array],
        weight: Array,
        rounding: float,
    ) -> None:
        axes, self._rounding = [component.axes[0] for component in components], rounding
        readers = [axis.reader(x) for axis, x in zip(axes, columns, strict=True)]
        reader, share = hstack(readers, format="csr"), weight / weight.sum()
        mass, self._cuts = share @ reader, np.cumsum([axis.size for axis in axes])
        self._moments, self._mass = (reader.T * share) @ reader, mass
        nodes = [slice(end - axis.size, end) for end, axis in zip(self._cuts, axes, strict=True)]
        n_points = len(np.unique(reader @ np.sqrt(np.arange(len(mass)) + np.pi)))
        width = min(n_points // _ROWS_PER_FUNCTION, _MAX_WIDTH) // len(axes)
        levels = [axis.size * axis.categorical for axis in axes]
        widest = int(np.argmax(levels)) if max(levels) > FEW_LEVELS else None
        basis = np.zeros((0, len(mass)))
        unseen = 0 if widest is None else components[widest].mass @ (mass[nodes[widest]] == 0)
        if sum(levels) - max(levels) <= _MAX_WIDTH and unseen <= _MAX_UNSEEN:
            for k in sorted(range(len(axes)), key=lambda k: k == widest):
                own = nodes[k]
                if k == widest:
                    # Of a category's many functions, only the others' level means can cancel.
                    table = basis @ self._moments[:, own] / np.maximum(mass[own], TINY)
                else:
                    table = _node_functions(axes[k], mass[own], width)
                table = table - (table @ mass[own])[:, None]
                table = whitener(table @ self._moments[own, own] @ table.T) @ table
                basis = np.vstack(
                    [basis, np.pad(table, ((0, 0), (own.start, len(mass) - own.stop)))]
                )
        leak, directions = np.linalg.eigh(basis @ self._moments @ basis.T)
        # Rounding gives the leak its expected size, so as much again is left for sampling.
        null = leak - rounding < _NULL + rounding
        self._leak, self._moves = leak[null], directions[:, null].T @ basis
        self._amounts = self._moves @ block_diag([self._moments[own, own] for own in nodes])

    def remove(self, components: Sequence[Component], other_variance: float) -> list[Component]:
        """Take from the components their projection on this space, as far as their sum allows.

        ``other_variance`` is that of the rest of the fit, against which a change is judged too.
        """
        values = np.concatenate([component.values for component in components])
        variance = other_variance + values @ self._moments @ values - (self._mass @ values) ** 2
        amount = self._amounts @ values
        allowed = (_MAX_CHANGE + self._rounding) * variance + _ROUND_OFF * amount @ amount
        # The most exact directions come first, for as long as the sum stays what it was.
        move = (amount * (np.cumsum(amount**2 * self._leak) <= allowed)) @ self._moves
        return [
            replace(c, values=c.values - change + c.mass @ change / c.mass.sum())
            for c, change in zip(components, np.split(move, self._cuts[:-1]), strict=True)
        ]


def _node_functions(axis: Axis, mass: Array, width: int) -> Array:
    """Tabulate functions on the nodes. They go on in straight lines where there are no rows."""
    if axis.categorical:
        return np.eye(axis.size)[mass > 0]
    seen = axis.nodes[mass[: len(axis.nodes)] > 0]
    missing = np.eye(int(axis.has_missing), axis.size, axis.size - 1)
    if len(seen) <= 1:
        return missing
    table = np.eye(len(seen))
    if len(seen) > max(width, _FEW_NODES):
        line = standardised(seen)
        table = np.vstack([line / np.abs(line).max(), splines(line, width - 1)])
    table = make_interp_spline(seen, table, k=1, axis=1)(axis.nodes)
    return np.vstack([np.pad(table, ((0, 0), (0, len(missing)))), missing])
