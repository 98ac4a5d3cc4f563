"""Every public name and parameter of a release is still there, and in its place."""

import json
from functools import reduce
from inspect import Parameter, signature
from pathlib import Path

import pytest

import hofd_sklearn
import hofd_sklearn.datasets

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_signatures(path):
    """A file lists each callable's parameters. Those after "*" went by keyword only."""
    for name, listed in json.loads(path.read_text()).items():
        now = signature(reduce(getattr, name.split("."), hofd_sklearn))
        by_position, by_keyword = (part.split() for part in listed.split("*"))
        assert list(now.parameters)[: len(by_position)] == by_position, name
        assert set(by_keyword) <= set(now.parameters), name
        now.bind(*by_position, **dict.fromkeys(by_keyword))
        assert all(p.kind is not Parameter.POSITIONAL_ONLY for p in now.parameters.values()), name
