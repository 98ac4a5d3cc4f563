"""The sizes beyond which a fit is refused, before anything large is allocated."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations
from math import prod

from .._core.spec import Structure, Term, subsets
from .terms import Inputs

MAX_ORDER = 3
MAX_TERMS = 5_000
MAX_INTERACTIONS = 1_000
MAX_LEVELS = 50_000
#: Distinct texts of a column that are gathered from partitions, to tell what they spell.
MAX_DISTINCT = 500_000
MAX_EXACT_ROWS = 20_000
#: Cells in the table of one interaction, and in those of all that were asked for.
MAX_CELLS = 1_000_000
MAX_TOTAL_CELLS = 20_000_000
#: What a numeric input is counted as in such a table.
NUMERIC_NODES = 40
#: A number of interactions is met by a search, which weighs all levels of its candidates at once.
MAX_PAIR_LEVELS = 1_000
MAX_FACE_CELLS = 3_000
#: What a numeric input is counted as in a candidate triple.
NUMERIC_MODES = 12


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
    """Refuse listed interactions that are too large, or a number that the search cannot supply."""
    wanted = structure.interactions
    if not isinstance(wanted, int):
        check_tables([] if wanted == "auto" else list(wanted), n_levels, inputs)
        return
    kept = [j for j in range(len(inputs)) if (j,) not in structure.exclude]
    # Walking the terms of inputs that fit in no pair could take minutes.
    small = [j for j in kept if n_levels[j] <= MAX_PAIR_LEVELS]
    large = [j for j in kept if n_levels[j] > MAX_PAIR_LEVELS] if structure.max_order > 1 else []
    pairs = ((min(i, j), max(i, j)) for j in large for i in kept if i != j)
    too_large: Term | None = next((u for u in pairs if u not in structure.exclude), None)
    possible = 0
    for order in range(2, structure.max_order + 1):
        for term in combinations(small, order):
            if possible >= wanted:
                return
            if structure.exclude.isdisjoint(subsets(term)):
                if _excess(term, n_levels):
                    too_large = too_large or term
                else:
                    possible += 1
    if too_large and possible < wanted:
        raise ValueError(
            f"interactions={wanted} cannot be met, as only {possible} are within the limits: "
            f"{inputs.label(too_large)!r} {_excess(too_large, n_levels)}. List the terms that "
            "you want, group the rare levels of their inputs, or ask for fewer."
        )


def _excess(term: Term, n_levels: Sequence[int]) -> str | None:
    """Say how a term passes the search's limits, if it does."""
    levels = [n_levels[j] for j in term]
    if len(term) == 2 and max(levels) > MAX_PAIR_LEVELS:
        return (
            f"has a category of {max(levels):,} levels; the limit in a pair is {MAX_PAIR_LEVELS:,}"
        )
    cells = sum(a * b for a, b in combinations([n or NUMERIC_MODES for n in levels], 2))
    if len(term) == 3 and cells > MAX_FACE_CELLS:
        return (
            f"has {cells:,} cells in its three pairs, a number counting as {NUMERIC_MODES} levels; "
            f"the limit is {MAX_FACE_CELLS:,}"
        )
    return None
