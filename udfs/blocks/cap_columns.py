"""What a cap screen has beside its vols: dates for labels, and a column of at-the-money strikes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, Span, Subject, info, located, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.periods import MAX_PERIODS, Periods
from lmm_xl.market.vanilla.quotes import Quote, cap_strike, tenor_of_date
from lmm_xl.market.vanilla.reach import reaches

from ..cells.ranges import Cell
from ..cells.values import date_readings, label, not_a_number, parse_number, parse_tenor, read_date
from ..cells.words import heading
from ..layout.block import Block
from .vol_values import as_quoted

FAR_FROM_THE_MONEY = 0.0025  # more than a sparse curve, or the hours between two snapshots, would explain

MoneyStrikes = dict[str | float, Cell]  # by the cap's maturity as quoted


def with_tenors(block: Block, timeline: Timeline, notes: list[Note]) -> Block:
    """The caps or caplets, with a tenor from spot in place of each date in the first column."""
    tenors = {}
    for cell in dict.fromkeys(row[0] for row in block.rows):
        if parse_tenor(cell) is None and date_readings(cell):
            with located(f"{block.name}, {label(cell)}"):
                tenors[cell] = str(tenor_of_date(read_date(cell), timeline))
    if not tenors:
        return block
    date, tenor = next(iter(tenors.items()))
    notes.append(info(block.name, f"each date is read as a tenor from spot, such as {read_date(date)} as {tenor}."))
    return replace(block, rows=tuple((tenors.get(row[0], row[0]), *row[1:]) for row in block.rows))


def split_money_strikes(block: Block) -> tuple[Block, MoneyStrikes]:
    """The caps without their column of at-the-money strikes, and that column.

    A plain `strike` is such a column too, unless it lists the strikes that the vols beside it are for.
    """
    words = [heading(cell) for cell in block.header]
    word = "atmstrike" if "atmstrike" in words else "strike"
    if block.name != "caps" or word not in words:
        return block, {}
    column = words.index(word)
    rows = [row for row in block.rows if row[column] is not None]
    maturities, strikes = ({row[c] for row in rows} for c in (0, column))
    is_list = "vol" in words and "atm" not in words and (len(maturities) < len(rows) or len(strikes) == 1)
    if word == "strike" and is_list:
        return block, {}
    block.use(column)
    return block.select([c for c in range(len(words)) if c != column]), {as_quoted(r[0]): r[column] for r in rows}


def money_strike_notes(
    quotes: Sequence[Quote], stated: MoneyStrikes, curves: Callable[[], Curves], first_caplet: bool
) -> list[Note]:
    """A warning if the screen's at-the-money strikes are far from the curve's, which are the ones that are used."""
    numbers = {}
    for maturity, cell in stated.items():
        if (number := parse_number(cell)) is None:
            raise LmmError(not_a_number(cell), f"caps, {label(maturity)}, strike")
        numbers[maturity] = number
    caps, money = {q.tenor: replace(q, strike=None) for q in quotes if q.tenor in numbers}, {}
    with suppress(LmmError):  # with no curve there is nothing to compare, and a faulty one is refused elsewhere
        money = _money(list(caps.values()), curves(), first_caplet) if caps else {}
    if not money:
        return []

    def strikes(scale: float) -> dict[Quote, float]:
        return {
            cap: number * (1 if typed else scale)
            for key, (number, typed) in numbers.items()
            if (cap := caps.get(key)) in money
        }

    # The strikes are only compared, so their unit is whichever comes nearest.
    read = min(map(strikes, (1.0, 1e-2, 1e-4)), key=lambda each: sum(abs(each[cap] - money[cap]) for cap in money))
    far = [cap for cap in money if abs(read[cap] - money[cap]) > FAR_FROM_THE_MONEY]
    if not far:
        return [info("caps", "the column of strikes is read as those at the money, and agrees with the curve.")]
    worst = max(far, key=lambda cap: abs(read[cap] - money[cap]))
    text = (
        f"the {worst.end} strike is {read[worst]:.2%}, but the curve's at-the-money strike, which is used, is "
        f"{money[worst]:.2%}. Check the curve and 'period'."
    )
    return [warning(Subject("caps", Span(0.0, max(cap.end.years for cap in far))), text)]


def _money(caps: Sequence[Quote], curves: Curves, first_caplet: bool) -> dict[Quote, float]:
    """The at-the-money strike of each cap that lies on the grid and within the curves' reach."""
    period, arrears = curves.timeline.conventions.period, curves.timeline.conventions.arrears
    caps = [cap for cap in caps if not cap.off_grid(period, arrears) and reaches(curves, cap.end)]
    count = max((cap.span(period)[1] + 1 for cap in caps), default=0)
    if not 0 < count <= MAX_PERIODS:
        return {}
    periods = replace(Periods.on(curves, count), first_caplet=first_caplet)
    return {cap: cap_strike(cap, periods) for cap in caps}
