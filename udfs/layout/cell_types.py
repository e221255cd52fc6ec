"""Pass 1: say what each cell could be, from the cell alone.

The later passes ask a `TypedCell`, and never parse text themselves. Equal texts share one `Text`, which works out each
answer the first time that it is asked. A number typed as text keeps no answers, as a range may hold millions.
"""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeVar, cast

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.curves.contracts import ticker_product

from ..cells import values, words
from ..cells.notation import number_readings
from ..cells.ranges import NA, Cell, Range, is_blank
from ..settings.catalogue import setting_key
from .vocabulary import curves, headers, instruments, rates, titles
from .vocabulary.blocks import CORNER_WORDS, MODEL_END, NAMES, RESULT_HEADERS, family
from .vocabulary.headers import Column
from .vocabulary.titles import Title

DECIMAL_MARK, DATE_ORDER = "decimal mark", "date order"  # the settings that say how to read text
LARGEST_AXIS = 2000  # no tenor in years or strike in basis points is larger

T = TypeVar("T")
Readings = tuple[str, Mapping[str, Cell]]

_LETTERS = re.compile(r"[a-z#]+")
_DIGITS = re.compile(r"[-+\N{MINUS SIGN}($€£]{0,3}[.,]?[0-9][0-9.,/'\s-]*(?:[eE][-+]?[0-9]+)?\s?(?:%|bps?|[$€£])?\)?")
_ONE_READING = re.compile(r"(-?(?:0|[1-9][0-9]{0,14}))([.,])([0-9]{1,2}|[0-9]{4,30})(%?)")  # it cannot be thousands
_TWO_NUMBERS = re.compile(r"\d\D{1,12}\d")
_VOCABULARY = headers.VOCABULARY | titles.VOCABULARY | {"format", *RESULT_HEADERS}
# The words of the others say too little alone.
_UNTITLED_FAMILIES = [name for name in headers.HEADER_SYNONYMS if name not in ("fixings", "holidays", "cash flows")]


class _Once:
    def __init__(self, answer: Callable[[Any], object]) -> None:
        self.answer = answer

    def __get__(self, cell: object, owner: type) -> object:
        if cell is None:
            return self
        answer = self.answer(cell)
        if owner is not NumberText:
            setattr(cell, self.answer.__name__, answer)
        return answer


def _once(answer: Callable[[Any], T]) -> T:
    """Like `cached_property`, but it takes no lock, and may override a plain attribute."""
    return cast(T, _Once(answer))


class TypedCell:
    """A cell, and all that it could mean. One cell may be several things: `2` is a number, a tenor and a label.

    This class lists the questions, and answers no to each, as TRUE and an error value do. Cells are equal if their
    values are.
    """

    filled = True
    is_text = False

    # As a value.
    is_number = False  # in any notation, even if its value is in doubt
    number: tuple[float, bool] | None = None  # its value, and whether it has its own unit, as `22.7%` has
    is_date = False
    tenor: Tenor | None = None
    is_fra = False  # as `3x6`
    is_ticker = False  # of a future, as `SR3H7`
    readings: Readings = ("", {})  # of text: the setting that bears on it, and its value under each choice

    # As words.
    squashed = ""  # with no case or spacing
    heading = ""  # squashed, and without its qualifiers
    qualifiers: tuple[str, ...] = ()  # what it has in brackets
    tokens: tuple[str, ...] = ()  # its separate words
    is_one_word = False  # it has no spaces

    # As a title.
    may_begin_table = False  # a quick test that spares most text the slower ones
    title: Title | None = None
    is_block_name = False  # our own name, and not a synonym
    caption_qualifiers: tuple[str, ...] = ()  # what it says of units and vol type, as a line near a title
    history_type = ""  # what it says that a history holds

    # As a header. See also `column`.
    is_header_word = False  # in some block
    is_corner_word = False  # our own word for a first column
    axis = ""  # along the top of a matrix: `tenor`, `number`, or neither
    ends_in_unit = False  # as a strike such as `2%` or `+50bp` does
    names_strikes = False
    names_series = False  # a published rate, its tenor, or a statistic of it
    nearly_names_factors = False  # as `OIS DF` does
    names_other_times = False  # as `Months` and `End` do

    # As part of a row.
    is_label = False  # it could begin a row of quotes
    setting: str | None = None  # each of these is our own word
    instrument: str | None = None
    is_product = False  # qualifiers aside
    ends_model = False  # it is the last row of a stored model

    def __init__(self, value: Cell) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TypedCell) and self.value == other.value

    def __hash__(self) -> int:
        return hash(self.value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.value!r})"

    @property
    def bare_number(self) -> float | None:
        """Its number, if that has no unit."""
        return self.number[0] if self.number and not self.number[1] else None

    def column(self, block: str) -> Column | None:
        """What it means in the header of this block."""
        return None

    @property
    def resembles_date(self) -> bool:
        """Whether it is a short text with two numbers in it, as a mistyped date is."""
        return isinstance(self.value, str) and len(self.value) <= 32 and _TWO_NUMBERS.search(self.value) is not None

    def word(self, block: str) -> str:
        """Our word for its column in this block, or the empty string."""
        column = self.column(block)
        return column.word if column else ""

    def split_side(self) -> tuple["TypedCell", str]:
        """`5Y bid` as `5Y` and its side. Other cells have no side."""
        return self, ""

    def as_history_header(self) -> "TypedCell":
        """With its tenor first, as `5Y (swap)` for `Swap 5Y`."""
        return self

    def as_plain_tenor(self) -> Cell:
        """Its value, with a tenor such as `1,5Y` respelt as `1.5Y`."""
        return self.value


