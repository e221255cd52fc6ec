"""The conventions of each market, from the table `markets.csv`. A new market is one more row there."""

import csv
import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

from .tenor import Tenor

FIXINGS = ("advance", "arrears")
CAPLET_VARIANCES = ("decay", "end", "start")
REFERENCE_DATES = ("valuation", "spot")
OPTION_EXPIRIES = ("fixing", "start")


@dataclass(frozen=True)
class Conventions:
    """How a market turns tenors into dates, and dates into years.

    `period` and `day_count` are of the floating rate, and their `fixed_` twins of a swap's fixed leg. Lags are in
    business days. `reference_date` says whether time 0 is the valuation date or spot. `textbook` conventions have no
    dates: 3M is exactly 0.25. `holidays` are the user's own, in order, on top of those of `calendar`.
    """

    name: str
    period: Tenor
    fixed_period: Tenor
    calendar: str = "none"
    spot_lag: int = 0
    day_count: str = "30/360"
    fixed_day_count: str = "30/360"
    end_of_month: bool = False
    reference_date: str = "valuation"
    curve_day_count: str = "ACT/365F"
    option_day_count: str = "ACT/365F"
    option_expiry: str = "fixing"
    textbook: bool = False
    fixing: str = "advance"
    payment_lag: int = 0
    caplet_variance: str = "decay"
    holidays: tuple[dt.date, ...] = ()
    spot_calendar: str = ""  # of the term rate, where an overnight curve has to share that rate's spot

    @property
    def arrears(self) -> bool:
        """Whether the rate is an overnight one, compounded over its period."""
        return self.fixing == "arrears"

    @property
    def swap_period(self) -> Tenor:
        """The period of a swap's floating leg. An overnight swap pays both legs together."""
        return self.fixed_period if self.arrears else self.period

    @property
    def fixing_calendar(self) -> str:
        """The calendar on which the rate fixes. Libor's is London alone, unless `calendar` is set to one without it."""
        own = MARKET_TABLE[self.name].fixing_calendar if self.name in MARKET_TABLE else ""
        is_apart = own in self.calendar.split("+") and not self.arrears
        return self.spot_calendar or (own if is_apart else self.calendar)

    @property
    def fixing_lag(self) -> int:
        """Business days from a term rate's fixing to its period's start. For most rates that is the spot lag."""
        own = MARKET_TABLE[self.name].fixing_lag if self.name in MARKET_TABLE else None
        return self.spot_lag if own is None else own

    @property
    def pays_once_up_to(self) -> Tenor | None:
        """The length up to which a quoted swap has a single period, unless `fixed_period` is not the market's own."""
        row = MARKET_TABLE.get(self.name)
        return row.pays_once_up_to if row and row.conventions.fixed_period == self.fixed_period else None


@dataclass(frozen=True)
class MarketRow:
    """A row of the table of markets. A blank cell is None or empty."""

    conventions: Conventions
    currency: str
    rate: str
    fixing_calendar: str  # where it is not the calendar of payments
    fixing_lag: int | None  # where it is not the spot lag
    discounted_on: str  # a term rate's overnight market
    other_names: tuple[str, ...]  # of the rate, in capitals with no spaces or dashes
    futures: dict[str, tuple[str, ...]]  # the roots of tickers, for `future` and for `1M future`
    futures_start: str  # the day of its month on which a three-month future starts
    quoted_over: Tenor | None  # swaps of this length or less are usually quoted against another period
    quoted_up_to: Tenor | None  # and so are swaps longer than this
    pays_once_up_to: Tenor | None  # a quoted swap of this length or less has a single period
    high_rates: bool  # whether the rate has been well above 10%
    source: str


def _row(cells: dict[str, str]) -> MarketRow:
    def tenor(column: str) -> Tenor | None:
        return Tenor.parse(cells[column])

    period, fixed_period = tenor("period"), tenor("fixed period")
    assert period
    assert fixed_period
    conventions = Conventions(
        cells["name"],
        period,
        fixed_period,
        cells["calendar"],
        int(cells["spot lag"]),
        cells["day count"],
        cells["fixed day count"],
        end_of_month=cells["end of month"] == "yes",
        fixing=cells["fixing"],
        payment_lag=int(cells["payment lag"]),
    )
    return MarketRow(
        conventions,
        cells["currency"],
        cells["rate"],
        fixing_calendar=cells["fixing calendar"],
        fixing_lag=int(cells["fixing lag"]) if cells["fixing lag"] else None,
        discounted_on=cells["discounted on"],
        other_names=tuple(cells["other names"].split()),
        futures={kind: tuple(cells[f"{kind}s"].split()) for kind in ("future", "1M future")},
        futures_start=cells["futures start"],
        quoted_over=tenor("quoted over"),
        quoted_up_to=tenor("quoted up to"),
        pays_once_up_to=tenor("pays once up to"),
        high_rates=cells["high rates"] == "yes",
        source=cells["source"],
    )


_LINES = Path(__file__).with_name("markets.csv").read_text(encoding="utf-8").splitlines()
MARKET_TABLE = {cells["name"]: _row(cells) for cells in csv.DictReader(_LINES)}
MARKETS = {
    "simple": Conventions("simple", Tenor(3), Tenor(3), textbook=True),
    **{name: row.conventions for name, row in MARKET_TABLE.items()},
}
# By the name of each market's conventions: its currency, and the rate that it projects.
MARKET_RATES = {name: (row.currency, row.rate) for name, row in MARKET_TABLE.items()}


def overnight(conventions: Conventions) -> Conventions:
    """The conventions of the same currency's overnight swaps.

    The spot lag, the curve's times and the user's holidays stay as they are. So does a calendar that the user has set,
    or one that decides the curve's reference date.
    """
    row = MARKET_TABLE.get(conventions.name)
    if row is None or not row.discounted_on:
        return conventions if conventions.arrears else replace(conventions, fixing="arrears", fixed_period=Tenor(12))
    own = MARKETS[row.discounted_on]
    stays = conventions.calendar != row.conventions.calendar or conventions.reference_date == "spot"
    return replace(
        own,
        calendar=conventions.calendar if stays else own.calendar,
        spot_calendar=conventions.fixing_calendar if stays else "",
        holidays=conventions.holidays,
        spot_lag=conventions.spot_lag,
        reference_date=conventions.reference_date,
        curve_day_count=conventions.curve_day_count,
    )
