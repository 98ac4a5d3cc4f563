"""The search: blocks are proposed from the residual, and stay if the criterion pays for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..model.joint import JointModel
from ..problem import Problem
from ..results import Trial
from ..solver.mixing import remixed
from .admission import admit, enter, is_material, share_of, trials
from .kind import Kind
from .scan import Scan
from .scores import pair_screen
from .view import View
from .windows import with_windows


class Plan(NamedTuple):
    """The kinds that may propose, the most rounds, and the screen's features for each number.

    A round whose best block gains no more than ``last_share`` of the variance is the last.
    """

    kinds: Sequence[Kind]
    rounds: int
    features: int
    last_share: float = 0.0


def start(model: JointModel, problem: Problem, plan: Plan) -> View:
    """Give a model the effects that need no trial."""
    view = View(model, problem, problem.sample, Scan.of(problem.inputs, problem.calendar))
    for kind in plan.kinds:
        if effects := kind.initial(view):
            view = replace(view, model=enter(view.model, view.data, effects))
    return view


def search(view: View, plan: Plan) -> View:
    """Try what the residual calls for, until nothing more enters."""
    view = replace(view, scan=replace(view.scan, screen=pair_screen(view, plan.features)))
    for _ in range(plan.rounds):
        proposals = [proposal for kind in plan.kinds for proposal in kind.propose(view)]
        model, gain = admit(view, proposals)
        view = replace(view, model=model)
        view.problem.solver.report("searching")
        if share_of(model, gain) <= plan.last_share:
            return view
    if is_material(view.model, gain):
        view = replace(view, model=replace(model, record=replace(model.record, cap="rounds")))
    return view


def conclude(view: View, plan: Plan) -> View:
    """Leave the terms and the windows that the user asked for, for every output."""
    for kind in plan.kinds:
        if (model := kind.conclude(view)) is not view.model:
            view = replace(view, model=model)
    view = with_windows(view, plan)
    return replace(view, model=remixed(view.model, view.problem.sample))


def all_trials(model: JointModel) -> tuple[Trial, ...]:
    """Return the blocks that stay, and then those that fell short."""
    wide = {(e.term, e.kind): None for e in model.levels if e.term}
    # Effects of many levels are shrunk, but never put on trial.
    untried = [Trial(term, kind, float("nan"), 0.0, True) for term, kind in wide]
    return (*trials(model, model.blocks, kept=True), *untried, *model.record.rejected)
