"""The forwards and expiries of quoted options, on or off the period grid."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Note
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import Quote, QuoteId
from lmm_xl.market.vanilla.reach import past_reach_warning, reaches


def expiry_time(curves: Curves, start: Tenor) -> float:
    """The years to the expiry of an option on a rate that starts `start` after spot."""
    timeline = curves.timeline
    return float(timeline.expiry(timeline.after(timeline.spot, start)))


def caplet_terms(curves: Curves, start: Tenor) -> tuple[float, float]:
    """The decimal forward of the caplet that starts `start` after spot, and the years for which its vol applies."""
    timeline = curves.timeline
    leg = timeline.swap_legs(timeline.spot, start, timeline.conventions.period)[0]
    if not timeline.conventions.arrears:
        return float(curves.forwards(leg)[0]), expiry_time(curves, start)
    one = Periods.of(curves, timeline.leg(np.array([timeline.spot] * bool(start.years) + list(leg.points[[0, -1]]))))
    return float(one.forwards[-1]), float(one.expiries[-1])


class SwapRates:
    """Forward swap rates, as decimals: call it with a swap's start, as a tenor from spot, and its length.

    Among the `swaps` named in advance, those with one start and no stub share the legs of the longest, for speed.
    """

    def __init__(self, curves: Curves, swaps: Iterable[tuple[Tenor, Tenor]]) -> None:
        self._curves = curves
        self._rates: dict[tuple[Tenor, Tenor], float] = {}
        conventions, by_start = curves.timeline.conventions, defaultdict(list)
        for start, length in swaps:
            if length.count(conventions.period) and length.count(conventions.fixed_period):
                by_start[start].append(length)
        for start, lengths in by_start.items():
            with suppress(LmmError):  # each swap then has its own turn to fail
                self._add(start, lengths)

    def _add(self, start: Tenor, lengths: list[Tenor]) -> None:
        curves, timeline = self._curves, self._curves.timeline
        floating, fixed = timeline.swap_legs(timeline.spot, start, max(lengths, key=lambda length: length.months))
        values = np.cumsum(curves.forwards(floating) * floating.accruals * curves.discount(floating.payments))
        annuities = np.cumsum(fixed.accruals * curves.discount(fixed.payments))
        period, fixed_period = timeline.conventions.swap_period.months, timeline.conventions.fixed_period.months
        for length in lengths:
            rate = values[length.months // period - 1] / annuities[length.months // fixed_period - 1]
            self._rates[start, length] = float(rate)

    def __call__(self, start: Tenor, length: Tenor) -> float:
        """The forward rate of the swap that runs for `length` from `start` after spot."""
        if (start, length) not in self._rates:
            timeline = self._curves.timeline
            self._rates[start, length] = self._curves.swap_rate(*timeline.swap_legs(timeline.spot, start, length))
        return self._rates[start, length]


def with_strikes(quotes: Sequence[Quote], curves: Curves, notes: list[Note], lost: set[QuoteId]) -> list[Quote]:
    """The quotes of a cube, with each offset added to its swap's forward rate to give the strike.

    A smile whose swap ends past the curves' reach has no forward. It is left out with a warning, unless they all are.
    The ids of its quotes are added to `lost`.
    """
    swaps = dict.fromkeys((quote.start, quote.length) for quote in quotes if quote.offset)
    too_long = {(start, length) for start, length in swaps if not reaches(curves, start + length)}
    kept = [quote for quote in quotes if (quote.start, quote.length) not in too_long] or list(quotes)
    if len(kept) < len(quotes):
        far = [quote for quote in quotes if (quote.start, quote.length) in too_long]
        notes.append(past_reach_warning(curves, far, kept))
        lost.update(quote.id for quote in far)
    rates, found = SwapRates(curves, (swap for swap in swaps if swap not in too_long)), []
    for quote in kept:
        try:
            found.append(
                replace(quote, strike=rates(quote.start, quote.length) + quote.offset) if quote.offset else quote
            )
        except LmmError as error:
            raise LmmError(error.message, quote.place.rpartition(", ")[0]) from error
    return found
