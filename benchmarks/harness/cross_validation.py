"""Five-fold scores and fit times on raw tables, beside the peers' stored ones."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.model_selection import KFold, StratifiedKFold, cross_validate

from ..peers import PEERS, installed
from ..problems.real_tables import RealTable
from . import ours
from .arguments import add_peers, add_selection, chosen_peers
from .report import Report, read_stored, store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PREDICTORS = ["boosting", "ebm"]
#: scikit-learn's scorer for each loss, and the sign that undoes its negation.
_SCORERS = {
    "squared_error": ("r2", 1),
    "poisson": ("neg_mean_poisson_deviance", -1),
    "log_loss": ("neg_log_loss", -1),
}
_KEYS = ["table", "method"]
#: The most rows of a table that a slow peer is given.
SMALL_TABLE = 1100


@dataclass(frozen=True)
class CrossValidation:
    """Tables in named groups, the score's name, and the file that holds the peers' figures.

    ``compare`` turns our scores and the peers' into the column named ``comparison``, and
    ``check`` describes and judges that column for one group. ``slow_peers`` are fitted to small
    tables only, so they are shown beside the others and stay out of the comparison.
    """

    groups: Mapping[str, Mapping[str, RealTable]]
    score: str
    comparison: str
    compare: Callable[[pd.Series, pd.DataFrame], pd.Series]
    check: Callable[[pd.Series], tuple[str, bool]]
    stored: str
    slow_peers: tuple[str, ...] = ()

    @property
    def tables(self) -> dict[str, RealTable]:
        """All the groups' tables."""
        return {name: table for group in self.groups.values() for name, table in group.items()}

    @property
    def peers(self) -> list[str]:
        """All the peers' names."""
        return [*PREDICTORS, *self.slow_peers]

    def add_arguments(self, parser: ArgumentParser) -> None:
        """Declare the options."""
        add_selection(parser, "tables", self.tables)
        add_peers(parser, self.peers)

    def run(self, options: Namespace) -> Report:
        """Fit our estimator, and the peers only if asked."""
        names = options.tables or list(self.tables)
        for peer in installed(chosen_peers(options.peers, self.peers)):
            for name in names:
                self.measure_peer(peer, name)
        stored = read_stored(self.stored, [*_KEYS, self.score, "seconds"]).set_index(_KEYS)
        rows = {name: self._row(name, stored) for name in names}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("table")
        table[self.comparison] = self.compare(table[f"ours_{self.score}"], self._theirs(table))
        return Report({"Five folds": table}, self._checks(table), partial(self._draw, table))

    def measure_peer(self, peer: str, name: str) -> None:
        """Score a peer on one table, and store the result."""
        if peer in self.slow_peers and len(self.tables[name].load()[1]) > SMALL_TABLE:
            print(f"Skipping {peer} on {name}: it has over {SMALL_TABLE:,} rows.", flush=True)
            return
        figures = self._measure(PEERS[peer].table_model, name)
        store(self.stored, {"table": name, "method": peer, **figures}, _KEYS)
        print(f"Stored {peer} on {name}.", flush=True)

    def _row(self, name: str, stored: pd.DataFrame) -> dict[str, float]:
        """Return each method's score, and its time over boosting's in the same run."""
        n_rows, n_inputs = self.tables[name].load()[0].shape
        own = self._measure(ours.table_model, name)
        unit = self._measure(PEERS["boosting"].table_model, name)["seconds"]
        peers = stored.reindex([(name, peer) for peer in self.peers]).droplevel("table")
        scores = {"ours": own[self.score], **peers[self.score]}
        times = {"ours": own["seconds"] / unit, **peers["seconds"] / peers["seconds"]["boosting"]}
        return {
            "rows": n_rows,
            "inputs": n_inputs,
            **{f"{method}_{self.score}": score for method, score in scores.items()},
            **{f"{method}_time": ratio for method, ratio in times.items()},
        }

    def _measure(self, make: Callable[[str], BaseEstimator], name: str) -> dict[str, float]:
        table = self.tables[name]
        splitter = StratifiedKFold if table.loss == "log_loss" else KFold
        scorer, sign = _SCORERS[table.loss]
        result = cross_validate(
            make(table.loss),
            *table.load(),
            cv=splitter(5, shuffle=True, random_state=0),
            scoring=scorer,
            error_score="raise",
        )
        score = sign * result["test_score"].mean()
        return {self.score: score, "seconds": np.median(result["fit_time"])}

    def _checks(self, table: pd.DataFrame) -> dict[str, bool]:
        checks = {}
        for group, tables in self.groups.items():
            values = table.loc[table.index.isin(list(tables)), self.comparison]
            if values.isna().any():
                lacking = ", ".join(values.index[values.isna()])
                checks[f"{group}: a figure is lacking for {lacking}; run with --peers"] = False
            elif len(values):
                check, held = self.check(values)
                checks[f"{group}, {check}"] = held
        return checks

    def _draw(self, table: pd.DataFrame, figure: Figure) -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        position = np.arange(len(table))
        for offset, (method, marker) in enumerate(zip(["ours", *self.peers], "os^D", strict=False)):
            height, scores = position + 0.15 * (offset - 1.5), table[f"{method}_{self.score}"]
            left.plot(self.compare(scores, self._theirs(table)), height, marker, label=method)
            right.semilogx(table[f"{method}_time"], height, marker)
        left.set_xlabel(f"{self.score}: {self.comparison} over the better of boosting and EBM")
        right.set_xlabel("time of a fit over boosting's")
        for ax in (left, right):
            ax.grid(axis="y", alpha=0.3)
        left.set_yticks(position, table.index)
        left.invert_yaxis()
        figure.legend(loc="outside lower center", ncols=1 + len(self.peers))

    def _theirs(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[[f"{peer}_{self.score}" for peer in PREDICTORS]]
