"""Input laws under which V(E(f given some inputs)) is known, for any f."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
from scipy import special, stats

from hofd_sklearn._core.spec import Array, Term

#: Takes one array for each input.
Function = Callable[..., Array]
#: The share of V(f) that a set of inputs explains.
Worth = Callable[[Term], float]


@dataclass(frozen=True)
class Normal:
    """A Gaussian input. `given` maps the earlier inputs to its mean and standard deviation."""

    given: Callable[..., tuple[Any, Any]] = lambda *earlier: (0.0, 1.0)
    span: tuple[float, float] = (-5.0, 5.0)


@dataclass(frozen=True)
class Choice:
    """An input with the codes 0, 1, ... `given` maps the earlier inputs to their logits."""

    given: Callable[..., Sequence[Any]]


@dataclass(frozen=True)
class Network:
    """A few inputs, each drawn given the earlier ones. Some then go `missing` at random."""

    steps: Sequence[Normal | Choice]
    missing: Mapping[int, float] = field(default_factory=dict)

    def sample(self, n_rows: int, rng: np.random.Generator) -> Array:
        """Draw rows."""
        columns: list[Array] = []
        for step in self.steps:
            if isinstance(step, Normal):
                columns.append(rng.normal(*step.given(*columns), n_rows))
            else:
                logits = [value + rng.gumbel(size=n_rows) for value in step.given(*columns)]
                columns.append(np.argmax(logits, axis=0).astype(float))
        for j, share in self.missing.items():
            columns[j][rng.random(n_rows) < share] = np.nan
        return np.column_stack(columns)

    def worth(self, f: Function) -> Worth:
        """Sum over a grid."""
        nodes, mass = self._grid()
        values = f(*np.ix_(*nodes))
        weighted = mass * (values - (mass * values).sum())

        def variance(known: Term) -> float:
            hidden = tuple(j for j in range(len(nodes)) if j not in known)
            return float((weighted.sum(hidden) ** 2 / np.maximum(mass.sum(hidden), 1e-300)).sum())

        whole = variance(tuple(range(len(nodes))))
        return lambda known: variance(known) / whole

    def _grid(self) -> tuple[list[Array], Array]:
        size = min(200, int(4e6 ** (1 / max(sum(isinstance(s, Normal) for s in self.steps), 1))))
        nodes: list[Array] = []
        mass = np.ones(())
        for step in self.steps:
            earlier = np.ix_(*nodes)
            if isinstance(step, Normal):
                nodes.append(np.linspace(*step.span, size))
                mean, spread = (np.asarray(part)[..., None] for part in step.given(*earlier))
                logits = -(((nodes[-1] - mean) / spread) ** 2) / 2
            else:
                logits = np.stack(np.broadcast_arrays(*step.given(*earlier)), axis=-1)
                nodes.append(np.arange(logits.shape[-1], dtype=float))
            mass = mass[..., None] * special.softmax(logits, axis=-1)
        for j, share in self.missing.items():
            nodes[j] = np.append(nodes[j], np.nan)
            mass = np.concatenate([(1 - share) * mass, share * mass.sum(j, keepdims=True)], j)
        return nodes, mass


@dataclass(frozen=True)
class Clusters:
    """Equally likely Gaussian clusters, with a mean and a covariance matrix each."""

    means: Array
    covariances: Array

    def sample(self, n_rows: int, rng: np.random.Generator) -> Array:
        """Draw rows."""
        cluster = rng.integers(len(self.means), size=n_rows)
        noise = rng.standard_normal((n_rows, self.means.shape[1], 1))
        return self.means[cluster] + (np.linalg.cholesky(self.covariances)[cluster] @ noise)[..., 0]

    def worth(self, f: Function, n_rows: int = 200_000) -> Worth:
        """Draw the hidden inputs anew given the known ones, which is right to about 0.003."""
        rng = np.random.default_rng(0)
        X = self.sample(n_rows, rng)
        values = f(*X.T)

        def share(known: Term) -> float:
            again = f(*self._redraw(X, list(known), rng).T)
            return float(np.corrcoef(values, again)[0, 1])

        return share

    def _redraw(self, X: Array, known: list[int], rng: np.random.Generator) -> Array:
        draws, logits = [], []
        for mean, covariance in zip(self.means, self.covariances, strict=True):
            inner = covariance[np.ix_(known, known)]
            fresh = rng.multivariate_normal(mean, covariance, len(X))
            draws.append(fresh + (X - fresh)[:, known] @ np.linalg.solve(inner, covariance[known]))
            logits.append(stats.multivariate_normal(mean[known], inner).logpdf(X[:, known]))
        cluster = np.argmax(logits + rng.gumbel(size=(len(logits), len(X))), axis=0)
        return np.array(draws)[cluster, np.arange(len(X))]


def linear_worth(covariance: Array, slopes: Array) -> Worth:
    """Return the closed form for a linear function of Gaussian inputs."""
    with_f = covariance @ slopes

    def share(known: Term) -> float:
        part = with_f[list(known)]
        inner = covariance[np.ix_(known, known)]
        return float(part @ np.linalg.solve(inner, part) / (with_f @ slopes))

    return share


def measures(worth: Worth, n_inputs: int, whole: float = 1.0) -> Array:
    """Return each input's first-order, total and Shapley share, by their definitions."""
    everything = tuple(range(n_inputs))
    known = {u: worth(u) for size in range(1, n_inputs) for u in combinations(everything, size)}
    known |= {(): 0.0, everything: whole}
    rows = []
    for j in everything:
        gains = {u: known[tuple(sorted((*u, j)))] - known[u] for u in known if j not in u}
        shapley = sum(gain / comb(n_inputs - 1, len(u)) for u, gain in gains.items()) / n_inputs
        rows.append([gains[()], gains[everything[:j] + everything[j + 1 :]], shapley])
    return np.array(rows)
