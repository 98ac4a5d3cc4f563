"""Pairs that are each too weak to pay, and that help together: one block, with one variance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..model.basis import Basis
from ..model.block import Block, Prior, unit_priors
from ..model.input import Input
from ..model.prior import modes
from ..spec import Term


def weak_pairs(
    inputs: Mapping[int, Input],
    strengths: Mapping[int, float],
    pairs: Sequence[Term],
    count: int,
    cost: float,
) -> list[Block]:
    """Return products of ``count`` cosines for each pair, larger where the main effects are."""
    axes, factors, scales = {}, {}, {}
    for j in set().union(*pairs):
        x = inputs[j]
        if x.scale.categorical or x.n_values < 3:
            basis = x.features(1).typed(float)
            axes[j], factors[j], scale = basis.axes[0], basis.factors[0], np.ones(len(basis))
        else:
            axes[j] = axis = x.axis(4 * count + 3)
            factors[j] = x.centred(axis, modes(x.at(x.scale.window, axis), count)[3:])
            scale = 1 / np.arange(1, count + 1)
        scales[j] = strengths[j] ** 0.125 * scale / np.linalg.norm(scale)
    bases = [Basis((a, b), (axes[a], axes[b]), (factors[a], factors[b])) for a, b in pairs]
    root = np.diag(np.concatenate([np.kron(scales[a], scales[b]) for a, b in pairs]))
    return [Block(("weak pairs",), bases, unit_priors([Prior(root)]), cost, count)]
