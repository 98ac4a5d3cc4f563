"""The ways from encoded rows to a model. Each wraps the core's fit, and has its signature."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

from ._by_smoother import fit_by_smoother
from ._core.chunks import Chunks
from ._core.results import Model
from ._core.spec import Smoothing, Solver, Source, Structure, Target
from ._inputs.class_weight import weigh_classes
from ._inputs.terms import Inputs
from ._smoother import LocalPolynomialSmoother

CoreFit = Callable[[Source, Target, Structure, Smoothing, Solver], Model]


@dataclass(frozen=True)
class WithClassWeight:
    """Weighs the classes, then fits."""

    fit: CoreFit
    class_weight: Any
    classes: list[Any]

    def __call__(
        self,
        source: Source,
        target: Target,
        structure: Structure,
        smoothing: Smoothing,
        solver: Solver,
    ) -> Model:
        weighted = weigh_classes(source, self.class_weight, self.classes)
        return self.fit(weighted, target, structure, smoothing, solver)


@dataclass(frozen=True)
class WithSmoother:
    """Lets the joint model choose the terms, then fits those by the paper's procedure."""

    fit: CoreFit
    smoother: LocalPolynomialSmoother
    inputs: Inputs

    def __call__(
        self,
        source: Source,
        target: Target,
        structure: Structure,
        smoothing: Smoothing,
        solver: Solver,
    ) -> Model:
        # The procedure reads a date as a number, so its terms are chosen as a number's.
        joint = self.fit(source, target, replace(structure, clocks={}), smoothing, solver)
        sample = cast(Chunks, source).sample
        return fit_by_smoother(self.smoother, sample, self.inputs, structure, solver, joint)