class Blank(TypedCell):
    """An empty cell, or the #N/A that pads a fixed array. Inside a row of quotes, #N/A is kept, and refused."""

    filled = False


class Date(TypedCell):
    """A date cell."""

    is_date = is_label = True


class Number(TypedCell):
    """A number cell. It may also count years, or be the serial number of a date."""

    value: float
    is_number = is_label = True

    @_once
    def number(self) -> tuple[float, bool] | None:
        return self.value, False

    @_once
    def is_date(self) -> bool:
        return bool(values.date_readings(self.value))

    @_once
    def tenor(self) -> Tenor | None:
        return values.parse_tenor(self.value)

    @_once
    def axis(self) -> str:
        return "number" if abs(self.value) <= LARGEST_AXIS else ""


class Text(TypedCell):
    """Words, a tenor, or a number or a date that is typed as text."""

    value: str
    is_text = True

    @_once
    def is_number(self) -> bool:
        return values.is_number(self.value)

    @_once
    def number(self) -> tuple[float, bool] | None:
        return values.parse_number(self.value)

    @_once
    def is_date(self) -> bool:
        return bool(values.date_readings(self.value))

    @_once
    def tenor(self) -> Tenor | None:
        return values.parse_tenor(self.value)

    @_once
    def is_fra(self) -> bool:
        return instruments.is_fra(self.squashed)

    @_once
    def is_ticker(self) -> bool:
        return ticker_product(self.value) is not None

    @_once
    def readings(self) -> Readings:
        return _readings(self.value)

    @_once
    def squashed(self) -> str:
        return words.squash(self.value)

    @_once
    def heading(self) -> str:
        return words.heading(self.value)

    @_once
    def qualifiers(self) -> tuple[str, ...]:
        return words.split_qualifiers(self.value)[1]

    @_once
    def tokens(self) -> tuple[str, ...]:
        return words.tokens(self.value)

    @_once
    def is_one_word(self) -> bool:
        return len(self.value.split()) == 1

    @_once
    def may_begin_table(self) -> bool:
        parts = _LETTERS.findall(self.value.casefold())
        if not parts or _VOCABULARY.isdisjoint((*parts, "".join(parts), self.squashed)):
            return False
        return self.title is not None or not self.is_label

    @_once
    def title(self) -> Title | None:
        return titles.title(self.value)

    @_once
    def is_block_name(self) -> bool:
        return self.heading in NAMES

    @_once
    def caption_qualifiers(self) -> tuple[str, ...]:
        return titles.caption_qualifiers(self.tokens)

    @_once
    def history_type(self) -> str:
        return titles.history_type(self.tokens)

    @_once
    def is_header_word(self) -> bool:
        return any(map(self.column, _UNTITLED_FAMILIES))

    @_once
    def is_corner_word(self) -> bool:
        return self.heading in CORNER_WORDS

    @_once
    def axis(self) -> str:
        return headers.axis(self.value)

    @_once
    def ends_in_unit(self) -> bool:
        return self.value.endswith(("%", "bp"))

    @_once
    def names_series(self) -> bool:
        return rates.rate_name(self.value) is not None

    @_once
    def nearly_names_factors(self) -> bool:
        return curves.nearly_names_factors(self.value)

    @_once
    def names_strikes(self) -> bool:
        return self.value.lower().startswith("strike")

    @_once
    def names_other_times(self) -> bool:
        return headers.names_other_times(self.value)

    @_once
    def is_label(self) -> bool:
        is_term = values.parse_tenor(self.as_plain_tenor()) or instruments.is_overnight_deposit(self.squashed)
        return bool(is_term or self.is_fra or self.is_ticker or self.instrument or self.is_number or self.is_date)

    @_once
    def setting(self) -> str | None:
        return setting_key(self.value)

    @_once
    def instrument(self) -> str | None:
        return instruments.instrument(self.squashed)

    @_once
    def is_product(self) -> bool:
        return instruments.names_product(self.heading)

    @_once
    def ends_model(self) -> bool:
        return self.squashed == words.squash(MODEL_END)

    @_once
    def _as_header(self) -> tuple[headers.Header, dict[str, Column | None]]:
        """The text taken apart, and its meaning in each block that has asked."""
        return headers.Header(self.value), {}

    def column(self, block: str) -> Column | None:
        if len(self.value) > headers.LONGEST:
            return None
        header, meanings = self._as_header
        if block not in meanings:
            meanings[block] = header.meaning(family(block))
        return meanings[block]

    def split_side(self) -> tuple[TypedCell, str]:
        rest, side = headers.split_side(self.value)
        return typed(rest), side

    def as_history_header(self) -> TypedCell:
        return typed(headers.history_tenor(self.value))

    def as_plain_tenor(self) -> Cell:
        return values.plain_tenor(self.value)


