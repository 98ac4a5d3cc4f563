"""Errors on problems with exact answers, beside the best peer of each."""

from __future__ import annotations

from ..harness.contest import Contest
from ..peers import PEERS
from ..problems.simulated import SPLITS

CONTEST = Contest(
    SPLITS,
    peers=["mgcv", "ebm", "salib", "treehfd"],
    methods=lambda peer, problem: {peer: PEERS[peer].decompose},
    targets={"index": (0.95, 1.15), "component": (0.50, 1.15)},
    stored="peer_accuracy",
)
add_arguments, run = CONTEST.add_arguments, CONTEST.run
