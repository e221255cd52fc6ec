"""From a model to its rows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.doubts import Wings
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.model.model import GAUSSIAN, KeptQuotes, Model
from lmm_xl.model.smiles import Smile
from lmm_xl.model.volatility import Volatility
from lmm_xl.numerics.arrays import Floats

from .format import (
    CLOCK_COLUMNS,
    CLOSING_ROW,
    CONVENTIONS,
    CURVES,
    DOUBT_COLUMNS,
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
    SPREAD_COLUMNS,
    SPREADS_ROW,
    TRIANGLE,
    UNSETTLED_ROW,
    WHOLE,
    WIDTH,
    WING_COLUMNS,
    key_of,
)
from .quotes import ATM, to_lines
from .values import Value, plain_value

Columns = Mapping[str, Sequence[Value] | Floats]


def to_rows(model: Model) -> list[list[Value]]:
    """The model as rows of floats, text and dates, from `format` to the closing row. Rows differ in length.

    Past fixings are not part of a stored model.
    """
    periods, stored = model.periods, _Contents()
    _add_conventions(stored, periods.timeline)
    _add_choices(stored, model)
    _add_grid(stored, periods)
    _add_curves(stored, periods.curves)
    stored.keys["first vol"] = "next" if model.first_vol is None else model.first_vol
    _add_clock(stored, periods)
    stored.add_part(model.volatility, key_prefix="vol ", column_prefix="")
    if model.smile:
        stored.keys["smile"] = model.smile.name
        stored.add_part(model.smile, key_prefix="smile ", column_prefix="smile ")
    _add_loadings(stored, model)
    _add_quotes(stored, model.quotes)
    _add_spreads(stored, model.quotes)
    if model.unsettled:
        stored.keys[UNSETTLED_ROW] = str(model.unsettled)
    _add_doubts(stored, model)
    return stored.rows()


@dataclass
class _Contents:
    """The keys and the tables, each in the order of their rows."""

    keys: dict[str, Any] = field(default_factory=lambda: {"format": FORMAT})
    tables: list[Columns] = field(default_factory=list)

    def add_array(self, name: str, array: Floats) -> None:
        """A table of one column, or of a matrix's columns, which are numbered from 1."""
        if array.ndim == 1:
            self.tables.append({name: array})
        else:
            self.tables.append({f"{name} {number}": column for number, column in enumerate(array.T, 1)})

    def add_part(self, part: Volatility | Smile, key_prefix: str, column_prefix: str) -> None:
        """A key for each float of a dataclass, and a table for each of its arrays."""
        for each in fields(part):  # type: ignore[arg-type]
            value = getattr(part, each.name)
            if np.ndim(value):
                self.add_array(column_prefix + key_of(each.name), value)
            else:
                self.keys[key_prefix + key_of(each.name)] = value

    def rows(self) -> list[list[Value]]:
        """A table that is wider than `WIDTH` is written as several."""
        rows: list[list[Value]] = [[key, plain_value(value)] for key, value in self.keys.items()]
        for table in self.tables:
            names = list(table)
            for first in range(0, len(names), WIDTH):
                header = names[first : first + WIDTH]
                group = [table[name] for name in header]
                columns = [each.tolist() if isinstance(each, np.ndarray) else each for each in group]
                rows += [["table", float(len(group[0]))], list(header)]
                rows += map(list, zip(*columns, strict=True))
        return [*rows, [CLOSING_ROW]]


def _add_conventions(stored: _Contents, line: Timeline) -> None:
    conventions = line.conventions
    stored.keys["conventions"] = conventions.name
    stored.keys["valuation date"] = line.valuation_date or "none"
    stored.keys["real dates"] = not conventions.textbook
    stored.keys |= {key_of(name): getattr(conventions, name) for name in CONVENTIONS}
    if conventions.holidays:
        stored.keys[HOLIDAYS_ROW] = len(conventions.holidays)
        stored.tables.append({HOLIDAYS_COLUMN: conventions.holidays})


