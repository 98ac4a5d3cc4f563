"""Main terms: a line and a curve for each number, and a value for each level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..component import Axis
from ..kernels import GLOBAL
from ..model.basis import Basis, orthonormal
from ..model.block import Block, Prior, Window, unit_priors
from ..model.input import Input
from ..model.levels import Levels
from ..model.prior import mode_variances, modes
from ..spec import Array

#: The cosines that a curve starts with, and the most that it may have.
MODES, MOST_MODES = 10, 160
#: A block with more coefficients than this becomes an effect of many levels.
MOST_COEFFICIENTS = 250
_NODES_PER_MODE = 4
#: The log odds against a line, and the odds of its raw values where those have a heavy tail.
_LINE_COST, _RAW_ODDS = 2.0, 1e-5


def plain_effects(x: Input) -> list[Block | Levels]:
    """Return an input's levels, or else its line and the effect of being missing."""
    term, scale = (x.position,), x.scale
    if scale.size < 2:
        return []
    if scale.categorical:
        axis = x.axis(0)
        if axis.size > MOST_COEFFICIENTS:
            return [Levels(term, (axis,), np.ones(1))]
        return [single_block("levels", x, axis, [x.centred(axis, np.eye(axis.size))])]
    axis, blocks = x.axis(_NODES_PER_MODE * MODES + 1), []
    if x.n_values > 1:
        lines = {id(t): t for t in (scale.linear, *x.coordinates)}.values()
        functions = x.centred(axis, np.array([x.at(t, axis) for t in lines]))
        blocks.append(single_block("line", x, axis, list(functions[:, None]), _LINE_COST))
        if scale.curved is not scale.linear:
            raw, *others = blocks[0].priors
            blocks[0] = replace(blocks[0], priors=[raw._replace(odds=_RAW_ODDS), *others])
    if scale.has_missing:
        flag = np.isnan(axis.values)[None] - x.mass[-1]
        blocks.append(single_block("missing", x, axis, [flag]))
    return list(blocks)


def single_block(
    kind: str, x: Input, axis: Axis, choices: Sequence[Array], cost: float = 0.0
) -> Block:
    """Return a block of one input. Each choice lists functions with independent coefficients."""
    basis, coefficients = orthonormal(np.concatenate(choices), x.mass_on(axis))
    roots = np.split(coefficients, np.cumsum([len(choice) for choice in choices])[:-1], axis=1)
    term = (x.position,)
    priors = unit_priors([Prior(root) for root in roots])
    return Block((kind, term), [Basis(term, (axis,), (basis,))], priors, cost)


def curve(
    x: Input,
    kernel: str,
    count: int = MODES,
    bandwidths: Sequence[float] | None = None,
    degrees: Sequence[int] = (1, 3),
) -> list[Block]:
    """Return the block whose priors are local polynomial smoothers, on ``count`` cosines."""
    if x.scale.categorical or x.n_values < 3:
        return []
    axis = x.axis(_NODES_PER_MODE * count + 1)
    coordinates = [x.at(t, axis) for t in x.coordinates]
    functions = x.centred(axis, np.concatenate([modes(t, count) for t in coordinates]))
    # The powers must stay exact. Of the cosines, the coordinates have most in common.
    importance = np.tile(np.append([1e4] * 3, 1 / np.arange(1, count + 1)), len(coordinates))
    most = count + max(3, count // 4) * len(coordinates)
    # A little weight at every node keeps the functions right in the tails too.
    mass = x.mass_on(axis) + 0.03 / axis.size
    basis, coefficients = orthonormal(functions, mass, importance, most)
    if bandwidths is None:
        windows = [Window((h,), d) for h in ladder(np.ptp(coordinates[0]), count) for d in degrees]
        windows += [Window((GLOBAL,), d) for d in range(min(degrees), max(degrees) + 1)]
    else:
        windows = [Window((h,), d) for h in bandwidths for d in degrees]
    priors = []
    for t, own in zip(coordinates, np.split(coefficients, len(coordinates), axis=1), strict=True):
        for window in windows:
            variances = mode_variances(kernel, window.bandwidth[0], window.degree, np.ptp(t), count)
            used = variances > 0
            priors.append(Prior(own[:, used] * np.sqrt(variances[used]), window))
    term, priors = (x.position,), unit_priors(priors)
    return (
        [Block(("curve", term), [Basis(term, (axis,), (basis,))], priors, 0.0, count)]
        if priors
        else []
    )


def ladder(span: float, count: int) -> list[float]:
    """Return the power of two that leaves ``count`` cosines nearly whole, and the next."""
    narrowest = np.round(np.log2(1.2 * span / (np.pi * count)))
    return [float(2.0**narrowest), float(2.0 ** (narrowest + 1))]
