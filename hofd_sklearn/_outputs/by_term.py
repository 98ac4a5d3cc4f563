"""Results looked up by term: the component functions, bandwidths and degrees."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._core.calendar.component import TermErrors, TermFunction
from .._core.results import Output
from .._core.spec import Array, Term
from .._inputs.column import Column
from .._inputs.table import as_values
from .._inputs.terms import Inputs
from .frames import piece_frames, whole_frame

T = TypeVar("T")


class UnknownTermError(KeyError, ValueError):
    """A term that the model does not have: a missing key, and a bad argument."""

    def __str__(self) -> str:
        return str(self.args[0])


class TermDict(dict[Term, T]):
    """A dict keyed by tuples of positions, which also finds terms by name or label.

    `reorder` adapts a value to a key that lists the inputs in another order.
    """

    def __init__(
        self,
        inputs: Inputs,
        items: Mapping[Term, T],
        reorder: Callable[[T, list[int]], T] | None = None,
    ) -> None:
        super().__init__(items)
        self._inputs, self._reorder = inputs, reorder

    def __getitem__(self, key: Any) -> T:
        try:
            positions = self._inputs.positions(key, "The key")
        except ValueError as error:
            raise UnknownTermError(str(error)) from None
        term = tuple(sorted(positions))
        if not super().__contains__(term):
            raise UnknownTermError(
                f"The term {self._inputs.label(term)!r} was not fitted. See terms_ for those "
                "that were, and list it in the estimator's parameters to have it fitted."
            )
        value = super().__getitem__(term)
        if self._reorder is None or positions == term:
            return value
        return self._reorder(value, [term.index(j) for j in positions])

    def __contains__(self, key: object) -> bool:
        return self.get(key) is not None

    def get(self, key: Any, default: Any = None) -> Any:
        """Return the value for a term, or `default` if it was not fitted."""
        try:
            return self[key]
        except UnknownTermError:
            return default

    def __reduce__(self) -> tuple[Any, ...]:
        # Passed back as a parameter, it must not bring a private class into a pickle.
        return dict, (dict(self.items()),)


@dataclass(frozen=True, repr=False, eq=False)
class ComponentFunction:
    """One fitted component, as a function of the values of its own inputs.

    ``components`` and their standard ``errors`` have an entry for each of the ``outputs``.
    ``columns`` follow their axes, and argument i belongs to the axis ``order[i]``.
    """

    components: tuple[TermFunction, ...]
    errors: tuple[TermErrors | None, ...]
    outputs: Sequence[Any]
    columns: tuple[Column, ...]
    order: Sequence[int]

    def __call__(self, *values: Any) -> Array:
        """Evaluate at scalars or arrays, which are broadcast. Several outputs add a last axis."""
        if len(values) != len(self.columns):
            raise TypeError(f"{self!r} takes one argument for each input; got {len(values)}.")
        by_axis = dict(zip(self.order, values, strict=True))
        encoded = [_encode(column, by_axis[axis]) for axis, column in enumerate(self.columns)]
        arrays = np.broadcast_arrays(*encoded)
        flat = [array.ravel() for array in arrays]
        outputs = [component(*flat).reshape(arrays[0].shape) for component in self.components]
        return np.stack(outputs, axis=-1) if len(outputs) > 1 else outputs[0][()]

    def to_frame(self) -> pd.DataFrame:
        """Return the component on its grid: a column for each input, then ``effect`` and ``se``.

        Between a number's nodes the effect is linear, and beyond them constant. A date with a
        calendar has each day of the training span, or each hour; past a million rows, the latest.
        Several outputs add a first column, ``output``. An input with one of these names goes in
        backticks.
        """
        outputs = zip(self.components, self.errors, strict=True)
        return self._stacked([whole_frame(*each, self.columns, self.order) for each in outputs])

    def to_frames(self) -> list[pd.DataFrame]:
        """Return the small tables that add up to the component: one, unless it has a calendar.

        Each is like `to_frame`, and may have hands of a date for inputs, such as "day (weekday)".
        """
        outputs = zip(self.components, self.errors, strict=True)
        frames = [piece_frames(*each, self.columns, self.order) for each in outputs]
        return [self._stacked(piece) for piece in zip(*frames, strict=True)]

    def _stacked(self, parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
        if len(parts) == 1:
            return parts[0]
        table = pd.concat(parts, ignore_index=True)
        labels = pd.Index(self.outputs, tupleize_cols=False)
        table.insert(0, "output", labels.repeat([len(part) for part in parts]))
        return table

    def __repr__(self) -> str:
        return f"component({', '.join(self.columns[axis].name for axis in self.order)})"


def component_functions(
    outputs: Sequence[Output], names: Sequence[Any], columns: Sequence[Column], inputs: Inputs
) -> TermDict[ComponentFunction]:
    """Return the components as functions, whose arguments follow the key's order."""
    functions = {
        term: ComponentFunction(
            tuple(output.components[term] for output in outputs),
            tuple(o.uncertainty.components[term] if o.uncertainty else None for o in outputs),
            names,
            tuple(columns[j] for j in term),
            range(len(term)),
        )
        for term in outputs[0].components
    }
    return TermDict(inputs, functions, lambda function, axes: replace(function, order=axes))


def bandwidth_dict(inputs: Inputs, bandwidths: Mapping[Term, tuple[float, ...]]) -> TermDict[Any]:
    """Return a number for each main term, and one per axis for each other term."""
    values: dict[Term, Any] = {
        term: float(widths[0]) if len(term) == 1 else tuple(map(float, widths))
        for term, widths in bandwidths.items()
    }
    return TermDict(inputs, values, lambda widths, axes: tuple(widths[axis] for axis in axes))


def _encode(column: Column, argument: Any) -> Array:
    values = as_values(argument)
    flat = values.ravel() if isinstance(values, np.ndarray) else values
    return column.encode(flat).reshape(values.shape)
