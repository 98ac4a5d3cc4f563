"""Whether the parts of a loaded model fit together, so that none fails or misleads later."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from .._core.calendar.clock import HANDS, PARTS
from .._core.calendar.component import CalendarSum, TermFunction, pieces_of, tables_of
from .._core.calendar.zones import zone_named
from .._core.component import Axis, Component
from .._core.results import Model, NoiseLaw, Output, PartIndices
from .._core.spec import Term, term_order
from .._estimator import HOFDEstimator
from .._inputs.column import Column
from .._inputs.quantities import Kind
from .._inputs.target import Loss, label_list
from .._outputs.frames import hand_column

_Columns = tuple[Column, ...]


def check_estimator(estimator: HOFDEstimator) -> None:
    """Raise a ValueError that says which part of a fitted estimator is at odds with the rest."""
    schema, model, names = estimator._schema, estimator._model, estimator._output_names
    for column in schema.columns:
        _check_column(column)
    _check_model(model, schema.columns)
    _require(estimator.n_features_in_ == len(schema.columns), "n_features_in_")
    _require(tuple(getattr(estimator, "feature_names_in_", schema.names)) == schema.names, "names")
    _require(schema.header is None or len(schema.header) == len(schema.columns), "header")
    _require(estimator.terms_ == list(model.outputs[0].components), "terms_")
    intercepts = [output.intercept for output in model.outputs]
    _require(np.ravel(estimator.intercept_).tolist() == intercepts, "intercept_")
    _require(len(names) == len(model.outputs), "list of outputs")
    _require(isinstance(estimator._whole_y, bool), "kind of y")
    _require(isinstance(estimator._target_name, str | None), "name of y")
    _require(estimator.n_iter_ == model.n_iter, "n_iter_")
    _require(estimator._loss in get_args(Loss), "loss")
    classes = getattr(estimator, "classes_", None)
    _require((classes is None) == (estimator._loss != "log_loss"), "loss")
    if classes is not None:
        labels = label_list(classes)
        _require(names == (labels if len(labels) > 2 else labels[1:]), "classes_")


def _check_column(column: Column) -> None:
    where = f"column {column.name!r}"
    _require(isinstance(column.name, str) and column.kind in get_args(Kind), where)
    _require((column.kind == "category") == (column.n_levels > 0), where)
    _require(len(set(column.levels)) == len(column.levels), f"levels of {where}")
    _require(all(0 <= code < column.n_levels for _, code in column.stand_ins), f"levels of {where}")
    _require(column.period is None or column.period > 0, f"period of {where}")
    _require(isinstance(column.origin, int), f"origin of {where}")
    if column.zone is not None:
        zone_named(str(column.zone))


def _check_model(model: Model, columns: _Columns) -> None:
    terms = list(model.outputs[0].components)
    _require(bool(terms) and terms == sorted(terms, key=term_order), "order of the terms")
    for term in [*terms, *(trial.term for trial in model.trials), *model.unidentified]:
        _require(all(isinstance(j, int) and 0 <= j < len(columns) for j in term), f"term {term}")
    for output in model.outputs:
        _check_output(output, terms, columns)
    _require(list(model.bandwidths) == terms == list(model.degrees), "bandwidths or degrees")
    _require(_is_table(model.dependence, (len(columns),) * 2), "dependence")
    _check_parts(model.parts, columns)
    if model.index_errors is not None:
        _require(model.index_errors.shape == (len(terms) + 1,), "errors of the indices")
    if model.spread is not None:
        _require(len(model.spread.outputs) in (1, len(model.outputs)), "spread")
        _check_model(model.spread, columns)


def _check_output(output: Output, terms: list[Term], columns: _Columns) -> None:
    _require(list(output.components) == terms, "terms of an output")
    _require(bool(np.isfinite([output.intercept, output.share]).all()), "intercept or share")
    _require(_is_table(output.covariance, (len(terms) + 1,) * 2), "covariance")
    for term, component in output.components.items():
        _require(_is_function(component, [columns[j] for j in term]), f"component {term}")
    if uncertainty := output.uncertainty:
        shapes = {
            term: [piece.values.shape for piece in pieces_of(function).values()]
            for term, function in output.components.items()
        }
        errors = uncertainty.components.items()
        found = {term: [table.shape for table in tables_of(own)] for term, own in errors}
        _require(found == shapes, "standard errors")
        _require(uncertainty.indices.shape == (len(terms) + 1,), "errors of the indices")
        _require(uncertainty.noise >= 0 and uncertainty.overlap >= 0, "noise")
    _check_parts(output.parts, columns)
    _require(output.ceiling is None or isinstance(output.ceiling, float), "ceiling")
    _require(output.law is None or _is_law(output.law), "noise's law")


def _check_parts(parts: PartIndices, columns: _Columns) -> None:
    for (date, part), index in parts.items():
        is_part = columns[date].kind == "date" and part in PARTS
        _require(is_part and bool(np.isfinite(index).all()), "table of the calendar's parts")


def _is_function(function: TermFunction, columns: list[Column]) -> bool:
    if not isinstance(function, CalendarSum):
        return _fits(function, columns)
    clocks = {k: (own.origin, own.zone) for k, own in enumerate(columns) if own.kind == "date"}
    for readings, piece in function.pieces.items():
        hands = [(place, hand) for place, hand in readings if hand is not None]
        if any(place not in function.clocks or hand not in HANDS for place, hand in hands):
            return False
        read = [
            _read(columns[k], hand, a) for (k, hand), a in zip(readings, piece.axes, strict=True)
        ]
        if {place for place, _ in readings} != set(range(len(columns))) or not _fits(piece, read):
            return False
    return (
        bool(function.pieces)
        and 0 < function.overlap < np.inf
        and function.clocks.items() <= clocks.items()
        and function.spans.keys() == function.clocks.keys()
        and all(first <= last for first, last in function.spans.values())
    )


def _read(column: Column, hand: str | None, axis: Axis) -> Column:
    """Describe what an axis reads. A hand's last level is there only if dates were missing."""
    own = hand_column(column, hand)
    return replace(own, levels=own.levels[:-1]) if hand and axis.size < own.n_levels else own


def _fits(component: Component, columns: list[Column]) -> bool:
    shape = tuple(axis.size for axis in component.axes)
    return (
        len(shape) == len(columns)
        and all(map(_is_axis, component.axes, columns))
        and _is_table(component.values, shape)
        and _is_table(component.mass, shape)
        and bool(np.isfinite(component.fallback))
    )


def _is_axis(axis: Axis, column: Column) -> bool:
    nodes = axis.nodes
    if column.kind == "category":
        return bool(axis.categorical) and np.array_equal(nodes, np.arange(column.n_levels))
    is_vector = _is_table(nodes, (len(nodes),)) and len(nodes) > 0
    return not axis.categorical and is_vector and bool((nodes[1:] > nodes[:-1]).all())


def _is_law(law: NoiseLaw) -> bool:
    shape = (len(law.levels),)
    return (
        law.dispersion >= 0
        and law.overdispersion >= 0
        and (law.power == 0 or 1 <= law.power <= 2)
        and _is_table(law.quantiles, shape)
        and _is_table(law.levels, shape)
        and bool((np.diff(law.levels) > 0).all())
    )


def _is_table(array: Any, shape: tuple[int, ...]) -> bool:
    return isinstance(array, np.ndarray) and array.shape == shape and bool(np.isfinite(array).all())


def _require(holds: bool, part: str) -> None:
    if not holds:
        raise ValueError(f"its {part} is at odds with the rest")
