"""Curves: cosines and powers of one number, whose priors are local polynomial smoothers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..kernels import GLOBAL
from ..model.basis import Basis, orthonormal
from ..model.block import Block, Prior, Window, unit_priors
from ..model.input import Input
from ..model.prior import ladder
from ..search.kind import Kind, Proposal
from ..search.margin import Margin, search_cost
from ..search.screening import likelihood_gain
from ..search.view import View
from ..search.windows import modes_for, restricted

#: The cosines that a curve starts with, and the most that it may have.
MODES, MOST_MODES = 10, 160
_NODES_PER_MODE = 4
#: The importance of a function that a basis must hold exactly.
_EXACT = 1e4
#: The inputs that start with a curve, and its size until the sweep reaches it. All start free and
#: the weakest yields first, or the first of two near twins would take all.
_FIRST_CURVES, _STARTING_SIZE = 20, 0.2
#: A run of cosines understates what a whole curve gains by about this much.
_UNDERSTATED = 2.0
#: A curve that uses this share of its cosines on a sample will need more on the table.
_NEARLY_FULL = 0.7
#: The log odds against each rhythm of a date.
RHYTHM_COST = 3.0


class Curves(Kind):
    """The search gives curves to more inputs, and doubles their cosines.

    Unless they are ``unasked``, all wait for it.
    """

    names = ("curve",)

    def __init__(self, unasked: bool = True) -> None:
        self._unasked = unasked

    def initial(self, view: View) -> Sequence[Block]:
        """Return curves for the inputs that bend most."""
        inputs = [x for x in view.by_association if x.can_bend and self._unasked]
        if len(inputs) > _FIRST_CURVES:
            gains = dict.fromkeys(inputs, -np.inf)
            for _, x, margin in view.margins():
                gains[x] = max(gains[x], _gain_of_cosines(view, x, margin, 0))
            inputs = sorted(inputs, key=gains.__getitem__, reverse=True)[:_FIRST_CURVES]
        blocks = [block for x in inputs[::-1] for block in curve(view, x)]
        return [replace(block, starting_size=_STARTING_SIZE) for block in blocks]

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield a first or a finer curve."""
        for k, x, margin in view.margins():
            count = modes_of(view, x)
            if count >= min(MOST_MODES, x.n_values):
                continue
            gain = _gain_of_cosines(view, x, margin, count)
            if gain > view.threshold(k, search_cost(view, x) - _UNDERSTATED):
                finer = partial(curve, view, x, 2 * count or MODES)
                yield Proposal(gain, ("curve", x.position, count), finer, x.position)

    def for_more_rows(self, view: View) -> Sequence[Block]:
        """Double the cosines of the curves that use most of theirs."""
        finer = []
        for block in view.model.blocks:
            if block.kind in self.names and block.modes < MOST_MODES // 2:
                used = max(p.directions_in_use(block) for p in view.model.predictors)
                if used > _NEARLY_FULL * block.modes:
                    x = view.inputs[block.term[0]]
                    finer += curve(view, x, 2 * block.modes)
        return finer

    def with_window(
        self, view: View, block: Block, bandwidth: tuple[float, ...] | None, degree: int | None
    ) -> Sequence[Block]:
        """Keep the priors that fit, or else build the curve again."""
        x = view.inputs[block.term[0]]
        count = max(block.modes, int(min(modes_for(view, block.term, bandwidth), MOST_MODES // 2)))
        degrees = (1, 3) if degree is None else (degree,)
        return restricted(block, bandwidth, degree) or curve(view, x, count, bandwidth, degrees)


def modes_of(view: View, x: Input) -> int:
    """Return the cosines that an input's curve has, or 0."""
    return max((block.modes for block in view.model.by_term.get((x.position,), [])), default=0)


def curve(
    view: View,
    x: Input,
    count: int = MODES,
    bandwidths: Sequence[float] | None = None,
    degrees: Sequence[int] = (1, 3),
) -> list[Block]:
    """Return the block whose priors are local polynomial smoothers, on ``count`` cosines."""
    axis, kernel = x.axis(_NODES_PER_MODE * count + 1), view.problem.smoothing.kernel
    coordinates = [x.at(t, axis) for t in x.coordinates]
    functions = x.centred(axis, np.concatenate([x.modes(t, count) for t in coordinates]))
    # The powers must stay exact. Of the cosines, the coordinates have most in common.
    importance = 1 / x.mode_numbers(count)
    importance[: x.n_powers] = _EXACT
    most = count + max(3, count // 4) * len(coordinates)
    # A little weight at every node keeps the functions right in the tails too.
    mass = x.mass_on(axis) + 0.03 / axis.size
    basis, coefficients = orthonormal(functions, mass, np.tile(importance, len(coordinates)), most)
    if bandwidths is None:
        windows = [Window((h,), d) for h in ladder(np.ptp(coordinates[0]), count) for d in degrees]
        windows += [Window((GLOBAL,), d) for d in range(min(degrees), max(degrees) + 1)]
    else:
        windows = [Window((h,), d) for h in bandwidths for d in degrees]
    priors = []
    for t, own in zip(coordinates, np.split(coefficients, len(coordinates), axis=1), strict=True):
        for window in windows:
            variances = x.mode_variances(
                kernel, window.bandwidth[0], window.degree, np.ptp(t), count
            )
            used = variances > 0
            priors.append(Prior(own[:, used] * np.sqrt(variances[used]), window))
    term, priors = (x.position,), unit_priors(priors)
    bases = [Basis(term, (axis,), (basis,))]
    # In a wide table, the inputs that get a curve were picked for seeming to bend.
    cost = float(np.log(max(len(view.scan.axes) / _FIRST_CURVES, 1.0)))
    # Blocks travel to every worker, so one carries its input only if that has changed.
    revised = [x] if x.is_stretched else []
    block = Block(("curve", term), bases, priors, cost, modes=count, inputs=revised)
    if x.position in view.problem.calendar.hidden:
        block = replace(block, cost=RHYTHM_COST, optional=True)
    return [block] if priors else []


def _gain_of_cosines(view: View, x: Input, margin: Margin, count: int) -> float:
    """Return the log likelihood ratio for the best run of cosines beyond the first ``count``."""
    waves = view.kept(
        ("cosines", x, count),
        lambda: x.waves(margin.at(x, x.coordinates[0]), 2 * count or MODES)[count:].copy(),
    )
    shared, own = margin.shared @ waves.T, (waves * margin.mass) @ waves.T
    own += np.diag(1e-6 * own.diagonal() + 1e-9) - shared.T @ shared
    z = np.linalg.solve(np.linalg.cholesky(own), waves @ margin.sums)
    return float(likelihood_gain(np.cumsum(z**2) / margin.dispersion, np.arange(len(z)) + 1).max())
