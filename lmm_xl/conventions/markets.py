"""The conventions of each market."""

from dataclasses import dataclass, replace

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
    dates: 3M is exactly 0.25.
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

    @property
    def arrears(self) -> bool:
        """Whether the rate is an overnight one, compounded over its period."""
        return self.fixing == "arrears"

    @property
    def swap_period(self) -> Tenor:
        """The period of a swap's floating leg. An overnight swap pays both legs together."""
        return self.fixed_period if self.arrears else self.period


def _overnight(name: str, calendar: str, day_count: str, spot_lag: int, payment_lag: int) -> Conventions:
    swaps = Conventions(name, Tenor(3), Tenor(12), calendar, spot_lag, day_count, day_count, end_of_month=True)
    return replace(swaps, fixing="arrears", payment_lag=payment_lag)


_EUR = Conventions("EUR-3M", Tenor(3), Tenor(12), "TARGET", 2, "ACT/360", "30/360", end_of_month=True)

MARKETS = {
    "simple": Conventions("simple", Tenor(3), Tenor(3), textbook=True),
    "EUR-3M": _EUR,
    "EUR-6M": replace(_EUR, name="EUR-6M", period=Tenor(6)),
    "ZAR": Conventions("ZAR", Tenor(3), Tenor(3), "Johannesburg", 0, "ACT/365F", "ACT/365F"),
    "SOFR": _overnight("SOFR", "SOFR", "ACT/360", spot_lag=2, payment_lag=2),
    "ESTR": _overnight("ESTR", "TARGET", "ACT/360", spot_lag=2, payment_lag=1),
    "SONIA": _overnight("SONIA", "London", "ACT/365F", spot_lag=0, payment_lag=0),
    "ZARONIA": _overnight("ZARONIA", "Johannesburg", "ACT/365F", spot_lag=0, payment_lag=2),
}
# By the name of each market's conventions: its currency, and the rate that it projects.
MARKET_RATES = {
    "EUR-3M": ("EUR", "EURIBOR"),
    "EUR-6M": ("EUR", "EURIBOR"),
    "ZAR": ("ZAR", "JIBAR"),
    "SOFR": ("USD", "SOFR"),
    "ESTR": ("EUR", "ESTR"),
    "SONIA": ("GBP", "SONIA"),
    "ZARONIA": ("ZAR", "ZARONIA"),
}
_OVERNIGHT_OF = {"EUR-3M": "ESTR", "EUR-6M": "ESTR", "ZAR": "ZARONIA"}


def overnight(conventions: Conventions) -> Conventions:
    """The conventions of the same currency's overnight swaps.

    The calendar, spot and the curve's times stay as they are.
    """
    if conventions.name not in _OVERNIGHT_OF:
        return conventions if conventions.arrears else replace(conventions, fixing="arrears", fixed_period=Tenor(12))
    return replace(
        MARKETS[_OVERNIGHT_OF[conventions.name]],
        calendar=conventions.calendar,
        spot_lag=conventions.spot_lag,
        reference_date=conventions.reference_date,
        curve_day_count=conventions.curve_day_count,
    )
