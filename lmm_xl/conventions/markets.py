"""The conventions of each market."""

from dataclasses import dataclass, replace

from .tenor import Tenor

FIXINGS = ("advance", "arrears")
CAPLET_VARIANCES = ("decay", "end", "start")


@dataclass(frozen=True)
class Conventions:
    """How a market turns tenors into dates, and dates into years. `textbook` has no dates: 3M is exactly 0.25."""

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
        """Of a swap's floating leg. An overnight swap pays both legs together."""
        return self.fixed_period if self.arrears else self.period


_EUR = Conventions("EUR-3M", Tenor(3), Tenor(12), "TARGET", 2, "ACT/360", "30/360", end_of_month=True)

MARKETS = {
    "simple": Conventions("simple", Tenor(3), Tenor(3), textbook=True),
    "EUR-3M": _EUR,
    "EUR-6M": replace(_EUR, name="EUR-6M", period=Tenor(6)),
    "ZAR": Conventions("ZAR", Tenor(3), Tenor(3), "Johannesburg", 0, "ACT/365F", "ACT/365F"),
    "ESTR": Conventions(
        "ESTR", Tenor(3), Tenor(12), "TARGET", 2, "ACT/360", "ACT/360", True, fixing="arrears", payment_lag=1
    ),
}
