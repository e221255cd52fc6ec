"""The history block: a curve on each row. It can be large, so its cells are read as arrays."""

import datetime as dt
from collections.abc import Collection, Sequence

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.calendars import Dates
from lmm_xl.conventions.markets import MARKETS, Conventions
from lmm_xl.conventions.overrides import ConventionOverrides
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, Log, Note, Subject, info, located, warning
from lmm_xl.market.curves.quotes import MOST_QUOTES
from lmm_xl.market.history.checks import refuse_other_units, usual_levels
from lmm_xl.market.history.data import History, HistoryColumn
from lmm_xl.market.history.options import SharedSettings
from lmm_xl.market.history.study import Study, study_history
from lmm_xl.numerics.arrays import Flags, Floats

from ..cells.qualifiers import check_qualifiers, qualifier_words
from ..cells.ranges import Cell, show
from ..cells.units import RATE, Entry, declared_unit, read_quantities
from ..cells.values import bare_number, is_hole, label, not_a_number, parse_number, parse_tenor, read_date
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS
from ..layout.vocabulary.instruments import FRA_TENOR
from ..settings.catalogue import Settings
from ..settings.history import history_options
from .rate_units import rate_unit

_TYPES = {
    **dict.fromkeys(("zero", "zerorate", "zerorates", "spot"), "zero rate"),
    **dict.fromkeys(("forward", "forwards"), "forward"),
    **dict.fromkeys(("par", "swap", "deposit"), "par"),
}


def read_study(
    block: Block, settings: Settings, holidays: tuple[dt.date, ...], horizon: Tenor | None, log: Log
) -> Study:
    """The study of a history block under the settings. `horizon` is the last payment wanted."""
    given = settings.given
    return study_history(
        read_history(block, settings, log.notes),
        history_options(given),
        log,
        market=given.get("conventions"),
        valuation_date=given.get("valuation date"),
        overrides=settings.fill(ConventionOverrides(), ()),
        holidays=holidays,
        horizon=horizon,
        shared=settings.fill(SharedSettings(), ()),
    )


def read_history(block: Block, settings: Settings, notes: list[Note]) -> History:
    """The block's rates as decimals, in order. A qualifier may repeat the period or the compounding of the settings."""
    if heading(block.header[0]) != "date" or len(block.header) < 2:
        raise LmmError(
            f"the header row is not known. Use {LAYOUTS['history'].header}, with a day on each row.", "history"
        )
    given = settings.given
    period = given.get("period", MARKETS[given.get("conventions", "simple")].period)
    known = {squash(str(period)), given.get("compounding", "continuous"), *_TYPES, "daily", "weekly", "monthly"}
    check_qualifiers((*block.qualifiers, *split_qualifiers(block.header[0])[1]), "history", known)
    values, has_unit = _numbers(block)
    is_quoted = ~np.isnan(values)
    rows, used = np.flatnonzero(is_quoted.any(axis=1)), np.flatnonzero(is_quoted.any(axis=0))
    if len(rows) < 2:
        raise LmmError("it needs rates on at least two days. Add rows under its header.", "history")
    if len(used) > MOST_QUOTES:
        raise LmmError(f"it has {len(used)} tenors, and the limit is {MOST_QUOTES}. Remove some.", "history")
    if len(rows) < len(values):
        notes.append(info(BlockId.HISTORY, f"{len(values) - len(rows)} row(s) have no rate, and count as absent."))
    if empty := [label(cell) for c, cell in enumerate(block.header[1:]) if c not in used and cell is not None]:
        unused = f"{len(empty)} column(s) have no rate and are not used, the first {empty[0]}."
        notes.append(warning(BlockId.HISTORY, unused))

    columns = {c: _column(block.header[1 + c], known) for c in used.tolist()}
    _refuse_months([block.header[1 + c] for c in columns])
    order = sorted(columns, key=lambda c: columns[c].years)
    dates = _dates(block, rows.tolist(), notes)
    by_date = np.argsort(dates, kind="stable")
    cells, dates = np.ix_(rows[by_date], np.array(order)), dates[by_date]
    block.use(0, *(1 + c for c in columns))
    names, own = [columns[c].name for c in order], [split_qualifiers(block.header[1 + c])[1] for c in order]
    conventions = MARKETS[given.get("conventions", "simple")]
    rates = _decimals(values[cells], has_unit[cells], own, block, conventions, notes)
    refuse_other_units(dates, names, rates, [bool(declared_unit(words)) for words in own])

    days = _once(dates, rates, [str(date) for date in dates] if len(set(dates.tolist())) < len(dates) else [], notes)
    tenors = _once(np.array([columns[c].years for c in order]), rates.T, names, notes)
    kept = [columns[order[c]] for c in tenors]
    return History(dates[days], kept, rates[np.ix_(days, tenors)], _holds(block, own, kept))


