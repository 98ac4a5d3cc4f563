"""Pairs that are each too weak to pay, and that help together: one block, with one variance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..model.basis import Basis
from ..model.block import Block, Prior, unit_priors
from ..model.input import Input
from ..model.prior import modes
from ..spec import Term
from .curves import E


def weak_pairs(
    inputs: Mapping[int, Input], strengths: Mapping[int, float], pairs: Sequence[Term], cost: float
) -> list[Block]:
    """Return a few low products for each pair, larger where the main effects are."""
    axes, factors, scales = {}, {}, {}
    q=int(E("WQ",2))
    for j in strengths:
        x = inputs[j]
        if x.scale.categorical or x.n_values < 3:
            basis = x.features(1)
            axes[j], factors[j] = basis.axes[0], basis.factors[0].astype(float)
            scales[j] = np.ones(len(basis))
        else:
            axes[j] = axis = x.axis(4 * q + 3)
            t = x.at(x.scale.rank if E("WR",0) else x.scale.window, axis)
            factors[j] = x.centred(axis, modes(t, q)[3:])
            scales[j] = 1 / np.arange(1, q + 1)**E("WE",1)
        scales[j] *= strengths[j] ** E("WA",0.25) / np.linalg.norm(scales[j])
    bases = [Basis((a, b), (axes[a], axes[b]), (factors[a], factors[b])) for a, b in pairs]
    root = np.diag(np.concatenate([np.kron(scales[a], scales[b]) for a, b in pairs]))
    return [Block(("weak pairs",), bases, unit_priors([Prior(root)]), cost)]
