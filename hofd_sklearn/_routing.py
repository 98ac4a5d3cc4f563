"""When an estimator must not take `groups` unasked, because that would fail the call."""

from __future__ import annotations

import inspect
from typing import Any

_STACKS = ("StackingRegressor", "StackingClassifier")


def can_take_groups(estimator: Any) -> bool:
    """Tell whether routed groups would reach `fit` without an error on the way."""
    methods = [getattr(estimator, name, None) for name in ("fit", "fit_transform")]
    if not all(takes_groups(method) for method in methods if method):
        # A subclass wrote its own method without them.
        return False
    # A stack hands its final estimator whatever any of its members asks for.
    finals = [stack.final_estimator for stack in _asking_stacks()]
    return all(final is not None and _names_groups(final.fit) for final in finals)


def _names_groups(method: Any) -> bool:
    return "groups" in inspect.signature(method).parameters


def takes_groups(method: Any) -> bool:
    """Tell whether a method can be called with the keyword `groups`."""
    parameters = inspect.signature(method).parameters.values()
    return _names_groups(method) or any(p.kind is p.VAR_KEYWORD for p in parameters)


def _asking_stacks() -> list[Any]:
    """Return the stacks whose routing is being built. scikit-learn does not say who asks."""
    stacks, frame = [], inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "get_metadata_routing":
            asker = frame.f_locals.get("self")
            if any(base.__name__ in _STACKS for base in type(asker).__mro__):
                stacks.append(asker)
        frame = frame.f_back
    return stacks
