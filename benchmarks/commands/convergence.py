"""Our errors as the sample grows to a million rows."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ..harness import ours
from ..harness.arguments import add_selection, count
from ..harness.report import Report
from ..harness.scoring import pool_seeds, score
from ..problems.simulated import PAPER_EXAMPLE, PROBLEMS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KNOWN = {PAPER_EXAMPLE.name: PAPER_EXAMPLE, **PROBLEMS}
DEFAULT = [PAPER_EXAMPLE.name, "steps", "frank_kinks", "student_tails", "ripple", "corner_jump"]


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_selection(parser, "problems", KNOWN)
    parser.add_argument("--sizes", type=count, nargs="+", default=[10**k for k in range(3, 7)])
    parser.add_argument("--seeds", type=count, default=3, help="samples of each size")


def run(options: Namespace) -> Report:
    """Score the default fit at each size."""
    scores = [
        {"problem": name, "rows": n, **score(ours.decompose, replace(KNOWN[name], n_samples=n), k)}
        for name in options.problems or DEFAULT
        for n in sorted(options.sizes)
        for k in range(options.seeds)
    ]
    table = pool_seeds(pd.DataFrame(scores), ["problem", "rows"])
    checks = {}
    for name, errors in table.groupby("problem", sort=False):
        for kind in ("index", "component"):
            ratio = (errors[kind] / errors[kind].shift()).max()
            checks[f"{name}: {kind} error falls at each size (worst ratio {ratio:.2f})"] = ratio < 1
    return Report({"Errors by size": table}, checks, partial(_draw, table))


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharex=True)
    for name, errors in table.reset_index().groupby("problem", sort=False):
        (line,) = left.loglog(errors["rows"], errors["index"], "o-", label=name)
        left.loglog(errors["rows"], errors["floor"], ":", color=line.get_color())
        right.loglog(errors["rows"], errors["component"], "o-")
    left.set(xlabel="rows", ylabel="index error (dotted: sampling error alone)")
    right.set(xlabel="rows", ylabel="component error")
    left.tick_params(axis="x", which="minor", labelbottom=False)
    right.tick_params(axis="x", which="minor", labelbottom=False)
    figure.legend(loc="outside lower center", ncols=6)
