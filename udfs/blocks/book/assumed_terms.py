"""Terms that a blotter states and that a trade cannot vary. Each must be the one that we assume, or its row fails.

Some, such as the calendar, are fixed for every trade. Others are terms that this trade's product does not have.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

from lmm_xl import LmmError
from lmm_xl.conventions.calendars import calendar_name
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, warning
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS, PRODUCTS
from lmm_xl.products.dates import shown
from lmm_xl.products.exercise import all_exercise_dates
from lmm_xl.products.legs import WITH_FIXED_LEG, fixed_leg, floating_leg, floating_period
from lmm_xl.products.trades import PAR_YIELD, SAME_POINT, THIS_TRADE, ResolvedTrade

from ...cells.ranges import show
from ...cells.values import bare_number
from ...layout.vocabulary.term_words import DAILY, MODIFIED_FOLLOWING, NO, ONCE, YES
from .term_cells import Stated

ROUGHLY = 10  # days by which holidays and IMM dates can stretch a whole period
_LIVE = ("live", "active", "open", "new", "booked", "confirmed", "verified", "validated", "amended")


def check_assumed(trade: ResolvedTrade, timeline: Timeline, cells: Sequence[Stated]) -> list[Note]:
    """Refuse the first cell that is not as we assume. Give warnings for any that may not be."""
    assumptions = _Assumptions(trade, timeline)
    for stated in cells:
        if assumed := _CHECKS[stated.column.term](assumptions, stated):
            raise stated.refusal(assumed)
    return assumptions.notes


class _Assumptions:
    """One trade as we price it, to hold the rest of its row against.

    Each check returns None where the cell agrees, and otherwise what we assume. Doubts go to `notes`.
    """

    def __init__(self, trade: ResolvedTrade, timeline: Timeline) -> None:
        self.trade, self.timeline, self.conventions = trade, timeline, timeline.conventions
        self.notes: list[Note] = []

    def status(self, stated: Stated) -> str | None:
        """A trade that may have ended is priced, with a warning."""
        if stated.word not in _LIVE and self.trade.end.point(self.timeline) > self.timeline.spot:
            text = f"its status is {show(stated.cell)}, but it is priced as a live trade. If it is not, put cancelled."
            self.notes.append(warning(THIS_TRADE, text))
        return None

    # Terms that its product does not have.

    def lacks(self, stated: Stated) -> str | None:
        """The cell must say that there is no such thing."""
        is_none = stated.is_none or stated.word in ("flat", "0d", "0bd")
        product, term = self.trade.product, stated.column.term
        unless = " without a 'call right'" * PRODUCTS[product].uses(term)
        return None if is_none else f"a {product} has no '{term}'{unless}"

    def settlement(self, stated: Stated) -> str | None:
        """Whatever is not an option on a swap pays in cash, which some systems call physical."""
        return "only an option on a swap settles so" if stated.value == PAR_YIELD else None

    def _is_at(self, stated: Stated, point: float, origin: float) -> bool:
        """Whether a date, or a tenor from `origin`, falls on this point."""
        when = stated.value
        anchor, tenor = (origin, when) if isinstance(when, Tenor) else (self.timeline.point(when), Tenor())
        return abs(self.timeline.after(anchor, tenor) - point) < SAME_POINT

    def expiry(self, stated: Stated) -> str | None:
        """Any trade may call its end that, and an FRA also its start or its fixing date."""
        timeline, points = self.timeline, [self.trade.end.point(self.timeline)]
        if self.trade.product == "fra":
            start = self.trade.start.point(timeline)
            points += [start, float(timeline.fixing_of(start))]
        agrees = stated.value is None or any(self._is_at(stated, point, timeline.spot) for point in points)
        return None if agrees else "it runs from 'start' to 'end'"

    def first_call(self, stated: Stated) -> str | None:
        """A European's only call is its expiry, or the start of its swap."""
        if stated.is_none or self.trade.product not in OPTIONS_ON_SWAPS:
            return self.lacks(stated)
        timeline, dates = self.timeline, all_exercise_dates(self.timeline, self.trade)
        start, expiry = dates.starts[0], dates.expiries[0]
        agrees = self._is_at(stated, start, timeline.spot) or self._is_at(stated, expiry, timeline.today)
        return None if agrees else f"it is exercised once, on {shown(timeline, expiry)}"

    def notice(self, stated: Stated) -> str | None:
        """A blotter may fill in the market's for every trade."""
        return None if stated.is_none or stated.value in (0, self.timeline.notice) else self.lacks(stated)

    def period(self, stated: Stated) -> str | None:
        """A trade with one leg has one frequency, and an FRA has one period."""
        trade, timeline = self.trade, self.timeline
        if trade.product == "zero bond" or stated.is_none:
            return None
        if trade.product != "fra":
            own = floating_period(self.conventions, trade)
            return None if stated.value == own else f"a {trade.product} has one 'period', which is {own}"
        days = (trade.end.point(timeline) - trade.start.point(timeline)) * timeline.days_per_point
        agrees = stated.word in ONCE or abs(days - 365 * stated.value.years) <= ROUGHLY
        return None if agrees else "an FRA has one period, from 'start' to 'end'"

    def day_count(self, stated: Stated) -> str | None:
        """A trade with one leg has one day count."""
        own = self.trade.day_count or self.conventions.day_count
        agrees = self.trade.product == "zero bond" or stated.value in (None, own)
        return None if agrees else f"a {self.trade.product} has one 'day count', which is {own}"

    def no_stub(self, stated: Stated) -> str | None:
        """Where the cell says that there is no stub, the trade should be a whole number of periods."""
        trade, timeline = self.trade, self.timeline
        if stated.value is not None or trade.product in ("zero bond", "fra"):
            return None
        if trade.product in WITH_FIXED_LEG:
            leg, period = fixed_leg(timeline, trade), trade.fixed_period or self.conventions.fixed_period
        else:
            leg, period = floating_leg(timeline, trade), floating_period(self.conventions, trade)
        if abs((leg.ends[0] - leg.starts[0]) * timeline.days_per_point - 365 * period.years) > ROUGHLY:
            text = f"its dates leave a stub, in spite of {stated}. It is put first: check the dates, or give a 'stub'."
            self.notes.append(warning(THIS_TRADE, text))
        return None

    # Terms that no trade can vary.

    def call_right(self, stated: Stated) -> str | None:
        """A Bermudan has calls, and a swap may. No other product does."""
        if self.trade.product == "bermudan":
            return None if stated.word in YES else "its call dates come from 'first call', 'call period' or 'schedules'"
        return None if stated.is_none else f"a {self.trade.product} cannot be called"

    def index_tenor(self, stated: Stated) -> str | None:
        """The period of the rate itself, however often it is paid."""
        if self.conventions.arrears and stated.word in DAILY:
            return None
        own = None if self.conventions.arrears else self.conventions.period
        agrees = stated.value is None or stated.value in (own, self.trade.cms_tenor)
        return None if agrees else f"the market's rate is {own or 'overnight'}"

    def lag(self, stated: Stated, days: int) -> str | None:
        """The business days from a fixing to its period, or from a period's end to its payment."""
        return None if (stated.value or 0) == days else f"the market's is {days} business days"

    def fixing_lag(self, stated: Stated) -> str | None:
        """An overnight rate is that of its own day. With a lag, it would have a lookback."""
        market = self.conventions
        return self.lag(stated, self.trade.lookback if market.arrears else market.spot_lag)

    def compounding(self, stated: Stated) -> str | None:
        """An overnight rate compounds daily, and a term rate not at all."""
        if not self.conventions.arrears:
            return None if stated.is_none or stated.word == "simple" else "a term rate is not compounded"
        words = (*YES, "compound", "compounded", "compounding", "daily", "ois", "oiscompound", "oiscompounding")
        return None if stated.word in words else "the overnight rate is compounded daily"

    def fixing(self, stated: Stated, yes: Collection[str] = (), no: Collection[str] = ()) -> str | None:
        """In advance or in arrears. `yes` and `no` are the words for those, where the header asks."""
        fixing = self.conventions.fixing
        words = (fixing, f"in{fixing}", *(yes if self.conventions.arrears else no))
        return None if stated.word in words else f"the market's rate fixes in {fixing}"

    def calendar(self, stated: Stated) -> str | None:
        """Whose holidays count."""
        own = self.conventions.calendar
        with suppress(LmmError):
            if calendar_name(stated.cell) == calendar_name(own):
                return None
        return f"the market's is {own}"

    def coupon(self, stated: Stated) -> str | None:
        """A coupon may say `fixed`, or repeat the strike as a decimal or in percent."""
        number, strike = stated.number, self.trade.strike
        scales = (1,) if bare_number(stated.cell) is None else (1, 100)
        repeats = number is not None and strike is not None and any(abs(number / s - strike) < 1e-12 for s in scales)
        if repeats or (stated.word == "fixed" and self.trade.product == "swap"):
            return None
        return "the fixed rate is the 'strike', and only a structured swap has a formula"

    def steps(self, stated: Stated, is_scheduled: bool, what: str) -> str | None:
        """A trade that amortises or steps up has a schedule, and one that does not has none."""
        says_none = stated.is_none or stated.word in ("bullet", "constant")
        if says_none and is_scheduled:
            self.notes.append(warning(THIS_TRADE, f"it follows its schedule, in spite of {stated}. Correct one."))
        return None if says_none or is_scheduled else f"no 'schedules' block gives its {what}"


