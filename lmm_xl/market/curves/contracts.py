"""Futures as desks name them: by their month, as `H27` or `Mar27`, or by a ticker, as `SR3H7` or `SFRH27 Comdty`."""

import datetime as dt
import re
from typing import NamedTuple

from lmm_xl.conventions.markets import MARKET_TABLE
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError

from .fixings import own_rate
from .futures import NEEDS_DATE, quarter_end

MONTH_CODES = "fghjkmnquvxz"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CENTURY_PIVOT = 80


class Product(NamedTuple):
    """What an exchange's futures settle on. `kind` is `future`, for three months, or `1M future`."""

    rate: str
    kind: str
    is_overnight: bool
    currency: str


# By the roots of the exchanges, Bloomberg and Refinitiv. Each names a contract by the month in which its period starts.
PRODUCTS = {
    root.lower(): Product(row.rate, kind, row.conventions.arrears, row.currency)
    for row in MARKET_TABLE.values()
    for kind, roots in row.futures.items()
    for root in roots
}
_NAME = re.compile(
    rf"[/@]?({'|'.join(PRODUCTS)})?([{MONTH_CODES}]|(?:{'|'.join(_MONTHS)})[a-z]*)'?(\d\d?|\d{{4}})"
    r"(?:comdty|\.cme|\^\d)?"
)


class Contract(NamedTuple):
    """A future's name, taken apart. `year` is as it was written, and `product` is None for a month alone."""

    product: Product | None
    month: int
    year: str

    def kind(self, said: str) -> str:
        """Whether it is a `future` or a `1M future`, given which of them its row says."""
        if self.product and said == "1M future" and self.product.kind != said:
            raise LmmError("this ticker is of a three-month future. Make its instrument 'future', or correct it.")
        return self.product.kind if self.product else said

    def start(self, kind: str, timeline: Timeline) -> tuple[int, int]:
        """The year and month in which its period starts. A ticker of another rate than the market's is refused."""
        if timeline.valuation_date is None:
            raise LmmError(NEEDS_DATE)
        if self.product:
            _check_product(self.product, timeline)
        year, now = int(self.year), timeline.valuation_date.year
        if len(self.year) > 1:
            return year if year >= 100 else year + (2000 if year < _CENTURY_PIVOT else 1900), self.month
        # Last December's overnight future runs until March.
        runs_on = timeline.conventions.arrears and kind == "future"
        earliest = now - (runs_on and quarter_end(now - 1, self.month) >= dt.date(now, 1, 1))
        return earliest + (year - earliest) % 10, self.month


def contract(name: object) -> Contract | None:
    """The future that some text names, or None."""
    match = _NAME.fullmatch(re.sub(r"[\s_\-]+", "", name).lower()) if isinstance(name, str) else None
    if not match:
        return None
    month = 1 + (MONTH_CODES.index(match[2]) if len(match[2]) == 1 else _MONTHS.index(match[2][:3]))
    return Contract(PRODUCTS.get(match[1]), month, match[3])


def ticker_product(name: object) -> Product | None:
    """The product of a ticker. None for a month alone, and for anything else."""
    found = contract(name)
    return found.product if found else None


def _check_product(product: Product, timeline: Timeline) -> None:
    conventions = timeline.conventions
    own = own_rate(conventions)
    if product.is_overnight != conventions.arrears or own not in ("", product.rate):
        ours = own or f"the {'overnight' if conventions.arrears else 'term'} rate of the simple conventions"
        raise LmmError(
            f"this future is on {product.rate}, and the curve is of {ours}. Remove it, or change 'conventions'."
        )
    if own and (currency := MARKET_TABLE[conventions.name].currency) != product.currency:
        cause = f"this future is in {product.currency}, and the curve is in {currency}."
        raise LmmError(f"{cause} Remove it, or change 'conventions'.")
    if own and not product.is_overnight and conventions.period.months != 3:
        raise LmmError(
            f"this future is on 3M {product.rate}, and the curve is of the {conventions.period} rate. Remove it, or "
            "change 'conventions'. To use it with no basis, give its month alone, like H27."
        )
