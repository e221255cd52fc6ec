"""Terms that a blotter states and that we cannot vary. Each must be the one that we assume, or its row fails."""

import calendar
import datetime as dt
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, warning
from lmm_xl.market.curves.futures import third_wednesday
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.products.legs import floating_leg
from lmm_xl.products.trades import SAME_POINT, THIS_TRADE, ResolvedTrade

from ..cells.ranges import Cell, show
from ..cells.values import bare_number, parse_number, parse_tenor, read_tenor_or_date
from ..cells.words import squash
from ..layout.block import SpareColumn
from ..layout.vocabulary.instruments import PRODUCT_SYNONYMS, SIDE_SYNONYMS
from ..settings.catalogue import IGNORE_COLUMNS
from .accounting import not_read

T = TypeVar("T")

_OPTIONS = ("swaption", "bermudan")
_SWAPS = ("swap", *_OPTIONS)  # the products that have a fixed leg
_NO = ("no", "n", "none", "false", "nil")
_YES = ("yes", "y", "true")
_PLAIN = ("vanilla", "plain", "plainvanilla", "standard", "fixedfloat", "fixed/float", "option")
_FREQUENCIES = {
    **dict.fromkeys(("annual", "annually", "yearly", "a", "ann", "pa"), 12),
    **dict.fromkeys(("semiannual", "semiannually", "semi", "halfyearly", "s", "sa", "s/a"), 6),
    **dict.fromkeys(("quarterly", "quarter", "qtr", "qtrly", "q"), 3),
    **dict.fromkeys(("monthly", "m"), 1),
}
_DAY_COUNTS = {
    **dict.fromkeys(("a360", "mm", "moneymarket"), "ACT/360"),
    **dict.fromkeys(("a365", "a365f", "a365fixed"), "ACT/365F"),
    **dict.fromkeys(("30360", "30u360", "30360bondbasis", "bondbasis", "360360", "thirty360"), "30/360"),
    **dict.fromkeys(("30e360", "eurobondbasis"), "30E/360"),
    **dict.fromkeys(("aa", "aaisda"), "ACT/ACT"),
}
_CALENDARS = {
    "TARGET": "target2 euta tgt",
    "Johannesburg": "zajo jhb southafrica",
    "London": "gblo lon",
    "SOFR": "usgs",
}


class Stated(NamedTuple):
    """What one cell says of a term, and its column."""

    cell: Cell
    column: SpareColumn

    @property
    def word(self) -> str:
        """The cell as one squashed word."""
        return squash(self.cell if isinstance(self.cell, str) else show(self.cell))

    @property
    def number(self) -> float | None:
        """Its number, if it is one."""
        return parsed[0] if (parsed := parse_number(self.cell)) else None

    @property
    def is_none(self) -> bool:
        """Whether it says that the trade has no such feature."""
        return self.word in _NO or self.number == 0


