"""First-order, total and Shapley shares of the variance of a sum of terms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from sklearn.utils.parallel import delayed

from ..._core.spec import Array, Term
from ..._progress import progress
from ..parallel import results_of
from .bases import input_basis
from .conditional import ExplainedVariance
from .game import choose_coalitions, shapley_values
from .links import link_strengths
from .rows import Rows

#: A player whose terms have a smaller share of the variance needs no regressions of its own.
_IDLE = 1e-3


def variance_shares(
    rows: Rows,
    terms: Mapping[Term, Array],
    players: Sequence[Sequence[int]],
    *,
    n_subsets: int,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Array:
    """Return a row for each player: its first-order, total and Shapley share of V(f).

    `terms` holds the values of f's terms at the rows, with a line for each output. The
    `players` are sets of inputs, and each input is in one. A constant f gives zeros.
    """
    shares = np.zeros((len(players), 3))
    terms = _normalised(rows, terms)
    if not terms:
        return shares
    n_inputs, nothing = len(rows.columns), np.zeros((1, len(rows.weight)))
    bases = [input_basis(rows, j, terms.get((j,), nothing)[0]) for j in range(n_inputs)]
    links = link_strengths(rows, bases)
    owns = np.array([np.isin(np.arange(n_inputs), inputs) for inputs in players])
    involved = np.array([owns[:, term].any(axis=1) for term in terms])
    sizes = np.array([_variance(rows, values) for values in terms.values()])

    matters = sizes @ involved >= min(_IDLE, (sizes @ involved).max())
    family = connected_components(owns @ links @ owns.T > 0, directed=False)[1]
    active = np.isin(family, family[matters])
    # The other players are independent of these, so their small terms simply add their variance.
    aside = involved @ ~active
    for members, size in zip(involved[aside], sizes[aside], strict=True):
        shares[members] += size * np.array([members.sum() == 1, 1, 1 / members.sum()])

    kept = _normalised(rows, {u: terms[u] for u, out in zip(terms, aside, strict=True) if not out})
    if kept:
        explained = ExplainedVariance(rows, kept, bases, links)
        coalitions = choose_coalitions(int(active.sum()), n_subsets, rng)
        worth = _evaluate(explained, coalitions @ owns[active], n_jobs, verbose)
        shares[active] += (1 - sizes[aside].sum()) * _measures(coalitions, worth)
    return shares


def _measures(coalitions: Array, worth: Array) -> Array:
    """Return the three shares of each player, where all players together are worth 1."""
    if coalitions.shape[1] == 1:
        return np.ones((1, 3))
    alone, all_but = coalitions.sum(axis=1) == 1, (~coalitions).sum(axis=1) == 1
    # No true value is negative, so 0 is nearer than an estimate below it.
    shapley = np.maximum(shapley_values(coalitions, worth, 1.0), 0.0)
    first_order = worth[alone] @ coalitions[alone]
    total = (1 - worth[all_but]) @ ~coalitions[all_but]
    return np.column_stack([first_order, total, shapley / shapley.sum()])


def _evaluate(
    explained: ExplainedVariance, subsets: Array, n_jobs: int | None, verbose: int
) -> Array:
    tasks = (delayed(explained)(known) for known in subsets)
    worth = []
    with progress("shapley", unit="subset", verbose=verbose, total=len(subsets)) as advance:
        for share in results_of(tasks, n_jobs, prefer="threads"):
            worth.append(share)
            advance()
    return np.array(worth)


def _normalised(rows: Rows, terms: Mapping[Term, Array]) -> dict[Term, Array]:
    """Centre the terms and give their sum the variance 1. A constant sum leaves none."""
    peak = max((np.abs(values).max() for values in terms.values()), default=0.0) or 1.0
    centred = {u: v / peak - (v / peak @ rows.weight)[:, None] for u, v in terms.items()}
    spread = np.sqrt(_variance(rows, np.sum(list(centred.values()), axis=0))) if terms else 0.0
    return {u: values / spread for u, values in centred.items()} if spread > 1e-12 else {}


def _variance(rows: Rows, centred: Array) -> float:
    return float((centred**2).sum(axis=0) @ rows.weight)
