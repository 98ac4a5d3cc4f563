"""Cross-validated R2 and fit time on raw public tables, beside boosting and EBM."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.model_selection import KFold, cross_validate

from hofd_sklearn import HOFDRegressor

from .arguments import add_peers, add_selection, chosen_peers
from .peers import PEERS, installed
from .real_tables import MAIN_TABLES, OTHER_TABLES, TABLES
from .report import Report, read_stored, store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PREDICTORS = ["boosting", "ebm"]
LARGEST_SHORTFALL = 0.02
_STORE, _KEYS = "peer_tables", ["table", "method"]


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "tables", TABLES)
    add_peers(parser, PREDICTORS)


def run(options: Namespace) -> Report:
    """Fit our estimator, and the peers only if asked. Stored times are from another run."""
    names = options.tables or list(TABLES)
    for peer in installed(chosen_peers(options.peers, PREDICTORS)):
        measure_peer(peer, names)
    stored = read_stored(_STORE, [*_KEYS, "r2", "seconds"]).set_index(_KEYS)
    rows = {}
    for name in names:
        X, y = TABLES[name].load()
        scores = stored.reindex([(name, peer) for peer in PREDICTORS]).droplevel("table").T
        scores = {"ours": _cross_validate(HOFDRegressor(), X, y), **scores.to_dict()}
        rows[name] = {"rows": len(X), "inputs": X.shape[1]}
        for method, figures in scores.items():
            rows[name] |= {f"{method}_{kind}": value for kind, value in figures.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("table")
    best = table[[f"{peer}_r2" for peer in PREDICTORS]].max(axis=1, skipna=False)
    table["lead"] = table["ours_r2"] - best
    return Report({"Five folds": table}, _checks(table["lead"]), partial(_draw, table))


def measure_peer(peer: str, names: list[str]) -> None:
    """Score a peer, and store each result as it comes."""
    for name in names:
        figures = _cross_validate(PEERS[peer].table_regressor(), *TABLES[name].load())
        store(_STORE, {"table": name, "method": peer, **figures}, _KEYS)
        print(f"Stored {peer} on {name}.", flush=True)


def _cross_validate(model: BaseEstimator, X: pd.DataFrame, y: pd.Series) -> dict[str, float]:
    folds = KFold(5, shuffle=True, random_state=0)
    result = cross_validate(model, X, y, cv=folds, scoring="r2", error_score="raise")
    return {"r2": result["test_score"].mean(), "seconds": np.median(result["fit_time"])}


def _checks(leads: pd.Series) -> dict[str, bool]:
    checks = {}
    for group, tables in {"main tables": MAIN_TABLES, "other tables": OTHER_TABLES}.items():
        lead = leads[leads.index.isin(list(tables))]
        if lead.isna().any():
            lacking = ", ".join(lead.index[lead.isna()])
            checks[f"{group}: a peer's figure is lacking for {lacking}; run with --peers"] = False
        elif len(lead):
            check = (
                f"{group}, R2 less the better peer's: mean {lead.mean():+.4f} (at least 0), "
                f"worst {lead.min():+.4f} on {lead.idxmin()} (at least -{LARGEST_SHORTFALL})"
            )
            checks[check] = lead.mean() >= 0 and lead.min() >= -LARGEST_SHORTFALL
    return checks


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    position = np.arange(len(table))
    for offset, (method, marker) in enumerate(zip(["ours", *PREDICTORS], "os^", strict=True)):
        height = position + 0.2 * (offset - 1)
        left.plot(table[f"{method}_r2"], height, marker, label=method)
        right.semilogx(table[f"{method}_seconds"], height, marker)
    for ax, label in [(left, "5-fold R2"), (right, "seconds for one fit")]:
        ax.set_xlabel(label)
        ax.grid(axis="y", alpha=0.3)
    left.set_yticks(position, table.index)
    left.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=3)
