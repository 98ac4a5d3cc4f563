"""Write api.md from the docstrings. Run `python docs/build_api.py` after changing one."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numpydoc.docscrape import NumpyDocString
from sklearn.base import BaseEstimator

import hofd_sklearn
from hofd_sklearn import datasets

PAGE = Path(__file__).with_name("api.md")
MODULES = (hofd_sklearn, datasets)
INTRODUCTION = "# API reference\n\nBuilt from the docstrings by `python docs/build_api.py`."


def render() -> str:
    """Return the text of the page."""
    blocks = [INTRODUCTION]
    for module in MODULES:
        rows = [
            (f"[`{name}`](#{name.lower()})", _prose(_parse(getattr(module, name))["Summary"]))
            for name in module.__all__
        ]
        blocks.append(_table((f"in `{module.__name__}`", "job"), rows))
    for module in MODULES:
        for name in module.__all__:
            blocks += _entry(name, getattr(module, name))
    return "\n\n".join(block for block in blocks if block).replace("<BLANKLINE>", "") + "\n"


def _entry(name: str, item: Any) -> Iterator[str]:
    yield f"## {name}"
    members = dict(_members(item)) if inspect.isclass(item) else {}
    shared = _shared_with_regressor(item, members)
    members = {key: member for key, member in members.items() if key not in shared}
    properties = [
        (f"`{key}`", _prose(inspect.cleandoc(member.__doc__ or "").splitlines()))
        for key, member in members.items()
        if not callable(member)
    ]
    yield from _describe(name, item, properties)
    if shared:
        listed = ", ".join(f"`{key}`" for key in shared)
        yield f"It shares these with [`HOFDRegressor`](#hofdregressor): {listed}."
    for key, member in members.items():
        if callable(member):
            yield f"### {name}.{key}"
            yield from _describe(key, member, [])


def _shared_with_regressor(item: Any, members: dict[str, Any]) -> list[str]:
    regressor = hofd_sklearn.HOFDRegressor
    if item is regressor:
        return []
    return [key for key, member in members.items() if getattr(regressor, key, None) is member]


def _members(kind: type) -> Iterator[tuple[str, Any]]:
    """Yield the public methods and properties that no other public class documents."""
    public = [getattr(module, name) for module in MODULES for name in module.__all__]
    own = [kind, *(base for base in kind.__mro__[1:] if base not in public)]
    for base in own:
        for key, member in vars(base).items():
            # scikit-learn documents the set_*_request methods that it adds, and its own.
            is_code = inspect.isfunction(member) or isinstance(member, property | classmethod)
            is_ours = base.__module__.startswith("hofd_sklearn") and not hasattr(BaseEstimator, key)
            if is_ours and key[0] != "_" and is_code:
                yield key, getattr(kind, key)


def _describe(name: str, item: Any, properties: list[tuple[str, str]]) -> Iterator[str]:
    doc = _parse(item)
    yield f"`{name}{_signature(item)}`"
    yield _prose(doc["Summary"])
    yield "\n".join(doc["Extended Summary"]).replace("``", "`")
    for section, title in [("Parameters", "parameter"), ("Returns", "returns")]:
        yield _table((title, "meaning"), [_field(field) for field in doc[section]])
    yield _table(("attribute", "meaning"), [*map(_field, doc["Attributes"]), *properties])
    yield "\n".join(doc["Notes"]).replace("``", "`")
    if doc["Examples"]:
        yield "\n".join(["```pycon", *doc["Examples"], "```"])


def _parse(item: Any) -> NumpyDocString:
    return NumpyDocString(inspect.getdoc(item) or "")


def _signature(item: Any) -> str:
    """Return the signature without annotations, which the tables give in words."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(item).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def _field(field: Any) -> tuple[str, str]:
    name = f"`{field.name}`" if field.name else ""
    return "<br>".join(filter(None, [name, field.type])), _prose(field.desc)


def _prose(lines: list[str]) -> str:
    return " ".join(filter(None, lines)).replace("``", "`")


def _table(header: tuple[str, str], rows: list[tuple[str, str]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in [header, *rows]]
    return "\n".join(f"| {line} |" for line in [lines[0], "--- | ---", *lines[1:]]) if rows else ""


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
