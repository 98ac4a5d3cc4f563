"""A fitted conditional mean: a table, or the rows themselves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..component import Axis, Component
from ..scales import Scale
from ..spec import Array
from .exact import ExactSmoother
from .polynomial import Window


@dataclass(frozen=True)
class ExactMean:
    """Training rows, with ``y`` less its ``mean``, from which each estimate is fitted anew."""

    smoother: ExactSmoother
    y: Array
    mean: float

    def __call__(self, *columns: Array) -> Array:
        """Estimate at encoded columns."""
        out = self.mean + self.smoother.smooth(self.y, columns)
        for scale, x in zip(self.smoother.scales, columns, strict=True):
            out[Axis(scale.values, scale.categorical, scale.has_missing).unknown(x)] = self.mean
        return out

    def to_state(self) -> dict[str, Any]:
        """Return the content as built-in types and arrays."""
        state = {**vars(self.smoother), "y": self.y, "mean": self.mean}
        state["choice"] = tuple(state.pop("window"))
        state["scales"] = [
            {**vars(s), "gaps": [tuple(map(float, gap)) for gap in s.gaps]} for s in state["scales"]
        ]
        return state

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> ExactMean:
        """Invert `to_state`."""
        scales = [Scale(**scale) for scale in state["scales"]]
        rows, window = (state["columns"], state["weight"]), Window(*state["choice"])
        smoother = ExactSmoother(scales, *rows, state["kernel"], window, state["ridge"])
        return cls(smoother, state["y"], state["mean"])


@dataclass(frozen=True)
class ConditionalMean:
    """An estimate of E(y | a few inputs), and the window that gave it."""

    function: Component | ExactMean
    bandwidth: tuple[float, ...]
    degree: int

    def __call__(self, *columns: Array) -> Array:
        """Estimate at encoded columns. Unknown values give the mean of y."""
        return self.function(*columns)

    def to_state(self) -> dict[str, Any]:
        """Return the content as built-in types and arrays."""
        exact = isinstance(self.function, ExactMean)
        return {**vars(self), "function": self.function.to_state(), "exact": exact}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> ConditionalMean:
        """Invert `to_state`."""
        load = ExactMean.from_state if state["exact"] else Component.from_state
        return cls(load(state["function"]), state["bandwidth"], state["degree"])
