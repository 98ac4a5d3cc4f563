"""Interactions: products of the lines, curves and levels of two or three inputs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import chain, product
from math import comb, prod
from typing import NamedTuple

import numpy as np

from ..component import Axis
from ..kernels import GLOBAL
from ..model.basis import Basis, orthonormal
from ..model.block import MOST_COEFFICIENTS, Block, Prior, Window, unit_priors
from ..model.input import Input
from ..model.joint import Effect, JointModel
from ..model.levels import Levels, occupied_cells
from ..model.predictor import Predictor
from ..model.prior import ladder
from ..search.admission import MOST_SIZE, MOST_WIDE, enter
from ..search.asked import first_within_limits, possible, unscreened
from ..search.cells import CONVINCING, cell_scores
from ..search.kind import Kind, Proposal
from ..search.scores import SCREENED_INPUTS, Scorer, best_scores
from ..search.view import View
from ..search.windows import modes_for, restricted
from ..solver.solve import swept
from ..spec import Array, Term

#: By a term's order, the cosines that it starts with along each input, and the most.
_MODES = {2: (5, 13), 3: (2, 4)}
#: The interactions tried in a round, and the log odds against one beside those of its rivals.
_TRIED, _COST = 5, 2.5
#: A score understates what an interaction gains by about this much.
_UNDERSTATED = 3.0
#: With fewer rows in a cell, an interaction could be noise: even if asked for, it must score.
_ROWS_PER_CELL = 2
#: The gain of a surface's finest functions that calls for more, and how many more.
_FINE_GAIN, _MORE_MODES = 4.0, 4
#: The squared standard errors by which those functions must differ from zero.
_FINE_CERTAINTY = 48.0
#: A main effect's shape is known if its variance is this many times that of a mean of all rows.
_KNOWN_SHAPE = 20.0


class Surfaces(Kind):
    """Those that the user lists, and those that the ``scorers`` rank highest."""

    names = ("surface",)

    def __init__(self, *scorers: Scorer) -> None:
        self._scorers = scorers

    def initial(self, view: View) -> Sequence[Effect]:
        """Return the interactions that the user lists, unless they are too many: then none."""
        effects, is_all = _within_room(view, _replicated(view, view.listed))
        return effects if is_all else []

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield the best-scoring interactions, and more detail for those that are in."""
        scores, found = self._scores(view), 0
        for term in sorted(scores, key=scores.__getitem__, reverse=True):
            cost, score = entry_cost(view, len(term)), scores[term]
            if found == _TRIED or score <= cost + view.caution - _UNDERSTATED:
                break
            build = partial(interaction, view, term, cost, wide=score > CONVINCING * cost)
            if view.is_new(proposal := Proposal(score, term, build)):
                found += 1
                yield proposal
        for block, predictor in product(self._blocks(view.model), view.model.predictors):
            gain, term = _gain_of_finest(block, predictor), block.term
            is_coarse = block.modes < _MODES[len(term)][1]
            if is_coarse and gain > view.least_gain(predictor):
                finer = partial(interaction, view, term, block.cost, block.modes + _MORE_MODES)
                yield Proposal(gain, (term, block.modes), finer)

    def conclude(self, view: View) -> JointModel:
        """Leave the interactions asked for, which are reported even if an input is constant."""
        asked, model = view.problem.structure.interactions, view.model
        if isinstance(asked, str):
            return model
        if isinstance(asked, int):
            scores = self._scores(view)
            asked = first_within_limits(view, self._ranked(view, scores), asked)
            effects: list[Effect] = [*model.blocks, *model.levels]
            folded = view.problem.calendar.folded
            terms = {effect: folded(effect.term) for effect in effects}
            model = model.without(e for e, u in terms.items() if len(u) > 1 and u not in asked)
            present = set(map(folded, model.terms))
            lacking = [term for term in asked if term not in present]
        else:
            lacking = [term for term in view.listed if term not in model.terms]
            scores = self._scores(view) if _replicated(view, lacking) else {}
        new = _unsought(view, _replicated(view, lacking), scores)
        if new or model is not view.model:
            model = enter(model, view.data, new)
        grids = {u: tuple(view.inputs[j].axis(2) for j in u) for u in asked}
        return replace(model, reported={**model.reported, **grids})

    def with_window(
        self, view: View, block: Block, bandwidth: tuple[float, ...] | None, degree: int | None
    ) -> Sequence[Effect]:
        """Keep the priors that fit, or else build the surface again."""
        term, degrees = block.term, (1, 3) if degree is None else (degree,)
        count = max(block.modes, int(min(modes_for(view, term, bandwidth), _MODES[len(term)][1])))
        kept = restricted(block, bandwidth, degree)
        return kept or interaction(view, term, 0.0, count, bandwidth, degrees)

    def _blocks(self, model: JointModel) -> list[Block]:
        return [block for block in model.blocks if block.kind in self.names]

    def _scores(self, view: View) -> dict[Term, float]:
        """Score the interactions that the model lacks, and that the user's request leaves open."""
        scores = best_scores(view, self._scorers) | cell_scores(view, unscreened(view))
        return {term: score for term, score in scores.items() if view.is_allowed(term)}

    def _ranked(self, view: View, scores: dict[Term, float]) -> Iterator[Term]:
        """Return the interactions that paid, and then the best of the others."""
        paid = {effect.term: np.inf for effect in view.model.levels if len(effect.term) > 1}
        # Each one's evidence dates from its last visit, when the noise may have been larger.
        judged = swept(view.model, view.data, set(self._blocks(view.model)))
        paid |= {block.term: judged.evidence(block) for block in self._blocks(judged)}
        ranked = sorted(paid, key=paid.__getitem__, reverse=True)
        ranked += sorted(scores, key=scores.__getitem__, reverse=True)
        terms = map(view.problem.calendar.folded, ranked)
        return chain((u for u in terms if len(u) > 1 and view.is_allowed(u)), possible(view))


