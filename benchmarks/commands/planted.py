"""Errors for known effects on the inputs of real tables, beside mgcv told the true pair."""

from __future__ import annotations

from functools import partial

from ..harness.contest import Contest
from ..harness.scoring import Method
from ..peers import mgcv
from ..problems.planted import HEAVY_NOISE, SPLITS
from ..problems.simulated import Problem


def _told_the_pairs(peer: str, problem: Problem) -> dict[str, Method]:
    told = partial(mgcv.decompose_told, [term for term in problem.model.terms if len(term) == 2])
    if problem in HEAVY_NOISE:
        told = partial(told, family="scat")
    return {"mgcv_values": told, "mgcv_ranks": partial(told, on_ranks=True)}


CONTEST = Contest(
    SPLITS,
    peers=["mgcv"],
    methods=_told_the_pairs,
    targets={"index": (1.00, 1.15), "component": (0.90, 1.30)},
    stored="peer_planted",
    # With nearly tied inputs the rows say little about the split, so the aim is only to stay close.
    split_targets={"near-ties": {"index": (1.30, 2.00), "component": (1.30, 2.00)}},
)
add_arguments, run = CONTEST.add_arguments, CONTEST.run
