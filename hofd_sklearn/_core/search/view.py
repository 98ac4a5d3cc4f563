"""A model and its residual, as the kinds of effect see them. All is computed on first use."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ..data.base import Data
from ..losses import Working
from ..model.block import Block
from ..model.input import Input
from ..model.joint import JointModel
from ..model.predictor import Predictor
from ..problem import Problem
from ..solver.mixing import MISSED
from ..spec import Array, Term, subsets
from .kind import Proposal
from .margin import Margin, whitened
from .scan import ResidualSums, Scan

#: Nothing that explains less than this share of the output's variance is proposed.
_LEAST_SHARE = 5e-6
#: A proposal is tried again once its gain has doubled, and grown by this much more.
_RETRY = 2.0


@dataclass(frozen=True, eq=False)
class View:
    """``caution`` is what a proposal must gain beyond its cost, where a trial takes a pass."""

    model: JointModel
    problem: Problem
    data: Data
    scan: Scan
    caution: float = 0.0
    #: Functions at the scan's nodes, which the views of later rounds share.
    at_nodes: dict[Hashable, Array] = field(default_factory=dict)

    @cached_property
    def inputs(self) -> Mapping[int, Input]:
        """The inputs, with the coordinates that blocks have given them."""
        revised = {x.position: x for block in self.model.blocks for x in block.inputs}
        return {**self.problem.inputs, **revised}

    @cached_property
    def working(self) -> Working:
        """The working weights and residuals at the sample's rows, for each predictor."""
        weight, residual, deviance = self.problem.sample.working(self.model)
        return Working(np.broadcast_to(weight, residual.shape), residual, deviance)

    @cached_property
    def sums(self) -> list[ResidualSums]:
        """What the scan finds in each predictor's residual."""
        return self.data.sum(partial(self.scan.sums, self.model.fit), self.model.blocks)

    def margins(self) -> Iterator[tuple[int, Input, Margin]]:
        """Yield each predictor's number with each input that can bend, and its residual there."""
        for (k, j), margin in self._margins.items():
            yield k, self.inputs[j], margin

    def kept(self, key: Hashable, evaluate: Callable[[], Array]) -> Array:
        """Return some functions at the scan's nodes, which are evaluated once in a search."""
        if key not in self.at_nodes:
            self.at_nodes[key] = evaluate()
        return self.at_nodes[key]

    def is_new(self, proposal: Proposal) -> bool:
        """Tell whether a proposal is untried, or much better than when it was last tried."""
        return proposal.gain > 2 * self.model.record.gains.get(proposal.key, -np.inf) + _RETRY

    @cached_property
    def seeks_terms(self) -> bool:
        """Whether the user leaves interactions to be found."""
        structure = self.problem.structure
        asked, settled = structure.interactions, sum(len(u) > 1 for u in self.model.reported)
        is_open = asked == "auto" or (isinstance(asked, int) and asked > settled)
        return is_open and structure.max_order > 1

    @cached_property
    def listed(self) -> Collection[Term]:
        """The interactions that the user lists, in order, but for those of a constant input."""
        asked = self.problem.structure.interactions
        terms = [] if isinstance(asked, str | int) else asked
        return dict.fromkeys(u for u in terms if all(self.inputs[j].scale.size > 1 for j in u))

    def is_allowed(self, term: Term) -> bool:
        """Tell whether the user's settings leave a term, or the one that it is a piece of."""
        model, own = self.model, self.problem.calendar.folded(term)
        return (
            self.seeks_terms or own in self.listed or own in model.reported or own in model.terms
        ) and self.problem.structure.exclude.isdisjoint(subsets(own))

    def least_gain(self, predictor: Predictor) -> float:
        """Return the log likelihood ratio of the smallest effect that is worth a block."""
        share = _LEAST_SHARE if self.model.likelihood.loss.mixing is None else MISSED
        return share / (2 * predictor.resolution)

    def threshold(self, k: int, cost: float) -> float:
        """Return the gain that predictor k must show for a block of some cost to be tried."""
        return max(cost + self.caution, self.least_gain(self.model.predictors[k]))

    def strength(self, j: int) -> float:
        """Return roughly the variance of an input's main effects, over all outputs."""
        total = 0.0
        for predictor in self.model.predictors:
            for block in self.model.by_term.get((j,), []):
                total += predictor.coefficients[block] @ predictor.coefficients[block]
            total += sum(fit.var() for e, fit in predictor.effects.items() if e.term == (j,))
        return float(total)

    @cached_property
    def by_association(self) -> list[Input]:
        """The user's inputs, with those first along which y differs most."""
        sample, likelihood = self.problem.sample, self.model.likelihood
        weight, residual, _ = likelihood.working(sample, np.zeros((likelihood.loss.size, 1)))

        def association(x: Input) -> float:
            grid = (x.position,), (x.axis(5),)
            mass = sample.points.spread(*grid, weight[0]) + 1e-9
            sums = [sample.points.spread(*grid, score) for score in weight * residual]
            return float((np.square(sums) / mass).sum() - len(mass) * len(sums))

        own = (x for j, x in self.inputs.items() if j not in self.problem.calendar.hidden)
        return sorted(own, key=association, reverse=True)

    @cached_property
    def _margins(self) -> dict[tuple[int, int], Margin]:
        outputs = range(len(self.model.predictors))
        return {(k, j): self._margin(k, j) for k in outputs for j in self.scan.axes}

    def _margin(self, k: int, j: int) -> Margin:
        predictor, axis = self.model.predictors[k], self.scan.axes[j]
        mass, sums = self.sums[k].mass[j], self.sums[k].sums[j]
        posterior = predictor.solution.posterior
        blocks = [b for b in self.model.by_term.get((j,), []) if b in posterior.places]
        functions = [posterior.directions(b, self._at_nodes(b)) for b in blocks]
        fits = [posterior.mean[posterior.places[b]] for b in blocks]
        rows = self.scan.shares[j] * self.data.n_rows
        left = whitened(functions, fits, mass, sums)
        return Margin(axis.nodes, mass, *left, predictor.dispersion, rows)

    def _at_nodes(self, block: Block) -> Array:
        (basis,), axis = block.bases, self.scan.axes[block.term[0]]
        return self.kept(block, lambda: basis.on((axis,)).factors[0][:, : len(axis.nodes)])
