"""The parameters and the fit that the regressor and the classifier share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ._base import TableEstimator
from ._core.fit import fit_model
from ._core.results import Model
from ._core.spec import Solver, Target
from ._dask.partitions import is_dask
from ._dask.training import PartitionedTraining
from ._inputs import limits
from ._inputs.knowledge import read_directions, read_periods, with_knowledge
from ._inputs.settings import read_solver
from ._inputs.structure import read_structure
from ._inputs.target import Loss, label_list, name_of
from ._inputs.training import Training, with_classes
from ._outputs.diagnostics import check_finite, check_interactions, warn_of_doubts
from ._outputs.state import model_from_state, model_to_state
from ._progress import progress


class FitsModel(TableEstimator):
    """Validates, calls the core and keeps its model."""

    _model: Model
    _loss: Loss
    _output_names: list[Any]
    _target_name: str | None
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

    def _fit(self, X: Any, y: Any, sample_weight: Any, groups: Any) -> Any:
        """Fit, and return the labels of y: its classes, or the names of its columns."""
        target = self._read_target()
        kind = PartitionedTraining if is_dask(X) else Training
        training = kind.read(X, y, sample_weight, groups, target.loss)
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
        structure = with_knowledge(structure, schema, directions, target)
        limits.check_structure(structure, schema.n_levels, inputs)

        with progress(type(self).__name__, unit="sweep", verbose=self.verbose) as advance:
            solver = replace(solver, on_sweep=advance)
            model = fit_model(source, target, structure, smoothing, solver)
        check_finite(model)
        check_interactions(model, structure, inputs)
        warn_of_doubts(model, inputs, solver)

        # The one output of two classes is the log-odds of the second.
        output_names, target_name = label_list(labels)[-len(model.outputs) :], name_of(y)
        self._keep(training.table, schema, model)
        self._loss, self._output_names, self._target_name = target.loss, output_names, target_name
        intercepts = np.array([output.intercept for output in model.outputs], dtype=float)
        self.intercept_: Any = intercepts if len(intercepts) > 1 else float(intercepts[0])
        self.terms_ = list(model.outputs[0].components)
        self.n_iter_ = int(model.n_iter)
        return labels