class Assumptions:
    """One trade as we price it, to hold the rest of its row against.

    Each check returns None where the cell agrees, and otherwise what we assume. Doubts go to `notes`.
    """

    def __init__(self, trade: ResolvedTrade, timeline: Timeline, row: Mapping[str, Sequence[Stated]]) -> None:
        self.trade, self.timeline, self.conventions, self.row = trade, timeline, timeline.conventions, row
        self.start = trade.start.point(timeline)
        self.notes: list[Note] = []

    def check(self, place: str) -> list[Note]:
        """Refuse the first term that is not as we assume. Give warnings for any that may not be."""
        for term, cells in self.row.items():
            for stated in cells:
                where = f"{place}, {show(stated.column.header)[1:-1]}"
                try:
                    assumed = _CHECKS[term](self, stated)
                except LmmError as error:
                    raise LmmError(error.message, where) from None
                if assumed:
                    remedy = f"To price it so, clear the cell or list the column in '{IGNORE_COLUMNS}'."
                    raise LmmError(f"{show(stated.cell)} cannot be honoured: {assumed}. {remedy}", where)
        return self.notes

    # What the trade is.

    def kind(self, stated: Stated) -> str | None:
        """A cap or a floor, an exercise style, a payer or a receiver. A word that is none of those is only doubted."""
        product, word = self.trade.product, stated.word
        has_side, last_word = PRODUCTS[product].uses("side"), product.split()[-1]
        agreeing = {*_PLAIN, last_word, *(text for text, name in PRODUCT_SYNONYMS.items() if name == product)}
        agreeing |= {"bermudan", "bermuda", "berm", "b", "swaption"} if product == "bermudan" else {"european", "e"}
        agreeing |= {"cap": {"c", "call", "cap/floor"}, "floor": {"f", "put", "cap/floor"}}.get(last_word, set())
        agreeing |= {"ois"} if product == "swap" and self.conventions.arrears else set()
        if word in agreeing or (has_side and SIDE_SYNONYMS.get(word, word) == self.trade.side):
            return None
        others = {"european", "american", "bermuda", "berm", "collar", "straddle", "ois", "payer", "receiver"}
        others |= {
            *PRODUCT_SYNONYMS,
            *SIDE_SYNONYMS,
            *("a", "b", "c", "e", "f"),
            *(() if has_side else ("call", "put")),
        }
        if word in others:
            return f"by its other cells it is a {self.trade.side + ' ' if has_side else ''}{product}"
        self.notes.append(warning(THIS_TRADE, not_read(stated.column, stated.cell)))
        return None

    def settlement(self, stated: Stated) -> str | None:
        """Only an option on a swap has a choice of settlement."""
        is_physical = stated.word in ("physical", "physically", "physicallysettled", "swap", "delivery", "p", "phys")
        is_cash = stated.word in ("cash", "cashsettled", "c")
        agrees = is_physical or (is_cash and self.trade.product not in _OPTIONS)
        return None if agrees else "options on swaps are physically settled"

    def status(self, stated: Stated) -> str | None:
        """A trade that may have ended is priced, with a warning."""
        if stated.word not in ("live", "active", "open", "new", "booked", "confirmed", "verified", "validated"):
            text = f"its status is {show(stated.cell)}, but it is priced as a live trade. Remove it if it has ended."
            self.notes.append(warning(THIS_TRADE, text))
        return None

    # Its exercise.

    @cached_property
    def expiry_point(self) -> float:
        """When the option on the period from `start` expires."""
        lag = 0 if self.conventions.option_expiry == "start" else self.conventions.spot_lag
        return float(self.timeline.offset(self.start, -lag)) if lag else self.start

    def _is_at(self, stated: Stated, point: float, origin: float) -> bool:
        """Whether a date, or a tenor from `origin`, falls on this point."""
        when = read_tenor_or_date(stated.cell)
        anchor, tenor = (origin, when) if isinstance(when, Tenor) else (self.timeline.point(when), Tenor())
        return abs(self.timeline.after(anchor, tenor) - point) < SAME_POINT

    def expiry(self, stated: Stated) -> str | None:
        """An option on a swap expires the spot lag before `start`. Any other trade may call its end that."""
        if self.trade.product not in _OPTIONS:
            is_end = self._is_at(stated, self.trade.end.point(self.timeline), self.timeline.spot)
            return None if is_end else "it runs from 'start' to 'end'"
        if self._is_at(stated, self.expiry_point, self.timeline.today):
            return None
        return f"by its 'start', it expires {self._on(self.expiry_point)}"

    def _on(self, point: float) -> str:
        date = self.timeline.date(point)
        return f"on {date}" if date else f"in {point:g} years"

    def first_call(self, stated: Stated) -> str | None:
        """The first exercise is into the swap from `start`."""
        if self.trade.product not in _OPTIONS:
            return None if stated.is_none else f"a {self.trade.product} cannot be called"
        points = (self.start, self.timeline.spot), (self.expiry_point, self.timeline.today)
        agrees = stated.word in _NO or any(self._is_at(stated, *each) for each in points)
        return None if agrees else f"it is first exercised into the swap that starts {self._on(self.start)}"

    def call_period(self, stated: Stated) -> str | None:
        """A Bermudan can be exercised at the start of each fixed period."""
        if self.trade.product != "bermudan":
            return None if stated.is_none else "only a bermudan has several dates of exercise"
        period = self.conventions.fixed_period
        return None if _frequency(stated) == period else f"it can be exercised every {period}"

    def call_right(self, stated: Stated) -> str | None:
        """Only a Bermudan has calls."""
        if self.trade.product == "bermudan":
            return None if stated.word in _YES else "its holder can exercise at the start of each fixed period"
        return None if stated.is_none else f"a {self.trade.product} cannot be called"

    def notice(self, stated: Stated) -> str | None:
        """The business days from an exercise or a fixing to the start of its period."""
        lag = 0 if self.conventions.option_expiry == "start" else self.conventions.spot_lag
        return None if _days(stated) == lag else f"the market's is {lag} business days"

    # Its legs.

    def _of_legs(self, stated: Stated, leg_name: str, term: str, value: T, floating: T, fixed: T) -> str | None:
        """A frequency or a day count, of the leg that the header names, or else of either leg."""
        if self.trade.product == "zero bond":
            return None
        if self.trade.product not in _SWAPS:
            return None if value == floating else f"the market's is {floating}"
        if not leg_name and f"fixed {term}" in self.row:
            leg_name = "floating"
        if leg_name:
            own = fixed if leg_name == "fixed" else floating
            return None if value == own else f"the market's {leg_name} leg has {own}"
        if value == floating != fixed:
            text = f"{show(stated.cell)} is taken for the floating leg's {term}; the fixed leg's is {fixed}."
            self.notes.append(warning(THIS_TRADE, f"{text} If that is right, head the column floating {term}."))
        return None if value in (floating, fixed) else f"the market has {fixed} fixed and {floating} floating"

    def period(self, stated: Stated, leg_name: str = "") -> str | None:
        """How often a leg pays."""
        market = self.conventions
        floating = market.swap_period if self.trade.product in _SWAPS else market.period
        if market.arrears and leg_name == "floating" and stated.word in ("daily", "1d", "on", "overnight"):
            return None  # how often the rate resets
        return self._of_legs(stated, leg_name, "period", _frequency(stated), floating, market.fixed_period)

    def day_count(self, stated: Stated, leg_name: str = "") -> str | None:
        """How a leg accrues."""
        name = _DAY_COUNTS.get(re.sub(r"[/().]", "", re.sub("act(ual)?", "a", stated.word)))
        market = self.conventions
        return self._of_legs(stated, leg_name, "day count", name, market.day_count, market.fixed_day_count)

    @property
    def _longest_period(self) -> Tenor:
        return self.conventions.fixed_period if self.trade.product in _SWAPS else self.conventions.period

    def roll(self, stated: Stated) -> str | None:
        """The day of the month on which periods end, which must give the dates that we use."""
        if stated.word in (*_NO, "standard"):
            return None
        for point in floating_leg(self.timeline, self.trade).ends.tolist():
            date = self.timeline.date(point)
            day = _roll_day(stated, date) if date else None
            if day is None or abs(self.timeline.after(self.timeline.point(day), Tenor()) - point) > SAME_POINT:
                return f"periods count back from 'end', and one ends {self._on(point)}"
        return None

    def stub(self, stated: Stated) -> str | None:
        """Where the trade is a whole number of periods, any rule for stubs gives the same dates."""
        start, end = self.trade.start, self.trade.end.counted_from(self.trade.start, self.timeline)
        is_regular = end is not None and (end.tenor.months - start.tenor.months) % self._longest_period.months == 0
        is_ours = stated.word in ("front", "shortfront", "shortfirst", "initial", "shortinitial", "first", "start")
        return None if is_regular or is_ours else "a short stub comes first"

    def payment_lag(self, stated: Stated) -> str | None:
        """The business days from a period's end to its payment."""
        lag = self.conventions.payment_lag
        return None if _days(stated) == lag else f"the market's is {lag} business days"

    def compounding(self, stated: Stated) -> str | None:
        """An overnight rate compounds daily, and a term rate not at all."""
        if not self.conventions.arrears:
            return None if stated.is_none or stated.word == "simple" else "a term rate is not compounded"
        words = (*_YES, "compound", "compounded", "compounding", "daily", "ois", "oiscompound", "oiscompounding")
        return None if stated.word in words else "the overnight rate is compounded daily"

    def fixing(self, stated: Stated, yes: Collection[str] = (), no: Collection[str] = ()) -> str | None:
        """In advance or in arrears. `yes` and `no` are the words for those, where the header asks."""
        fixing = self.conventions.fixing
        words = (fixing, f"in{fixing}", *(yes if self.conventions.arrears else no))
        return None if stated.word in words else f"the market's rate fixes in {fixing}"

    def date_rule(self, stated: Stated) -> str | None:
        """How a date on a holiday moves."""
        words = ("modifiedfollowing", "modfollowing", "modfollow", "modfol", "modfoll", "mf")
        return None if stated.word.replace(".", "") in words else "dates roll by modified following"

    def calendar(self, stated: Stated) -> str | None:
        """Whose holidays count."""
        own = self.conventions.calendar
        return None if stated.word in (own.lower(), *_CALENDARS.get(own, "").split()) else f"the market's is {own}"

    # Its amounts.

    def coupon(self, stated: Stated) -> str | None:
        """A coupon may repeat the strike, as a decimal or in percent."""
        number, strike = stated.number, self.trade.strike
        scales = (1,) if bare_number(stated.cell) is None else (1, 100)
        repeats = number is not None and strike is not None and any(abs(number / s - strike) < 1e-12 for s in scales)
        return None if repeats else "the fixed rate is the 'strike'"

    def premium(self, stated: Stated) -> str | None:
        """A premium that has been paid is no part of the price."""
        dates = [read_tenor_or_date(each.cell) for each in self.row.get("premium date", ())]
        paid = [isinstance(date, dt.date) and self.timeline.point(date) < self.timeline.today for date in dates]
        return None if stated.is_none or (paid and all(paid)) else "the price leaves out premiums and fees"


