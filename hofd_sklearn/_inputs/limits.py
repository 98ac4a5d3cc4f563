"""The sizes beyond which a fit is refused, before anything large is allocated."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import prod

from .._core.spec import MAX_CELLS, MAX_TOTAL_CELLS, NUMERIC_NODES, Structure, Term
from .terms import Inputs

MAX_ORDER = 3
MAX_TERMS = 5_000
MAX_INTERACTIONS = 1_000
MAX_LEVELS = 50_000
MAX_CLASSES = 500
#: Distinct texts of a column that are gathered from partitions, to tell what they spell.
MAX_DISTINCT = 500_000
MAX_EXACT_ROWS = 20_000


def check_terms(count: int, what: str, way_out: str) -> None:
    """Refuse too many terms."""
    if count > MAX_TERMS:
        raise ValueError(f"There are {count:,} {what}; the limit is {MAX_TERMS:,} terms. {way_out}")


def check_interactions(count: int, request: str) -> None:
    """Refuse too many interactions."""
    if count > MAX_INTERACTIONS:
        raise ValueError(
            f"{request} asks for more than the limit of {MAX_INTERACTIONS:,} interactions. Use "
            "interactions='auto', a smaller number or list, or a lower max_order."
        )


def check_levels(count: int, name: str) -> None:
    """Refuse a category with too many levels."""
    if count > MAX_LEVELS:
        raise ValueError(
            f"Column {name!r} has {count:,} levels; the limit is {MAX_LEVELS:,}. Group its rare "
            "levels, or drop the column."
        )


def check_classes(count: int) -> None:
    """Refuse too many classes, each of which has a model of its own."""
    if count > MAX_CLASSES:
        raise ValueError(
            f"y has {count:,} classes; the limit is {MAX_CLASSES:,}. Group the rare classes, or "
            "use HOFDRegressor if y is a quantity."
        )


def check_distinct(count: int, name: str) -> None:
    """Refuse to gather a column whose distinct values grow with the table."""
    if count > MAX_DISTINCT:
        raise ValueError(
            f"Column {name!r} has over {MAX_DISTINCT:,} distinct values, the limit for text and "
            "categories in partitions. Convert it if it holds numbers or dates, or drop it."
        )


def check_rows(algorithm: str, count: int) -> None:
    """Refuse the exact algorithm, whose cost is quadratic, on too many rows."""
    if algorithm == "exact" and count > MAX_EXACT_ROWS:
        raise ValueError(
            f"algorithm='exact' has a limit of {MAX_EXACT_ROWS:,} rows, and X has {count:,}. "
            "Use algorithm='binned', or fit a sample of the rows."
        )


def check_tables(terms: Iterable[Term], n_levels: Sequence[int], inputs: Inputs) -> None:
    """Refuse interactions whose tables would be too large."""
    total = 0
    for term in terms:
        cells = prod(n_levels[j] or NUMERIC_NODES for j in term)
        if cells > MAX_CELLS:
            raise ValueError(
                f"The term {inputs.label(term)!r} needs a table of {cells:,} cells; the limit is "
                f"{MAX_CELLS:,}. Group the rare levels of its inputs, or leave the term out."
            )
        total += cells
    if total > MAX_TOTAL_CELLS:
        raise ValueError(
            f"The terms asked for need tables of {total:,} cells in all; the limit is "
            f"{MAX_TOTAL_CELLS:,}. Ask for fewer terms, or group rare levels."
        )


def check_structure(structure: Structure, n_levels: Sequence[int], inputs: Inputs) -> None:
    """Refuse listed interactions that are too large. A number is met from those that are not."""
    if not isinstance(structure.interactions, str | int):
        check_tables(structure.interactions, n_levels, inputs)
