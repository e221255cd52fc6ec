"""The swap that an option is exercised into, and whether a book already holds it as a trade of its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats

from .dates import AnchoredDate
from .legs import fixed_leg, floating_leg
from .trades import PHYSICAL, SAME_POINT, ResolvedTrade

NEAR = 7  # days by which a booked swap's dates may differ from those of the option that it came from
SLIGHT_DAYS, SLIGHT_RATE, SLIGHT_SIZE = 35, 0.001, 0.01  # differences that look like errors of booking


def swap_from(timeline: Timeline, option: ResolvedTrade, start: float) -> ResolvedTrade:
    """The swap that an option is exercised into at one of its starts. For a straddle, the payer swap."""
    if option.strike is None:
        raise LmmError("it has been exercised, so its strike is no longer ATM. Give the strike that it was booked at.")
    swap = replace(
        option,
        product="swap",
        schedule=replace(option.schedule, calls=()) if option.schedule.calls else option.schedule,
        expiry=None,
        notice=None,
        settlement=PHYSICAL,
        first_call=None,
        call_period=None,
    )
    if start < option.start.point(timeline) + SAME_POINT:
        return swap
    for stub in (option.stub, "front"):
        rest = replace(swap, start=AnchoredDate(start), stub=stub)
        ends = ((leg(timeline, swap).after(start).ends, leg(timeline, rest).ends) for leg in (floating_leg, fixed_leg))
        if all(np.array_equal(*pair) for pair in ends):
            return rest
    raise LmmError("the swap that it became has irregular periods. Book that swap as a trade of its own.")


class BookedSwaps:
    """The swaps among the trades that are `held`, by their index. `names` has those of all the book's trades."""

    def __init__(self, timeline: Timeline, held: Mapping[int, ResolvedTrade], names: Sequence[str]) -> None:
        self._timeline, self.names = timeline, names
        self._by_strike: dict[float, dict[int, ResolvedTrade]] = {}
        for index, trade in held.items():
            if trade.product == "swap" and not trade.call_right and trade.strike is not None:
                self._by_strike.setdefault(round(trade.strike, 8), {})[index] = trade

    def alike(self, option: ResolvedTrade, starts: Floats) -> dict[int, ResolvedTrade]:
        """Those with an option's strike and end, and one of these starts."""
        timeline, near = self._timeline, NEAR / self._timeline.days_per_point
        struck = {} if option.strike is None else self._by_strike.get(round(option.strike, 8), {})
        return {
            index: swap
            for index, swap in struck.items()
            if abs(swap.end.point(timeline) - option.end.point(timeline)) <= near
            and (abs(swap.start.point(timeline) - starts) <= near).any()
        }

    def nearly(self, option: ResolvedTrade, start: float) -> Iterator[int]:
        """Those of its direction and size that may be its swap, booked wrongly.

        Either the strike, the start and the end are all close to its own, or two of the three are the same.
        """
        timeline, size = self._timeline, option.sign * option.notional
        slight = np.array([SLIGHT_RATE, *[SLIGHT_DAYS / timeline.days_per_point] * 2])
        own = np.array([option.strike, start, option.end.point(timeline)])
        for strike, swaps in self._by_strike.items():
            for index, swap in swaps.items():
                if abs(swap.sign * swap.notional - size) <= SLIGHT_SIZE * abs(size):
                    gaps = abs(own - (strike, swap.start.point(timeline), swap.end.point(timeline)))
                    if (gaps <= slight).all() or np.sum(gaps < 1e-8) >= 2:
                        yield index

    def take(self, option: ResolvedTrade, starts: Floats) -> int | None:
        """The first of those that also has its size and direction. No other option can then have it."""
        sides = (1, -1) if option.product == "straddle" else (option.sign,)
        for index, swap in self.alike(option, starts).items():
            if any(
                abs(swap.sign * swap.notional - side * option.notional) <= 1e-6 * abs(swap.notional) for side in sides
            ):
                del self._by_strike[round(swap.strike or 0.0, 8)][index]
                return index
        return None
