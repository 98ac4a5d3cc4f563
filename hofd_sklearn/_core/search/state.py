"""What the search knows as it goes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.block import Block
from ..model.input import Input
from ..model.joint import JointModel
from ..model.levels import Levels
from ..model.mixing import MISSED
from ..model.predictor import Predictor
from ..spec import Array, Structure, Term
from .probe import Probe

#: Nothing that explains less than this share of the output's variance is proposed.
_LEAST_SHARE = 5e-6


class Proposal(NamedTuple):
    """Effects that may be worth their cost, with a rough log likelihood ratio."""

    gain: float
    key: Hashable
    build: Callable[[], Sequence[Block | Levels]]


@dataclass
class State:
    """``n_rows`` is the effective number of rows in the whole table.

    ``features`` are the screen's at the rows at hand, and ``tried`` holds past proposals' gains.
    """

    model: JointModel
    inputs: dict[int, Input]
    structure: Structure
    kernel: str
    adaptive: bool
    n_rows: float
    poles: set[int] = field(default_factory=set)
    tried: dict[Hashable, float] = field(default_factory=dict)
    features: Array = field(init=False)
    probe: Probe = field(init=False)
    residuals: tuple[Array, Array] = field(init=False)
    by_term: dict[Term, list[Block]] = field(init=False)

    def look(self) -> None:
        """Take in the model as it now is."""
        self.residuals, self.by_term = self.model.residuals(), {}
        for block in self.model.blocks:
            if len(block.bases) == 1:
                self.by_term.setdefault(block.term, []).append(block)

    def is_fresh(self, offer: Proposal) -> bool:
        """Tell whether a proposal is new, or much better than when it was last tried."""
        return offer.gain > 2 * self.tried.get(offer.key, -np.inf) + 2

    def least_gain(self, predictor: Predictor) -> float:
        """Return the log likelihood ratio of the smallest effect worth a block."""
        share = _LEAST_SHARE if self.model.family.mixing is None else MISSED
        return share * predictor.information / (2 * predictor.noise)

    def strength(self, j: int) -> float:
        """Return roughly the variance of an input's main effects, over all outputs."""
        blocks, predictors = self.by_term.get((j,), []), self.model.predictors
        wide = (c.var() for p in predictors for e, c in p.effects.items() if e.term == (j,))
        return float(
            sum(wide) + sum(np.sum(p.coefficients[b] ** 2) for p in predictors for b in blocks)
        )
