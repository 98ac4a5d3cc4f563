"""The results that the regressor and the classifier share."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ._core.spec import Array
from ._dask.lazy import Prediction, predict_lazily
from ._dask.partitions import header_of, is_dask
from ._fitting import FitsModel
from ._inputs.settings import count_threads
from ._inputs.terms import is_integer
from ._json.estimators import dumps
from ._outputs import tables
from ._outputs.by_term import ComponentFunction, TermDict, bandwidth_dict, component_functions
from ._outputs.calendar import calendar_table
from ._outputs.intervals import uncertainty_of, with_intervals
from ._outputs.leading import leading_terms
from ._outputs.predictor import Predictor
from ._plot.notebook import ShowsIndices


class HOFDEstimator(ShowsIndices, FitsModel):
    """Names the results of a fitted model."""

    def predict_components(self, X: Any, return_std: bool = False) -> Any:
        """Evaluate each component.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`.
        return_std : bool, default=False
            Whether to return ``errors`` too.

        Returns
        -------
        components : DataFrame of shape (n_samples, n_terms)
            A column for each term, or each ``(output, term)``, with the index of X.
            ``intercept_`` plus a row's sum is the prediction, on the link's scale.
        errors : DataFrame of the same shape
            The standard error of each value.
        """
        components = self._apply(Predictor.components, X)
        return (components, self._apply(Predictor.errors, X)) if return_std else components

    def predict_contributions(self, X: Any) -> Any:
        """Split each prediction among the inputs, each term going equally to its own.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`.

        Returns
        -------
        DataFrame of shape (n_samples, n_features)
            A column for each input, or each ``(output, input)``, with the index of X.
            ``intercept_`` plus a row's sum is the prediction, on the link's scale.
        """
        return self._apply(Predictor.contributions, X)

    def predict_calendar(self, X: Any) -> Any:
        """Split the main component of each date input into its trend and its rhythms.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
            The same columns as in `fit`, of which at least one holds dates.

        Returns
        -------
        DataFrame of shape (n_samples, 4 * n_dates)
            A column for each ``(input, part)``, or each ``(output, input, part)``, with the index
            of X. The parts ``trend``, ``year``, ``week`` and ``day`` add up to the input's
            component. One that the training rows did not show is zero.

        Examples
        --------
        >>> import pandas as pd
        >>> from hofd_sklearn import HOFDRegressor
        >>> X = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=140)})
        >>> model = HOFDRegressor().fit(X, 7.0 * (X["day"].dt.day_name() == "Sunday"))
        >>> model.predict_calendar(X)["day", "week"].head(7).round().tolist()
        [-1.0, -1.0, -1.0, -1.0, -1.0, -1.0, 6.0]
        """
        dates = self._dates("predict_calendar", ValueError)
        return self._apply(partial(Predictor.calendar, dates=dates), X)

    def calendar_intervals(
        self, confidence_level: float = 0.95, *, output: Any = None
    ) -> pd.DataFrame:
        """Return the indices of the dates' parts, with standard errors and confidence intervals.

        Parameters
        ----------
        confidence_level : float, default=0.95
            How often an interval should hold the true index.
        output : label, default=None
            One of several outputs or classes. None pools them.

        Returns
        -------
        DataFrame
            ``calendar_indices_``, with the columns of `index_intervals`.
        """
        dates, model = self._dates("calendar_intervals", ValueError), self._model
        own = model if output is None else model.outputs[self._output_position(output)]
        table = calendar_table(self._inputs, dates, own.parts, self.index_intervals(output=output))
        return with_intervals(table, table["S_se"].to_numpy(), confidence_level)

    def index_intervals(
        self, confidence_level: float = 0.95, *, output: Any = None
    ) -> pd.DataFrame:
        """Return the indices with standard errors and confidence intervals, without refitting.

        Parameters
        ----------
        confidence_level : float, default=0.95
            How often an interval should hold the true index.
        output : label, default=None
            One of several outputs or classes. None pools them.

        Returns
        -------
        DataFrame
            ``sensitivity_indices_``, with the standard error ``S_se`` and the interval from
            ``S_low`` to ``S_high``.
        """
        indices, errors = self._indices(output), self._model.index_errors
        if output is not None or errors is None:
            errors = uncertainty_of(self._model.outputs[self._output_position(output)]).indices
        return with_intervals(indices, errors, confidence_level)

    def summary(
        self,
        top_k: int | None = 10,
        threshold: float = 0.005,
        confidence_level: float | None = 0.95,
        *,
        output: Any = None,
    ) -> pd.DataFrame:
        """Return the terms that matter, largest first, then the sum of the rest and the residual.

        Parameters
        ----------
        top_k : int or None, default=10
            The most terms to list.
        threshold : float, default=0.005
            A term is listed if ``abs(S)`` or ``S_var`` reaches this.
        confidence_level : float or None, default=0.95
            The level of the intervals. None leaves them out, as does a model without any.
        output : label, default=None
            One of several outputs or classes. None pools them.

        Returns
        -------
        DataFrame
            The columns ``S``, ``S_low`` and ``S_high``. The sum of the rest has no interval.
        """
        check_is_fitted(self)
        if confidence_level is None or self._model.index_errors is None:
            table = self._indices(output)
        else:
            table = self.index_intervals(confidence_level, output=output)
        return leading_terms(table, top_k, threshold).filter(["S", "S_low", "S_high"])

    def group_indices(self, groups: Mapping[Any, Any], *, output: Any = None) -> pd.DataFrame:
        """Return the indices of groups of inputs.

        Parameters
        ----------
        groups : mapping from name to inputs
            Groups that do not overlap. An input in none is a group of its own.
        output : label, default=None
            One of several outputs or classes. None pools them.

        Returns
        -------
        DataFrame
            The columns of ``sensitivity_indices_``, with a row for each group, each
            interaction between groups, and the residual.
        """
        return tables.group_table(self._inputs, self.terms_, self._covariance(output), groups)

    def to_json(self) -> str:
        """Return the whole fitted model as strict JSON, which `from_json` reads back.

        Returns
        -------
        str
            The state that a pickle holds, under the same format number.
        """
        check_is_fitted(self)
        return dumps(self)

    @property
    def sensitivity_indices_(self) -> pd.DataFrame:
        """Each term's ``order`` and share of the variance, ``S = S_var + S_cov``.

        The last row, "residual", is noise and the terms left out. ``S`` sums to 1.
        Several outputs are pooled, each weighing as its variance.
        """
        return self._indices(None)

    @property
    def output_indices_(self) -> pd.DataFrame:
        """``sensitivity_indices_`` for each output or class, with rows ``(output, term)``.

        Only a model of several outputs, or of three or more classes, has it.
        """
        inputs, outputs = self._inputs, self._model.outputs
        if len(outputs) == 1:
            raise AttributeError(
                "output_indices_ needs several outputs, or three or more classes. This model "
                "has one output: read sensitivity_indices_."
            )
        return tables.output_table(inputs, self.terms_, outputs, self._output_names)

    @property
    def calendar_indices_(self) -> pd.DataFrame:
        """``sensitivity_indices_`` for the parts of each date, with rows ``(input, part)``.

        The parts' ``S`` add up to that of the input's main term. Only a model of dates has it.
        """
        dates = self._dates("calendar_indices_", AttributeError)
        return calendar_table(self._inputs, dates, self._model.parts, self.sensitivity_indices_)

    @property
    def feature_indices_(self) -> pd.DataFrame:
        """Each input's ``main`` index, the ``total`` of its terms, and its equal ``share``."""
        return tables.feature_table(self._inputs, self.terms_, self._model.covariance)

    @property
    def feature_importances_(self) -> Array:
        """Each term's ``S_var`` split equally among its inputs, scaled to sum to 1."""
        return tables.importances(len(self._inputs), self.terms_, self._model.covariance)

    @property
    def dependence_(self) -> pd.DataFrame:
        """The estimated maximal correlation of each pair of inputs."""
        return tables.dependence_table(self._inputs, self._model.dependence)

    @property
    def search_results_(self) -> pd.DataFrame:
        """A row for each block that the search tried, with its ``term`` and ``kind``.

        ``evidence`` is the log Bayes factor for the block, ``cost`` the log odds against it
        beforehand, and ``kept`` says whether it is in the model.
        """
        return tables.search_table(self._inputs, self._model.trials)

    @property
    def components_(self) -> TermDict[ComponentFunction]:
        """Each term's function of its inputs, as in ``components_["a", "b"](a, b)``.

        With several outputs, the function returns a column for each. Its ``to_frame()`` gives
        the component as a table: a column for each input, then ``effect`` and ``se``.
        """
        inputs = self._inputs
        return component_functions(
            self._model.outputs, self._output_names, self._schema.columns, inputs
        )

    @property
    def bandwidths_(self) -> TermDict[Any]:
        """Each term's bandwidth, in a form that ``bandwidth=`` takes back."""
        return bandwidth_dict(self._inputs, self._model.bandwidths)

    @property
    def degrees_(self) -> TermDict[int]:
        """Each term's degree, in a form that ``degree=`` takes back."""
        return TermDict(self._inputs, self._model.degrees)

    @property
    def _scale_name(self) -> str:
        """The scale on which the components add up, or "" if it is that of y."""
        check_is_fitted(self)
        if self._loss == "log_loss":
            return "log-odds" if len(self._model.outputs) == 1 else "centred logit"
        return "" if self._loss == "squared_error" else "log mean"

    def _dates(self, asked: str, error: type[Exception]) -> list[int]:
        """Return the positions of the fitted date inputs, or raise the error if there are none."""
        check_is_fitted(self)
        columns = self._schema.columns
        dates = [u[0] for u in self.terms_ if len(u) == 1 and columns[u[0]].kind == "date"]
        if not dates:
            raise error(
                f"{asked} needs an input that holds dates, and this model has none. Convert the "
                "column with pandas.to_datetime, keep it out of exclude and categorical_features, "
                "and fit again. Dates in the index must first become a column."
            )
        return dates

    def _output_position(self, output: Any) -> int:
        """Find an output by its label, or by position if no label is a number. None is 0."""
        names = self._output_names
        if output is None:
            return 0
        if pd.api.types.is_hashable(output) and output in names:
            return names.index(output)
        if is_integer(output) and 0 <= output < len(names) and isinstance(names[0], str):
            return int(output)
        raise ValueError(f"output must be one of {reprlib.repr(names)}; got {output!r}.")

    def _covariance(self, output: Any) -> Array:
        if output is None:
            return self._model.covariance
        return self._model.outputs[self._output_position(output)].covariance

    def _indices(self, output: Any) -> pd.DataFrame:
        return tables.sensitivity_table(self._inputs, self.terms_, self._covariance(output))

    def _apply(self, method: Callable[[Predictor], Any], X: Any) -> Any:
        """Call a method of the predictor at the rows of X, lazily if it is a Dask table."""
        if is_dask(X):
            return predict_lazily(self._prediction(method, X), X)
        table, columns = self._encode(X)
        return method(self._predictor(columns, table.index, count_threads(self.n_jobs)))

    def _prediction(self, method: Callable[[Predictor], Any], X: Any) -> Prediction:
        """Check the columns of a Dask table, and return the function of its partitions."""
        header = header_of(X)
        self._check_header(header)
        no_rows = [np.empty(0)] * len(header.columns)
        return Prediction(method, self._predictor(no_rows, None, 1), self._schema)

    def _predictor(self, columns: list[Array], index: pd.Index | None, n_threads: int) -> Predictor:
        outputs, names = self._model.outputs, self._output_names
        spread = self._model.spread.outputs if self._model.spread else ()
        return Predictor(
            outputs, names, self._loss, self._inputs, columns, index, n_threads, spread
        )
