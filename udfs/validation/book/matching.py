"""Their marks, each with its trade and with how finely it is given."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from statistics import median_low

from lmm_xl import LmmError
from lmm_xl.products.trades import ResolvedTrade

from ...blocks.book.schedules import trade_key
from ...blocks.book.trades import TradeRow
from ..expected import Number
from ..marks import ROUNDING

COARSEST = 1000.0  # the largest unit that a whole book is taken to be rounded to
SOLVERS = 1e-10  # of the notional: what two bootstraps of the same quotes differ by


@dataclass(frozen=True, eq=False)
class Mark:
    """`rounding` is the part of its tolerance that its digits allow. No match is counted as closer than `grain`."""

    number: Number
    row: TradeRow
    rounding: float
    grain: float
    notional: float

    @property
    def trade(self) -> ResolvedTrade:
        """Of a mark whose row could be read."""
        assert isinstance(self.row.trade, ResolvedTrade)
        return self.row.trade


def match_marks(numbers: Sequence[Number], rows: Sequence[TradeRow], tolerance_is_set: bool) -> list[Mark]:
    by_name: dict[object, list[TradeRow]] = defaultdict(list)
    for row in rows:
        by_name[trade_key(row.name)].append(row)
    units = [last_digit(number.value) for number in numbers if number.value]
    usual, common = median_low(units or [1.0]), min(*units, COARSEST) if len(units) > 2 else 0.0
    marks = []
    for number in numbers:
        named = by_name[number.key[0]] if number.position is None else [rows[number.position]]
        if len(named) != 1:
            text = f"{len(named)} trades have this name. Give it to exactly one in the trades block."
            raise LmmError(text, f"expected prices, {number.row}")
        size = 1.0 if isinstance(named[0].trade, LmmError) else abs(named[0].trade.notional) or 1.0
        shared = 0.0 if tolerance_is_set or common < 1 else min(ROUNDING * common, 1e-3 * size)
        grain = max(min(usual, last_digit(number.value) if number.value else usual) / 2, SOLVERS * size)
        marks.append(Mark(number, named[0], max(number.tolerance, shared), grain, size))
    return marks


def last_digit(value: float) -> float:
    """The unit of the last digit that is not 0. Beyond 14 digits is the noise of a spreadsheet's arithmetic."""
    return 10.0 ** int(Decimal(f"{value:.14g}").normalize().as_tuple().exponent)
