"""Pairs that are each too weak to pay, and that help together: one block, with one variance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from ..model.basis import Basis
from ..model.block import Block, Prior, unit_priors
from ..model.input import Input
from ..search.kind import Kind, Proposal
from ..search.view import View
from ..spec import Term

#: The strongest inputs whose pairs are tried, and the most levels that one may have.
_INPUTS, _LEVELS = 7, 5
#: The log odds against the block, and the evidence with which it earns more cosines.
_COST, _CLEAR = 1.5, 10.0
#: Below any single pair's, so that the block does not take a true pair's effect.
_GAIN = 2.0
#: The largest product of two cosines' numbers that takes part.
_FASTEST = 6.5


class WeakPairs(Kind):
    """They are tried on small tables only: in a large one, a pair that matters pays on its own."""

    names = ("weak pairs",)

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield the pairs of the strongest inputs."""
        problem, model = view.problem, view.model
        if problem.structure.interactions != "auto" or not view.scan.screen or problem.growth > 1:
            return
        strengths = {
            j: strength
            for j, x in view.inputs.items()
            if not (x.scale.categorical and x.n_values > _LEVELS)
            if (strength := view.strength(j)) > 0
        }
        strongest = sorted(sorted(strengths, key=strengths.__getitem__)[-_INPUTS:])
        pairs = [pair for pair in combinations(strongest, 2) if view.is_allowed(pair)]
        is_clear = any(b.kind in self.names and model.evidence(b) > _CLEAR for b in model.blocks)
        count = 4 if is_clear else 2
        # Of many inputs, the strongest may be so by chance.
        cost = _COST + model.predictors[0].solution.hyper.sparsity
        if len(pairs) > 1:
            build = partial(_block, view.inputs, strengths, pairs, count, cost)
            yield Proposal(_GAIN, ("weak pairs", count), build)


def _block(
    inputs: Mapping[int, Input],
    strengths: Mapping[int, float],
    pairs: Sequence[Term],
    count: int,
    cost: float,
) -> list[Block]:
    """Return products of ``count`` cosines for each pair, larger where the main effects are."""
    axes, factors, scales, numbers = {}, {}, {}, {}
    for j in set().union(*pairs):
        x = inputs[j]
        if not x.can_bend:
            basis = x.features(1).typed(float)
            axes[j], factors[j], scale = basis.axes[0], basis.factors[0], np.ones(len(basis))
        else:
            axes[j] = axis = x.axis(4 * count + 3)
            factors[j] = x.centred(axis, x.waves(x.at(x.blend, axis), count))
            scale = 1 / x.mode_numbers(count)[x.n_powers :]
        numbers[j] = 1 / scale
        scales[j] = strengths[j] ** 0.125 * scale / np.linalg.norm(scale)
    bases = [Basis((a, b), (axes[a], axes[b]), (factors[a], factors[b])) for a, b in pairs]
    root = np.diag(np.concatenate([np.kron(scales[a], scales[b]) for a, b in pairs]))
    # The products of two fast cosines are half of all, and have little of the variance.
    root = root[:, np.concatenate([np.kron(numbers[a], numbers[b]) for a, b in pairs]) <= _FASTEST]
    return [Block(("weak pairs",), bases, unit_priors([Prior(root)]), cost, optional=True)]
