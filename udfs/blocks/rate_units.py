"""The unit of low bare rates, which their size alone leaves in doubt, from what the market's rates can be."""

from collections.abc import Iterable

from lmm_xl.conventions.markets import MARKET_TABLE, Conventions
from lmm_xl.diagnostics import Note, Subject, info, warning

from ..cells.ranges import Cell
from ..cells.units import RATE
from ..cells.values import bare_number

LOWEST_RATE = -0.03  # no market has come near it
HIGH_RATE = 0.1
_LOW_RATE_MARKETS = {name for name, row in MARKET_TABLE.items() if not row.high_rates}


def rate_unit(cells: Iterable[Cell], conventions: Conventions, block: str, notes: list[Note]) -> str | None:
    """`%` if these rates are too low or too high to be decimals. Otherwise None, and their size decides."""
    numbers = [number for cell in cells if (number := bare_number(cell)) is not None]
    largest = max(map(abs, numbers), default=0.0)
    if not numbers or largest > RATE.percent_from:
        return None
    subject, is_low_market = Subject(block, RATE.name), conventions.name in _LOW_RATE_MARKETS
    extreme = min(numbers) if min(numbers) < LOWEST_RATE else largest
    if extreme < LOWEST_RATE or (is_low_market and largest > RATE.decimals_to):
        notes.append(info(subject, f"a rate of {extreme:.0%} is not credible, so the rates are taken as marked (%)."))
        return "%"
    if is_low_market and largest > HIGH_RATE:
        text = f"its rates are read as decimals, up to {largest:.1%}, but may be low ones in percent."
        notes.append(warning(subject, f"{text} Put (%) or (decimal) after the header."))
    return None
