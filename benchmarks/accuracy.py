"""Errors on problems with exact answers, beside the best peer of each."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from . import ours
from .arguments import add_peers, add_selection, chosen_peers
from .peers import PEERS, installed
from .problems import PROBLEMS, SPLITS, Problem
from .report import Report, read_stored, store
from .scoring import pool_seeds, score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEEDS = range(5)
DECOMPOSERS = ["mgcv", "ebm", "salib", "treehfd"]
#: Our error over the best peer's: the geometric mean to reach, and the worst case allowed.
TARGETS = {"index": (0.95, 1.15), "component": (0.70, 1.15)}
_STORE, _KEYS = "peer_accuracy", ["problem", "method", "seed"]


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "problems", PROBLEMS)
    parser.add_argument("--split", choices=SPLITS, help="add this half of the problems")
    add_peers(parser, DECOMPOSERS)


def run(options: Namespace) -> Report:
    """Fit our estimator, and the peers only if asked."""
    names = options.problems + [problem.name for problem in SPLITS.get(options.split, [])]
    problems = [PROBLEMS[name] for name in dict.fromkeys(names or PROBLEMS)]
    for peer in installed(chosen_peers(options.peers, DECOMPOSERS)):
        measure_peer(peer, problems)
    scores = [
        {"problem": problem.name, "method": "ours", **score(ours.decompose, problem, seed)}
        for problem in problems
        for seed in SEEDS
    ]
    stored = read_stored(_STORE, _KEYS)
    complete = stored.groupby(["problem", "method"])["seed"].transform("size") == len(SEEDS)
    scores += stored[complete & stored["problem"].isin(names or PROBLEMS)].to_dict("records")
    pooled = pool_seeds(pd.DataFrame(scores), ["problem", "method"])
    table = _beside_best_peer(pooled)
    methods = pooled.drop(columns="floor").sort_index()
    return Report(
        {"Best peer": table, **({"Every method": methods} if options.save else {})},
        _checks(table),
        partial(_draw, table),
    )


def measure_peer(peer: str, problems: list[Problem]) -> None:
    """Score a peer, and store each result as it comes."""
    for problem in problems:
        for seed in SEEDS:
            try:
                errors = score(PEERS[peer].decompose, problem, seed)
            except (RuntimeError, ValueError) as error:
                print(f"{peer} cannot fit {problem.name}: {error}", flush=True)
                break
            store(_STORE, {"problem": problem.name, "method": peer, "seed": seed, **errors}, _KEYS)
        else:
            print(f"Stored {peer} on {problem.name}.", flush=True)


def _beside_best_peer(pooled: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for problem, methods in pooled.groupby("problem", sort=False):
        peers = methods.droplevel("problem")
        own, peers = peers.loc["ours"], peers.drop("ours")
        row = {"peers": len(peers), "seconds": own["seconds"], "floor": own["floor"]}
        for kind in TARGETS:
            errors = peers[kind].dropna()
            row[kind] = own[kind]
            row[f"{kind}_peer"] = errors.min()
            row[f"{kind}_by"] = errors.idxmin() if len(errors) else None
            row[f"{kind}_ratio"] = own[kind] / errors.min()
        rows[problem] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("problem")


def _checks(table: pd.DataFrame) -> dict[str, bool]:
    checks = {}
    for split, problems in SPLITS.items():
        rows = table[table.index.isin([problem.name for problem in problems])]
        if rows.empty:
            continue
        for kind, (mean_target, worst_target) in TARGETS.items():
            ratios = rows[f"{kind}_ratio"]
            if ratios.isna().any():
                lacking = ", ".join(ratios.index[ratios.isna()])
                checks[f"{split}: no {kind} ratio for {lacking}; run with --peers"] = False
                continue
            mean, worst = np.exp(np.log(ratios).mean()), ratios.max()
            check = (
                f"{split}, {kind} error over the best peer's: geometric mean {mean:.3f} "
                f"(at most {mean_target}), worst {worst:.3f} on {ratios.idxmax()} "
                f"(at most {worst_target})"
            )
            checks[check] = mean <= mean_target and worst <= worst_target
    return checks


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    figure.set_size_inches(10, 1.5 + 0.28 * len(table))
    axes = figure.subplots(1, len(TARGETS), sharey=True)
    for ax, kind in zip(axes, TARGETS, strict=True):
        ax.barh(table.index, table[f"{kind}_ratio"])
        ax.axvline(1, color="black", linewidth=1)
        ax.set_xlabel(f"{kind} error over the best peer's\n(below 1, ours is smaller)")
    axes[0].invert_yaxis()
