"""The best fit to an expansion. It reads cross-products only, never the rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from itertools import repeat

import numpy as np

from ..data.base import Data
from ..model.block import Block, places_of
from ..model.centred import Centred
from ..model.criterion import Hyperprior, is_exchangeable
from ..model.cross_products import Expansion
from ..model.joint import JointModel
from ..model.levels import damped, level_size, level_variances, regress
from ..model.posterior import Posterior
from ..model.predictor import Predictor, Solution
from ..near.sandwich import discounted
from ..spec import Array
from .sweep import left_by_others, sweep

#: No noise is taken to be smaller than this share of V(y), or rounding would count as signal.
NOISE_FLOOR = 1e-7
#: The sparsities tried.
_SPARSITIES = np.linspace(0, 8, 33)
#: Before any evidence, so many inputs are expected to have the usual odds.
_USUAL_INPUTS = 20

#: The blocks whose priors are estimated, alike or for each predictor.
Visits = Set[Block] | Sequence[Set[Block]]


def solved(model: JointModel, data: Data, visit: Visits) -> JointModel:
    """Estimate the priors of some blocks, and solve for all."""
    found = map(System.solved, systems(model, data), _for_each(visit))
    return replace(model, predictors=tuple(found))


def swept(model: JointModel, data: Data, visit: Visits) -> JointModel:
    """Estimate the priors of some blocks, and leave the coefficients as they are."""
    found = map(System.swept, systems(model, data), _for_each(visit))
    return replace(model, predictors=tuple(found))


def left_for(model: JointModel, data: Data, blocks: Sequence[Block]) -> Iterator[Array]:
    """Yield the cross-products of further blocks and each predictor's y, given the model."""
    for own in systems(data.expand(model.with_effects(blocks[::-1])), data):
        yield left_by_others(own.gram, own.predictor.priors, blocks, own.predictor.factor)[0]


def _for_each(visit: Visits) -> Iterable[Set[Block]]:
    return repeat(visit) if isinstance(visit, Set) else visit


def systems(model: JointModel, data: Data) -> Iterator[System]:
    """Return each predictor's system, from an expansion that covers the model's blocks."""
    assert model.expansion is not None
    model = replace(model, expansion=model.expansion.of(model.blocks))
    worth = data.worth(model)
    return (_system(model, k, worth[k], data.n_rows) for k in range(len(model.predictors)))


def _system(model: JointModel, k: int, worth: float, n_rows: float) -> System:
    expansion, loss = model.expansion, model.likelihood.loss
    assert expansion is not None
    hyper = Hyperprior(
        information=expansion.equations(k).products.gram[0, 0],
        dof=max(worth * n_rows - 1, 1.0),
        dispersion=loss.dispersion and loss.dispersion / worth,
        largest=loss.largest_effect,
        odds=loss.size_odds,
    )
    sparsity = _sparsity(model.predictors[k], model, hyper)
    return System(model, k, expansion, hyper._replace(sparsity=sparsity))