def _replicated(view: View, terms: Iterable[Term]) -> list[Term]:
    """Leave out the terms of many levels that have too few rows in a cell."""
    most = max(view.problem.table.n_rows / _ROWS_PER_CELL, MOST_COEFFICIENTS)
    return [term for term in terms if _cells([view.inputs[j] for j in term]) <= most]


def _unsought(view: View, terms: Sequence[Term], scores: dict[Term, float]) -> list[Effect]:
    """Return the effects of terms that were asked for; of too many, those that score well."""
    effects, is_all = _within_room(view, terms)
    if is_all:
        return effects
    likely = [u for u in terms if scores.get(u, 0.0) > entry_cost(view, len(u))]
    return _within_room(view, sorted(likely, key=scores.__getitem__, reverse=True))[0]


def _within_room(view: View, terms: Iterable[Term]) -> tuple[list[Effect], bool]:
    """Return the effects of as many terms as can enter at once, and whether those are all."""
    effects, size, n_wide = list[Effect](), 0, 0
    for term in terms:
        own = interaction(view, term, 0.0)
        size += sum(effect.size for effect in own if isinstance(effect, Block))
        n_wide += sum(isinstance(effect, Levels) for effect in own)
        if size > MOST_SIZE or 2 * n_wide > MOST_WIDE:
            return effects, False
        effects += own
    return effects, True


def _cells(inputs: Iterable[Input]) -> int:
    """Return the free values of an interaction of the categories among some inputs."""
    return prod(x.n_values - 1 for x in inputs if x.scale.categorical)


def pair_surfaces(model: JointModel) -> list[Block]:
    """Return the surfaces of two inputs, within which finer kinds of effect are sought."""
    return [b for u, own in model.by_term.items() if len(u) == 2 for b in own if b.modes]


def entry_cost(view: View, order: int) -> float:
    """Return the log odds against an interaction: its rivals, shared among those already in."""
    present = sum(len(term) == order for term in view.model.by_term)
    rivals = comb(min(len(view.inputs), SCREENED_INPUTS[order]), order)
    return float(np.log(max(rivals - present, 1) / (1 + present)) + _COST)


