"""From the parameters that say which terms to fit, to the core's terms."""

from __future__ import annotations

from itertools import combinations, islice
from math import comb
from typing import Any, Literal

from .._core.spec import Structure, Term, subsets, term_order
from . import limits
from .terms import Inputs, is_integer, is_list


def read_structure(
    inputs: Inputs, *, max_order: Any, interactions: Any, exclude: Any, independent_groups: Any
) -> Structure:
    """Check the regressor's choice of terms."""
    if not is_integer(max_order) or not 1 <= max_order <= limits.MAX_ORDER:
        raise ValueError(f"max_order must be 1, 2 or 3; got {max_order!r}.")
    excluded = frozenset(() if exclude is None else inputs.terms(exclude, "exclude"))
    kept = [j for j in range(len(inputs)) if (j,) not in excluded]
    if not kept:
        raise ValueError("exclude holds every input, which leaves nothing to fit. Keep one.")
    chosen = _interactions(interactions, inputs, kept, int(max_order), excluded)
    if isinstance(chosen, list):
        limits.check_terms(len(kept) + len(chosen), "terms", "Use fewer columns or interactions.")
    return Structure(int(max_order), chosen, excluded, _blocks(independent_groups, inputs))


def read_terms(inputs: Inputs, terms: Any) -> list[Term]:
    """Check the smoother's list of terms. None stands for each input alone."""
    if terms is None:
        return [(j,) for j in range(len(inputs))]
    found = inputs.terms(terms, "terms")
    if not found or len(set(found)) < len(found):
        raise ValueError(f"terms must list one or more terms, each of them once; got {terms!r}.")
    limits.check_terms(len(found), "entries in terms", "List fewer.")
    largest = max(found, key=len)
    if len(largest) > limits.MAX_ORDER:
        raise ValueError(
            f"terms has {inputs.label(largest)!r}; the limit is {limits.MAX_ORDER} inputs in a "
            "term. Split it."
        )
    return found


def _interactions(
    request: Any, inputs: Inputs, kept: list[int], max_order: int, excluded: frozenset[Term]
) -> Literal["auto"] | int | list[Term]:
    orders = range(2, max_order + 1)
    if isinstance(request, str) and request == "auto":
        return "auto"
    if isinstance(request, str) and request == "all":
        every = (term for order in orders for term in combinations(kept, order))
        allowed = (term for term in every if excluded.isdisjoint(subsets(term)))
        terms = list(islice(allowed, limits.MAX_INTERACTIONS + 1))
        limits.check_interactions(len(terms), f"interactions='all' with {len(kept)} columns")
        return terms
    if is_integer(request) and request >= 0:
        count = min(int(request), sum(comb(len(kept), order) for order in orders))
        limits.check_interactions(count, f"interactions={request}")
        return count
    if not is_list(request):
        raise ValueError(
            "interactions must be 'auto', 'all', a number of interactions (0 for none) or a list "
            f"of terms; got {request!r}."
        )
    return _listed_interactions(request, inputs, max_order, excluded)


def _listed_interactions(
    request: Any, inputs: Inputs, max_order: int, excluded: frozenset[Term]
) -> list[Term]:
    listed = inputs.terms(request, "interactions")
    if listed and max(map(len, listed)) == 1 and not any(map(is_list, request)):
        raise ValueError(
            f"interactions={request!r} lists single inputs. Put the inputs of an interaction in "
            "a tuple, as in [('a', 'b')]."
        )
    for term in listed:
        if len(term) > max_order:
            raise ValueError(
                f"interactions has {inputs.label(term)!r}, of order {len(term)}, but max_order="
                f"{max_order}. Raise max_order (to {limits.MAX_ORDER} at most), or drop the term."
            )
        if clash := excluded.intersection(subsets(term)):
            raise ValueError(
                f"interactions has {inputs.label(term)!r}, which needs the term "
                f"{inputs.label(min(clash))!r}, but exclude forbids that. Drop one of the two."
            )
    terms = {part for term in listed for part in subsets(term) if len(part) > 1}
    limits.check_interactions(len(terms), "The list of interactions")
    return sorted(terms, key=term_order)


def _blocks(groups: Any, inputs: Inputs) -> list[int] | None:
    """Give each input its block's number, counted in the order of the columns."""
    if groups is None:
        return None
    if not is_list(groups) or (len(groups) > 1 and not any(map(is_list, groups))):
        raise ValueError(
            "independent_groups must be a list of lists of inputs, such as [['a', 'b'], ['c']]; "
            f"got {groups!r}."
        )
    leader = {j: group[0] for group in inputs.disjoint(groups, "independent_groups") for j in group}
    numbers: dict[int, int] = {}
    return [numbers.setdefault(leader.get(j, j), len(numbers)) for j in range(len(inputs))]
