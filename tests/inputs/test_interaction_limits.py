"""Interactions that the joint model cannot hold are refused, with the limit."""

import pytest

from hofd_sklearn._core.spec import Structure
from hofd_sklearn._inputs.limits import check_structure
from hofd_sklearn._inputs.terms import Inputs


def check(n_levels, interactions, **options):
    structure = Structure(len(n_levels), interactions, **options)
    check_structure(structure, n_levels, Inputs("abc"[: len(n_levels)]))


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize(
    ("largest", "too_large", "message"),
    [
        ((1000, 0), (1001, 0), "'a:b' has a category of 1,001 levels.*1,000"),
        ((1000, 1000), (2, 20_000), "'a:b' has a category of 20,000 levels.*1,000"),
        ((119, 0, 0), (120, 0, 0), "'a:b:c' has 3,024 cells.*3,000"),
        ((31, 31, 32), (32, 32, 32), "'a:b:c' has 3,072 cells.*3,000"),
    ],
)
def test_the_largest_terms(largest, too_large, message, counted):
    terms = [(0, 1)] if len(largest) == 2 else [(0, 1), (0, 2), (1, 2), (0, 1, 2)]
    request = len(terms) if counted else terms
    check(largest, request)
    with pytest.raises(ValueError, match=message):
        check(too_large, request)


def test_a_count_is_refused_only_if_smaller_terms_cannot_meet_it():
    check((5000, 0, 0), 1)
    check((5000, 0, 0), "auto")
    check((5000, 0, 0), 2, exclude=frozenset({(0,)}))
    with pytest.raises(ValueError, match="interactions=2 cannot be met, as only 1 are"):
        check((5000, 0, 0), 2)
