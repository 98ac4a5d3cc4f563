"""Five-fold scores and fit times on raw tables, beside boosting's and EBM's stored ones."""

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


@dataclass(frozen=True)
class CrossValidation:
    """Tables in named groups, the score's name, and the file that holds the peers' figures.

    ``compare`` turns our scores and the peers' into the column named ``comparison``, and
    ``check`` describes and judges that column for one group.
    """

    groups: Mapping[str, Mapping[str, RealTable]]
    score: str
    comparison: str
    compare: Callable[[pd.Series, pd.DataFrame], pd.Series]
    check: Callable[[pd.Series], tuple[str, bool]]
    stored: str

    @property
    def tables(self) -> dict[str, RealTable]:
        """All the groups' tables."""
        return {name: table for group in self.groups.values() for name, table in group.items()}

    def add_arguments(self, parser: ArgumentParser) -> None:
        """Declare the options."""
        add_selection(parser, "tables", self.tables)
        add_peers(parser, PREDICTORS)

    def run(self, options: Namespace) -> Report:
        """Fit our estimator, and the peers only if asked. Stored times are from another run."""
        names = options.tables or list(self.tables)
        for peer in installed(chosen_peers(options.peers, PREDICTORS)):
            for name in names:
                self.measure_peer(peer, name)
        stored = read_stored(self.stored, [*_KEYS, self.score, "seconds"]).set_index(_KEYS)
        rows = {}
        for name in names:
            n_rows, n_inputs = self.tables[name].load()[0].shape
            peers = stored.reindex([(name, peer) for peer in PREDICTORS]).droplevel("table").T
            methods = {"ours": self._measure(ours.table_model, name), **peers.to_dict()}
            rows[name] = {"rows": n_rows, "inputs": n_inputs}
            for method, figures in methods.items():
                rows[name] |= {f"{method}_{kind}": value for kind, value in figures.items()}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("table")
        table[self.comparison] = self.compare(table[f"ours_{self.score}"], self._theirs(table))
        return Report({"Five folds": table}, self._checks(table), partial(self._draw, table))

    def measure_peer(self, peer: str, name: str) -> None:
        """Score a peer on one table, and store the result."""
        figures = self._measure(PEERS[peer].table_model, name)
        store(self.stored, {"table": name, "method": peer, **figures}, _KEYS)
        print(f"Stored {peer} on {name}.", flush=True)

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
        for offset, (method, marker) in enumerate(zip(["ours", *PREDICTORS], "os^", strict=True)):
            height, scores = position + 0.2 * (offset - 1), table[f"{method}_{self.score}"]
            left.plot(self.compare(scores, self._theirs(table)), height, marker, label=method)
            right.semilogx(table[f"{method}_seconds"], height, marker)
        left.set_xlabel(f"{self.score}: {self.comparison} over the better peer")
        right.set_xlabel("seconds for one fit")
        for ax in (left, right):
            ax.grid(axis="y", alpha=0.3)
        left.set_yticks(position, table.index)
        left.invert_yaxis()
        figure.legend(loc="outside lower center", ncols=3)

    def _theirs(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[[f"{peer}_{self.score}" for peer in PREDICTORS]]