def interaction(
    view: View,
    term: Term,
    cost: float,
    count: int | None = None,
    bandwidth: Sequence[float] | None = None,
    degrees: Sequence[int] = (1, 3),
    wide: bool = True,
) -> list[Effect]:
    """Return an interaction's block, or its effects of many levels if that would be too large."""
    inputs = [view.inputs[j] for j in term]
    if min(x.scale.size for x in inputs) < 2:
        return []
    wanted = count or _MODES[len(term)][0]
    numbers = [x for x in inputs if not x.scale.categorical]
    room = int((MOST_COEFFICIENTS / _cells(inputs)) ** (1 / max(len(numbers), 1))) - 2
    if room < (1 if numbers else -1):
        return list(_by_level(view, inputs)) if wide else []
    count, factors = max(min(wanted, room), 1), []
    # The nodes grow with the rows, so that interpolation errs less than sampling.
    nodes = max(4 * count + 1, int(6 * view.problem.table.n_rows**0.19) | 1)
    for k, x in enumerate(inputs):
        axis = x.axis(nodes if len(term) == 2 else 11)
        shape = _main_shape(view, x, axis) if bandwidth is None else None
        own = bandwidth and bandwidth[k : k + 1]
        factors.append(_factor(x, axis, view.problem.smoothing.kernel, count, shape, own, degrees))
    basis = Basis(term, tuple(f.axis for f in factors), tuple(f.basis for f in factors))
    priors = _priors(factors, plain=bandwidth is None)
    block = Block(("surface", term), [basis], priors, cost, optional=cost > 0, modes=wanted)
    return [block] if priors else []


class Factor(NamedTuple):
    """An input's part in an interaction: a basis, and roots of priors on it.

    ``plain`` are single functions, each with the window that gave it. ``smooth`` are by window.
    """

    axis: Axis
    basis: Array
    plain: list[tuple[Array, float]]
    smooth: dict[tuple[int, int], tuple[Array, float]]


