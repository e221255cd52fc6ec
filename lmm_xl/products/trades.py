"""A trade as the engine prices it: its terms, with every date on one timeline."""

from dataclasses import dataclass, fields, replace

from lmm_xl.conventions.day_counts import DAY_COUNTS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Subject, located
from lmm_xl.market.doubts import Depends
from lmm_xl.market.vanilla.portfolios import SAME_POINT as SAME_POINT
from lmm_xl.numerics.checks import check_choice, check_count, check_flag, check_number

from .catalogue import PRODUCTS, SPECIAL_TERMS
from .dates import ROLLS, STUBS, Roll, Schedule
from .dates import AnchoredDate as AnchoredDate
from .formulas.parser import parse
from .formulas.tree import Node

SIDES = ("payer", "receiver")
PHYSICAL, CASH, PAR_YIELD = SETTLEMENTS = ("physical", "cash", "par yield")
OURS, THEIRS = CALL_RIGHTS = ("ours", "theirs")
THIS_TRADE = Subject(BlockId.TRADES, label="")  # of a note that stands beside its trade, and need not name it
LONGEST_NOTICE, LONGEST_LOOKBACK = 260, 20  # business days

Changes = tuple[tuple[float, float], ...]  # points in order, each with the value for periods that start on or after it


@dataclass(frozen=True)
class Steps:
    """How a trade's terms change through its life. `sizes` are multiples of its notional, and `calls` are points."""

    sizes: Changes = ()
    strikes: Changes = ()
    spreads: Changes = ()
    calls: tuple[float, ...] = ()

    def moved(self, points: float) -> "Steps":
        """The same steps, so many points later."""
        changes = (
            tuple((at + points, value) for at, value in each) for each in (self.sizes, self.strikes, self.spreads)
        )
        sizes, strikes, spreads = changes
        return Steps(sizes, strikes, spreads, tuple(at + points for at in self.calls))


NO_STEPS = Steps()


@dataclass(frozen=True)
class ResolvedTrade:
    """A trade as the engine prices it, with its dates on one timeline. `terms.resolve` makes one from typed terms.

    `strike`, `spread` and `target` are decimals, and no `strike` means at the money. A payer pays the fixed or
    structured leg. A short position has a negative notional, and receives the `premium`, which is an amount.
    `expiry`, `first_call` and `premium_date` are points; `notice`, `lookback` and `lockout` are business days.
    With `call_right`, the long side may cancel a swap; so one whose call is theirs is short, with its side reversed.
    A term that is None follows the market's conventions, and one that the product does not use keeps its default.
    """

    product: str
    start: AnchoredDate
    end: AnchoredDate
    side: str = "payer"
    strike: float | None = None
    notional: float = 1.0
    spread: float = 0.0
    cms_tenor: Tenor | None = None
    second_tenor: Tenor | None = None
    target: float = 0.0
    gearing: float = 1.0
    period: Tenor | None = None
    day_count: str | None = None
    fixed_period: Tenor | None = None
    fixed_day_count: str | None = None
    roll: Roll | None = None
    stub: str | None = None
    lookback: int = 0
    lockout: int = 0
    schedule: Steps = NO_STEPS
    expiry: float | None = None
    notice: int | None = None
    settlement: str = PHYSICAL
    first_call: float | None = None
    call_period: Tenor | None = None
    premium: float = 0.0
    premium_date: float | None = None
    coupon: str | None = None
    call_right: bool = False

    def __post_init__(self) -> None:
        check_choice("product", self.product, PRODUCTS)
        for name, date in (("start", self.start), ("end", self.end)):
            if not isinstance(date, AnchoredDate):
                raise LmmError(f"{date!r} is not on a timeline. Resolve the trade's terms first.", name)
        product, values = PRODUCTS[self.product], vars(self)
        for name, term, default in _TERMS:
            value = values[name]
            if (value is default or value == default) and term not in product.needs:
                continue
            if term in _OF_SOME_PRODUCTS and not product.uses(term):
                raise LmmError(f"a {self.product} has no '{term}'. Leave it out.")
            _check_term(term, value)

    @property
    def sign(self) -> float:
        """1 for a payer, and -1 for a receiver."""
        return 1.0 if self.side == "payer" else -1.0

    @property
    def has_call_dates(self) -> bool:
        """Whether it is a Bermudan or a cancellable swap."""
        return self.product == "bermudan" or self.call_right

    @property
    def depends(self) -> Depends:
        """How much of the market its price depends on."""
        if self.call_right:
            return Depends.CORRELATION
        return Depends.RATES if self.formula and not self.formula.rates else PRODUCTS[self.product].depends

    @property
    def dates(self) -> Schedule:
        """What settles the dates of its legs."""
        return Schedule(self.start, self.end, self.roll, self.stub)

    @property
    def formula(self) -> Node | None:
        """The tree of its `coupon`."""
        return None if self.coupon is None else parse(self.coupon)

    @property
    def swap_tenors(self) -> tuple[Tenor, ...]:
        """The tenors of the swap rates that it fixes on."""
        formula = self.formula
        return formula.tenors if formula else tuple(filter(None, (self.cms_tenor, self.second_tenor)))

    def moved(self, points: float) -> "ResolvedTrade":
        """The same trade with every date so many points later."""
        expiry, first_call, premium_date = (
            None if at is None else at + points for at in (self.expiry, self.first_call, self.premium_date)
        )
        return replace(
            self,
            start=replace(self.start, anchor=self.start.anchor + points),
            end=replace(self.end, anchor=self.end.anchor + points),
            schedule=self.schedule.moved(points),
            expiry=expiry,
            first_call=first_call,
            premium_date=premium_date,
        )


