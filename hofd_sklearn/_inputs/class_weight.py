"""Weights for classes, laid over the rows' own as the core reads them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from operator import add
from typing import Any

import numpy as np

from .._core.spec import Array, Sample, Source, T
from .terms import is_number


def check_class_weight(class_weight: Any) -> None:
    """Check what can be checked before the classes are known."""
    if class_weight is None or (isinstance(class_weight, str) and class_weight == "balanced"):
        return
    if not isinstance(class_weight, Mapping):
        raise ValueError(
            "class_weight must be None, 'balanced' or a mapping from classes to weights; "
            f"got {class_weight!r}."
        )
    for label, weight in class_weight.items():
        if not (is_number(weight) and 0 < weight < inf):
            raise ValueError(
                f"class_weight must be a positive number for the class {label!r}; got {weight!r}. "
                "To leave a class out, give its rows a sample_weight of 0."
            )


def weigh_classes(source: Source, class_weight: Any, classes: list[Any]) -> Source:
    """Return the rows, each with its weight times that of its class."""
    if class_weight is None:
        return source
    if not isinstance(class_weight, Mapping):
        totals = source.reduce(partial(_class_totals, len(classes)), add)
        return _Weighted(source, totals.mean() / totals)
    unknown = [label for label in class_weight if label not in classes]
    # A fold may lack a class. But a spare key beside a class without one is a misspelling.
    if unknown and not all(label in class_weight for label in classes):
        raise ValueError(
            f"class_weight names {unknown[0]!r}, which is not among the classes of y, {classes}. "
            "Spell the classes as y does."
        )
    return _Weighted(source, np.array([class_weight.get(label, 1) for label in classes], float))


@dataclass(frozen=True)
class _Weighted:
    source: Source
    factors: Array

    def reduce(self, summarise: Callable[[Sample], T], combine: Callable[[T, T], T]) -> T:
        return self.source.reduce(partial(_summarise_weighted, self.factors, summarise), combine)

    def by_coordinates(self) -> Source:
        return replace(self, source=self.source.by_coordinates())


def _class_totals(n_classes: int, sample: Sample) -> Array:
    return np.bincount(sample.y, sample.weight, n_classes)


def _summarise_weighted(factors: Array, summarise: Callable[[Sample], T], sample: Sample) -> T:
    weight = factors[sample.y] if sample.weight is None else factors[sample.y] * sample.weight
    return summarise(replace(sample, weight=weight))
