"""What one cell of a blotter says of one term: a frequency, a day count, a roll day, a count of business days."""

import datetime as dt
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from lmm_xl import LmmError
from lmm_xl.conventions.day_counts import DAY_COUNTS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.products.trades import check_coupon

from ...cells.qualifiers import CURRENCIES, HARMLESS, UNITS, qualifier_words
from ...cells.ranges import Cell, show
from ...cells.units import EXPONENTS, declared_unit
from ...cells.values import (
    bare_number,
    date_readings,
    label,
    parse_number,
    parse_tenor,
    read_date,
    read_number,
    read_tenor_or_date,
    rescale,
)
from ...cells.words import heading, split_qualifiers, squash, tokens
from ...layout.block import SpareColumn
from ...layout.vocabulary import term_words
from ...layout.vocabulary.term_words import NO, NOTHING, plain_word
from ...layout.vocabulary.trade_terms import with_bracketed_unit
from ...settings.catalogue import IGNORE_COLUMNS
from .trade_rates import Spreads, Strikes, column_unit

LONGEST_USUAL_LAG = 5  # days. A longer one that does not say business days may well count calendar days
_MONTHS = ("m", "months", "inmonths")
_DAYS = ("d", "days", "indays", "bd", "businessdays", "inbusinessdays", "busdays")
_FIXED, _FLOATING = ("fixed", "fix"), ("float", "floating", "flt")
_ANY_LEG = re.compile(r"fix|flo|flt|pay|rec|rcv|leg|cms")


class TermColumn:
    """A column that gives one term. Equal cells share one `Stated`, so that each is read once."""

    def __init__(self, spare: SpareColumn, term: str, of_block: Sequence[str], strikes: Strikes) -> None:
        self.spare, self.header, self.term = spare, spare.header, term
        in_brackets = split_qualifiers(with_bracketed_unit(str(spare.header)))[1]
        leg = _FIXED if term.startswith("fixed") else _FLOATING if term in ("period", "day count", "spread") else ()
        self.qualifiers = tuple(word for word in in_brackets if word.removesuffix("leg") not in leg)
        self.names_leg = self.qualifiers != in_brackets
        self._of_block, self._strikes = of_block, strikes
        self._stated: dict[tuple[type, Cell], Stated] = {}

    def stated(self, cell: Cell) -> "Stated":
        key = type(cell), cell  # TRUE would pass for 1
        return self._stated.get(key) or self._stated.setdefault(key, Stated(cell, self))

    @cached_property
    def spreads(self) -> Spreads:
        return Spreads(self.spare.cells, column_unit(self.qualifiers, self._of_block, is_rate=True), self._strikes)

    @cached_property
    def fixed_rates(self) -> Strikes:
        return Strikes(self.spare.cells, column_unit(self.qualifiers, self._of_block, is_rate=True), [], self._strikes)

    def marks(self, known: Sequence[str] = ()) -> list[str]:
        """The `known` words that its header has in brackets. Any other could change a number, and is refused."""
        words = [word for each in self.qualifiers for word in ([each] if each in known else qualifier_words([each]))]
        for word in (word for word in words if word not in known and word not in HARMLESS):
            raise LmmError(f"({word[:30]}) is not understood. Remove it, and give the values in full.")
        return [word for word in words if word in known]


class Stated:
    """One filled cell, and its column. Reading its `value` may leave a `doubt`, to be shown as a warning."""

    def __init__(self, cell: Cell, column: TermColumn) -> None:
        self.cell, self.column, self.doubt = cell, column, ""
        self.word = plain_word(cell if isinstance(cell, str) else show(cell))
        self.number = parsed[0] if (parsed := parse_number(cell)) else None
        if self.number is not None:
            self.word = show(self.number)
        is_sign = cell == "-" and column.term == "position"  # it may mean short
        self.is_blank = isinstance(cell, str) and squash(cell) in NOTHING and not is_sign
        self.is_none = self.word in NO or self.number == 0  # it says that the trade has no such feature

    @cached_property
    def value(self) -> Any:
        """As `Terms` takes it, or None where the cell says what a blank does."""
        for word in filter(_ANY_LEG.match, self.column.qualifiers):
            raise self.fault(f'a {self.column.term} cannot be given for the leg ({word[:20]}). See LMM_HELP("terms").')
        try:
            return _READERS[self.column.term](self)
        except LmmError as error:
            raise self.fault(error.message) from None

    def fault(self, message: str) -> LmmError:
        """An error in this cell. Its row is yet to be named."""
        return LmmError(message, label(self.column.header))

    def refusal(self, assumed: str) -> LmmError:
        """The error for a term that cannot be honoured. `assumed` is what we would price in its place."""
        is_own = heading(self.column.header) == "spread"
        remedy = "To price it so, clear the cell" + f" or list the column in '{IGNORE_COLUMNS}'" * (not is_own)
        return self.fault(f"{show(self.cell)} cannot be honoured: {assumed}. {remedy}.")

    def __str__(self) -> str:
        return f"{show(self.cell)} under {show(self.column.header)}"


def _frequency(stated: Stated) -> Tenor | None:
    """A bare number could count months, years or payments a year. Only as a `period` of up to 1 is it sure."""
    if stated.is_none:
        return None
    if stated.word in term_words.MONTHS_OF_FREQUENCY:
        return Tenor(term_words.MONTHS_OF_FREQUENCY[stated.word])
    cell, number = stated.cell, bare_number(stated.cell)
    if number is not None and stated.column.marks(_MONTHS):
        cell = f"{number:g}M"
    elif number is not None and not (number <= 1 and "period" in tokens(str(stated.column.header))):
        cell = None
    if (tenor := parse_tenor(cell)) is None:
        raise LmmError(f"{show(stated.cell)} is not a frequency. Write it like 6M or annual.")
    return tenor