def _numbers(block: Block) -> tuple[Floats, Flags]:
    """The cells beside the dates, and which of them were typed with a unit."""
    values = np.full((len(block.rows), len(block.header) - 1), np.nan)
    has_unit = np.zeros(values.shape, bool)
    for r, row in enumerate(block.rows):
        if set(map(type, row[1:])) == {float}:
            values[r] = row[1:]
            continue
        for c, cell in enumerate(row[1:]):
            if number := parse_number(cell):
                values[r, c], has_unit[r, c] = number
            elif not is_hole(cell):
                place = f"history, {label(row[0])}, {label(block.header[1 + c])}"
                raise LmmError(not_a_number(cell, "Put a rate there, or clear the cell."), place)
    return values, has_unit


def _column(header: Cell, known: Collection[str]) -> HistoryColumn:
    bare, qualifiers = split_qualifiers(header)
    if (fra := FRA_TENOR.fullmatch(squash(bare))) and int(fra[1]) < int(fra[2]) <= 1200:
        column = HistoryColumn(label(bare), Tenor(int(fra[1])), "FRA", Tenor(int(fra[2]) - int(fra[1])))
    elif tenor := parse_tenor(bare):
        named = next((word for word in qualifiers if word in ("deposit", "swap")), "")
        column = HistoryColumn(label(bare), tenor, named)
    else:
        cause = f"{show(header)} is not a tenor, yet has numbers under it."
        raise LmmError(f"{cause} Head the column like 3M or 10Y, or remove it.", "history, header")
    check_qualifiers(qualifiers, f"history, {label(header)}", known)
    return column


def _refuse_months(header: Sequence[Cell]) -> None:
    """A bare number is years, but 3, 6, 12, 24 is how people count months."""
    counts = [number for cell in header if (number := bare_number(cell)) and number > 2]
    if len(counts) > 2 and max(counts) >= 12 and not any(number % 3 for number in counts):
        cause = f"tenors such as {counts[-1]:g} could be months or years."
        raise LmmError(f"{cause} Write them with their unit, like 6M or 10Y.", "history, header")


def _dates(block: Block, rows: Sequence[int], notes: list[Note]) -> Dates:
    def read(r: int) -> dt.date:
        if isinstance(cell := block.rows[r][0], dt.date):
            return cell
        with located(f"history, {block.address(r, 0)}"):
            return read_date(cell)

    dates = np.array([read(r).toordinal() - dt.date(1970, 1, 1).toordinal() for r in rows]).astype("M8[D]")
    steps = np.sign(np.diff(dates).astype(np.int64))
    against = np.flatnonzero(steps == (1 if steps.sum() < 0 else -1))
    for i in against[:1]:
        day = Subject(BlockId.HISTORY, (dates[i + 1].item(),), f"history, {block.address(rows[i + 1], 0)}")
        cause = f"{dates[i + 1]} follows {dates[i]}, against the order of the rest ({len(against)} such)."
        notes.append(warning(day, f"{cause} The rows are sorted: check for a wrong year, or day and month swapped."))
    return dates


def _decimals(
    values: Floats,
    has_unit: Flags,
    own: Sequence[Sequence[str]],
    block: Block,
    conventions: Conventions,
    notes: list[Note],
) -> Floats:
    """The unit is judged with spikes taken out, so that one mistyped cell cannot decide it."""
    with located("history"):
        corner = split_qualifiers(block.header[0])[1]
        units = [declared_unit((*words, *corner, *block.qualifiers)) for words in own]
    levels = usual_levels(np.where(has_unit, np.nan, values))
    sizes = abs(levels)
    rates = values.copy()
    for unit in dict.fromkeys(units):
        bare = ~np.isnan(sizes) & np.array([each == unit for each in units])
        if largest := float(sizes[bare].max(initial=0)):
            known = unit or rate_unit([float(levels[bare].min()), largest], conventions, "history", notes)
            (decimal,) = read_quantities([Entry(largest, "history", known)], RATE, "history", notes)
            rates[bare] /= round(largest / decimal)
    return rates


def _once(keys: Dates | Floats, lines: Floats, names: Sequence[str], notes: list[Note]) -> list[int]:
    """The first of each date or tenor, which are in order. A repeat must hold the same rates."""
    repeats = 1 + np.flatnonzero(keys[1:] == keys[:-1])
    for i in repeats.tolist():
        if not np.array_equal(lines[i], lines[i - 1], equal_nan=True):
            raise LmmError("it is given twice, with different rates. Keep one.", f"history, {names[i]}")
    if repeats.size:
        more = f", as are {len(repeats) - 1} more" * (len(repeats) > 1)
        first = Subject(BlockId.HISTORY, (keys[repeats[0]].item(),), f"history, {names[repeats[0]]}")
        notes.append(warning(first, f"it is repeated{more}, and counts once. Check the label."))
    return [int(i) for i in np.delete(np.arange(len(keys)), repeats)]


def _holds(block: Block, own: Sequence[Sequence[str]], columns: Sequence[HistoryColumn]) -> str:
    words = qualifier_words([*block.qualifiers, *(word for each in own for word in each)])
    said = {_TYPES[word] for word in words if word in _TYPES} | {block.holds} - {""}
    if any(column.length for column in columns):
        said.add("par")
    if len(said) > 1:
        first, second = sorted(said)[:2]
        raise LmmError(f"its title and headers say both {first} and {second}. Give one kind of rate.", "history")
    return next(iter(said), "")
