"""What a pickle holds: built-in types, arrays and a format number."""

from __future__ import annotations

from typing import Any

from .._core.component import Component
from .._core.results import Model, Output, Uncertainty

#: Raise this whenever the stored fields change, and keep reading the older formats.
FORMAT = 2
FORMAT_KEY = "_format_version"


def read_format(state: dict[str, Any], estimator: str) -> int:
    """Return a pickle's format. Refuse one that a later release wrote."""
    found: int = state.get(FORMAT_KEY, FORMAT)
    if found > FORMAT:
        raise ValueError(
            f"This {estimator} was saved in format {found} by a newer version of hofd_sklearn; "
            f"this one reads formats up to {FORMAT}. Upgrade hofd_sklearn, or fit the model again."
        )
    return found


def model_to_state(model: Model) -> dict[str, Any]:
    """Return a model as built-in types and arrays."""
    state = {key: value for key, value in vars(model).items() if key not in ("doubts", "trials")}
    return {**state, "outputs": [_output_to_state(output) for output in model.outputs]}


def model_from_state(state: dict[str, Any]) -> Model:
    """Invert `model_to_state`."""
    return Model(**{**state, "outputs": [_output_from_state(part) for part in state["outputs"]]})


def regressor_from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a regressor that had the squared error, one output and no standard errors."""
    state = {**state, "loss": "squared_error"}
    if "_model" not in state:
        return state
    model = dict(state["_model"])
    output = {key: model.pop(key) for key in ("intercept", "components", "covariance")}
    model.update(outputs=[{**output, "share": 1.0, "uncertainty": None}], index_errors=None)
    return {**state, "_model": model, "_loss": "squared_error", "_output_names": ["y"]}


def _output_to_state(output: Output) -> dict[str, Any]:
    return {
        **vars(output),
        "components": {term: part.to_state() for term, part in output.components.items()},
        "uncertainty": output.uncertainty and dict(vars(output.uncertainty)),
    }


def _output_from_state(state: dict[str, Any]) -> Output:
    components = {term: Component.from_state(part) for term, part in state["components"].items()}
    uncertainty = state["uncertainty"] and Uncertainty(**state["uncertainty"])
    return Output(**{**state, "components": components, "uncertainty": uncertainty})
