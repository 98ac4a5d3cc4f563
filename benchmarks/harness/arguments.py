"""Command-line arguments that several benchmarks share."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Collection
from pathlib import Path


def add_selection(parser: ArgumentParser, name: str, known: Collection[str]) -> None:
    """Add a positional list of names, which may be left empty."""

    # Before Python 3.12, `choices` rejects the empty list.
    def check(value: str) -> str:
        if value not in known:
            raise ArgumentTypeError(f"{value!r} is not one of {', '.join(known)}")
        return value

    parser.add_argument(name, nargs="*", type=check, help=f"any of {', '.join(known)}")


def add_peers(parser: ArgumentParser, known: Collection[str]) -> None:
    """Add the option that refits peers instead of reading their stored figures."""
    parser.add_argument(
        "--peers", nargs="*", choices=known, help="refit and store these peers (all if none named)"
    )


def add_data(parser: ArgumentParser) -> None:
    """Add the option that names the folder of the published comparison's tables."""
    parser.add_argument(
        "--data", type=Path, metavar="FOLDER", help="where hour.csv and housing.csv are"
    )


def chosen_peers(named: list[str] | None, known: Collection[str]) -> list[str]:
    """Interpret ``--peers``: absent means none, and bare means all."""
    return [] if named is None else named or list(known)


def count(text: str) -> int:
    """Parse a positive integer."""
    if int(text) < 1:
        raise ArgumentTypeError(f"{text} is not a positive integer")
    return int(text)