def _frequency(stated: Stated) -> Tenor | None:
    """The period that a word or a tenor stands for. A bare number could count months, years, or payments a year."""
    if stated.word in _FREQUENCIES:
        return Tenor(_FREQUENCIES[stated.word])
    if stated.number is not None:
        raise LmmError(f"{show(stated.cell)} is not a frequency. Write it like 6M or annual.")
    return parse_tenor(stated.cell)


def _days(stated: Stated) -> int | None:
    """A count of business days, as 2, 2D or T+2."""
    match = re.fullmatch(r"(?:t\+)?(\d{1,3})(?:b|b?d|(?:business)?days?)?", stated.word)
    return 0 if stated.is_none else int(match[1]) if match else None


def _roll_day(stated: Stated, date: dt.date) -> dt.date | None:
    """The day in a date's month that a roll convention names."""
    if stated.word == "imm":
        return third_wednesday(date.year, date.month)
    day = 31 if stated.word in ("eom", "endofmonth") else bare_number(stated.cell)
    if day is None or day not in range(1, 32):
        return None
    return date.replace(day=min(int(day), calendar.monthrange(date.year, date.month)[1]))


Check = Callable[[Assumptions, Stated], str | None]


def _absent(assumed: str, *words: str) -> Check:
    """The check of a feature that no trade has. `words` say so too, besides no and 0."""
    return lambda _, stated: None if stated.is_none or stated.word in words else assumed