def _factor(
    x: Input,
    axis: Axis,
    kernel: str,
    count: int,
    shape: Array | None,
    bandwidths: Sequence[float] | None = None,
    degrees: Sequence[int] = (1, 3),
) -> Factor:
    """Describe an input. ``shape`` is its main effect, which an interaction often scales."""
    mass = x.mass_on(axis)
    single = [] if shape is None else [shape - shape @ mass]
    if not x.can_bend:
        levels = np.eye(axis.size) - mass[:, None]
        basis, root = orthonormal(np.array([*levels, *single]), mass)
        own = root[:, : axis.size] @ np.linalg.svd(root[:, : axis.size], full_matrices=False)[2].T
        plain = [(own, GLOBAL)] + [(root[:, -1:], GLOBAL)] * (len(single) * (axis.size > 2))
        plain += [((basis * mass) @ trend.T, GLOBAL) for trend in x.trends()]
        rungs = range(len(bandwidths or ladder(1, 1)))
        return Factor(axis, basis, plain, {(k, d): (own, GLOBAL) for k in rungs for d in degrees})
    t, lines = x.at(x.blend, axis), x.centred(axis, x.lines(x.at(x.coordinates[0], axis)))
    waves = x.centred(axis, x.modes(t, count))
    single = [*lines, *single]
    flags = [np.isnan(axis.values) - mass[-1]] if axis.has_missing else []
    functions = np.array([*waves, *flags, *single])
    importance = np.ones(len(functions)) * 1e4
    importance[1 : len(waves)] = 1 / x.mode_numbers(count)[1:]
    # Fine surfaces keep the powers too, which follow a slope at the edge where cosines cannot.
    most = count + max(count // 3 - 1, 0) + len(flags) + len(single)
    basis, root = orthonormal(functions, mass, importance, most)
    smooth = {}
    for (k, h), d in product(enumerate(bandwidths or ladder(np.ptp(t), count)), degrees):
        variances = np.append(x.mode_variances(kernel, h, d, np.ptp(t), count), [1.0] * len(flags))
        directions, sizes, _ = np.linalg.svd(root[:, : len(variances)] * np.sqrt(variances), False)
        used = sizes > sizes[0] / count**3
        smooth[k, d] = directions[:, used] * sizes[used], h
    parts = np.split(root[:, len(waves) + len(flags) :], [len(lines)], axis=1)
    plain = [(part, GLOBAL) for part in parts if part.size]
    return Factor(axis, basis, plain, smooth)


def _priors(factors: Sequence[Factor], plain: bool) -> list[Prior]:
    """Return priors that have one window along all inputs, or leave some to a single function."""
    priors: dict[tuple[int, ...], Prior] = {}

    def offer(parts: Sequence[tuple[Array, float]], degree: int, odds: float) -> None:
        roots, bandwidth = zip(*parts, strict=True)
        if (key := tuple(map(id, roots))) not in priors:
            priors[key] = Prior(reduce(_kron, roots), Window(bandwidth, degree), odds)

    if plain:
        for parts in product(*(f.plain for f in factors)):
            offer(parts, 1, 1 / prod(len(f.plain) for f in factors))
    for key in factors[0].smooth:
        smooth = [f.smooth[key] for f in factors]
        offer(smooth, key[1], 1.0)
        for k, f in enumerate(factors if plain else []):
            for part in f.plain:
                offer([*smooth[:k], part, *smooth[k + 1 :]], key[1], 0.5 / len(f.plain))
    return unit_priors(list(priors.values()))


def _main_shape(view: View, x: Input, axis: Axis) -> Array | None:
    """Return the input's largest main effect, standardised, unless it has none."""
    term, mass, predictors = (x.position,), x.mass_on(axis), view.model.predictors
    tables = [p.tables({term: (axis,)}, view.model.by_term.get(term, []))[term] for p in predictors]
    variances = [mass @ (table - mass @ table) ** 2 for table in tables]
    k = int(np.argmax(variances))
    is_known = variances[k] > _KNOWN_SHAPE * predictors[k].resolution
    return tables[k] / np.sqrt(variances[k]) if is_known else None


def _gain_of_finest(block: Block, predictor: Predictor) -> float:
    """Return the log likelihood ratio of a surface's finest functions, an odd and an even one."""
    basis, gains = block.bases[0], [0.0]
    functions = np.arange(block.size).reshape([len(f) for f in basis.factors])
    for k, axis in enumerate(basis.axes):
        if not axis.categorical and block.modes < functions.shape[k] < len(axis.nodes) - 2:
            finest = functions.take([-2, -1], axis=k).ravel()
            gain = np.sum(predictor.coefficients[block][finest] ** 2) / predictor.resolution / 2
            # Under dependence, a coefficient can be large and yet barely known.
            if gain > _FINE_GAIN and predictor.certainty(block, finest) > _FINE_CERTAINTY:
                gains.append(float(gain))
    return max(gains)


def _by_level(view: View, inputs: Sequence[Input]) -> Iterator[Levels]:
    """Yield a value for each cell of the categories, times each of the numbers' first features."""
    term = tuple(x.position for x in inputs)
    axes = tuple(x.axis(21 if len(inputs) == 2 else 11) for x in inputs)
    numeric = [k for k, x in enumerate(inputs) if not x.scale.categorical]
    cells = occupied_cells(term, axes, view.problem.table)
    for mode in range(4 if numeric else 1):
        function = np.ones([1] * len(term))
        for k in numeric:
            basis = inputs[k].features(4).on((axes[k],))
            if mode >= len(basis):
                return
            shape = [-1 if i == k else 1 for i in range(len(term))]
            function = function * basis.factors[0][mode].reshape(shape)
        yield Levels(term, axes, function, kind="surface", occupied=cells)


def _kron(a: Array, b: Array) -> Array:
    """Return the Kronecker product, several times faster than numpy's on small matrices."""
    return (a[:, None, :, None] * b[:, None]).reshape(len(a) * len(b), -1)
