"""What every input law offers, and the product of independent laws."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import reduce
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .._core.spec import Array, Term

#: The nodes along each input, and the probability of each combination of them.
Quadrature = tuple[list[Array], Array]
Seed = int | np.random.Generator | np.random.RandomState | None


def normal_nodes() -> Array:
    """Return trapezoid nodes that cover a standard normal variable.

    Every cell has its own two nodes, just inside its ends. A jump at a multiple of 0.05
    then falls between nodes, and is integrated and interpolated like a smooth function.
    """
    edges = np.linspace(-7.0, 7.0, 281)
    return np.column_stack([edges[:-1] + 1e-9, edges[1:] - 1e-9]).ravel()


def node_rows(nodes: list[Array]) -> Array:
    """Return every combination of nodes, with the inputs along the last axis."""
    return np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)


def make_generator(random_state: Seed) -> np.random.Generator:
    """Accept the seeds of both numpy and scikit-learn."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1))
    return np.random.default_rng(random_state)


def check_rows(X: ArrayLike, n_features: int) -> Array:
    """Return X as a float table, which must have one column for each input."""
    rows = np.asarray(X, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != n_features:
        raise ValueError(
            f"X must have shape (n_samples, {n_features}), one column for each input; "
            f"got {rows.shape}."
        )
    return rows


class InputLaw(ABC):
    """The joint law of the inputs. Subclass it to use your own in `AnalyticModel`.

    Attributes
    ----------
    n_features : int
        The number of inputs.
    n_uniforms : int
        The number of independent uniform variables that make one row.

    Examples
    --------
    >>> from hofd_sklearn.datasets import FrankCopula, InputLaw
    >>> isinstance(FrankCopula(2.0), InputLaw)
    True
    """

    n_features: int
    n_uniforms: int

    @abstractmethod
    def from_uniform(self, uniform: Array) -> Array:
        """Map rows of `n_uniforms` independent uniform variables to rows of inputs."""

    @abstractmethod
    def quadrature(self, inputs: Term) -> Quadrature:
        """Return increasing nodes for one or two inputs, and their joint probabilities."""

    def sample(self, n_samples: int, random_state: Seed = None) -> Array:
        """Draw independent rows.

        Parameters
        ----------
        n_samples : int
            The number of rows.
        random_state : int, Generator, RandomState or None, default=None
            An integer gives the same rows every time.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The inputs.
        """
        if not isinstance(n_samples, Integral) or n_samples < 1:
            raise ValueError(f"n_samples must be a positive integer; got {n_samples!r}.")
        return self.from_uniform(make_generator(random_state).random((n_samples, self.n_uniforms)))


class IndependentBlocks(InputLaw):
    """Blocks of inputs that are dependent within a block and independent across blocks.

    Parameters
    ----------
    blocks : mapping from tuple of int to InputLaw
        The positions of each block's inputs, in increasing order, and their law.

    Examples
    --------
    >>> from hofd_sklearn.datasets import FrankCopula, IndependentBlocks
    >>> law = IndependentBlocks({(0, 2): FrankCopula(5.0), (1, 3): FrankCopula(-2.0)})
    >>> law.sample(10, random_state=0).shape
    (10, 4)
    """

    def __init__(self, blocks: Mapping[Term, InputLaw]) -> None:
        positions = sorted(j for block in blocks for j in block)
        if not positions or positions != list(range(len(positions))):
            raise ValueError(
                f"The blocks must hold each position from 0 upwards once; got {list(blocks)}."
            )
        for block, law in blocks.items():
            if len(block) != law.n_features or list(block) != sorted(block):
                raise ValueError(
                    f"Block {block} must list {law.n_features} increasing positions, "
                    "one for each input of its law."
                )
        self.blocks = dict(blocks)
        self.n_features = len(positions)
        self.n_uniforms = sum(law.n_uniforms for law in blocks.values())

    def __repr__(self) -> str:
        return f"IndependentBlocks({self.blocks})"

    def from_uniform(self, uniform: Array) -> Array:
        """Give each block its own uniform variables."""
        X, start = np.empty((len(uniform), self.n_features)), 0
        for block, law in self.blocks.items():
            X[:, list(block)] = law.from_uniform(uniform[:, start : start + law.n_uniforms])
            start += law.n_uniforms
        return X

    def quadrature(self, inputs: Term) -> Quadrature:
        """Use a block's own rule, or the product of two blocks' rules."""
        for block, law in self.blocks.items():
            if set(inputs) <= set(block):
                return law.quadrature(tuple(map(block.index, inputs)))
        rules = [self.quadrature((j,)) for j in inputs]
        return [nodes[0] for nodes, _ in rules], reduce(np.multiply.outer, [m for _, m in rules])
