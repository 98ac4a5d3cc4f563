"""A fitted conditional mean: a table, or the rows themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..component import Axis, Component
from ..grids.scales import Break, Scale
from ..smoothing.exact import ExactFit
from ..smoothing.polynomial import Choice, Ridge, Sites, make_sites, shrink
from ..spec import Array


def plain_sites(scales: Sequence[Scale], columns: Sequence[Array]) -> list[Sites]:
    """Describe points to a local fit whose polynomial is in the inputs themselves."""
    return [make_sites(s, x, (), s.linear) for s, x in zip(scales, columns, strict=True)]


@dataclass(frozen=True)
class ExactMean:
    """Training rows, with ``y`` less its ``mean``, from which each estimate is fitted anew."""

    scales: list[Scale]
    columns: list[Array]
    y: Array
    weight: Array
    mean: float
    kernel: str
    choice: Choice
    ridge: Ridge

    def fit_at(self, columns: Sequence[Array]) -> ExactFit:
        """Return the local fits at some points."""
        sources, targets = (plain_sites(self.scales, x) for x in (self.columns, columns))
        return ExactFit(sources, self.weight, targets, self.kernel, self.choice, self.ridge)

    def __call__(self, *columns: Array) -> Array:
        """Estimate at encoded columns."""
        fit = self.fit_at(columns)
        out = self.mean + shrink(fit, self.weight * self.y, self.choice.shrinkage)
        for scale, x in zip(self.scales, columns, strict=True):
            out[Axis(scale.values, scale.categorical, scale.has_missing).unknown(x)] = self.mean
        return out

    def to_state(self) -> dict[str, Any]:
        """Return the content as built-in types and arrays."""
        scales = [
            {**vars(s), "gaps": [tuple(map(float, gap)) for gap in s.gaps]} for s in self.scales
        ]
        return {
            **vars(self),
            "scales": scales,
            "choice": tuple(self.choice),
            "ridge": tuple(self.ridge),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> ExactMean:
        """Invert `to_state`."""
        scales = [
            Scale(**{**s, "gaps": tuple(Break(*g) for g in s["gaps"])}) for s in state["scales"]
        ]
        typed = {
            "scales": scales,
            "choice": Choice(*state["choice"]),
            "ridge": Ridge(*state["ridge"]),
        }
        return cls(**{**state, **typed})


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
