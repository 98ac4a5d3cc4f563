"""The loss, with what was learnt of the noise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..losses import Loss, Working
from ..losses.base import by_output
from ..spec import Array

if TYPE_CHECKING:
    from ..data.batch import Batch, Fixed
    from ..near.correlation import Correlation
    from ..noise.tails import Tails


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A row whose y lies outside the ``fences``, a low and a high one for each output, is ignored.

    ``spreads`` give precisions. They, ``tails`` and the ``correlations`` of near rows are empty,
    or have an entry for each predictor. A single spread or correlation may serve them all.
    """

    loss: Loss
    fences: Array | None = None
    spreads: Sequence[Fixed[Array]] = ()
    tails: Sequence[Tails] = ()
    correlations: Sequence[Correlation | None] = ()

    @property
    def is_quadratic(self) -> bool:
        """Whether one expansion holds for every fit."""
        return self.loss.is_quadratic and not self.tails

    @property
    def is_nominal(self) -> bool:
        """Whether the noise is as the user's loss describes it, but for gross errors."""
        return not (self.spreads or self.tails) and self.loss.nominal is self.loss

    @property
    def nominal(self) -> Likelihood:
        """The likelihood that takes the noise as the loss describes it, but for gross errors."""
        return Likelihood(self.loss.nominal, self.fences, correlations=self.correlations)

    def working(self, batch: Batch, eta: Array) -> Working:
        """Return the working problem at some rows. It includes the rows' own weights."""
        return self._working(self.loss, batch.y, range(self.loss.size), batch, eta)

    def separately(self, batch: Batch) -> Iterator[tuple[list[int], OfOutputs]]:
        """Yield small sets of outputs, each with its part of the likelihood at some rows."""
        for outputs, loss, y in self.loss.separately(batch.y):
            yield outputs, OfOutputs(self, loss, y, outputs, batch)

    def inside(self, y: Array) -> Array:
        """Flag the rows that are no gross errors."""
        if self.fences is None:
            return np.ones(len(y), dtype=bool)
        low, high = self.fences.T[..., None]
        return np.asarray(((low <= by_output(y)) & (by_output(y) <= high)).all(axis=0))

    def errors(self, batch: Batch, eta: Array) -> Array:
        """Flag the gross errors, also those that only show beside a fit."""
        flags = ~self.inside(batch.y)
        if self.tails:
            standardised = self.loss.working(batch.y, eta).residual * np.sqrt(self.precision(batch))
            low, high = np.transpose([tails.fences for tails in self.tails])[..., None]
            flags |= ((standardised < low) | (standardised > high)).any(axis=0)
        return flags

    def precision(self, batch: Batch, outputs: Sequence[int] | None = None) -> Array:
        """Return the spreads' weights at some rows, for some outputs or all."""
        is_shared = outputs is None or len(self.spreads) <= 1
        spreads = self.spreads if is_shared else [self.spreads[k] for k in outputs or ()]
        return np.array([batch.evaluated(spread) for spread in spreads] or [np.ones(1)])

    def with_loss(self, loss: Loss) -> Likelihood:
        """Return the likelihood with another loss."""
        return replace(self, loss=loss)

    def _working(
        self, loss: Loss, y: Array, outputs: Sequence[int], batch: Batch, eta: Array
    ) -> Working:
        weight, residual, deviance = loss.working(y, eta)
        precision = self.precision(batch, outputs)
        if self.tails:
            standardised = residual * np.sqrt(precision)
            parts = [self.tails[k](own) for k, own in zip(outputs, standardised, strict=True)]
            scores, deviances = np.swapaxes(parts, 0, 1)
            residual, deviance = scores / np.sqrt(precision), deviances / precision
        if self.fences is not None:
            inside = self.inside(batch.y)
            precision, residual = precision * inside, residual * inside
        precision = precision * batch.weight
        return Working(weight * precision, residual, deviance * precision)


@dataclass(frozen=True)
class OfOutputs:
    """The likelihood of some outputs at a batch of rows, where ``y`` holds those outputs alone."""

    likelihood: Likelihood
    loss: Loss
    y: Array
    outputs: list[int]
    batch: Batch

    def working(self, eta: Array) -> Working:
        """Return the problem that was solved."""
        return self.likelihood._working(self.loss, self.y, self.outputs, self.batch, eta)

    def plain(self, eta: Array) -> Working:
        """Return the problem under the nominal loss alone, without the rows' weights."""
        return self.loss.nominal.working(self.y, eta)
