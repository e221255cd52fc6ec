"""From rows to a model. Whatever is cut off, rounded or edited is refused."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from itertools import count, takewhile
from typing import Any, TypeVar

import numpy as np

from lmm_xl.conventions.calendars import calendar_name
from lmm_xl.conventions.day_counts import DAY_COUNTS
from lmm_xl.conventions.markets import CAPLET_VARIANCES, FIXINGS, Conventions
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline, timeline
from lmm_xl.diagnostics import BlockId, Hint, LmmError, Span, Subject, located, warning
from lmm_xl.market.correlation.forms import FORMS, Form, parameter_names
from lmm_xl.market.correlation.rank import triangular_root
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.market.curves.curve import EXTRAPOLATIONS, Curve, Curves, Scheme
from lmm_xl.market.curves.interpolation import COMPOUNDINGS, INTERPOLATIONS
from lmm_xl.market.doubts import Depends, Doubt, Wings
from lmm_xl.market.vanilla.formulas import VOL_TYPES, VolType
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.stripping import STRIPPINGS
from lmm_xl.model.model import GAUSSIAN, KeptQuotes, Model
from lmm_xl.model.smiles import SMILES, Smile
from lmm_xl.model.swaptions import SWAPTION_FORMULAS
from lmm_xl.model.unsettled import Unsettled
from lmm_xl.model.volatility import STRUCTURES, SteppedAbcd, Volatility
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread

from .format import (
    CLOCK_COLUMNS,
    CLOSING_ROW,
    CONVENTIONS,
    CURVES,
    DOUBT_COLUMNS,
    FIRST_WITH_WARNINGS,
    FORM_ROW,
    FORMAT,
    HOLIDAYS_COLUMN,
    HOLIDAYS_ROW,
    NO_END,
    NO_FORM,
    NO_HINT,
    NO_QUOTES,
    QUOTES_COLUMN,
    QUOTES_ROW,
    SINCE_FORMAT_2,
    SPREAD_COLUMNS,
    SPREADS_ROW,
    TRIANGLE,
    UNSETTLED_ROW,
    WHOLE,
    WIDTH,
    WING_COLUMNS,
    key_of,
)
from .quotes import ATM, from_lines
from .values import Parsers, normal_key, quoted

T = TypeVar("T")
Row = list[object]

PLAIN = Parsers()
MOST_FACTORS, LONGEST_LAG = 400, 10
# The rows that name one of a list.
CHOICES: dict[str, Iterable[str]] = {
    "day count": DAY_COUNTS,
    "fixed day count": DAY_COUNTS,
    "reference date": ("valuation", "spot"),
    "curve day count": DAY_COUNTS,
    "option day count": DAY_COUNTS,
    "option expiry": ("fixing", "start"),
    "fixing": FIXINGS,
    "caplet variance": CAPLET_VARIANCES,
    "cap vol type": VOL_TYPES,
    "swaption vol type": VOL_TYPES,
    "swaption formula": SWAPTION_FORMULAS,
    "interpolation": INTERPOLATIONS,
    "compounding": COMPOUNDINGS,
    "extrapolation": EXTRAPOLATIONS,
    FORM_ROW: (*FORMS, NO_FORM),
    "stripping": STRIPPINGS,
}


def from_rows(rows: Iterable[Iterable[object]], parsers: Parsers = PLAIN) -> Model:
    """The model that some rows hold, in any format up to `FORMAT`. Raises LmmError if they are damaged.

    Numbers and ISO dates may be text, and rows may be padded with blanks, as `csv.reader` gives them. Rows before
    `format` and after the closing row are passed over, so these may be the whole result of a calibration.
    """
    with located(BlockId.MODEL.value):
        own = _own_rows(rows)
        if parsers.number(own[0][1]) not in range(1, FORMAT + 1):
            raise LmmError(f"this version reads formats up to {FORMAT}, not {quoted(own[0][1])}. Upgrade lmm-xl.")
        try:
            return _model(_Stored(own, parsers))
        except LmmError:
            raise
        except (ValueError, IndexError) as error:
            raise _damaged("its tables do not fit together.") from error


def _damaged(cause: str) -> LmmError:
    return LmmError(cause, hint=Hint.WHOLE_MODEL)


def _too_narrow(cause: str) -> LmmError:
    return LmmError(cause, hint=Hint.WIDER_MODEL)


def _own_rows(rows: Iterable[Iterable[object]]) -> list[Row]:
    """From `format` to just before the closing row, padded to the full width, with None for a blank."""
    table = [[(value.strip() or None) if isinstance(value, str) else value for value in row] for row in rows]
    keys = [normal_key(row[0]) if row else "" for row in table]
    if keys.count("format") > 1:
        raise LmmError(f"there are {keys.count('format')} models here. Keep one.")
    if "format" not in keys:
        raise _damaged("the row 'format' is missing.")
    first, closing = keys.index("format"), normal_key(CLOSING_ROW)
    if len(table[first]) < 2 or closing not in keys[first:]:
        raise LmmError(f"it is cut off before its closing row, '{CLOSING_ROW}'.", hint=Hint.LONGER_MODEL)
    return [row + [None] * (WIDTH - len(row)) for row in table[first : keys.index(closing, first)]]


class _Stored:
    """The keys and the columns of a stored model, by name."""

    def __init__(self, rows: Sequence[Row], parsers: Parsers) -> None:
        self.parse, self.format = parsers, parsers.number(rows[0][1])
        self._keys: dict[str, object] = {}
        self._columns: dict[str, list[object]] = {}
        position = 0
        while position < len(rows):
            key, value = normal_key(rows[position][0]), rows[position][1]
            position += 1
            if key == "table":
                position += self._add_table(rows, position, parsers.count(value, 1, 100_000))
            else:
                self._keys[key] = value

    def _add_table(self, rows: Sequence[Row], header: int, length: int) -> int:
        """Keep a table's columns, and give the number of its rows, with the header."""
        if header + length >= len(rows):
            raise _damaged("a table has lost rows.")
        for index, name in enumerate(rows[header]):
            if key := normal_key(name):
                self._columns[key] = [row[index] for row in rows[header + 1 : header + 1 + length]]
        return 1 + length

    def has(self, key: str) -> bool:
        return normal_key(key) in self._keys

    def has_column(self, name: str) -> bool:
        return normal_key(name) in self._columns

    def has_part(self, prefix: str) -> bool:
        """Whether the name of any key or column starts so."""
        return any(name.startswith(normal_key(prefix)) for name in (*self._keys, *self._columns))

    def value(self, key: str) -> object:
        if (value := self._keys.get(normal_key(key))) is None:
            raise _damaged(f"the row '{key}' is missing.")
        return value

    def number(self, key: str) -> float:
        return self.parse.number(self.value(key))

    def read(self, key: str, parse: Callable[..., T], *limits: object) -> T:
        """A row's value by one of the parsers. An error names the row."""
        with located(f"model, {key}"):
            return parse(self.value(key), *limits)

    def choice(self, key: str) -> str:
        return self.read(key, self.parse.choice, CHOICES[key])

    def column(self, name: str) -> list[object]:
        if normal_key(name) not in self._columns:
            raise _too_narrow(f"the column '{name}' is missing.")
        return self._columns[normal_key(name)]

    def array(self, name: str) -> Floats:
        """A column, or the matrix of the columns that are numbered after that name."""
        parts = list(takewhile(lambda part: normal_key(part) in self._columns, (f"{name} {i}" for i in count(1))))
        with located(f"model, {name}"):
            columns = [[self.parse.number(value) for value in self.column(part)] for part in parts or [name]]
        return np.column_stack(columns) if parts else np.array(columns[0])

    def part(self, kind: type[T], key_prefix: str, column_prefix: str) -> T:
        """A dataclass whose floats are keys, and whose arrays are tables."""
        values: dict[str, Any] = {}
        for field in fields(kind):  # type: ignore[arg-type]
            key = key_of(field.name)
            values[field.name] = (
                self.number(key_prefix + key) if field.type is float else self.array(column_prefix + key)
            )
        return kind(**values)


