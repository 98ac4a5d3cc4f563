"""Our errors beside the best peer's, on problems with exact answers."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..peers import installed
from ..problems.simulated import Problem
from . import ours
from .arguments import add_peers, add_selection, chosen_peers
from .report import Report, read_stored, store
from .scoring import Method, pool_seeds, score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SEEDS = range(5)
KINDS = ["index", "component"]
_KEYS = ["problem", "method", "seed"]


@dataclass(frozen=True)
class Contest:
    """Problems in named sets, the peers, and the file that holds the peers' figures.

    ``methods`` gives the named ways in which a peer is called on a problem. ``targets`` holds,
    for each kind of error over the best peer's, the geometric mean to reach and the worst allowed.
    ``split_targets`` replaces them for some sets.
    """

    splits: Mapping[str, list[Problem]]
    peers: list[str]
    methods: Callable[[str, Problem], Mapping[str, Method]]
    targets: Mapping[str, tuple[float, float]]
    stored: str
    split_targets: Mapping[str, Mapping[str, tuple[float, float]]] = field(default_factory=dict)

    def add_arguments(self, parser: ArgumentParser) -> None:
        """Declare the options."""
        add_selection(parser, "problems", self.problems)
        parser.add_argument("--split", choices=self.splits, help="add this set of problems")
        add_peers(parser, self.peers)

    @property
    def problems(self) -> dict[str, Problem]:
        """All sets, by name."""
        return {problem.name: problem for split in self.splits.values() for problem in split}

    def run(self, options: Namespace) -> Report:
        """Fit our estimator, and the peers only if asked."""
        names = options.problems + [problem.name for problem in self.splits.get(options.split, [])]
        names = list(dict.fromkeys(names or self.problems))
        for peer in installed(chosen_peers(options.peers, self.peers)):
            for name in names:
                self.measure_peer(peer, self.problems[name])
        scores = [
            {"problem": name, "method": "ours", **score(ours.decompose, self.problems[name], seed)}
            for name in names
            for seed in SEEDS
        ]
        stored = read_stored(self.stored, _KEYS)
        complete = stored.groupby(["problem", "method"])["seed"].transform("size") == len(SEEDS)
        scores += stored[complete & stored["problem"].isin(names)].to_dict("records")
        pooled = pool_seeds(pd.DataFrame(scores), ["problem", "method"])
        table = _beside_best_peer(pooled)
        methods = pooled.drop(columns=["floor", "seconds"]).sort_index()
        tables = {"Best peer": table, "Ratios": self._ratios(table)}
        return Report(
            tables | ({"Every method": methods} if options.save else {}),
            self._checks(table),
            partial(_draw, table),
        )

    def measure_peer(self, peer: str, problem: Problem) -> None:
        """Score a peer, and store each result as it comes."""
        for name, method in self.methods(peer, problem).items():
            try:
                for seed in SEEDS:
                    row = {"problem": problem.name, "method": name, "seed": seed}
                    store(self.stored, {**row, **score(method, problem, seed)}, _KEYS)
            except (RuntimeError, ValueError) as error:
                print(f"{name} cannot fit {problem.name}: {error}", flush=True)
            else:
                print(f"Stored {name} on {problem.name}.", flush=True)

    def _ratios(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the median and the range of our errors over the peer's, by set and for all."""
        ratios = table[[f"{kind}_ratio" for kind in KINDS]].astype(float)
        sets = {
            split: ratios[ratios.index.isin([problem.name for problem in problems])]
            for split, problems in self.splits.items()
        }
        summaries = {
            split: rows.agg(["median", "min", "max"]).T
            for split, rows in {**sets, "all": ratios}.items()
            if len(rows)
        }
        return pd.concat(summaries, names=["problems", "error"])

    def _checks(self, table: pd.DataFrame) -> dict[str, bool]:
        checks = {}
        for split, problems in self.splits.items():
            rows = table[table.index.isin([problem.name for problem in problems])]
            if rows.empty:
                continue
            for kind, (mean_target, worst_target) in self.split_targets.get(
                split, self.targets
            ).items():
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


def _beside_best_peer(pooled: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for problem, methods in pooled.groupby("problem", sort=False):
        peers = methods.droplevel("problem")
        own, peers = peers.loc["ours"], peers.drop("ours")
        row = {"peers": len(peers), "floor": own["floor"]}
        for kind in KINDS:
            errors = peers[kind].dropna()
            row[kind] = own[kind]
            row[f"{kind}_peer"] = errors.min()
            row[f"{kind}_by"] = errors.idxmin() if len(errors) else None
            row[f"{kind}_ratio"] = own[kind] / errors.min()
        rows[problem] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("problem")


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    figure.set_size_inches(10, 1.5 + 0.28 * len(table))
    axes = figure.subplots(1, len(KINDS), sharey=True)
    for ax, kind in zip(axes, KINDS, strict=True):
        ax.barh(table.index, table[f"{kind}_ratio"])
        ax.axvline(1, color="black", linewidth=1)
        ax.set_xlabel(f"{kind} error over the best peer's\n(below 1, ours is smaller)")
    axes[0].invert_yaxis()