_TERMS = [(field.name, field.name.replace("_", " "), field.default) for field in fields(ResolvedTrade)[3:]]
_OF_SOME_PRODUCTS = frozenset(("side", "strike", *SPECIAL_TERMS))
_NUMBERS = ("strike", "notional", "spread", "target", "gearing", "premium", "expiry", "first call", "premium date")
_CHOICES = {
    "side": SIDES,
    "day count": tuple(DAY_COUNTS),
    "fixed day count": tuple(DAY_COUNTS),
    "stub": STUBS,
    "settlement": SETTLEMENTS,
}
_MOST_DAYS = {"notice": LONGEST_NOTICE, "lookback": LONGEST_LOOKBACK, "lockout": LONGEST_LOOKBACK}


def _check_term(term: str, value: object) -> None:
    if term in _CHOICES:
        check_choice(term, value, _CHOICES[term])
    elif term in _NUMBERS and not (term == "strike" and value is None):
        check_number(term, value)
    elif term == "call right":
        check_flag(term, value)
    elif term in _MOST_DAYS:
        check_count(term, value, 0, _MOST_DAYS[term])
    elif term == "roll" and (isinstance(value, bool | float) or value not in ROLLS):
        raise LmmError(f"{value!r} is not a roll. Give a day of the month from 1 to 31, EOM or IMM.", term)
    elif term == "coupon":
        with located(term):
            check_coupon(value)
    elif term.endswith(("tenor", "period")):
        with located(term):
            check_swap_tenor(value)
    if term == "target" and isinstance(value, int | float):
        with located(term):
            check_target(value)


def check_swap_tenor(tenor: object, shown: str = "") -> None:
    """Refuse a CMS tenor or a period that is not a whole number of months. `shown` is how the user wrote it."""
    if not isinstance(tenor, Tenor) or tenor.days or not tenor.months:
        raise LmmError(f"{shown or tenor} is not a whole number of months. Write it like 6M or 10Y.")


def check_coupon(text: object) -> None:
    """Refuse a coupon that is not a formula."""
    if not isinstance(text, str):
        raise LmmError(f"{text!r} is not a formula. Give text, such as MAX(0, 8% - RATE).")
    parse(text)


def check_target(target: float) -> None:
    """Refuse a TARN's target that is reached before any coupon is paid."""
    if target <= 0:
        raise LmmError("a target must be above 0. Give the sum of coupons at which the trade ends, such as 15%.")
