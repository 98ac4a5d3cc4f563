"""One bootstrap refit: what is drawn, and the fit of the same terms to it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.chunks import Chunks
from .._core.near.cells import near_order
from .._core.spec import Array, Sample, Smoothing, Solver, Structure, Target
from .._core_fits import CoreFit
from .._estimator import HOFDEstimator
from .._inputs.knowledge import read_directions, read_periods, with_knowledge
from .._inputs.structure import read_structure
from .._inputs.subsample import subsample
from .._inputs.training import Training, with_classes


@dataclass(frozen=True)
class Resampler:
    """Refits the core to encoded rows, so that no resample can read a column in another way.

    ``counted`` says that the weights count independent rows. ``units`` numbers the groups or
    the blocks of near rows that are drawn whole, and is None where single rows are drawn.
    """

    sample: Sample
    target: Target
    structure: Structure
    smoothing: Smoothing
    solver: Solver
    counted: bool
    fit: CoreFit
    units: Array | None = None

    @classmethod
    def of(
        cls,
        full: HOFDEstimator,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        coordinates: Any = None,
    ) -> Resampler:
        """Prepare to refit the terms of `full`, which was fitted to these arguments."""
        with warnings.catch_warnings():
            # That fit has already said what there is to say about the data.
            warnings.simplefilter("ignore")
            training = Training.read(X, y, sample_weight, groups, full._loss, coordinates)
            periods = read_periods(full.cyclic_features, training.inputs)
            schema, sample = training.encode(full.categorical_features, periods)
        if sample.groups is not None and not sample.groups.any():
            raise ValueError("groups has one label, so every resample is the same. Leave it out.")
        structure = read_structure(
            training.inputs,
            max_order=full.max_order,
            interactions=0,
            exclude=full.exclude,
            independent_groups=full.independent_groups,
        )
        target = with_classes(full._read_target(), training.labels)
        directions = read_directions(full.monotonic_cst, training.inputs)
        structure = with_knowledge(structure, schema, directions, target)
        return cls(
            sample,
            target,
            replace(structure, interactions=[term for term in full.terms_ if len(term) > 1]),
            full._read_smoothing(training),
            Solver(full.tol, full.max_iter),
            full._model.counted,
            full._core_fit(training.inputs, training.labels),
            _blocks(sample, full._model.n_blocks) if full._model.n_blocks else sample.groups,
        )

    @property
    def n_units(self) -> float:
        """The number of groups or blocks, which is infinite where single rows are drawn."""
        return np.inf if self.units is None else int(self.units.max()) + 1

    def refit(self, seed: int) -> tuple[Array, bool]:
        """Return the indices of one resample, and whether its fit converged."""
        weight = self.draw(np.random.default_rng(seed))
        drawn, kept = subsample(replace(self.sample, weight=weight), np.flatnonzero(weight))
        # A resample may miss some of an ordered category's levels.
        ordered = {j: int(np.sum(kept[j] < count)) for j, count in self.structure.ordered.items()}
        structure = replace(self.structure, ordered=ordered)
        model = self.fit(Chunks(drawn), self.target, structure, self.smoothing, self.solver)
        return model.covariance.sum(axis=1), model.converged

    def draw(self, rng: np.random.Generator) -> Array:
        """Return the weight of each row in one resample."""
        sample, n_rows = self.sample, len(self.sample.y)
        weight = np.ones(n_rows) if sample.weight is None else sample.weight
        unit = np.arange(n_rows) if self.units is None else self.units
        n_units = int(unit.max()) + 1
        if self.counted and self.units is None and weight.sum() > n_rows:
            times = rng.multinomial(round(min(weight.sum(), 2**53)), weight / weight.sum())
            weight = np.ones(n_rows)
        else:
            times = np.bincount(rng.choice(n_units, n_units), minlength=n_units)
        for rows in self._indispensable():
            if not times[unit[rows]].any():
                times[rng.choice(unit[rows])] = 1
        drawn: Array = weight * times[unit]
        return drawn

    def _indispensable(self) -> list[Array]:
        """Flag each set of rows that the loss needs one of: a class, or the counts above zero."""
        y = self.sample.y
        if self.target.loss in ("poisson", "tweedie"):
            return list(y.reshape(len(y), -1).T > 0)
        return [y == code for code in range(self.target.n_classes)]


def _blocks(sample: Sample, count: int) -> Array:
    """Cut the rows into about ``count`` equal blocks of near ones, each place lying in one."""
    assert sample.coordinates is not None
    order = near_order(sample.coordinates, None)
    is_new = np.append(True, np.diff(sample.coordinates[order], axis=0).any(axis=1))
    first_at_place = np.maximum.accumulate(np.arange(len(order)) * is_new)
    blocks = np.unique(first_at_place * count // len(order), return_inverse=True)[1]
    return np.asarray(blocks[np.argsort(order)])
