"""Vol quotes, as the market gives them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Subject

from .formulas import VolType
from .periods import Caps, Periods

SHORTEST_EXPIRY = 7 / 365
DATE_SLACK = 7  # days: a weekend, holidays and the spot lag can move a date this far from its tenor


class QuoteId(NamedTuple):
    """Which option a vol is for. A quote keeps its id when its vol moves, and from one day to the next.

    So a strike that is quoted as an `offset` from the forward is known by that offset, and has no `strike` here.
    """

    block: BlockId
    start: Tenor
    length: Tenor
    strike: float | None
    offset: float | None


@dataclass(frozen=True)
class Quote:
    """A vol, as a decimal, for the option on the periods that run for `length` from `start`, a tenor from spot.

    `instrument` is cap, caplet or swaption. A cap on a term rate starts one period after spot. No `strike` means at
    the money. `offset` is the strike less the forward, if it was quoted that way, and `in_cube` marks a swaption that
    came with a smile. `vol` is always a whole vol: `follows_money` marks one that was quoted as a spread over the
    vol in the swaption matrix. `place`, `expiry` and `tenor` are only for display: they name the quote as the user did.
    """

    instrument: str
    start: Tenor
    length: Tenor
    strike: float | None
    vol: float
    vol_type: VolType
    place: str
    expiry: str | float | None = None
    tenor: str | float | None = None
    weight: float = 1.0
    offset: float | None = None
    in_cube: bool = False
    follows_money: bool = False

    def __hash__(self) -> int:
        return hash((self.place, self.strike, self.vol))  # enough to tell quotes apart, and a cube has thousands

    @property
    def end(self) -> Tenor:
        """From spot to the end of its last period."""
        return self.start + self.length

    @property
    def block(self) -> BlockId:
        """The block that it is quoted in."""
        if self.instrument == "swaption":
            return BlockId.SMILES if self.in_cube else BlockId.SWAPTIONS
        return BlockId.CAPS if self.instrument == "cap" else BlockId.CAPLETS

    @property
    def id(self) -> QuoteId:
        """What tells it from the market's other quotes."""
        return QuoteId(self.block, self.start, self.length, self.strike if self.offset is None else None, self.offset)

    @property
    def subject(self) -> Subject:
        """The subject of a note about it."""
        return Subject(self.block, self.id, self.place)

    @property
    def short_place(self) -> str:
        """Its name in a list of one block's quotes, such as 5Y x 10Y."""
        return self.place.removeprefix(f"{self.block}, ").replace(", ", " x ")

    def span(self, period: Tenor) -> tuple[int, int]:
        """The indices of the first and the last period that it needs, counted from 0 at spot."""
        end = self.start + self.length
        if self.start.count(period) is not None and end.count(period) is not None:
            return self.start.months // period.months, end.months // period.months - 1
        first = int(self.start.years / period.years + 1e-9)
        slack = 5 / 365 if end.days else -1e-9  # days fall anywhere against the rolled grid dates
        return first, max(first + 1, int((end.years + slack) / period.years))

    def off_grid(self, period: Tenor, arrears: bool = False) -> str | None:
        """Why its dates are not the period grid's, if they are not."""
        if self.instrument == "cap" and not self.length.years:
            return f"a cap of one {period} period or less has no caplet left to fix"
        if self.start.years < period.years and not (arrears and self.instrument != "swaption"):
            return f"the expiry is shorter than one {period} period"
        if self.start.count(period) is None or self.length.count(period) is None:
            return f"its dates fall between the {period} grid dates"
        return None

    def out_of_reach(self, period: Tenor, arrears: bool) -> str | None:
        """Why a model on this grid cannot fit it. A swaption may lie between grid dates."""
        if self.instrument != "swaption":
            return self.off_grid(period, arrears)
        if self.start.years < SHORTEST_EXPIRY:
            return "the expiry is under a week"
        return "the swap is not a whole number of months" if self.length.days else None


def cap_strike(quote: Quote, periods: Periods) -> float:
    """The strike of a cap or caplet quote, as a number."""
    if quote.strike is not None:
        return quote.strike
    last = quote.span(periods.timeline.conventions.period)[1]
    return float(periods.cap_strikes[last] if quote.instrument == "cap" else periods.forwards[last])


def caps_of(quotes: Sequence[Quote], periods: Periods) -> Caps:
    """The caps or caplets of some quotes that lie on the periods, ready to be priced."""
    first, last = np.array([quote.span(periods.period) for quote in quotes]).T
    return Caps(periods, first, last, np.array([cap_strike(quote, periods) for quote in quotes]))


def tenor_of_date(date: dt.date, timeline: Timeline) -> Tenor:
    """The whole months from spot that a quote's date stands for. A date that is not near one is refused."""
    point = timeline.point(date)
    months = round(12 * float(timeline.accrual(timeline.spot, point, "ACT/365F")) * 365 / 365.25)
    if months < 0:
        raise LmmError("this date has passed. Remove the quote, or check 'valuation date'.")
    nearest = timeline.date(timeline.after(timeline.spot, Tenor(months)))
    if nearest and abs((date - nearest).days) > DATE_SLACK:
        raise LmmError(
            f"it is not a whole number of months from spot: {Tenor(months)} is {nearest}. "
            "Check 'valuation date', or give a tenor."
        )
    return Tenor(months)


def cap_dates(maturity: Tenor, period: Tenor, arrears: bool) -> tuple[Tenor, Tenor]:
    """The start and the length of a quoted cap. On a term rate the first period has fixed, and is left out."""
    start = Tenor() if arrears else period
    rest = maturity.months - start.months
    return start, Tenor(rest, maturity.days) if rest >= 0 else Tenor(days=max(0, 365 * (maturity.years - start.years)))
