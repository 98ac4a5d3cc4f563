"""The parameters and the fit that the regressor and the classifier share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ._base import TableEstimator
from ._core.fit import fit_model
from ._core.results import Model
from ._core.spec import Solver
from ._dask.partitions import is_dask
from ._dask.training import PartitionedTraining
from ._inputs import limits
from ._inputs.settings import read_solver
from ._inputs.structure import read_structure
from ._inputs.target import Loss
from ._inputs.training import Training, as_target
from ._outputs.diagnostics import check_finite, check_interactions, warn_of_doubts
from ._outputs.state import model_from_state, model_to_state
from ._progress import progress


class FitsModel(TableEstimator):
    """Validates, calls the core and keeps its model."""

    _model: Model
    _loss: Loss
    _output_names: list[Any]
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
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _fit(self, X: Any, y: Any, sample_weight: Any, groups: Any, loss: Loss) -> Any:
        """Fit, and return the labels of y: its classes, or the names of its columns."""
        kind = PartitionedTraining if is_dask(X) else Training
        training = kind.read(X, y, sample_weight, groups, loss)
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
        schema, labels, source = training.prepare(self.categorical_features, solver.n_threads)
        limits.check_structure(structure, schema.n_levels, inputs)

        with progress(type(self).__name__, unit="sweep", verbose=self.verbose) as advance:
            solver = replace(solver, on_sweep=advance)
            model = fit_model(source, as_target(loss, labels), structure, smoothing, solver)
        check_finite(model)
        check_interactions(model, structure, inputs)
        warn_of_doubts(model, inputs, solver)

        self._keep(training.table, schema, model)
        self._loss = loss
        # The one output of two classes is the log-odds of the second.
        self._output_names = pd.Index(labels, tupleize_cols=False).tolist()[-len(model.outputs) :]
        intercepts = np.array([output.intercept for output in model.outputs], dtype=float)
        self.intercept_: Any = intercepts if len(intercepts) > 1 else float(intercepts[0])
        self.terms_ = list(model.outputs[0].components)
        self.n_iter_ = int(model.n_iter)
        return labels
