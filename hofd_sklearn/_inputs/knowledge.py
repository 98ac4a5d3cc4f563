"""What the user knows of the inputs: their periods, the order of levels, and monotone effects."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import inf
from typing import Any

import pandas as pd

from .._core.spec import Structure, Target
from .column import Column
from .schema import Schema
from .terms import Inputs, is_list, is_number


def read_periods(cyclic_features: Any, inputs: Inputs) -> dict[int, float]:
    """Return the period of each cyclic input."""
    if cyclic_features is None:
        return {}
    if not isinstance(cyclic_features, Mapping):
        raise ValueError(
            "cyclic_features must map inputs to their periods, as in {'wind': 360}; "
            f"got {cyclic_features!r}."
        )
    periods = _by_position(cyclic_features, inputs, "cyclic_features")
    for j, period in periods.items():
        if not (is_number(period) and 0 < period < inf):
            raise ValueError(
                f"cyclic_features needs a positive number as the period of {inputs.names[j]!r}, "
                f"such as 360 for degrees or 24 for hours; got {period!r}."
            )
    return {j: float(period) for j, period in periods.items()}


def read_directions(monotonic_cst: Any, inputs: Inputs) -> dict[int, int]:
    """Return 1 or -1 for each input along which the prediction must rise or fall."""
    if monotonic_cst is None:
        return {}
    if isinstance(monotonic_cst, pd.Series) and monotonic_cst.index.inferred_type == "string":
        monotonic_cst = monotonic_cst.to_dict()
    if isinstance(monotonic_cst, Mapping):
        directions = _by_position(monotonic_cst, inputs, "monotonic_cst")
    elif is_list(monotonic_cst) and len(monotonic_cst) == len(inputs):
        directions = dict(enumerate(monotonic_cst))
    else:
        raise ValueError(
            f"monotonic_cst must list -1, 0 or 1 for each of the {len(inputs)} inputs, or map "
            f"inputs to those, as in {{'dose': 1}}; got {monotonic_cst!r}."
        )
    for j, direction in directions.items():
        if not is_number(direction) or direction not in (-1, 0, 1):
            raise ValueError(
                f"monotonic_cst must be -1, 0 or 1 for {inputs.names[j]!r}; got {direction!r}."
            )
    return {j: int(direction) for j, direction in directions.items() if direction}


def declare(schema: Schema, periods: Mapping[int, float]) -> Schema:
    """Give the cyclic inputs their periods, and keep each order that ranks all its levels."""
    columns = (_declared(column, periods.get(j)) for j, column in enumerate(schema.columns))
    return replace(schema, columns=tuple(columns))


def with_knowledge(
    structure: Structure, schema: Schema, directions: Mapping[int, int], target: Target
) -> Structure:
    """Return the structure with the periods, the ordered categories, the constraints and dates."""
    if directions and target.n_classes > 2:
        raise ValueError(
            f"monotonic_cst has no meaning for {target.n_classes} classes, since a class can only "
            "gain what the others lose. Leave it out, or fit one class against the rest."
        )
    columns = dict(enumerate(schema.columns))
    monotone = {
        j: direction
        for j, direction in directions.items()
        if (j,) not in structure.exclude and not columns[j].is_empty
    }
    for j in monotone:
        _check_has_direction(columns[j])
    return replace(
        structure,
        periods={j: column.period for j, column in columns.items() if column.period},
        ordered={
            j: sum(level is not None for level in column.levels)
            for j, column in columns.items()
            if column.order or (j in monotone and column.is_boolean)
        },
        monotone=monotone,
        clocks=schema.clocks,
    )


def with_stand_ins(schema: Schema, monotone: Collection[int]) -> Schema:
    """Let each constrained category's unseen levels act as a neighbour, to keep the constraint."""
    columns = list(schema.columns)
    for j in monotone:
        codes, stand_ins, below = {level: k for k, level in enumerate(columns[j].levels)}, [], 0
        for level in columns[j].order:
            below = codes.get(level, below)
            if level not in codes:
                stand_ins.append((level, below))
        columns[j] = replace(columns[j], stand_ins=tuple(stand_ins))
    return replace(schema, columns=tuple(columns))


def _by_position(setting: Mapping[Any, Any], inputs: Inputs, name: str) -> dict[int, Any]:
    found = {inputs.position(key, name): value for key, value in setting.items()}
    if len(found) < len(setting):
        raise ValueError(f"{name} sets an input twice, by name and by position. Keep one entry.")
    return dict(sorted(found.items()))


def _declared(column: Column, period: float | None) -> Column:
    if column.is_empty:
        return replace(column, order=())
    if period is not None and column.kind != "number":
        raise ValueError(
            f"cyclic_features needs numbers, but {column.name!r} is read as a {column.kind}. "
            "Convert it to a number, such as the hour, or take it out of cyclic_features."
        )
    # The level that pools an identifier's rare values has no place in an order.
    is_ranked = not column.pooled and set(column.levels) <= {*column.order, None}
    return replace(column, period=period, order=column.order if is_ranked else ())


def _check_has_direction(column: Column) -> None:
    if column.period:
        raise ValueError(
            f"monotonic_cst has no meaning for the cyclic input {column.name!r}, whose effect "
            "ends where it starts. Take it out of monotonic_cst or of cyclic_features."
        )
    if column.kind == "category" and not (column.order or column.is_boolean):
        raise ValueError(
            f"monotonic_cst has no meaning for {column.name!r}, a category without an order. "
            "Give it one with pandas.Categorical(..., ordered=True) or a polars Enum, convert it "
            "to numbers, or take it out of monotonic_cst."
        )
