"""Print tables, and write them and their plots to a folder."""

from __future__ import annotations

import os
import platform
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULTS = Path(__file__).parents[1] / "results"


@dataclass(frozen=True)
class Report:
    """What a benchmark found: titled tables, each check and whether it held, and a plot."""

    tables: dict[str, pd.DataFrame]
    checks: dict[str, bool]
    draw: Callable[[Figure], None]

    def show(self) -> None:
        """Print the tables and the checks."""
        for title, table in self.tables.items():
            print(f"\n{title}\n{_as_text(table).to_string(index=False)}")
        print("", *self._verdicts(), sep="\n")

    def save(self, folder: Path, command: str, name: str) -> None:
        """Write one Markdown page, one CSV file for each table, and the plot."""
        from matplotlib.figure import Figure

        folder.mkdir(parents=True, exist_ok=True)
        page = [
            f"# {name.capitalize().replace('_', ' ')}",
            f"Written by `{command}` on {_machine()}.",
        ]
        for title, table in self.tables.items():
            stem = f"{name}_{title.lower().replace(' ', '_')}" if len(self.tables) > 1 else name
            table.to_csv(folder / f"{stem}.csv", float_format="%.6g")
            page += [f"## {title}", _markdown(_as_text(table))]
        if self.checks:
            page += ["## Checks", "\n".join(f"- {line}" for line in self._verdicts())]
        page.append(f"![{name}]({name}.png)")
        (folder / f"{name}.md").write_text("\n\n".join(page) + "\n", encoding="utf-8")
        figure = Figure(figsize=(10, 5), layout="constrained")
        self.draw(figure)
        figure.savefig(folder / f"{name}.png", dpi=110)

    def _verdicts(self) -> list[str]:
        return [f"{'met' if held else 'MISSED'}: {check}" for check, held in self.checks.items()]


def read_stored(name: str, columns: list[str]) -> pd.DataFrame:
    """Read the peers' stored figures."""
    path = RESULTS / f"{name}.csv"
    return pd.read_csv(path) if path.exists() else pd.DataFrame(columns=columns)


def store(name: str, row: dict[str, object], keys: list[str]) -> None:
    """Add a row to the peers' stored figures, in place of one with the same keys."""
    rows = [*read_stored(name, keys).to_dict("records"), row]
    table = pd.DataFrame(rows).drop_duplicates(keys, keep="last").sort_values(keys)
    # Another run may be reading the file.
    draft = RESULTS / f".{name}.{os.getpid()}"
    table.to_csv(draft, index=False, float_format="%.6g")
    draft.replace(RESULTS / f"{name}.csv")


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index().astype(object).map(_cell)


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.4f}" if 1e-3 <= abs(value) < 1e6 or value == 0 else f"{value:.1e}"
    return str(value)


def _markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _machine() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ["numpy", "scipy", "scikit-learn"])
    threads = os.environ.get("OMP_NUM_THREADS", "unset")
    return (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores "
        f"(OMP_NUM_THREADS {threads}), Python {platform.python_version()}, {libraries}"
    )
