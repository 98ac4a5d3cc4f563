"""What a pickle holds: built-in types, arrays and a format number."""

from __future__ import annotations

from typing import Any

from .._core.component import Component
from .._core.results import Decomposition

#: Raise this whenever the stored fields change, and keep reading the older formats.
FORMAT = 1
FORMAT_KEY = "_format_version"


def check_format(state: dict[str, Any], estimator: str) -> None:
    """Refuse a pickle that a later release wrote."""
    found = state.get(FORMAT_KEY, FORMAT)
    if found > FORMAT:
        raise ValueError(
            f"This {estimator} was saved in format {found} by a newer version of hofd_sklearn; "
            f"this one reads formats up to {FORMAT}. Upgrade hofd_sklearn, or fit the model again."
        )


def decomposition_to_state(decomposition: Decomposition) -> dict[str, Any]:
    """Return a decomposition as built-in types and arrays."""
    components = {term: part.to_state() for term, part in decomposition.components.items()}
    return {**vars(decomposition), "components": components}


def decomposition_from_state(state: dict[str, Any]) -> Decomposition:
    """Invert `decomposition_to_state`."""
    components = {term: Component.from_state(part) for term, part in state["components"].items()}
    return Decomposition(**{**state, "components": components})
