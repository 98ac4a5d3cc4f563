"""A pole just outside the range, as in 1 / x: smooth in the logarithm of the distance to it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..model.input import Input
from ..rows import standardise
from ..search.kind import Kind, Proposal
from ..search.margin import local_cost
from ..search.view import View
from ..spec import Array
from .curves import MODES, curve, modes_of

#: An end is this share of the nodes, and an axis must be so many ends long.
_END, _FEWEST_ENDS = 0.01, 8


class Poles(Kind):
    """A pole has no block of its own: it gives the input's curve one more coordinate."""

    names = ()

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield a stretched curve where one end of an axis holds most of the misfit."""
        for k, x, margin in view.margins() if view.problem.smoothing.adaptive else ():
            misfit = margin.sums**2 / (margin.dispersion * margin.mass + 1e-300) / 2
            width = max(int(_END * len(misfit)), 2)
            if x.is_stretched or not x.has_ends or len(misfit) <= _FEWEST_ENDS * width:
                continue
            at_ends = misfit[:width].sum(), misfit[-width:].sum()
            if max(at_ends) > max(misfit.sum() / 2, 2 * view.threshold(k, local_cost(view, x))):
                stretched = _stretched(x, -int(np.argmax(at_ends)))
                count = modes_of(view, x) or MODES
                build = partial(curve, view, stretched, count)
                # It must come before the breaks and finer curves that the same misfit calls for.
                yield Proposal(4 * misfit.sum(), ("pole", x.position), build)


def _stretched(x: Input, end: int) -> Input:
    """Return the input with one more coordinate, the first, which stretches one end (0 or -1)."""
    t, mass = x.scale.linear, x.mass[: x.n_values]
    distance = np.abs(t - t[end])
    # Nearer than the next few rows, no pole could be told from one at this distance.
    nearest = np.sort(distance)[min(3, len(t) - 1)]
    stretched: Array = np.log(distance + nearest) * (-1 if end else 1)
    coordinates = standardise(stretched, mass)[0], *x.coordinates
    return replace(x, coordinates=coordinates, is_stretched=True)