def _add_choices(stored: _Contents, model: Model) -> None:
    for name, vol_type in (("cap", model.cap_type), ("swaption", model.swaption_type)):
        stored.keys |= {f"{name} vol type": vol_type.name, f"{name} shift": vol_type.shift}
    stored.keys["model shift"] = GAUSSIAN if model.gaussian else model.shift
    stored.keys["swaption formula"] = model.swaption_formula
    stored.keys["factors"] = WHOLE if model.full_rank else model.loadings.shape[1]
    if model.full_rank:
        stored.keys[FORM_ROW] = model.correlation_form or NO_FORM
    stored.keys |= model.correlation_parameters
    stored.keys["volatility"] = model.volatility.name


def _add_loadings(stored: _Contents, model: Model) -> None:
    if not model.full_rank:
        stored.add_array("loadings", model.loadings)
    elif not model.correlation_form:
        entries = model.loadings[np.tril_indices(len(model.loadings))]
        stored.add_array(TRIANGLE, np.pad(entries, (0, -len(entries) % WIDTH)).reshape(-1, WIDTH))


def _add_grid(stored: _Contents, periods: Periods) -> None:
    line = periods.timeline
    points: list[Value] = periods.points.tolist() if line.conventions.textbook else list(map(line.date, periods.points))
    stored.keys |= {"spot": points[0], "spot discount factor": periods.discounts[0]}
    stored.tables.append(
        {
            "reset": periods.resets,
            "period end": points[1:],
            "accrual": periods.accruals,
            "forward": periods.forwards,
            "discount factor": periods.discounts[1:],
        }
    )


def _add_curves(stored: _Contents, curves: Curves) -> None:
    distinct = [curves.projection, *([] if curves.discounting is curves.projection else [curves.discounting])]
    stored.keys |= {key_of(name): value for name, value in asdict(curves.projection.scheme).items()}
    stored.keys["curves"] = len(distinct)
    for name, curve in zip(CURVES, distinct, strict=False):
        stored.tables.append({f"{name} time": curve.pillars, f"{name} log factor": curve.log_discounts})


def _add_clock(stored: _Contents, periods: Periods) -> None:
    stored.keys["clock times"] = len(periods.clock)
    if periods.clock:
        stored.tables.append(dict(zip(CLOCK_COLUMNS, np.array(periods.clock).T, strict=True)))


def _add_quotes(stored: _Contents, kept: KeptQuotes) -> None:
    """The lines run across the block's width, and then down."""
    if not kept.vols:
        return
    stored.keys |= {QUOTES_ROW: len(kept.vols), "stripping": kept.stripping, "first caplet": kept.first_caplet}
    lines = list(to_lines(kept.vols))
    width = min(WIDTH, len(lines))
    lines += [NO_QUOTES] * (-len(lines) % width)
    stored.tables.append({f"{QUOTES_COLUMN} {column + 1}": lines[column::width] for column in range(width)})


def _add_spreads(stored: _Contents, kept: KeptQuotes) -> None:
    if kept.spreads:
        rows = [
            (
                q.instrument,
                str(q.term),
                str(q.cms_tenor),
                str(q.second_tenor),
                ATM if q.strike is None else q.strike,
                q.vol,
            )
            for q in kept.spreads
        ]
        stored.keys[SPREADS_ROW] = len(rows)
        stored.tables.append(dict(zip(SPREAD_COLUMNS, zip(*rows, strict=True), strict=True)))


def _add_doubts(stored: _Contents, model: Model) -> None:
    stored.keys |= {"quotes have a smile": model.quotes_have_smile, "model warnings": len(model.doubts)}
    rows: list[tuple[Value, ...]] = [
        (
            doubt.part.name.lower(),
            float(doubt.span.start),
            NO_END if math.isinf(doubt.span.end) else float(doubt.span.end),
            key_of(doubt.note.hint.name.lower()) if doubt.note.hint else NO_HINT,
            str(doubt.note),
        )
        for doubt in model.doubts
    ]
    if rows:
        stored.tables.append(dict(zip(DOUBT_COLUMNS, zip(*rows, strict=True), strict=True)))
    items = [doubt.note.subject.item for doubt in model.doubts]
    if any(isinstance(item, Wings) for item in items):
        limits = [(item.low, item.high) if isinstance(item, Wings) else (math.inf, math.inf) for item in items]
        columns = ([NO_HINT if math.isinf(each) else each for each in side] for side in zip(*limits, strict=True))
        stored.tables.append(dict(zip(WING_COLUMNS, columns, strict=True)))