Check = Callable[[_Assumptions, Stated], str | None]


def _absent(assumed: str, *words: str) -> Check:
    """The check of a feature that no trade has. `words` say so too, besides no and 0."""
    return lambda _, stated: None if stated.is_none or stated.word in words else assumed


_CHECKS: dict[str, Check] = {
    **dict.fromkeys(("spread", "call period", "lookback", "lockout"), _Assumptions.lacks),
    **dict.fromkeys(("period", "fixed period", "frequency", "reset period"), _Assumptions.period),
    **dict.fromkeys(("day count", "fixed day count", "basis"), _Assumptions.day_count),
    "settlement": _Assumptions.settlement,
    "expiry": _Assumptions.expiry,
    "first call": _Assumptions.first_call,
    "notice": _Assumptions.notice,
    "stub": _Assumptions.no_stub,
    "roll": lambda _, stated: None,  # of a trade that has one period
    "status": _Assumptions.status,
    "call right": _Assumptions.call_right,
    "index tenor": _Assumptions.index_tenor,
    "fixing lag": _Assumptions.fixing_lag,
    "payment lag": lambda own, stated: own.lag(stated, own.conventions.payment_lag),
    "compounding": _Assumptions.compounding,
    "fixing": _Assumptions.fixing,
    "in arrears": lambda own, stated: own.fixing(stated, YES, NO),
    "date rule": lambda _, stated: None if stated.word in MODIFIED_FOLLOWING else "dates roll by modified following",
    "calendar": _Assumptions.calendar,
    "coupon": _Assumptions.coupon,
    "amortisation": lambda own, stated: own.steps(stated, bool(own.trade.schedule.sizes), "notionals"),
    "step up": lambda own, stated: own.steps(
        stated, bool(own.trade.schedule.strikes or own.trade.schedule.spreads), "strikes or spreads"
    ),
    "observation shift": _absent("a lookback does not shift the observation period", "0d", "0bd"),
    "notional exchange": _absent("no notional is exchanged"),
    "barrier": lambda _, stated: None if stated.word in NO else "there is no barrier, nor a cap or floor but 'strike'",
    "multiplier": lambda _, stated: None if stated.number == 1 else "the size is the 'notional' alone",
}
