"""Parameters become the right terms and settings for the core."""

from itertools import combinations

import numpy as np
import pytest

from hofd_sklearn._inputs.settings import read_smoothing
from hofd_sklearn._inputs.structure import read_structure
from hofd_sklearn._inputs.terms import Inputs

INPUTS = Inputs(["a", "b", "c", "d"])


def structure(**changes):
    defaults = {"max_order": 3, "interactions": "auto", "exclude": None, "independent_groups": None}
    return read_structure(INPUTS, **defaults | changes)


@pytest.mark.parametrize("key", [("a", "c"), ("c", "a"), [0, 2], (2, "a"), np.array([0, 2]), "a:c"])
def test_spellings_of_a_term(key):
    assert INPUTS.term(key, "key") == (0, 2)


def test_labels_are_unique_and_lead_back_to_their_terms():
    inputs = Inputs(["a", "b", "c:d", "c", "d", "residual", "`e", "f`", "e:f", "$x", "<b>"])
    terms = [term for size in (1, 2, 3) for term in combinations(range(len(inputs)), size)]
    labels = [inputs.label(term) for term in terms]
    assert len({*labels, "residual"}) == len(terms) + 1
    # A name wins over a label that is spelled the same.
    pairs = zip(terms, labels, strict=True)
    assert [label for term, label in pairs if inputs.term(label, "key") != term] == ["c:d"]


def test_listed_interactions_bring_their_subsets():
    found = structure(interactions=[("d", "b", "a"), ("b", "a")]).interactions
    assert found == [(0, 1), (0, 3), (1, 3), (0, 1, 3)]


def test_excluding_a_term_excludes_its_supersets():
    found = structure(interactions="all", exclude=["d", ("b", "a")]).interactions
    assert found == [(0, 2), (1, 2)]


def test_a_count_is_capped_by_the_terms_that_exist():
    assert structure(interactions=10**6).interactions == 10


def test_inputs_in_no_block_are_their_own():
    assert structure(independent_groups=[["d", "b"]]).blocks == [0, 1, 2, 1]


def test_bandwidths_follow_the_order_of_their_key():
    smoothing = read_smoothing(
        INPUTS,
        bandwidth={("c", "a", "b"): [0.3, 0.1, 0.2], "a": 0.5, "b": "auto", (0, 1): 0.4},
        degree={"b": 2},
        kernel="tricube",
        adaptive=False,
        algorithm="exact",
    )
    assert smoothing.bandwidths == {
        (0, 1, 2): (0.1, 0.2, 0.3),
        (0,): (0.5,),
        (1,): None,
        (0, 1): (0.4, 0.4),
    }
    assert (smoothing.degree_of((1,)), smoothing.degree_of((0,))) == (2, None)
