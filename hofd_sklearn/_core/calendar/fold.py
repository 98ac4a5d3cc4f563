"""From the terms of columns to the user's terms, and to the parts of each date."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..component import Component
from ..kernels import GLOBAL
from ..model.block import Window
from ..results import PartIndex, PartIndices, Trial
from ..spec import Array, Term, term_order
from .clock import part_of
from .columns import Calendar
from .component import CalendarSum, Reading, Readings, TermErrors, TermFunction

#: The excess is a mean over some rows only, so it cannot show errors that cancel further.
_LEAST_KEPT = 0.01


class Folding:
    """Sums what was measured on the ``live`` ones of some terms of columns.

    Matrices and vectors have an entry for each live term and, last, the residual. ``spans`` holds
    the least and the greatest value of each of the user's columns.
    """

    def __init__(
        self, calendar: Calendar, terms: Iterable[Term], live: Sequence[Term], spans: Array
    ) -> None:
        self._calendar, self._spans = calendar, spans
        self.terms = sorted(set(map(calendar.folded, terms)), key=term_order)
        self._pieces: dict[Term, list[Term]] = {u: [] for u in self.terms}
        for term in live:
            self._pieces[calendar.folded(term)].append(term)
        place = {u: k for k, u in enumerate(self.terms)}
        self._places = np.array([*(place[calendar.folded(u)] for u in live), len(place)])
        self._parts: dict[tuple[int, str], list[int]] = {}
        for k, term in enumerate(live):
            date, *others = calendar.folded(term)
            if date in calendar.clocks and not others:
                self._parts.setdefault((date, part_of(map(calendar.hand_of, term))), []).append(k)

    def covariance(self, covariance: Array) -> Array:
        """Return the covariances of the user's terms, with zeros for those that are not live."""
        folded = np.zeros((len(self.terms) + 1,) * 2)
        np.add.at(folded, (self._places[:, None], self._places), covariance)
        return folded

    @property
    def sums(self) -> Array:
        """The matrix that adds up the live terms into the user's live terms, then the parts."""
        into_terms = np.unique(self._places)[:, None] == self._places
        into_parts = [np.isin(np.arange(len(self._places)), own) for own in self._parts.values()]
        return np.vstack([into_terms, *into_parts]).astype(float)

    def term_errors(self, errors: Array) -> Array:
        """Return the errors of the user's terms, from those of the rows of `sums`."""
        found, live = np.zeros(len(self.terms) + 1), np.unique(self._places)
        found[live] = errors[: len(live)]
        return found

    def parts(self, shares: Array, errors: Array) -> PartIndices:
        """Return the indices of the dates' parts, given the errors of the rows of `sums`."""
        own_errors = errors[len(errors) - len(self._parts) :]
        return {
            key: PartIndex(float(shares[own].sum()), float(shares[np.ix_(own, own)].sum()), error)
            for (key, own), error in zip(self._parts.items(), own_errors.tolist(), strict=True)
        }

    def kept_variance(
        self, variances: Mapping[Term, float], excess: Mapping[Term, float]
    ) -> dict[Term, float]:
        """Return the mean variance of some sums' errors, as a share of their pieces' in all."""
        apart = dict.fromkeys(self.terms, 0.0)
        for term, variance in variances.items():
            apart[self._calendar.folded(term)] += variance
        return {u: float(max(1 + excess[u] / apart[u], _LEAST_KEPT)) for u in excess if apart[u]}

    def functions(
        self,
        components: Mapping[Term, Component],
        errors: Mapping[Term, Array],
        kept: Mapping[Term, float],
    ) -> tuple[dict[Term, TermFunction], dict[Term, TermErrors]]:
        """Return each of the user's terms as a function of its own inputs, and its errors."""
        functions, bands = dict[Term, TermFunction](), dict[Term, TermErrors]()
        for term in self.terms:
            # The trend stays even if it is zero. A term with no live piece keeps any one.
            own = [term] if term in components else []
            own += [u for u in self._pieces[term] if u != term]
            own = own or [next(u for u in components if self._calendar.folded(u) == term)]
            if own == [term]:
                functions[term], bands[term] = components[term], errors[term]
            else:
                functions[term] = self._sum(
                    term, {u: components[u] for u in own}, kept.get(term, 1.0)
                )
                bands[term] = [errors[u] for u in own]
        return functions, bands

    def _sum(self, term: Term, pieces: Mapping[Term, Component], kept: float) -> CalendarSum:
        calendar = self._calendar

        def readings(piece: Term) -> Readings:
            return tuple(
                Reading(term.index(calendar.input_of(j)), calendar.hand_of(j)) for j in piece
            )

        dates = {k: j for k, j in enumerate(term) if j in calendar.clocks}
        return CalendarSum(
            {readings(u): piece for u, piece in pieces.items()},
            {k: calendar.clocks[j] for k, j in dates.items()},
            {k: (float(self._spans[j, 0]), float(self._spans[j, 1])) for k, j in dates.items()},
            kept,
        )


def folded_windows(calendar: Calendar, windows: Mapping[Term, Window]) -> dict[Term, Window]:
    """Return the window of each of the user's terms, which for a date is that of its trend."""
    terms = sorted(set(map(calendar.folded, windows)), key=term_order)
    return {u: windows.get(u, Window((GLOBAL,) * len(u), 1)) for u in terms}


def folded_trial(calendar: Calendar, trial: Trial) -> Trial:
    """Return a trial under the user's term, with the hands that it read after its kind."""
    hands = ", ".join(filter(None, map(calendar.hand_of, trial.term)))
    if not hands:
        return trial
    return replace(trial, term=calendar.folded(trial.term), kind=f"{trial.kind} ({hands})")
