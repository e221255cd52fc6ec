"""What a cap screen has beside its vols: dates for labels, and a column of at-the-money strikes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, Span, Subject, info, located, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.smile.money import money_strikes
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote, cap_dates, tenor_of_date

from ..cells.ranges import Cell
from ..cells.values import date_readings, is_number, label, not_a_number, parse_number, parse_tenor, read_date
from ..cells.words import heading, split_qualifiers
from ..layout.block import Block, Row
from .vol_values import as_quoted

FAR_FROM_THE_MONEY = 0.0025  # more than a sparse curve, or the hours between two snapshots, would explain
FAR_FROM_THE_VOLS = 2.0  # a ratio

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


def without_strikes_under_atm(block: Block, curves: Callable[[], Curves], notes: list[Note]) -> Block:
    """Brokers head their at-the-money strikes `ATM` too. Such a column is near the forwards, and far from the vols.

    For caps it is renamed, to be checked as any column of strikes is. For caplets it is dropped.
    """
    words = [heading(cell) for cell in block.header]
    if "atm" not in words or {"strike", "atmstrike"} & set(words):
        return block
    column = words.index("atm")
    vols = [
        c for c, cell in enumerate(block.header) if c and (words[c] == "vol" or is_number(split_qualifiers(cell)[0]))
    ]
    rows = [row for row in block.rows if row[column] is not None and any(row[c] is not None for c in vols)]
    if not rows or not all(_is_far(row[column], [row[c] for c in vols]) for row in rows):
        return block
    try:
        if not _are_forwards(block.name, rows, column, curves()):
            return block
    except LmmError:  # with no curve nothing settles it, and the vols draw a warning
        return block
    block.use(column)
    text = "the column ATM is read as strikes, as it is near the forward rates and far from the vols beside it."
    notes.append(info(Subject(block.name, "atm"), text))
    if block.name == "caplets":
        return block.select([c for c in range(len(words)) if c != column])
    return replace(block, header=(*block.header[:column], "atm strike", *block.header[column + 1 :]))


def _is_far(cell: Cell, vols: Sequence[Cell]) -> bool:
    """Whether a number is far outside the range of some vols. If only some have a unit, it must be so in any unit."""
    number, others = parse_number(cell), [each for each in map(parse_number, vols) if each]
    if not number or not others:
        return False
    sizes = [size for size, _ in others]
    scales = (1.0,) if all(typed == number[1] for _, typed in others) else (1e-4, 1e-2, 1.0, 1e2, 1e4)
    return not any(min(sizes) / FAR_FROM_THE_VOLS < number[0] * k < max(sizes) * FAR_FROM_THE_VOLS for k in scales)


def _are_forwards(name: str, rows: Sequence[Row], column: int, curves: Curves) -> bool:
    """Whether, in some unit, most of a column is near the at-the-money strikes of its rows."""
    period, arrears = curves.timeline.conventions.period, curves.timeline.conventions.arrears
    numbers = {}
    for row in rows:
        if (tenor := parse_tenor(row[0])) is not None and (number := parse_number(row[column])):
            dates = cap_dates(tenor, period, arrears) if name == "caps" else (tenor, period)
            numbers[Quote(name.removesuffix("s"), *dates, None, 0.0, VolType(), name)] = number
    money = money_strikes(list(numbers), curves)

    def count_near(scale: float) -> int:
        strikes = {quote: number * (1 if typed else scale) for quote, (number, typed) in numbers.items()}
        return sum(abs(strikes[quote] - rate) <= FAR_FROM_THE_MONEY for quote, rate in money.items())

    return 2 * max(map(count_near, (1.0, 1e-2, 1e-4))) > len(money)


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
        money = money_strikes(list(caps.values()), curves(), first_caplet) if caps else {}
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
