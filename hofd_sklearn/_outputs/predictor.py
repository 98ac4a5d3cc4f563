"""Everything that a fitted model says about rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from .._core.calendar.clock import PARTS
from .._core.calendar.component import TermFunction
from .._core.results import NoiseLaw, Output
from .._core.spec import Array, Term
from .._inputs.target import Loss
from .._inputs.terms import Inputs
from .calendar import calendar_part, part_labels
from .evaluate import evaluate_each, evaluate_sum
from .intervals import error_function, uncertainty_of
from .quantiles import Forecast, additive_deviation, law_of, quantiles_of
from .tables import by_output

#: Logarithms whose exponential is neither zero nor infinite.
_LOG_RANGE = np.log(np.finfo(float).tiny), np.floor(np.log(np.finfo(float).max))


@dataclass(frozen=True)
class Predictor:
    """A model at some encoded rows. Arrays have a column per output, if there are several.

    ``spread`` holds the outputs of the spread's model: none, one for all, or one for each.
    """

    outputs: Sequence[Output]
    names: Sequence[Any]
    loss: Loss
    inputs: Inputs
    columns: Sequence[Array]
    index: pd.Index | None
    n_threads: int
    spread: Sequence[Output] = ()

    def link(self) -> Array:
        """Return the intercept plus all components."""
        return _side_by_side([self._link(output) for output in self.outputs])

    def mean(self) -> Array:
        """Return the expected y."""
        return self._inverse_link(self.link())

    def deviation(self) -> Array:
        """Return the standard deviation of a new y about its prediction, for the squared error."""
        return _side_by_side([additive_deviation(*each) for each in self._forecasts()])

    def quantiles(self, levels: Array, whole: bool) -> Array:
        """Return quantiles of a new y along the last axis. `whole` says that y counts."""
        parts = [quantiles_of(*each, levels, whole=whole) for each in self._forecasts()]
        return np.stack(parts, axis=1) if len(parts) > 1 else parts[0]

    def probabilities(self) -> Array:
        """Return the probability of each class."""
        return np.asarray(softmax(self._logits(), axis=1))

    def likeliest(self, classes: Array) -> Array:
        """Return the most probable class."""
        return np.asarray(classes[self._logits().argmax(axis=1)])

    def components(self) -> pd.DataFrame:
        """Return each term's value."""
        return self._by_term([output.components for output in self.outputs])

    def errors(self) -> pd.DataFrame:
        """Return each term's standard error."""
        return self._by_term([error_functions(output) for output in self.outputs])

    def contributions(self) -> pd.DataFrame:
        """Return each input's equal share of its terms."""
        parts = []
        for output in self.outputs:
            shares = np.zeros((len(self.columns[0]), len(self.inputs)), order="F")
            for term, part in output.components.items():
                values = evaluate_sum({term: part}, self.columns, self.n_threads)
                shares[:, term] += values[:, None] / len(term)
            parts.append(shares)
        return self._frame(parts, self.inputs.names, "input")

    def calendar(self, dates: Sequence[int]) -> pd.DataFrame:
        """Return the parts of the main components of some dates."""
        parts = [
            evaluate_sum(calendar_part(output, j, part), self.columns, self.n_threads)
            for output in self.outputs
            for j in dates
            for part in PARTS
        ]
        header = part_labels(self.inputs, dates)
        if len(self.outputs) > 1:
            header = by_output(self.names, header)
        return pd.DataFrame(np.column_stack(parts), index=self.index, columns=header, copy=False)

    def _link(self, output: Output) -> Array:
        active = {term: part for term, part in output.components.items() if not part.is_zero}
        total = evaluate_sum(active, self.columns, self.n_threads)
        total += output.intercept
        return total if output.ceiling is None else np.minimum(total, output.ceiling)

    def _inverse_link(self, link: Array) -> Array:
        return link if self.loss == "squared_error" else np.exp(np.clip(link, *_LOG_RANGE))

    def _link_error(self, output: Output) -> Array:
        """Return the standard error of the intercept plus all components."""
        total = np.zeros(len(self.columns[0]))
        for term, error in error_functions(output).items():
            np.hypot(total, evaluate_sum({term: error}, self.columns, self.n_threads), out=total)
        return np.asarray(np.sqrt(uncertainty_of(output).overlap) * total)

    def _forecasts(self) -> Iterator[tuple[NoiseLaw, Forecast]]:
        """Yield each output's law, and what is known of a new y at the rows."""
        spreads: list[Array | None] = [self._link(output) for output in self.spread] or [None]
        for output, spread in zip(self.outputs, cycle(spreads)):
            mean = self._inverse_link(self._link(output))
            yield law_of(output, self.loss), Forecast(mean, self._link_error(output), spread)

    def _logits(self) -> Array:
        link = self.link()
        return link if link.ndim == 2 else np.column_stack([np.zeros(len(link)), link])

    def _by_term(self, functions: Sequence[Mapping[Term, TermFunction]]) -> pd.DataFrame:
        parts = [evaluate_each(each, self.columns, self.n_threads) for each in functions]
        return self._frame(parts, list(map(self.inputs.label, functions[0])), "term")

    def _frame(self, parts: list[Array], labels: Sequence[str], kind: str) -> pd.DataFrame:
        header = pd.Index(labels)
        if len(parts) > 1:
            header = by_output(self.names, header.rename(kind))
        return pd.DataFrame(_side_by_side(parts), index=self.index, columns=header, copy=False)


def error_functions(output: Output) -> dict[Term, TermFunction]:
    """Return each component's standard error, as a function of its inputs."""
    errors = uncertainty_of(output).components
    return {term: error_function(output.components[term], own) for term, own in errors.items()}


def _side_by_side(parts: list[Array]) -> Array:
    return np.column_stack(parts) if len(parts) > 1 else parts[0]
