"""What the search knows of a kind of effect."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ..model.block import Block
from ..model.joint import Effect, JointModel

if TYPE_CHECKING:
    from .view import View


class Proposal(NamedTuple):
    """Effects that may be worth their cost, with a rough log likelihood ratio.

    One with the ``key`` of an earlier one is tried only if its gain has grown. Those that were
    found ``along`` the same input compete for the same misfit.
    """

    gain: float
    key: Hashable
    build: Callable[[], Sequence[Effect]]
    along: int | None = None


class Kind:
    """A kind of effect overrides what it needs: most have proposals alone."""

    #: The names with which the keys of its blocks start.
    names: ClassVar[tuple[str, ...]]

    def initial(self, view: View) -> Sequence[Effect]:
        """Return the effects that enter without a trial."""
        return []

    def propose(self, view: View) -> Iterator[Proposal]:
        """Yield what the residual calls for."""
        yield from ()

    def conclude(self, view: View) -> JointModel:
        """Return the model as the user asked for it, once the search on the sample is over."""
        return view.model

    def for_more_rows(self, view: View) -> Sequence[Block]:
        """Return successors to the blocks that a larger table is likely to outgrow."""
        return []

    def with_window(
        self, view: View, block: Block, bandwidth: tuple[float, ...] | None, degree: int | None
    ) -> Sequence[Effect]:
        """Return what stands for one of its blocks under the user's bandwidth and degree."""
        return [block]