def _model(stored: _Stored) -> Model:
    periods = _periods(stored)
    full_rank, count = normal_key(stored.value("factors")) == WHOLE, len(periods) - 1
    form = stored.choice(FORM_ROW) if full_rank else NO_FORM
    loadings = _loadings(stored, count, full_rank) if form == NO_FORM else _form_root(stored, FORMS[form], periods)
    gaussian = stored.value("model shift") == GAUSSIAN
    shift = 1 / periods.period.years if gaussian else stored.number("model shift")
    if (periods.forwards[1:] + shift).min() <= 0:
        raise _damaged("a forward + shift is not positive.")
    cap_type, swaption_type = _vol_type(stored, "cap"), _vol_type(stored, "swaption")
    parameters = {key: stored.number(key) for key in parameter_names(len(loadings)) if stored.has(key)}
    volatility = _volatility(stored, periods.resets[1:])
    return Model(
        periods,
        shift,
        volatility,
        loadings,
        swaption_formula=stored.choice("swaption formula"),
        cap_type=cap_type,
        swaption_type=swaption_type,
        correlation_parameters=parameters,
        smile=_smile(stored, periods, volatility),
        first_vol=None if stored.format == 1 or stored.value("first vol") == "next" else stored.number("first vol"),
        doubts=_doubts(stored),
        quotes=replace(_quotes(stored), spreads=_spreads(stored)),
        quotes_have_smile=stored.format >= FIRST_WITH_WARNINGS
        and stored.read("quotes have a smile", stored.parse.flag),
        unsettled=Unsettled.parse(str(stored.value(UNSETTLED_ROW))) if stored.has(UNSETTLED_ROW) else None,
        gaussian=gaussian,
        full_rank=full_rank,
        correlation_form=None if form == NO_FORM else form,
    )