def _day_count(stated: Stated) -> str | None:
    if stated.is_none:
        return None
    if name := term_words.DAY_COUNT_SYNONYMS.get(term_words.day_count_word(label(stated.cell))):
        return name
    raise LmmError(f"{show(stated.cell)} is not a day count. Use one of: {', '.join(DAY_COUNTS)}.")


def _choice(synonyms: Mapping[str, str]) -> Callable[[Stated], str | None]:
    def read(stated: Stated) -> str | None:
        if stated.word not in synonyms and not stated.is_none:
            listed = ", ".join(dict.fromkeys(synonyms.values()))
            raise LmmError(f"{show(stated.cell)} is not a choice here. Use one of: {listed}.")
        return synonyms.get(stated.word)

    return read


def _call_right(stated: Stated) -> str | None:
    if stated.word not in term_words.CALL_RIGHT_SYNONYMS and not stated.is_none:
        raise LmmError(f"{show(stated.cell)} does not say who may cancel it. Write ours or theirs.")
    return term_words.CALL_RIGHT_SYNONYMS.get(stated.word)


def _roll(stated: Stated) -> int | str | None:
    if stated.is_none or stated.word in term_words.USUAL_ROLLS:
        return None
    if stated.word in term_words.ROLL_SYNONYMS:
        return term_words.ROLL_SYNONYMS[stated.word]
    if (day := re.fullmatch(r"(?:day)?(\d\d?)(?:st|nd|rd|th)?", stated.word)) and 1 <= int(day[1]) <= 31:
        return int(day[1])
    if date_readings(stated.cell):
        return read_date(stated.cell).day
    raise LmmError(f"{show(stated.cell)} is not a roll. Give a day of the month from 1 to 31, EOM or IMM.")


def _business_days(stated: Stated) -> int | None:
    """A count of business days, as 2, 2BD or T+2."""
    stated.column.marks(_DAYS)
    if stated.word in NO:
        return None
    text = squash(label(stated.cell)) if stated.number is None else stated.word
    match = re.fullmatch(r"(?:t\+?)?(\d{1,3})(b|b?d|(?:business|bus)?days?)?", text)
    if not match:
        raise LmmError(f"{show(stated.cell)} is not a count of business days. Write it like 5 or 5BD.")
    if int(match[1]) > LONGEST_USUAL_LAG and (match[2] or "").startswith("d"):
        stated.doubt = f"{stated} is read as business days. If that is right, write it as {match[1]}BD."
    return int(match[1])


def _when(stated: Stated) -> dt.date | Tenor | None:
    """A date or a tenor. A non-call period may be written as NC5. A formula gives 0 for a blank."""
    if stated.is_none:
        return None
    if non_call := re.fullmatch(r"nc(\d{1,3}[ym]?)", stated.word):
        return read_tenor_or_date(non_call[1])
    number = bare_number(stated.cell)
    is_months = number is not None and not date_readings(number) and stated.column.marks(_MONTHS)
    return read_tenor_or_date(f"{number:g}M" if is_months else stated.cell)


def _spread(stated: Stated) -> float:
    if stated.word in (*NO, "flat"):
        return 0.0
    spread, stated.doubt = stated.column.spreads.read(stated.cell), stated.column.spreads.doubt(stated.cell)
    return spread


def _coupon(stated: Stated) -> str:
    """The text of a formula. A number is a fixed rate, whose unit is settled as that of a strike is."""
    if stated.number is not None:
        return f"{100 * float(stated.column.fixed_rates.read(stated.cell)):.15g}%"
    if not isinstance(stated.cell, str):
        remedy = "Type it as text, with no = before it, such as MAX(0, 8% - RATE)."
        raise LmmError(f"{show(stated.cell)} is not a formula. {remedy}")
    check_coupon(stated.cell)
    return stated.cell


def _premium(stated: Stated) -> tuple[float, bool]:
    """The number, and whether it is a share of the notional, as `45bp` is, and not an amount."""
    unit = declared_unit([word for word in stated.column.marks([*UNITS, *CURRENCIES]) if word in UNITS])
    if unit and (bare := bare_number(stated.cell)) is not None:
        return rescale(bare, EXPONENTS[unit]), True
    return read_number(stated.cell), bare_number(stated.cell) is None and stated.number is not None


_READERS: dict[str, Callable[[Stated], Any]] = {
    **dict.fromkeys(("period", "fixed period", "frequency", "reset period", "call period", "index tenor"), _frequency),
    **dict.fromkeys(("day count", "fixed day count", "basis"), _day_count),
    **dict.fromkeys(("notice", "lookback", "lockout", "fixing lag", "payment lag"), _business_days),
    **dict.fromkeys(("expiry", "first call", "premium date"), _when),
    **dict.fromkeys(("premium", "fee"), _premium),
    "exercised on": lambda stated: read_date(stated.cell),
    "settlement amount": lambda stated: read_number(stated.cell),
    "roll": _roll,
    "stub": _choice(term_words.STUB_SYNONYMS),
    "settlement": _choice(term_words.SETTLEMENT_SYNONYMS),
    "spread": _spread,
    "coupon": _coupon,
    "call right": _call_right,
}
