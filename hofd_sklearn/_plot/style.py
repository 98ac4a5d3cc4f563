"""What the displays share: the late import, colours, and names as plain text."""

from __future__ import annotations

import re
from typing import Any

from .._inputs.terms import is_integer

#: Okabe and Ito's palette, which readers with any colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
#: One more, so that each weekday has a line.
LEVEL_COLOURS = (*COLOURS, "#000000")
BLUE, ORANGE, LIGHT_BLUE = COLOURS[0], COLOURS[1], COLOURS[4]
#: So that lines differ in more than colour.
DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
GREY, LIGHT_GREY = "#7F7F7F", "#D4D4D4"
#: Keeps a "$" or "_" in a name from being read as TeX.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_NAME_IN_LABEL = re.compile(r"(?:`[^`]*`|[^:])+:?")


def pyplot(display: object) -> Any:
    """Import pyplot, or say how to get it."""
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError(
            f"{type(display).__name__} needs matplotlib to draw. Install it with "
            "`pip install matplotlib`, or install this package with its extra `plot`."
        ) from error
    return matplotlib.pyplot


def check_top_k(top_k: Any) -> None:
    """Refuse a number of items to show that is not a count."""
    if top_k is not None and (not is_integer(top_k) or top_k < 1):
        raise ValueError(f"top_k must be a positive integer, or None for all; got {top_k!r}.")


def plain_legend(ax: Any, handles: list[Any], labels: list[str], **options: Any) -> None:
    """Add a legend whose labels and title are shown as they are."""
    # Matplotlib would drop a label that starts with an underscore, so they are set afterwards.
    legend = ax.legend(handles, ["label"] * len(handles), **options)
    legend.get_title().set(**PLAIN)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


def three_decimals(share: float) -> str:
    """Write a share, never as minus zero.

    >>> three_decimals(-1e-5)
    '0.000'
    """
    return f"{round(share, 3) + 0.0:.3f}"


def shorten(name: Any, width: int) -> str:
    """Cut the middle out of a long name: similar names mostly differ at their ends.

    >>> shorten("temperature_at_the_inlet_2", 15)
    'tempera…inlet_2'
    """
    text = " ".join(str(name).splitlines())
    if len(text) <= width:
        return text
    return f"{text[: width // 2]}…{text[-((width - 1) // 2) :]}"


def shorten_all(names: Any, width: int) -> list[str]:
    """Shorten names no further than keeps them distinct."""
    names = [str(name) for name in names]
    while width < max(map(len, names), default=0):
        if len({shorten(name, width) for name in names}) == len(set(names)):
            break
        width += 4
    return [shorten(name, width) for name in names]


def fold_labels(labels: Any, width: int) -> list[str]:
    """Put each input of a long term label on its own line."""
    split = [[text] if len(text) <= width else _NAME_IN_LABEL.findall(text) for text in labels]
    names = list(dict.fromkeys(name for parts in split for name in parts))
    short = dict(zip(names, shorten_all(names, width), strict=True))
    return ["\n".join(short[name] for name in parts) for parts in split]
