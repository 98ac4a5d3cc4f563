"""The interactions that a user's list or number leaves to choose from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations, islice
from math import prod

from ..spec import MAX_CELLS, MAX_TOTAL_CELLS, NUMERIC_NODES, Term
from .scores import is_screened
from .view import View

#: To meet a number, the most terms that are walked, and that are scored one by one.
_WALKED, _SCORED = 100_000, 200


def unscreened(view: View) -> list[Term]:
    """Return the candidates that the model lacks, and that need a score of their own."""
    asked, present = view.problem.structure.interactions, view.model.terms
    if not isinstance(asked, int):
        seen = set(view.scan.screen.places if view.scan.screen else ())
        return [u for u in view.listed if u not in present and not (len(u) == 2 and seen >= set(u))]
    if not view.seeks_terms:
        return []
    inputs = view.inputs
    if all(is_screened(x, view.problem.structure.max_order) for x in inputs.values()):
        return []
    wide = (u for u in possible(view) if not all(is_screened(inputs[j], len(u)) for j in u))
    return list(islice((u for u in wide if u not in present), _SCORED))


def possible(view: View) -> Iterator[Term]:
    """Yield the terms whose tables are within the limit: pairs first, of the strongest inputs."""
    hidden = view.problem.calendar.hidden
    inputs = [j for j, x in view.inputs.items() if x.scale.size > 1 and j not in hidden]
    inputs.sort(key=view.strength, reverse=True)
    lengths = _lengths(view)
    for order in range(2, view.problem.structure.max_order + 1):
        # All terms of the first inputs come before any of the next.
        terms = (
            tuple(sorted((*others, last)))
            for k, last in enumerate(inputs)
            for others in combinations(inputs[:k], order - 1)
        )
        for term in islice(terms, _WALKED):
            if prod(map(lengths.__getitem__, term)) <= MAX_CELLS and view.is_allowed(term):
                yield term


def first_within_limits(view: View, terms: Iterable[Term], count: int) -> list[Term]:
    """Return the first distinct terms whose tables are, together, within the limit."""
    chosen, room, lengths = dict[Term, None](), MAX_TOTAL_CELLS, _lengths(view)
    for term in terms:
        if len(chosen) == count:
            break
        if term not in chosen and (cells := prod(map(lengths.__getitem__, term))) <= room:
            chosen[term], room = None, room - cells
    return list(chosen)


def _lengths(view: View) -> dict[int, int]:
    """Return what each input counts as in a table."""
    scales = {j: x.scale for j, x in view.inputs.items()}
    return {j: scale.size if scale.categorical else NUMERIC_NODES for j, scale in scales.items()}