class System:
    """One predictor's equations, with the constant and the effects of many levels absorbed."""

    def __init__(self, model: JointModel, k: int, expansion: Expansion, hyper: Hyperprior) -> None:
        self.blocks, self.predictor, self.hyper = model.blocks, model.predictors[k], hyper
        self._levels, self._equations = model.levels, expansion.equations(k)
        self._sizes = np.array([self.predictor.sizes.get(effect, 1.0) for effect in model.levels])
        if k not in expansion.centred or (expansion.centred[k][0] != self._sizes).any():
            expansion.centred[k] = self._sizes, self._absorb(expansion.weights)
        self._absorbed: tuple[Centred, Array, list[Array]] = expansion.centred[k][1]

    @property
    def gram(self) -> Centred:
        """The centred cross-products of the blocks' functions and of y."""
        return self._absorbed[0]

    def swept(self, visit: Set[Block]) -> Predictor:
        """Return the predictor with its priors after a sweep over some blocks."""
        before = self.predictor
        priors, factor = sweep(self.gram, before.priors, self.hyper, visit, before.factor)
        return replace(before, priors=priors, factor=factor)

    def cautious(self) -> Posterior:
        """Return the posterior under wider priors, so that errors allow for their choice."""
        priors = {block: own.widened() for block, own in self.predictor.priors.items()}
        return Posterior.of(self.gram, priors, self.predictor.factor)

    def solved(self, visit: Set[Block]) -> Predictor:
        """Return the posterior mode after a sweep, with new sizes for the effects of levels."""
        swept = self.swept(visit)
        return self.at_mode(Posterior.of(self.gram, swept.priors, swept.factor))

    def at_mode(self, posterior: Posterior) -> Predictor:
        """Return the predictor at a mode of the blocks, with its best constant and levels."""
        (_, means, fits), overlaps = self._absorbed, self._equations.products.overlaps
        flat = posterior.expanded(posterior.mean)
        intercept = float(means[-1] - means[:-1] @ flat)
        squares = max(posterior.squares, NOISE_FLOOR * self.hyper.information)
        effects, variances, wanted = {}, {}, np.zeros(len(self._levels))
        given_blocks = level_variances(overlaps, self._sizes)
        for k, (effect, fit) in enumerate(zip(self._levels, fits, strict=True)):
            effects[effect] = mean = fit @ np.concatenate([[-intercept], -flat, [1.0]])
            shared = posterior.reduced(fit.T[1:] - np.outer(means, fit[:, 0]))
            variances[effect] = given_blocks[k] + np.square(posterior.root.T @ shared).sum(axis=0)
            wanted[k] = level_size(mean, variances[effect], self._sizes[k], squares, self.hyper)
        sizes = dict(zip(self._levels, damped(self._sizes, wanted, overlaps).tolist(), strict=True))
        dispersion = self.hyper.dispersion_from(squares)
        used = dict(zip(self._levels, self._sizes.tolist(), strict=True))
        solution = Solution(self.hyper, posterior, means[:-1], dispersion, variances, used)
        coefficients = {block: flat[own] for block, own in self.gram.places.items()}
        found = intercept, coefficients, effects, posterior.priors, sizes, solution
        return Predictor(*found, posterior.factor)

    def _absorb(self, origin: object) -> tuple[Centred, Array, list[Array]]:
        """Return the centred cross-products, the means, and their regressions on the levels."""
        products, response, squares = self._equations
        gram, border = products.gram, np.append(response.functions, squares)
        sums = [np.column_stack(own) for own in zip(products.sums, response.levels, strict=True)]
        fits = regress(products.overlaps, sums, self._sizes)
        for own, fit in zip(sums, fits, strict=True):
            gram, border = gram - own[:, :-1].T @ fit[:, :-1], border - own[:, -1] @ fit
        total, means = gram[0, 0], np.append(gram[0, 1:], border[0]) / gram[0, 0]
        border, offsets = border[1:] - border[0] * means, np.sqrt(total) * means[:-1]
        gram = gram[1:, 1:]
        if products.shared:
            whole = np.block([[gram - np.outer(offsets, offsets), border[:-1, None]], [border]])
            whole = discounted(whole, means, total, products, fits, self._sizes, self.hyper.dof)
            gram, offsets, border = whole[:-1, :-1], 0 * offsets, whole[-1]
        # These change all the cross-products with each new block or size.
        origin = object() if fits or products.shared else origin
        squares = float(border[-1]) + NOISE_FLOOR * self.hyper.information
        centred = Centred(places_of(self.blocks), gram, offsets, border[:-1], squares, origin)
        return centred, means, fits


def _sparsity(predictor: Predictor, model: JointModel, hyper: Hyperprior) -> float:
    """Learn from all the inputs how much rarer than usual their main effects are.

    Without it, some of a thousand idle inputs would always seem to act.
    """
    blocks = [block for block in model.blocks if is_exchangeable(block)]
    judged = [b for b in blocks if b in predictor.priors and predictor.priors[b].cautious]
    width = float(np.log(max(len({block.term for block in blocks}) / _USUAL_INPUTS, 1.0)))
    if not judged:
        return width
    evidence = np.array([predictor.priors[block].evidence for block in judged])
    log_odds = -np.array([block.cost for block in judged]) - _SPARSITIES[:, None]
    log_mass = np.log(hyper.mass(predictor.dispersion))
    each = np.logaddexp(0.0, log_odds + evidence) - np.logaddexp(0.0, log_odds + log_mass)
    # The hyperprior is worth one effect that was seen, and less in a wide table.
    return float(_SPARSITIES[np.argmax(each.sum(axis=1) - _SPARSITIES / (1 + width) ** 2)])