class NumberText(Text):
    """Text that is only digits, with at most a sign, separators and a unit. It may yet be a date, or no number."""

    may_begin_table = False

    @property
    def readings(self) -> Readings:  # type: ignore[override]
        return _readings(self.value)


@lru_cache(64)  # a pass asks one cell several times before it moves on
def _readings(text: str) -> Readings:
    """The setting that bears on some text, and its value under each choice."""
    if plain := _ONE_READING.fullmatch(text):  # the commonest form, by a short way
        number = f"{plain[1]}.{plain[3]}"
        return DECIMAL_MARK, {"point" if plain[2] == "." else "comma": f"{number}%" if plain[4] else float(number)}
    if numbers := number_readings(text):
        # A number with a unit stays text.
        bare = {mark: values.bare_number(plain) for mark, plain in numbers.items()}
        return DECIMAL_MARK, {mark: numbers[mark] if number is None else number for mark, number in bare.items()}
    dates = values.dates_by_order(text)
    return (DATE_ORDER, dates) if dates else TypedCell.readings


EMPTY: TypedCell = Blank(None)
PADDING: TypedCell = Blank(NA)
TypedRow = tuple[TypedCell, ...]

_text = lru_cache(8192)(Text)  # a recalculation meets the same words again


def typed(value: Cell) -> TypedCell:
    """Type one cell."""
    if isinstance(value, str):
        return NumberText(value) if _DIGITS.fullmatch(value) else _text(value)
    if isinstance(value, float):
        return Number(value)
    if is_blank(value):
        return EMPTY if value is None else PADDING
    return Date(value) if isinstance(value, dt.date) else TypedCell(value)


class TypedRange:
    """A range with each of its cells typed. Rows and columns count from 0."""

    def __init__(self, source: Range) -> None:
        self.source = source
        self.height, self.width = source.shape
        nothing = (None,) * self.width
        self.used_rows = [r for r, row in enumerate(source.rows) if row != nothing]
        self.rows: list[TypedRow] = [(EMPTY,) * self.width] * self.height
        seen = _Seen()
        for r in self.used_rows:
            given = source.rows[r]
            self.rows[r] = tuple([EMPTY if v is None else Number(v) if type(v) is float else seen[v] for v in given])
        self.first_filled = next(self._filled(self.used_rows), None)
        last_filled = next(self._filled(reversed(self.used_rows)), None)
        # The rows worth looking at: whole columns are mostly empty.
        self.depth = min(self.height, last_filled[0] + 2) if last_filled else 0

    def _filled(self, rows: Iterable[int]) -> Iterator[tuple[int, int]]:
        return ((r, c) for r in rows for c, cell in enumerate(self.rows[r]) if cell.filled)

    def at(self, r: int, c: int) -> TypedCell:
        """The cell in this row and column. Padding, and all that lies outside the range, is `EMPTY`."""
        if 0 <= r < self.height and 0 <= c < self.width and (cell := self.rows[r][c]).filled:
            return cell
        return EMPTY

    def texts(self) -> Iterator[tuple[int, int]]:
        """The row and column of each text, in reading order."""
        return ((r, c) for r in self.used_rows for c, cell in enumerate(self.rows[r]) if cell.is_text)


class _Seen(dict[Cell, TypedCell]):
    """The typed form of each distinct text and date of one range, however many there are."""

    def __missing__(self, value: Cell) -> TypedCell:
        cell = typed(value)
        if cell.is_text or type(cell) is Date:  # TRUE would pass for 1
            self[value] = cell
        return cell
