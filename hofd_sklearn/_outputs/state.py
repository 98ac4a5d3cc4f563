"""What a pickle holds: built-in types, arrays and a format number."""

from __future__ import annotations

from typing import Any

from .._core.calendar.component import CalendarSum, TermFunction
from .._core.component import Component
from .._core.results import Model, NoiseLaw, Output, PartIndex, PartIndices, Trial, Uncertainty

#: Raise this whenever the stored fields change, and keep reading the older formats.
FORMAT = 3
FORMAT_KEY = "_format_version"


class NewerFormatError(ValueError):
    """A later release saved the model."""


def read_format(state: dict[str, Any], estimator: str) -> int:
    """Return a pickle's format. Refuse one that a later release wrote."""
    found: int = state.get(FORMAT_KEY, FORMAT)
    if found > FORMAT:
        raise NewerFormatError(
            f"This {estimator} was saved in format {found} by a newer version of hofd_sklearn; "
            f"this one reads formats up to {FORMAT}. Upgrade hofd_sklearn, or fit the model again."
        )
    return found


def model_to_state(model: Model) -> dict[str, Any]:
    """Return a model as built-in types and arrays."""
    return {
        **{key: value for key, value in vars(model).items() if key not in ("doubts", "n_blocks")},
        "outputs": [_output_to_state(output) for output in model.outputs],
        "trials": [dict(vars(trial)) for trial in model.trials],
        "spread": model.spread and model_to_state(model.spread),
        "parts": _parts_to_state(model.parts),
    }


def model_from_state(state: dict[str, Any]) -> Model:
    """Invert `model_to_state`."""
    parts = {
        "outputs": [_output_from_state(part) for part in state["outputs"]],
        "trials": tuple(Trial(**trial) for trial in state["trials"]),
        "spread": state["spread"] and model_from_state(state["spread"]),
        "parts": _parts_from_state(state),
    }
    return Model(**{**state, **parts})


def regressor_from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a regressor that had the squared error, one output and no standard errors."""
    state = {**state, "loss": "squared_error"}
    if "_model" not in state:
        return state
    model = dict(state["_model"])
    output = {key: model.pop(key) for key in ("intercept", "components", "covariance")}
    model.update(outputs=[{**output, "share": 1.0, "uncertainty": None}], index_errors=None)
    return {**state, "_model": model, "_loss": "squared_error", "_output_names": ["y"]}


def regressor_from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a regressor that knew nothing of the noise's law."""
    return _from_format_2({"power": 1.5, "noise": "auto", "smoother": None, **state})


def classifier_from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a classifier that had no weights for its classes."""
    return _from_format_2({"class_weight": None, **state})


def _from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    state = {"monotonic_cst": None, "cyclic_features": None, "weight_type": "auto", **state}
    if "_model" not in state:
        return state
    model: dict[str, Any] = {**state["_model"], "trials": [], "spread": None, "parts": {}}
    new: dict[str, Any] = {"law": None, "parts": {}, "ceiling": None}
    model["outputs"] = [{**output, **new} for output in model["outputs"]]
    return {**state, "_model": model, "_target_name": None, "_whole_y": False}


def _output_to_state(output: Output) -> dict[str, Any]:
    return {
        **vars(output),
        "components": {term: part.to_state() for term, part in output.components.items()},
        "uncertainty": output.uncertainty and dict(vars(output.uncertainty)),
        "law": output.law and dict(vars(output.law)),
        "parts": _parts_to_state(output.parts),
    }


def _output_from_state(state: dict[str, Any]) -> Output:
    components = {term: _function_from_state(part) for term, part in state["components"].items()}
    uncertainty = state["uncertainty"] and Uncertainty(**state["uncertainty"])
    law = state["law"] and NoiseLaw(**state["law"])
    read = {"components": components, "uncertainty": uncertainty, "law": law}
    return Output(**{**state, **read, "parts": _parts_from_state(state)})


def _function_from_state(state: dict[str, Any]) -> TermFunction:
    return CalendarSum.from_state(state) if "pieces" in state else Component.from_state(state)


def _parts_to_state(parts: PartIndices) -> dict[tuple[int, str], tuple[float, ...]]:
    return {key: tuple(part) for key, part in parts.items()}


def _parts_from_state(state: dict[str, Any]) -> PartIndices:
    return {key: PartIndex(*part) for key, part in state["parts"].items()}
