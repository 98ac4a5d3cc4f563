"""Random problems whose truth is a line in two inputs, on the link's scale.

They vary as users' tables do: in the loss, the noise, the size and the inputs' law. Every other
input is idle, so whatever a fit gives to another term is invented.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import expit, softmax

from hofd_sklearn._core.spec import Array

N_FRESH_ROWS = 3000
#: The ranges of the rows, drawn evenly on a logarithmic scale, and those of rare events.
_ROWS, _ROWS_IF_RARE, _ROWS_IF_WIDE, _EVENTS = (
    (300, 20_000),
    (20_000, 200_000),
    (150, 600),
    (150, 1200),
)
#: This share of the problems without rare events are wide, with about as many inputs as rows.
_WIDE_SHARE = 0.15
#: What the line adds to the centred logit of each of three classes.
_THREE_LOGITS = np.array([-1.0, 0.0, 1.0])
#: The laws of idle inputs, as functions of a standard Gaussian.
_MARGINS: list[Callable[[Array], Array]] = [
    np.positive,
    np.exp,
    np.round,
    lambda z: np.maximum(z, 0),
    lambda z: (z > 1).astype(float),
]


@dataclass(frozen=True)
class Kind:
    """A loss, and how y is drawn given the line and the first input."""

    loss: str
    draw: Callable[[Generator, Array, Array], Array]
    rare: bool = False


def _two_classes(rng: Generator, line: Array, x: Array) -> Array:
    return rng.binomial(1, expit(line))


def _three_classes(rng: Generator, line: Array, x: Array) -> Array:
    return rng.multinomial(1, softmax(np.outer(line, _THREE_LOGITS), axis=1)).argmax(axis=1)


def _counts(rng: Generator, line: Array, x: Array) -> Array:
    return rng.poisson(np.exp(line))


def _claims(rng: Generator, line: Array, x: Array) -> Array:
    """Draw Tweedie's law of power 1.5: a Poisson number of exponential amounts."""
    root = np.exp(line / 2)
    return rng.gamma(rng.poisson(root), root)


KINDS = {
    "even": Kind("squared_error", lambda rng, line, x: rng.normal(line)),
    "heavy": Kind("squared_error", lambda rng, line, x: line + rng.standard_t(3, len(x)) / 3**0.5),
    "uneven": Kind("squared_error", lambda rng, line, x: rng.normal(line, 0.6 * np.exp(0.7 * x))),
    "skewed": Kind("squared_error", lambda rng, line, x: line + rng.gamma(0.25, 2, len(x)) - 0.5),
    "two_classes": Kind("log_loss", _two_classes),
    "three_classes": Kind("log_loss", _three_classes),
    "rare_class": Kind("log_loss", _two_classes, rare=True),
    "counts": Kind("poisson", _counts),
    "overdispersed": Kind(
        "poisson", lambda rng, line, x: rng.negative_binomial(1.5, 1.5 / (1.5 + np.exp(line)))
    ),
    "rare_counts": Kind("poisson", _counts, rare=True),
    "amounts": Kind("gamma", lambda rng, line, x: rng.gamma(1.5, np.exp(line) / 1.5)),
    "claims": Kind("tweedie", _claims),
}


@dataclass(frozen=True)
class PlainProblem:
    """A training table, and fresh rows with the true prediction on the link's scale."""

    kind: str
    loss: str
    X: Array
    y: Array
    X_fresh: Array
    truth: Array


def plain_problem(seed: int, max_cells: int | None = None) -> PlainProblem:
    """Draw a problem. Successive seeds take the kinds in turn.

    ``max_cells`` bounds the rows times the inputs, for a quick run.
    """
    rng, name = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    kind = KINDS[name]
    n_rows, n_inputs = _shape(rng, kind.rare, max_cells)
    correlation = rng.choice([0.0, 0.3, 0.7])
    common = rng.normal(size=(n_rows + N_FRESH_ROWS, 1))
    own = rng.normal(size=(n_rows + N_FRESH_ROWS, n_inputs))
    X = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    for j in range(2, n_inputs):
        X[:, j] = _MARGINS[rng.integers(len(_MARGINS))](X[:, j])

    line = X[:, :2] @ rng.uniform([0.5, 0.3], [0.9, 0.6])
    if kind.rare:
        line += np.log(_log_uniform(rng, _EVENTS) / np.exp(line[:n_rows]).sum())
    else:
        line += rng.uniform(-0.5, 1.0)
    y = kind.draw(rng, line[:n_rows], X[:n_rows, 0])
    truth = np.outer(line, _THREE_LOGITS) if kind.draw is _three_classes else line
    return PlainProblem(name, kind.loss, X[:n_rows], y, X[n_rows:], truth[n_rows:])


def _shape(rng: Generator, rare: bool, max_cells: int | None) -> tuple[int, int]:
    if not rare and rng.random() < _WIDE_SHARE:
        n_rows = _log_uniform(rng, _ROWS_IF_WIDE)
        n_inputs = _log_uniform(rng, (n_rows // 2, 2 * n_rows))
        return n_rows, min(n_inputs, max_cells // n_rows) if max_cells else n_inputs
    n_rows = _log_uniform(rng, _ROWS_IF_RARE if rare else _ROWS)
    n_inputs = _log_uniform(rng, (3, 20))
    return min(n_rows, max_cells // n_inputs) if max_cells else n_rows, n_inputs


def _log_uniform(rng: Generator, ends: tuple[int, int]) -> int:
    return round(np.exp(rng.uniform(*np.log(ends))))
