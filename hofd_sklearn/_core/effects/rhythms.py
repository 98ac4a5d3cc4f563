"""A date's rhythms, each of which is there only while the rows pay for it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..calendar.clock import HOURS, WEEK_HOUR, WEEKDAYS
from ..model.basis import Basis, orthonormal
from ..model.block import MOST_COEFFICIENTS, Block, Prior, block_of_choices, narrowed, unit_priors
from ..model.input import Input
from ..search.kind import Kind, Proposal
from ..search.screening import likelihood_gain
from ..search.view import View
from ..spec import Array
from .curves import RHYTHM_COST, curve

_SATURDAY = 5
#: A function whose mean square is below this has no rows.
_EMPTY = 1e-18
#: The functions of a number that may follow the hours of the week.
_FEATURES = 3
#: A pair with the hour of the week is expected to gain this share of one with the hour or the day.
_SHARE_OF_COARSER = 0.25


class Rhythms(Kind):
    """They enter before the trend's curve, which could otherwise learn a few turns by heart.

    Those along the day and the year are curves, which `Curves` proposes again, and their pairs
    are surfaces. The main effect of the hour of the week has only what coarser hands cannot show.
    """

    names = ("rhythm",)

    def initial(self, view: View) -> Sequence[Block]:
        """Return the year, the weekdays and the day. Finer ones wait for the residual."""
        blocks = []
        for j, hidden in view.problem.calendar.hidden.items():
            x = view.inputs[j]
            if hidden.hand != WEEK_HOUR:
                blocks += curve(view, x) if x.can_bend else _main_block(x, hidden.hand)
        return blocks

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield the categories that the model lacks, and finer pairs for those that it has."""
        yield from _lacking_cells(view)
        yield from _weekly_pairs(view)


def _lacking_cells(view: View) -> Iterator[Proposal]:
    for j in view.scan.cells:
        if (j,) in view.model.by_term:
            continue
        for k, predictor in enumerate(view.model.predictors):
            mass, sums = view.sums[k].mass[j], view.sums[k].sums[j]
            seen = mass > 0
            statistic = np.sum(sums[seen] ** 2 / mass[seen]) / predictor.dispersion
            gain = float(likelihood_gain(statistic, seen.sum() - 1))
            if gain > view.threshold(k, RHYTHM_COST):
                build = partial(_main_block, view.inputs[j], view.problem.calendar.hidden[j].hand)
                yield Proposal(gain, ("rhythm", j), build)


def _weekly_pairs(view: View) -> Iterator[Proposal]:
    """Yield the hours of the week for the inputs that act by the hour or by the weekday."""
    model, calendar = view.model, view.problem.calendar
    weeks = {own.date: j for j, own in calendar.hidden.items() if own.hand == WEEK_HOUR}
    for block in model.blocks if weeks else ():
        j, hand = block.term[0], block.term[-1]
        week = weeks.get(calendar.input_of(hand))
        is_coarser = block.modes and calendar.hand_of(hand) in ("hour", "weekday")
        is_pair = len(block.term) == len(calendar.folded(block.term)) == 2
        if week and is_coarser and is_pair and j not in calendar.hidden:
            gain = _SHARE_OF_COARSER * model.evidence(block)
            if gain > view.caution and (j, week) not in model.terms:
                build = partial(_pair_blocks, view.inputs[j], view.inputs[week], block.cost)
                yield Proposal(gain, ("rhythm", j, week), build)


def _main_block(x: Input, hand: str) -> list[Block]:
    """Return a value for each of a hand's cells. The trend has the effect of being missing."""
    axis = x.axis(x.n_values)
    if hand == WEEK_HOUR:
        coarser = np.kron(np.eye(WEEKDAYS), np.ones(HOURS)), np.tile(np.eye(HOURS), WEEKDAYS)
        choices = _contrasts(x, _cells(hand), np.vstack(coarser))
    elif x.scale.categorical:
        choices = _contrasts(x, _cells(hand), np.ones((1, WEEKDAYS)))
    else:
        choices = [x.centred(axis, np.eye(len(axis.nodes)))]
    key = "rhythm", (x.position,)
    return [block_of_choices(key, x, axis, choices, RHYTHM_COST)] if choices else []


def _pair_blocks(x: Input, week: Input, cost: float) -> list[Block]:
    """Return as many functions of an input as there is room for, times each set of contrasts."""
    features, term, blocks = x.features(_FEATURES), (x.position, week.position), []
    axes = features.axes[0], week.axis(0)
    functions, mass = features.factors[0].astype(float), x.mass_on(axes[0])
    functions -= (functions @ mass)[:, None]
    constant = np.ones((1, WEEKDAYS * HOURS))
    for k, contrasts in enumerate(_contrasts(week, _cells(WEEK_HOUR), constant)):
        cells, of_cells = orthonormal(contrasts, week.mass_on(axes[1]))
        room = MOST_COEFFICIENTS // len(cells)
        if x.scale.categorical and len(functions) > room:
            continue
        own, root = orthonormal(functions[:room], mass)
        roots = [root] if x.scale.categorical else [root[:, :1], root]
        priors = unit_priors([Prior(narrowed(np.kron(each, of_cells))) for each in roots])
        bases = [Basis(term, axes, (own, cells))]
        blocks.append(Block(("rhythm", term, k), bases, priors, max(cost, RHYTHM_COST), True))
    return blocks


def _cells(hand: str) -> list[Array]:
    """Return flags for a hand's cells: one set by the weekday, and one by the weekend."""
    is_weekend = np.arange(WEEKDAYS) >= _SATURDAY
    sets = [np.eye(WEEKDAYS), 1.0 * np.array([~is_weekend, is_weekend])]
    return [np.kron(days, np.eye(HOURS)) for days in sets] if hand == WEEK_HOUR else sets


def _contrasts(x: Input, sets: Sequence[Array], known: Array) -> list[Array]:
    """Free each set of functions of the ``known`` ones. They are 0 where the date is missing."""
    count, found = known.shape[1], []
    root = np.sqrt(x.mass[:count])
    for functions in sets:
        slopes = np.linalg.lstsq((known * root).T, (functions * root).T, rcond=None)[0]
        found.append(np.pad(functions - slopes.T @ known, [(0, 0), (0, x.n_values - count)]))
    return [functions for functions in found if np.max(functions**2 @ x.mass) > _EMPTY]
