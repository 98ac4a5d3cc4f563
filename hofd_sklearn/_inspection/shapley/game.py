"""Shapley values from the worth of all coalitions, or of a sample of them.

They are the coefficients of a weighted regression of the worths on the members (Charnes, Golany,
Keane and Rousseau 1988), which is exact when no coalition is left out.
"""

from __future__ import annotations

from itertools import combinations
from math import comb

import numpy as np

from ..._core.spec import Array


def choose_coalitions(n_players: int, budget: int, rng: np.random.Generator) -> Array:
    """Return about `budget` coalitions as rows of flags, without the empty and the full one.

    Every single player is among them, and so is the complement of each coalition, which makes
    the values exact for a game with pairwise effects. Each size gets its weight's share of the
    budget, and hands on what it does not need.
    """
    chosen: set[frozenset[int]] = set()
    players = frozenset(range(n_players))
    sizes = np.arange(1, n_players // 2 + 1)
    claims = np.where(2 * sizes == n_players, 1, 2) * _weight(sizes, n_players)
    for k, size in enumerate(sizes.tolist()):
        goal = len(chosen) + (budget - len(chosen)) * claims[k] / claims[k:].sum()
        n_all = comb(n_players, size) * (1 if 2 * size == n_players else 2)
        if size == 1 or len(chosen) + n_all <= goal:
            for members in map(frozenset, combinations(players, size)):
                chosen |= {members, players - members}
            continue
        while len(chosen) + 1 < goal:
            members = frozenset(rng.permutation(n_players)[:size].tolist())
            chosen |= {members, players - members}
    flags = [[j in members for j in range(n_players)] for members in sorted(chosen, key=sorted)]
    return np.array(flags, dtype=bool).reshape(len(chosen), n_players)


def shapley_values(coalitions: Array, worth: Array, whole: float) -> Array:
    """Share out `whole`, the worth of all players together."""
    n_players = coalitions.shape[1]
    sizes = coalitions.sum(axis=1)
    table = np.column_stack([coalitions, worth])
    for size in np.unique(sizes):
        # What depends on the size alone favours no player, and would only add sampling error.
        rows = table[sizes == size]
        table[sizes == size] = (rows - rows.mean(axis=0)) * np.sqrt(
            _weight(size, n_players) / len(rows)
        )
    differences = np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=1e-9)[0]
    return np.asarray(differences + (whole - differences.sum()) / n_players)


def _weight(size: Array, n_players: int) -> Array:
    """Return the weight in the regression of all coalitions of one size."""
    return np.asarray(1 / (size * (n_players - size)))
