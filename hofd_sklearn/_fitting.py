"""The parameters and the fit that the regressor and the classifier share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import and_
from typing import Any, ClassVar

import numpy as np

from ._base import TableEstimator
from ._core.fit import fit_model
from ._core.results import Model
from ._core.spec import Sample, Solver, Target, Term
from ._core_fits import CoreFit
from ._dask.load import load_together
from ._dask.partitions import is_dask
from ._dask.training import PartitionedTraining
from ._inputs import limits
from ._inputs.knowledge import read_directions, read_periods, with_knowledge, with_stand_ins
from ._inputs.settings import read_solver
from ._inputs.structure import read_structure
from ._inputs.target import Loss, label_list, name_of
from ._inputs.terms import Inputs
from ._inputs.training import Training, with_classes
from ._outputs.diagnostics import (
    check_finite,
    warn_of_design,
    warn_of_early_stops,
    warn_of_missing_interactions,
    warn_of_rows,
)
from ._outputs.state import model_from_state, model_to_state
from ._progress import progress

_HEADER = ("n_features_in_", "feature_names_in_")


class FitsModel(TableEstimator):
    """Validates, calls the core and keeps its model."""

    _model: Model
    _loss: Loss
    _output_names: list[Any]
    _target_name: str | None
    #: Whether the Poisson loss was fitted to counts, and not to rates.
    _whole_y: bool
    intercept_: Any
    terms_: list[Term]
    n_iter_: int
    _model_to_state = staticmethod(model_to_state)
    _model_from_state = staticmethod(model_from_state)

    # Like a splitter, take the groups unasked: a search over GroupKFold then needs no request.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        *,
        max_order: int = 2,
        interactions: str | int | Sequence[Any] = "auto",
        exclude: Sequence[Any] | None = None,
        independent_groups: Sequence[Any] | None = None,
        bandwidth: str | float | Mapping[Any, Any] = "auto",
        degree: str | int | Mapping[Any, Any] = "auto",
        kernel: str = "gaussian",
        adaptive: bool = True,
        algorithm: str = "binned",
        categorical_features: str | Sequence[Any] = "auto",
        monotonic_cst: Sequence[int] | Mapping[Any, int] | None = None,
        cyclic_features: Mapping[Any, float] | None = None,
        weight_type: str = "auto",
        tol: float = Solver.tol,
        max_iter: int = Solver.max_iter,
        n_jobs: int | None = None,
        random_state: Any = 0,
        verbose: int = 0,
    ) -> None:
        self.max_order = max_order
        self.interactions = interactions
        self.exclude = exclude
        self.independent_groups = independent_groups
        self.bandwidth = bandwidth
        self.degree = degree
        self.kernel = kernel
        self.adaptive = adaptive
        self.algorithm = algorithm
        self.categorical_features = categorical_features
        self.monotonic_cst = monotonic_cst
        self.cyclic_features = cyclic_features
        self.weight_type = weight_type
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @abstractmethod
    def _read_target(self) -> Target:
        """Check the parameters that say how y is scored."""

    def _core_fit(self, inputs: Inputs, labels: Any) -> CoreFit:
        """Return the function from encoded rows to a model, which the bootstrap calls too."""
        return fit_model

    def _fit(self, X: Any, y: Any, sample_weight: Any, groups: Any, coordinates: Any) -> Any:
        """Fit, and return the labels of y: its classes, or the names of its columns."""
        target = self._read_target()
        if not is_dask(X):
            given = load_together(X, y, sample_weight, groups, coordinates)
            X, y, sample_weight, groups, coordinates = given
        kind = PartitionedTraining if is_dask(X) else Training
        training = kind.read(X, y, sample_weight, groups, target.loss, coordinates)
        inputs = training.inputs
        smoothing = self._read_smoothing(training)
        solver = read_solver(
            tol=self.tol, max_iter=self.max_iter, n_jobs=self.n_jobs, verbose=self.verbose
        )
        structure = read_structure(
            inputs,
            max_order=self.max_order,
            interactions=self.interactions,
            exclude=self.exclude,
            independent_groups=self.independent_groups,
        )
        periods = read_periods(self.cyclic_features, inputs)
        directions = read_directions(self.monotonic_cst, inputs)
        schema, labels, source = training.prepare(
            self.categorical_features, periods, solver.n_threads
        )
        target = with_classes(target, labels)
        limits.check_classes(target.n_classes)
        structure = with_knowledge(structure, schema, directions, target)
        limits.check_structure(structure, schema.n_levels, inputs)

        fit_core = self._core_fit(inputs, labels)
        with progress(type(self).__name__, unit="sweep", verbose=self.verbose) as advance:
            solver = replace(solver, on_sweep=advance)
            model = fit_core(source, target, structure, smoothing, solver)
        check_finite(model)
        # Warnings may be set to raise, so they too come before anything is stored.
        warn_of_missing_interactions(model, structure, inputs)
        warn_of_design(model, inputs)
        warn_of_early_stops(model, solver)
        warn_of_rows(model.doubts, inputs, getattr(training, "used", None))

        # The one output of two classes is the log-odds of the second.
        names = label_list(labels)[-len(model.outputs) :]
        whole = target.loss == "poisson" and source.reduce(_is_whole, and_)
        fitted = _fitted_attributes(model, target.loss, names, name_of(y), whole=whole)
        self._keep(training.table, with_stand_ins(schema, structure.monotone), model)
        self.__dict__.update(fitted)
        return labels

    def _adopt(self, other: FitsModel, model: Model, names: list[Any], target_name: str) -> None:
        """Hold a model with the squared error, of the inputs that `other` was fitted to."""
        self._schema, self._model = other._schema, model
        self.__dict__.update(_fitted_attributes(model, "squared_error", names, target_name))
        self.__dict__.update({name: vars(other)[name] for name in _HEADER if name in vars(other)})


def _fitted_attributes(
    model: Model, loss: Loss, names: list[Any], target_name: str | None, *, whole: bool = False
) -> dict[str, Any]:
    intercepts = np.array([output.intercept for output in model.outputs], dtype=float)
    return {
        "_loss": loss,
        "_output_names": names,
        "_target_name": target_name,
        "_whole_y": whole,
        "intercept_": intercepts if len(intercepts) > 1 else float(intercepts[0]),
        "terms_": list(model.outputs[0].components),
        "n_iter_": int(model.n_iter),
    }


def _is_whole(sample: Sample) -> bool:
    return not (sample.y % 1).any()
