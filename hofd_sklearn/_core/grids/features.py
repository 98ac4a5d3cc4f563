"""The trend's features: the few global functions that local fits are shrunk towards."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ..spec import Array
from .scales import Break, Scale

#: The cells over which a slanted jump rises, on each side of its line.
_BLUR = 0.3


class Diagonal(NamedTuple):
    """The line cos(angle) a + sin(angle) b = offset, in the linear coordinates of a pair."""

    angle: float
    offset: float


def plain_features(scale: Scale, x: Array) -> list[Array]:
    """Return the input itself, with its tails drawn in too, and its special values."""
    if scale.categorical:
        return [x - 0.5] if scale.size == 2 else []
    features = [scale.at(scale.linear, x)] if len(scale.values) > 1 else []
    if scale.curved is not scale.linear:
        features.append(scale.at(scale.curved, x))
    return features


def _own_features(scale: Scale, x: Array) -> list[Array]:
    """Return the features of an input that do not enter products."""
    features = [_step(x, gap) for gap in scale.gaps]
    if scale.has_missing:
        features.append(np.isnan(x).astype(float))
    if not scale.categorical and len(scale.values) > 2:
        # Under strong dependence a product imitates two squares. Backfitting would take
        # hundreds of sweeps to tell them apart; the trend does it in one solve.
        features.append(scale.at(scale.curved, x) ** 2)
    return features


def _step(x: Array, where: Break) -> Array:
    return (x >= where.high) - 0.5 * (x >= -np.inf)


def break_features(scale: Scale, x: Array, where: Break) -> list[Array]:
    """Return a jump and a kink at a break."""
    centre = scale.at(scale.linear, np.array(where)).mean()
    return [_step(x, where), np.abs(scale.at(scale.linear, x, missing=centre) - centre)]


def diagonal_features(
    scales: Sequence[Scale], values: Sequence[Array], line: Diagonal
) -> list[Array]:
    """Return a jump and a kink along a line, as flat tables."""
    a, b = (scale.at(scale.linear, x) for scale, x in zip(scales, values, strict=True))
    across = np.cos(line.angle) * a[:, None] + np.sin(line.angle) * b - line.offset
    # A node next to the line takes a value in between, or the jump would be a staircase.
    cell = np.hypot(*np.gradient(across)) + 1e-300
    return [np.clip(across / cell, -_BLUR, _BLUR).ravel(), np.abs(across).ravel()]


def term_features(
    scales: Sequence[Scale], values: Sequence[Array], breaks: Sequence[Sequence[Break]]
) -> tuple[list[Array], list[Array]]:
    """Return a term's own features and those of its subsets, as flat tables on its grid."""
    own: list[Array] = []
    inherited: list[Array] = []
    factors, ones = [], [np.ones(len(x)) for x in values]
    for k, (scale, x) in enumerate(zip(scales, values, strict=True)):
        broken = [f for where in breaks[k] for f in break_features(scale, x, where)]
        factors.append(
            [("one", ones[k])]
            + [("plain", f) for f in plain_features(scale, x)]
            + [("break", f) for f in broken]
        )
        singles = [_outer([*ones[:k], f, *ones[k + 1 :]]) for f in _own_features(scale, x)]
        (own if len(scales) == 1 else inherited).extend(singles)
    for combination in product(*factors):
        kinds, parts = zip(*combination, strict=True)
        (own if "break" in kinds or "one" not in kinds else inherited).append(_outer(parts))
    return own, inherited


def _outer(parts: Sequence[Array]) -> Array:
    return reduce(np.multiply.outer, parts).ravel()