def _spreads(stored: _Stored) -> tuple[SpreadQuote, ...]:
    if not (stored.has(SPREADS_ROW) or stored.has_column(SPREAD_COLUMNS[0])):
        return ()
    parse, found = stored.parse, []
    with located(f"model, {SPREADS_ROW}"):
        for kind, term, first, second, strike, vol in zip(*map(stored.column, SPREAD_COLUMNS), strict=True):
            is_cap = parse.choice(kind, ("spread cap", "single look")) == "spread cap"
            tenors = parse.tenor(term), parse.tenor(first), parse.tenor(second)
            struck = None if strike == ATM else parse.number(strike)
            found.append(SpreadQuote(is_cap, *tenors, struck, vol=parse.number(vol)))
    if len(found) != stored.number(SPREADS_ROW):
        raise _damaged("some of its spread options are missing.")
    return tuple(found)


def _timeline(stored: _Stored) -> Timeline:
    textbook = not stored.read("real dates", stored.parse.flag)
    names = [name for name in CONVENTIONS if stored.format > 1 or name not in SINCE_FORMAT_2]
    values = {name: _convention(stored, key_of(name)) for name in names}
    values["holidays"] = _holidays(stored)
    undated = normal_key(stored.value("valuation date")) == "none"
    today = None if undated else stored.read("valuation date", stored.parse.date)
    return timeline(Conventions(str(stored.value("conventions")), textbook=textbook, **values), today)


def _holidays(stored: _Stored) -> tuple[dt.date, ...]:
    if not (stored.has(HOLIDAYS_ROW) or stored.has_column(HOLIDAYS_COLUMN)):
        return ()
    with located(f"model, {HOLIDAYS_ROW}"):
        days = sorted(set(map(stored.parse.date, stored.column(HOLIDAYS_COLUMN))))
    if len(days) != stored.number(HOLIDAYS_ROW):
        raise _damaged("some of its holidays are missing.")
    return tuple(days)


def _convention(stored: _Stored, key: str) -> Any:
    if key in ("period", "fixed period"):
        return _period(stored, key)
    if key in ("spot lag", "payment lag"):
        return stored.read(key, stored.parse.count, 0, LONGEST_LAG)
    if key == "calendar":
        return stored.read(key, calendar_name)
    if key == "end of month":
        return stored.read(key, stored.parse.flag)
    return stored.choice(key)


def _period(stored: _Stored, key: str) -> Tenor:
    tenor = stored.read(key, stored.parse.tenor)
    if tenor.days or not 1 <= tenor.months <= 12:
        cause = f"{quoted(stored.value(key))} is not from 1 to 12 whole months. Write it like 3M, 6M or 1Y."
        raise LmmError(cause, f"model, {key}")
    return tenor


def _periods(stored: _Stored) -> Periods:
    line = _timeline(stored)
    ends = [stored.value("spot"), *stored.column("period end")]
    if line.conventions.textbook:
        points = np.array([stored.parse.number(end) for end in ends])
    else:
        points = np.array([line.point(stored.parse.date(end)) for end in ends])
    resets, accruals, forwards = (stored.array(name) for name in ("reset", "accrual", "forward"))
    discounts = np.append(stored.number("spot discount factor"), stored.array("discount factor"))
    if min(np.diff(points).min(), np.diff(resets).min(), accruals.min(), discounts.min()) <= 0:
        raise _damaged("its grid is out of order.")
    curves = _curves(stored, line)
    misses = np.append(curves.discount(points) - discounts, curves.projected(Leg(points, accruals)) - forwards)
    if not abs(misses).max() < 1e-8:
        raise LmmError("its grid and its curve differ, as one is rounded or edited. Copy the values in full.")
    return Periods(curves, points, resets, accruals, forwards, discounts, clock=_clock(stored, resets))


def _curves(stored: _Stored, line: Timeline) -> Curves:
    scheme = Scheme(*(stored.choice(field.name) for field in fields(Scheme)))
    names = CURVES[: stored.parse.count(stored.value("curves"), 1, 2)]
    found = [Curve(stored.array(f"{name} time"), stored.array(f"{name} log factor"), scheme) for name in names]
    return Curves(line, found[0], found[-1])


def _clock(stored: _Stored, resets: Floats) -> tuple[tuple[float, float], ...]:
    if stored.format == 1 or not stored.parse.count(stored.value("clock times"), 0, 10_000):
        return ()
    real, model = map(stored.array, CLOCK_COLUMNS)
    if (np.diff(model) <= 0).any() or (resets.searchsorted(real) != resets.searchsorted(model)).any():
        raise _damaged("its clock is out of order.")
    return tuple(zip(real.tolist(), model.tolist(), strict=True))