_CHECKS: dict[str, Check] = {
    "kind": Assumptions.kind,
    "settlement": Assumptions.settlement,
    "status": Assumptions.status,
    "expiry": Assumptions.expiry,
    "first call": Assumptions.first_call,
    "call period": Assumptions.call_period,
    "call right": Assumptions.call_right,
    "notice": Assumptions.notice,
    "period": Assumptions.period,
    "floating period": lambda trade, stated: trade.period(stated, "floating"),
    "fixed period": lambda trade, stated: trade.period(stated, "fixed"),
    "day count": Assumptions.day_count,
    "floating day count": lambda trade, stated: trade.day_count(stated, "floating"),
    "fixed day count": lambda trade, stated: trade.day_count(stated, "fixed"),
    "roll": Assumptions.roll,
    "stub": Assumptions.stub,
    "payment lag": Assumptions.payment_lag,
    "compounding": Assumptions.compounding,
    "fixing": Assumptions.fixing,
    "in arrears": lambda trade, stated: trade.fixing(stated, _YES, _NO),
    "date rule": Assumptions.date_rule,
    "calendar": Assumptions.calendar,
    "coupon": Assumptions.coupon,
    "premium": Assumptions.premium,
    "premium date": lambda trade, stated: None,
    "margin": _absent("the floating rate has no margin", "flat"),
    "lookback": _absent("rates have no lookback, lockout or shift", "0d"),
    "amortisation": _absent("the notional and the strike are constant", "bullet", "constant"),
    "barrier": lambda _, stated: None if stated.word in _NO else "there is no barrier, nor a cap or floor but 'strike'",
    "multiplier": lambda _, stated: None if stated.number == 1 else "the size is the 'notional' alone",
}
