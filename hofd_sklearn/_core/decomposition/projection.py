"""The part of an interaction that belongs to its subsets, under the inputs' law.

Projecting under the sample's own law is a noisy regression, worst in the tails. So the
projection is made under a smooth guess at the law, and the sample corrects it only as far as
it disagrees beyond its noise. With many rows the correction is complete.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr

from ..component import Axis
from ..grid import Axes
from ..spec import Array
from .law import normal_scores, smooth_law
from .margins import Margins

#: Prior variances of the correction, relative to the interaction's own variance there.
_SIZES = np.geomspace(5e-4, 1e2, 24)
#: The noise is judged mostly under the law: one row is a poor estimate of its own variance.
_SAMPLE_SHARE = 0.2
#: An interaction with less variance than this is rounding, and needs no correction.
_VANISHING = 1e-20
_CUBIC_TERMS = 4


class Projection:
    """The regression of tables on the faces of their grid. ``mass`` counts the rows at the nodes.

    Inputs in different ``blocks`` are independent. The two ends of a ``cyclic`` axis are one point.
    """

    def __init__(
        self, axes: Axes, mass: Array, blocks: Sequence[int] | None, cyclic: Sequence[bool]
    ) -> None:
        self.faces, self._axes, self._mass = Margins(mass.shape), axes, mass.ravel()
        self._cyclic, total = cyclic, mass.sum()
        self._scores = normal_scores(axes, mass / total)
        self._law = total * smooth_law(axes, mass / total, self._scores, total, blocks).ravel()
        self._is_known = blocks is not None and len(set(blocks)) == len(blocks)
        #: For each coefficient, the number of the free one that it equals.
        self._free = self.faces.numbered(list(map(distinct_points, axes, cyclic)))
        gram = self._pooled(self._pooled(self.faces.gram(self._law)).T)
        # The faces share their own subsets, so some ridge is needed to single out a solution.
        gram[np.diag_indices_from(gram)] += 1e-9 * gram.diagonal() + 1e-14 * gram.max()
        self._inverse = np.linalg.inv(gram)[np.ix_(self._free, self._free)]

    def under_law(self, tables: Array) -> Array:
        """Return the coefficients on the faces of flat tables, under the guessed law."""
        return self.faces.sums(tables, self._law) @ self._inverse

    def __call__(self, table: Array) -> Array:
        """Return the coefficients on the faces of one flat table."""
        moved = self.under_law(table)
        pure = table - self.faces.read(moved)
        size = self._mass @ pure**2 / self._mass.sum()
        return (
            moved if self._is_known or size < _VANISHING else moved + self._correction(pure, size)
        )

    @cached_property
    def response(self) -> Array:
        """R, where R R' tells how the coefficients answer a change in the sums on the faces.

        Both the law and its correction are smooth, so a regression on cubics stands for them.
        """
        smooth = self._on_faces(list(map(_cubics, self._axes, self._scores, self._cyclic)))
        gram = smooth.T @ self.faces.gram(self._law) @ smooth
        return np.asarray(smooth @ np.linalg.inv(np.linalg.cholesky(gram + np.eye(len(gram)))).T)

    def error_covariance(self, pure: Array) -> Array:
        """Return the covariance that the sampling of the rows gives the coefficients."""
        root = self.response
        return np.asarray(root @ (root.T @ self.faces.gram(self._law * pure**2) @ root) @ root.T)

    def _pooled(self, sums: Array) -> Array:
        """Add up the sums of the coefficients that are tied, along the first axis."""
        if not any(self._cyclic):
            return sums
        pooled = np.zeros((self._free.max() + 1, *sums.shape[1:]))
        np.add.at(pooled, self._free, sums)
        return pooled

    def _on_faces(self, matrices: list[Array]) -> Array:
        return block_diag(*(reduce(np.kron, [matrices[k] for k in f]) for f in self.faces.faces))

    @cached_property
    def _prior_and_gram(self) -> tuple[Array, Array]:
        kernels = list(map(_kernel, self._axes, self._scores, self._cyclic))
        return self._on_faces(kernels), self.faces.gram(self._mass)

    def _correction(self, pure: Array, size: float) -> Array:
        """Return the posterior mean of what ``pure`` still has on the faces.

        Its sums on the faces would be zero but for noise, if the law were right. They are the
        data of a Gaussian process regression whose prior variance is averaged over.
        """
        faces, (prior, gram) = self.faces, self._prior_and_gram
        mass = _SAMPLE_SHARE * self._mass + (1 - _SAMPLE_SHARE) * self._law
        variance = mass * (pure**2 + 0.05 * size)
        noise = faces.gram(variance)
        noise[np.diag_indices(faces.size)] += 1e-3 * noise.diagonal() + 1e-9 * size
        squares, rows = self._pooled(faces.sums(variance)), self._pooled(faces.sums(mass))
        amplitude = np.sqrt(squares / (rows + 1e-12))[self._free]
        gain = (amplitude[:, None] * prior * amplitude) @ gram
        # SciPy's generalised solver would wake a second BLAS thread pool, which is far slower.
        whiten = np.linalg.inv(np.linalg.cholesky(noise))
        signal, directions = np.linalg.eigh(whiten @ (gram @ gain) @ whiten.T)
        directions = whiten.T @ directions
        observed = directions.T @ faces.sums(self._mass * pure)
        spread = 1 + _SIZES[:, None] * np.maximum(signal, 0.0)
        evidence = -0.5 * (np.log(spread) + observed**2 / spread).sum(axis=1)
        probability = np.exp(evidence - evidence.max())
        return gain @ (
            directions @ ((probability * _SIZES / probability.sum()) @ (1 / spread) * observed)
        )


def distinct_points(axis: Axis, cyclic: bool) -> Array:
    """Return each node's number among the distinct points of its axis."""
    points = np.arange(axis.size - cyclic)
    return np.insert(points, len(axis.nodes) - 1, 0) if cyclic else points


def _on_circle(axis: Axis, scores: Array) -> Array:
    """Return a cyclic axis's nodes on the unit circle, with the rows spread evenly round it."""
    turn = ndtr(scores)
    turn[[0, len(axis.nodes) - 1]] = 0.0
    return np.exp(2j * np.pi * turn)


def _cubics(axis: Axis, scores: Array, cyclic: bool) -> Array:
    if axis.categorical or axis.size <= _CUBIC_TERMS:
        return np.eye(axis.size - cyclic)[distinct_points(axis, cyclic)]
    if cyclic:
        waves = np.vander(_on_circle(axis, scores), 3)
        return np.column_stack([waves.real, waves.imag[:, :-1], np.isnan(axis.values)])
    return np.column_stack([np.vander(scores, _CUBIC_TERMS), np.isnan(axis.values)])


def _kernel(axis: Axis, scores: Array, cyclic: bool) -> Array:
    """Return a Matern 3/2 covariance between an axis's normal scores; levels stand alone."""
    if axis.categorical:
        return np.eye(len(scores))
    places = _on_circle(axis, scores) if cyclic else scores
    distance = np.abs(places[:, None] - places) * np.sqrt(3)
    kernel = (1 + distance) * np.exp(-distance)
    if axis.has_missing:
        kernel[-1, :-1] = kernel[:-1, -1] = 0.0
    if cyclic:
        return np.asarray(kernel)
    # A fitted law is least to be trusted in its tails.
    growth = 1 + np.minimum(np.abs(scores), 3.0) ** 4 / 4
    return growth[:, None] * kernel * growth
