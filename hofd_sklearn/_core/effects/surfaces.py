"""Interactions: products of the lines, curves and levels of two or three inputs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from ..component import Axis
from ..kernels import GLOBAL
from ..model.basis import Basis, orthonormal
from ..model.block import Block, Prior, Window, unit_priors
from ..model.input import Input
from ..model.prior import mode_variances, modes
from ..spec import Array, Term
from .curves import ladder

#: By a term's order, the cosines that it starts with along each input, and the most.
MODES = {2: (5, 13), 3: (2, 4)}


class Factor(NamedTuple):
    """An input's part in an interaction: a basis, and roots of priors on it.

    ``plain`` are single functions, each with the window that gave it. ``smooth`` are by window.
    """

    axis: Axis
    basis: Array
    plain: list[tuple[Array, float]]
    smooth: dict[tuple[int, int], tuple[Array, float]]


def factor(
    x: Input,
    axis: Axis,
    kernel: str,
    count: int,
    shape: Array | None,
    bandwidths: Sequence[float] | None = None,
    degrees: Sequence[int] = (1, 3),
) -> Factor:
    """Describe an input. ``shape`` is its main effect, which an interaction often scales."""
    mass = x.mass_on(axis)
    single = [] if shape is None else [shape - shape @ mass]
    if x.scale.categorical or x.n_values < 3:
        levels = np.eye(axis.size) - mass[:, None]
        basis, root = orthonormal(np.array([*levels, *single]), mass)
        own = root[:, : axis.size] @ np.linalg.svd(root[:, : axis.size], full_matrices=False)[2].T
        plain = [(own, GLOBAL)] + [(root[:, -1:], GLOBAL)] * (len(single) * (axis.size > 2))
        rungs = range(len(bandwidths or ladder(1, 1)))
        return Factor(axis, basis, plain, {(k, d): (own, GLOBAL) for k in rungs for d in degrees})
    t = x.at(x.coordinates[0], axis)
    single = [*x.centred(axis, t[None]), *single]
    waves = x.centred(axis, modes(t, count))
    flags = [np.isnan(axis.values) - mass[-1]] if axis.has_missing else []
    functions = np.array([*waves, *flags, *single])
    importance = np.ones(len(functions)) * 1e4
    importance[1 : len(waves)] = 1 / np.append([2, 3], np.arange(1, count + 1))
    # Fine surfaces keep the powers too, which follow a slope at the edge where cosines cannot.
    most = count + max(count // 3 - 1, 0) + len(flags) + len(single)
    basis, root = orthonormal(functions, mass, importance, most)
    smooth = {}
    for (k, h), d in product(enumerate(bandwidths or ladder(np.ptp(t), count)), degrees):
        variances = np.append(mode_variances(kernel, h, d, np.ptp(t), count), [1.0] * len(flags))
        directions, sizes, _ = np.linalg.svd(root[:, : len(variances)] * np.sqrt(variances), False)
        used = sizes > sizes[0] / count**3
        smooth[k, d] = directions[:, used] * sizes[used], h
    plain = [(column[:, None], GLOBAL) for column in root.T[len(waves) + len(flags) :]]
    return Factor(axis, basis, plain, smooth)


def surface(term: Term, factors: Sequence[Factor], cost: float, count: int, plain: bool) -> Block:
    """Return the block of an interaction.

    Its priors have one window along all inputs, or leave some to a single function.
    """
    priors: dict[tuple[int, ...], Prior] = {}

    def offer(parts: Sequence[tuple[Array, float]], degree: int, odds: float) -> None:
        roots, bandwidth = zip(*parts, strict=True)
        if (key := tuple(map(id, roots))) not in priors:
            priors[key] = Prior(reduce(_kron, roots), Window(bandwidth, degree), odds)

    if plain:
        for parts in product(*(f.plain for f in factors)):
            offer(parts, 1, 1 / prod(len(f.plain) for f in factors))
    for key in factors[0].smooth:
        smooth = [f.smooth[key] for f in factors]
        offer(smooth, key[1], 1.0)
        for k, f in enumerate(factors if plain else []):
            for part in f.plain:
                offer([*smooth[:k], part, *smooth[k + 1 :]], key[1], 0.5 / len(f.plain))
    basis = Basis(term, tuple(f.axis for f in factors), tuple(f.basis for f in factors))
    return Block(("surface", term), [basis], unit_priors(list(priors.values())), cost, count)


def _kron(a: Array, b: Array) -> Array:
    """Return the Kronecker product, several times faster than numpy's on small matrices."""
    return (a[:, None, :, None] * b[:, None]).reshape(len(a) * len(b), -1)