def _form_root(stored: _Stored, form: Form, periods: Periods) -> Floats:
    resets = periods.resets[1:]
    matrix = form.entries(form.axis(resets), {name: stored.number(name) for name in form.names(len(resets))})
    if not np.isfinite(matrix).all():
        raise _damaged("its parameters give no correlation.")
    with one_thread():  # as when it was calibrated, for the same digits
        return triangular_root(matrix)


def _triangle(stored: _Stored, forwards: int) -> Floats:
    entries, loadings, places = stored.array(TRIANGLE), np.zeros((forwards, forwards)), np.tril_indices(forwards)
    if entries.shape != (-(-len(places[0]) // WIDTH), WIDTH):
        raise _too_narrow("some factor loadings are missing.")
    loadings[places] = entries.ravel()[: len(places[0])]
    return loadings


def _loadings(stored: _Stored, forwards: int, full_rank: bool) -> Floats:
    loadings = _triangle(stored, forwards) if full_rank else stored.array("loadings")
    if not full_rank and loadings.shape != (forwards, stored.read("factors", stored.parse.count, 1, MOST_FACTORS)):
        raise _too_narrow("some factor loadings are missing.")
    if abs(np.linalg.norm(loadings, axis=1) - 1).max() > 1e-6:
        raise LmmError("its loadings are rounded or edited. Copy the values in full, with every digit.")
    return loadings


def _vol_type(stored: _Stored, instrument: str) -> VolType:
    return VolType(stored.choice(f"{instrument} vol type") == "normal", stored.number(f"{instrument} shift"))


def _volatility(stored: _Stored, resets: Floats) -> Volatility:
    volatility = stored.part(STRUCTURES[stored.parse.choice(stored.value("volatility"), STRUCTURES)], "vol ", "")
    if volatility.at(resets, resets[:1]).shape != (len(resets), 1):
        raise _damaged("its vols do not match its grid.")
    return volatility


def _smile(stored: _Stored, periods: Periods, volatility: Volatility) -> Smile | None:
    """A model that has lost its row 'smile' does not pass for lognormal: its smile's other rows tell, or its vols."""
    if not (stored.has_part("smile") or isinstance(volatility, SteppedAbcd)):
        return None
    smile: Smile = stored.part(SMILES[stored.parse.choice(stored.value("smile"), SMILES)], "smile ", "smile ")
    if not smile.valid(periods.forwards[1:]):
        raise _damaged("its smile is cut off, rounded or edited.")
    return smile


def _quotes(stored: _Stored) -> KeptQuotes:
    if not stored.has(QUOTES_ROW):
        return KeptQuotes()
    names = (f"{QUOTES_COLUMN} {number}" for number in count(1))
    rows = zip(*map(stored.column, takewhile(stored.has_column, names)), strict=True)
    try:
        vols = tuple(from_lines(line for row in rows for line in row if line != NO_QUOTES))
    except ValueError as error:
        raise _damaged("its list of the market's quotes is cut off or edited.") from error
    if len(vols) != stored.number(QUOTES_ROW):
        raise _too_narrow("some of the market's quotes are missing.")
    return KeptQuotes(vols, stored.choice("stripping"), stored.read("first caplet", stored.parse.flag))


def _doubts(stored: _Stored) -> tuple[Doubt, ...]:
    parse = stored.parse
    if stored.format < FIRST_WITH_WARNINGS or not stored.read("model warnings", parse.count, 0, 100_000):
        return ()
    parts = {part.name.lower(): part for part in Depends}
    hints = {NO_HINT: None, **{key_of(hint.name.lower()): hint for hint in Hint}}
    doubts = []
    names = DOUBT_COLUMNS + WING_COLUMNS * stored.has_column(WING_COLUMNS[0])
    for part, start, end, hint, text, *limits in zip(*map(stored.column, names), strict=True):
        if not isinstance(text, str):
            raise _too_narrow("the text of a warning is missing.")
        with located("model, warnings"):
            span = Span(parse.number(start), math.inf if normal_key(end) == NO_END else parse.number(end))
            sides = zip(limits, (-math.inf, math.inf), strict=False)
            strikes = [none if normal_key(cell) == NO_HINT else parse.number(cell) for cell, none in sides]
            item = Wings(span, *strikes) if any(map(math.isfinite, strikes)) else span
            subject, words = Subject(BlockId.MODEL, item, label=""), text.removeprefix("Warning: ")
            note = warning(subject, words, hints[parse.choice(hint, hints)])
            doubts.append(Doubt(note, parts[parse.choice(part, parts)], span))
    return tuple(doubts)
