"""What all the estimators share: reading tables, the smoothing settings and pickling."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ._core.spec import Array, Smoothing
from ._dask.training import PartitionedTraining
from ._inputs import limits
from ._inputs.schema import Schema
from ._inputs.settings import check_seed, read_smoothing
from ._inputs.table import Table, as_table
from ._inputs.terms import Inputs
from ._inputs.training import Training
from ._outputs.state import FORMAT, FORMAT_KEY, read_format
from ._routing import can_take_groups


class TableEstimator(BaseEstimator, ABC):
    """An estimator that keeps a schema, and a model that the core fitted."""

    bandwidth: Any
    degree: Any
    kernel: str
    adaptive: bool
    algorithm: str
    random_state: Any

    def _read_smoothing(self, training: Training | PartitionedTraining) -> Smoothing:
        """Check the shared parameters against the training data."""
        check_seed(self.random_state)
        smoothing = read_smoothing(
            training.inputs,
            bandwidth=self.bandwidth,
            degree=self.degree,
            kernel=self.kernel,
            adaptive=self.adaptive,
            algorithm=self.algorithm,
        )
        if smoothing.algorithm == "exact":
            limits.check_rows(smoothing.algorithm, training.n_used)
        return smoothing

    def _keep(self, table: Table, schema: Schema, model: Any) -> None:
        """Store a fit. Nothing that can fail comes later, so no model is ever half-fitted."""
        validate_data(self, table.source, skip_check_array=True)
        self._schema, self._model = schema, model

    @property
    def _inputs(self) -> Inputs:
        """The fitted inputs, by name and position."""
        check_is_fitted(self)
        return Inputs(self._schema.names)

    def _encode(self, X: Any) -> tuple[Table, list[Array]]:
        """Check X against the training table, and encode its columns."""
        check_is_fitted(self)
        table = as_table(X)
        self._check_header(table)
        return table, self._schema.encode(table)

    def _check_header(self, table: Table) -> None:
        """Refuse a table whose columns are not those of the fit."""
        check_is_fitted(self)
        validate_data(self, table.source, reset=False, skip_check_array=True)

    @staticmethod
    @abstractmethod
    def _model_to_state(model: Any, /) -> Any:
        """Return the model as built-in types and arrays."""

    @staticmethod
    @abstractmethod
    def _model_from_state(state: Any, /) -> Any:
        """Invert `_model_to_state`."""

    @staticmethod
    def _from_format_1(state: dict[str, Any], /) -> dict[str, Any]:
        """Return a state saved in format 1 as format 2 would hold it."""
        return state

    @staticmethod
    def _from_format_2(state: dict[str, Any], /) -> dict[str, Any]:
        """Return a state saved in format 2 as format 3 would hold it."""
        return state

    def get_metadata_routing(self) -> Any:
        """Return the metadata that each method requests, as in scikit-learn.

        Returns
        -------
        MetadataRequest
            `fit` requests `groups` unasked, except where they could not be delivered: to a
            subclass whose `fit` lacks them, or in a stack whose final estimator's does.
        """
        routing = super().get_metadata_routing()
        if not can_take_groups(self):
            routing.fit.add_request(param="groups", alias=False)
        return routing

    def __getstate__(self) -> dict[str, Any]:
        state = {**super().__getstate__(), FORMAT_KEY: FORMAT}
        if "_model" in state:
            state.update(_schema=self._schema.to_state(), _model=self._model_to_state(self._model))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = read_format(state, type(self).__name__)
        state = {key: value for key, value in state.items() if key != FORMAT_KEY}
        for upgrade in (self._from_format_1, self._from_format_2)[version - 1 :]:
            state = upgrade(state)
        if "_model" in state:
            state["_schema"] = Schema.from_state(state["_schema"])
            state["_model"] = self._model_from_state(state["_model"])
        super().__setstate__(state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        return tags
