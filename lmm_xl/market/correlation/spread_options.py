"""A quote for an option on the spread between two swap rates."""

from dataclasses import dataclass, field

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError

LARGEST_PRICE, LARGEST_VOL, LARGEST_STRIKE = 1.0, 0.05, 0.1


@dataclass(frozen=True)
class SpreadQuote:
    """A cap that ends `term` after spot, or a single look at the rates that start then.

    It is a call on the swap rate of `cms_tenor` less that of `second_tenor`. A `strike` of None is at the money. A cap
    leaves out its first period, and is quoted by its `price` today, as a share of the notional. A single look is quoted
    by the spread's normal `vol`. All are decimals.

    A calibration gives a cap the flat `vol` of its price, and drops the price: so it is the vol that stays when other
    quotes move. It also finds the `correction`, which is the simulated vol less the formula's.
    """

    is_cap: bool
    term: Tenor
    cms_tenor: Tenor
    second_tenor: Tenor
    strike: float | None
    price: float | None = field(default=None, compare=False)
    vol: float | None = field(default=None, compare=False)
    correction: float = field(default=0.0, compare=False)

    @property
    def rates(self) -> str:
        """The two tenors, as `10Y-2Y`."""
        return f"{self.cms_tenor}-{self.second_tenor}"

    @property
    def instrument(self) -> str:
        """Its kind, as the fit report names it."""
        return "spread cap" if self.is_cap else "single look"

    @property
    def place(self) -> str:
        """For messages."""
        strike = "ATM" if self.strike is None else f"{100 * self.strike:g}%"
        return f"{BlockId.SPREAD_OPTIONS}, {self.term}, {self.rates}, {strike}"

    def checked(self) -> "SpreadQuote":
        """The same quote. Raises LmmError if it cannot be one."""
        name, value, most = ("price", self.price, LARGEST_PRICE) if self.is_cap else ("vol", self.vol, LARGEST_VOL)
        if self.cms_tenor == self.second_tenor:
            raise LmmError("its two tenors are the same. Give two swap rates, such as 10Y and 2Y.", self.place)
        if self.term.years <= 0 or any(each.days or each.months <= 0 for each in (self.cms_tenor, self.second_tenor)):
            raise LmmError("it needs a term after spot, and swaps of whole months. Correct it.", self.place)
        if value is None or not 0 < value <= most:
            raise LmmError(f"{100 * (value or 0):g}% is not a likely {name}. Check it and its unit.", self.place)
        if abs(self.strike or 0) > LARGEST_STRIKE:
            raise LmmError("that is not a likely strike for a spread. Check its unit.", self.place)
        return self


def distinct_spreads(quotes: list[SpreadQuote]) -> tuple[SpreadQuote, ...]:
    """Each quote once, checked. Raises LmmError for an option that has two different quotes."""
    seen: dict[SpreadQuote, SpreadQuote] = {}
    for quote in quotes:
        first = seen.setdefault(quote, quote.checked())
        if (first.price, first.vol) != (quote.price, quote.vol):
            raise LmmError("it is quoted twice, with different values. Keep one.", quote.place)
    return tuple(seen)
