"""The fitted state. It never changes: each step of the solver or the search returns another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..grid import Axes, merged
from ..spec import Array, Term, subsets, term_order
from .basis import Basis
from .block import Block
from .cross_products import Expansion, Vector
from .levels import Levels
from .likelihood import Likelihood
from .predictor import Predictor
from .record import Record

if TYPE_CHECKING:
    from ..data.batch import Batch

Effect = Block | Levels


class Fit(NamedTuple):
    """As much of a model as a pass over the rows needs."""

    likelihood: Likelihood
    blocks: Sequence[Block]
    levels: Sequence[Levels]
    coefficients: Sequence[Vector]

    def eta(self, batch: Batch) -> Array:
        """Return each linear predictor at some rows, the groups' effects included."""
        return batch.eta(self.blocks, self.levels, self.coefficients)


@dataclass(frozen=True, eq=False)
class JointModel:
    """The effects, and a predictor on them for each output.

    ``reported`` are terms that the result has even without an effect, with their grids.
    ``expansion`` is the last that the rows gave, of which `Data.expand` reuses what still holds.
    """

    likelihood: Likelihood
    predictors: tuple[Predictor, ...]
    blocks: tuple[Block, ...] = ()
    levels: tuple[Levels, ...] = ()
    reported: Mapping[Term, Axes] = field(default_factory=dict)
    expansion: Expansion | None = None
    record: Record = field(default_factory=Record)

    def with_effects(self, effects: Iterable[Effect]) -> JointModel:
        """Add effects at zero. The first block goes last, since sweeps start from the end."""
        effects = list(effects)
        blocks = [effect for effect in effects if isinstance(effect, Block)]
        levels = [effect for effect in effects if isinstance(effect, Levels)]
        return replace(self, blocks=(*self.blocks, *blocks[::-1]), levels=(*self.levels, *levels))

    def reopened(self, blocks: Sequence[Set[Block]]) -> JointModel:
        """Return the model with all priors open again, for some blocks of each predictor."""
        predictors = (
            replace(
                p, priors={b: own.reopened() if b in some else own for b, own in p.priors.items()}
            )
            for p, some in zip(self.predictors, blocks, strict=True)
        )
        return replace(self, predictors=tuple(predictors))

    def without(self, effects: Iterable[Effect]) -> JointModel:
        """Leave out some effects."""
        gone = set(effects)
        blocks = tuple(block for block in self.blocks if block not in gone)
        levels = tuple(effect for effect in self.levels if effect not in gone)
        expansion = self.expansion
        if expansion:
            expansion = expansion.of([block for block in expansion.blocks if block not in gone])
        return replace(self, blocks=blocks, levels=levels, expansion=expansion)

    def evidence(self, block: Block) -> float:
        """Return the log Bayes factor for a block being in some output."""
        each = np.array([predictor.priors[block].evidence for predictor in self.predictors])
        return float(each[0] if len(each) == 1 else np.sum(np.logaddexp(each, 0.0) - np.log(2)))

    @cached_property
    def coefficients(self) -> list[Vector]:
        """Each predictor's coefficients, end to end."""
        return [predictor.vector(self.blocks, self.levels) for predictor in self.predictors]

    @property
    def fit(self) -> Fit:
        """The model without its priors and its history."""
        return Fit(self.likelihood, self.blocks, self.levels, self.coefficients)

    @cached_property
    def by_term(self) -> dict[Term, list[Block]]:
        """The blocks that belong to a single term."""
        found: dict[Term, list[Block]] = {}
        for block in self.blocks:
            if len(block.bases) == 1:
                found.setdefault(block.term, []).append(block)
        return found

    @cached_property
    def terms(self) -> set[Term]:
        """The terms that have an effect of their own."""
        return {*self.by_term, *(effect.term for effect in self.levels if effect.term)}

    @property
    def idle(self) -> set[Term]:
        """The terms that are reported, and that no effect reaches."""
        terms = self.terms | {basis.term for block in self.blocks for basis in block.bases}
        return set(self.reported).difference(*map(subsets, terms))

    @cached_property
    def grids(self) -> dict[Term, Axes]:
        """Each term's grid, which has the nodes of its effects and of the terms above it."""
        effects: list[Basis | Levels] = [basis for block in self.blocks for basis in block.bases]
        effects += self.levels
        found: dict[Term, list[Axes]] = {}
        for term, axes in [*self.reported.items(), *((e.term, e.axes) for e in effects)]:
            for part in subsets(term):
                found.setdefault(part, []).append(tuple(axes[term.index(j)] for j in part))
        return {u: tuple(map(merged, *found[u])) for u in sorted(found, key=term_order)}
