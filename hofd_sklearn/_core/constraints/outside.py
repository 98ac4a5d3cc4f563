"""Keeping the constraints at values that training never saw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..component import Component
from ..decomposition.extrapolation import extend
from ..scales import Scale
from ..spec import Term


def extend_within(
    monotone: Mapping[int, int], term: Term, component: Component, scales: Sequence[Scale | None]
) -> Component:
    """Extend a component beyond the training range, as far as the constraints allow.

    Carried on, a constrained input's interaction would at last overturn its main effect, so it
    stays flat. Nor may it vanish for an unknown value, as the main effect alone can fall.
    """
    if monotone.keys().isdisjoint(term):
        return extend(component, scales)
    if len(term) > 1:
        return replace(component, averaged=True)
    extended, sign = extend(component, scales), monotone[term[0]]
    if extended.values.shape == component.values.shape:
        return extended
    values, last = sign * extended.values, len(extended.axes[0].nodes) - 1
    values[0], values[last] = min(values[:2]), max(values[last - 1 : last + 1])
    return replace(extended, values=sign * values)
