"""The blocks of vol quotes, and their weights."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, Subject, info, located, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.smile.money import money_vol_warnings
from lmm_xl.market.vanilla.quote_sets import distinct_quotes, in_order, with_weights
from lmm_xl.market.vanilla.quotes import Quote, QuoteId, cap_dates

from ..cells.qualifiers import OF_VOLS, check_qualifiers
from ..cells.ranges import Cell, show
from ..cells.units import Entry, declared_unit
from ..cells.values import bare_number, is_number, label, parse_number, parse_tenor, read_number, read_tenor
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.titles import UNTITLED_STRIP
from ..settings.catalogue import Settings
from .cap_columns import money_strike_notes, split_money_strikes, with_tenors, without_strikes_under_atm
from .cap_offsets import are_offsets, with_cap_strikes, without_money_prefix
from .matrix import MatrixCell, matrix_cells
from .smiles import read_smiles
from .vol_types import VolTyping, split_shifts, type_in_brackets
from .vol_values import OFFSET_MARKS, as_quoted, read_offsets, read_strikes, read_vols

EXPIRY_TOLERANCE = 1e-4  # years: four printed decimals

_Struck = tuple[list[MatrixCell], Sequence[float | None], bool]  # vols, their strikes, and whether those are offsets


def read_quotes(
    blocks: Sequence[Block],
    timeline: Timeline,
    settings: Settings,
    curves: Callable[[], Curves],
    notes: list[Note],
    lost: set[QuoteId],
) -> list[Quote]:
    """Each instrument once, in the order given. Only offsets from the money need the curves.

    `lost` gains the quotes by offset that are left out, as the curves give them no strike.
    """
    first_caplet = settings.given.get("first caplet") == "in"
    quotes: list[Quote] = []
    is_mixed = any(type_in_brackets(block) in ("normal", "shifted") for block in blocks)
    for block in blocks:
        if block.name in ("caps", "caplets"):
            block = without_strikes_under_atm(without_money_prefix(with_tenors(block, timeline, notes)), curves, notes)
        block, shifts = split_shifts(block, notes)
        block, money_strikes = split_money_strikes(block)
        typing = VolTyping(block, settings, shifts, is_mixed)
        if block.name == "smiles":
            found = read_smiles(block, typing, quotes, curves, [squash(str(timeline.conventions.period))], notes, lost)
        else:
            found = (_swaptions if block.name == "swaptions" else _caps)(block, timeline, typing, notes)
            if any(quote.offset for quote in found):
                with located(block.name):
                    found = in_order(with_cap_strikes(found, curves(), first_caplet, notes, lost))
        found = typing.with_shifts(found)
        notes += money_strike_notes(found, money_strikes, curves, first_caplet) + money_vol_warnings(found, curves)
        notes += [*_caps_or_caplets(block, found, timeline), *_count_notes(block, found)]
        quotes += found
    return distinct_quotes(quotes, notes)


def _count_notes(block: Block, quotes: Sequence[Quote]) -> list[Note]:
    """How many quotes a block has, and of which type."""
    if not quotes:
        return [info(block.name, "0 quotes.")]
    last, shifts = quotes[-1].vol_type, sorted({quote.vol_type.shift for quote in quotes})
    text = f"{len(quotes)} quotes, {last.name}{f' by {last.shift:.2%}' if last.shift else ''}."
    if len(shifts) > 1:
        text = (
            f"{len(quotes)} quotes, shifted by {shifts[0]:.2%} to {shifts[-1]:.2%}. The fit shows each with its own "
            "shift, and a view of the model uses that of the last."
        )
    return [info(block.name, text)]


def _caps_or_caplets(block: Block, quotes: Sequence[Quote], timeline: Timeline) -> list[Note]:
    """A warning where a table has no name, and its header and labels leave both readings open."""
    if block.holds != UNTITLED_STRIP or not quotes:
        return []
    conventions, is_caps = timeline.conventions, block.name == "caps"
    shortest = min((quote.end if is_caps else quote.start).years for quote in quotes)
    # On a term rate, a cap of one period has nothing left to fix.
    fits_no_cap = not shortest or (shortest <= conventions.period.years and shortest < 1 and not conventions.arrears)
    if fits_no_cap != is_caps:
        return []
    other = "caplets" if is_caps else "caps"
    text = f"a table with no name is read as {block.name}, but could be {other}. Put caps or caplets above its header."
    return [warning(Subject(block.name, UNTITLED_STRIP), text)]


def _is_transposed(block: Block) -> bool:
    """A corner such as `tenor` or `tenor \\ expiry` names the rows first."""
    return re.match("(swap)?tenor", heading(block.header[0])) is not None


def _swaption_tenors(block: Block, cell: MatrixCell) -> tuple[Cell, Cell, Tenor, Tenor]:
    expiry, tenor = (cell.column, cell.row) if _is_transposed(block) else (cell.row, cell.column)
    with located(cell.entry.place):
        if not read_tenor(tenor).years:
            raise LmmError("the swap has no length. Check its tenor.")
        return expiry, tenor, read_tenor(expiry), read_tenor(tenor)


def _listed_cells(block: Block, known: Collection[str]) -> list[MatrixCell]:
    """The vols of a list of swaptions, whose columns are expiry, tenor and vol."""
    block.use(0, 1, 2)
    qualifiers = [*block.qualifiers, *(word for cell in block.header for word in split_qualifiers(cell)[1])]
    check_qualifiers(qualifiers, block.name, {*known, *OF_VOLS})
    with located(block.name):
        unit = declared_unit(qualifiers)
    return [
        MatrixCell(expiry, tenor, Entry(vol, f"{block.name}, {label(expiry)}, {label(tenor)}", unit))
        for expiry, tenor, vol in block.rows
        if vol is not None
    ]


def _swaptions(block: Block, timeline: Timeline, typing: VolTyping, notes: list[Note]) -> list[Quote]:
    is_list = [heading(cell) for cell in block.header[1:]] == ["tenor", "vol"]
    known = [squash(str(timeline.conventions.period))]
    cells = _listed_cells(block, known) if is_list else matrix_cells(block, notes, known)
    vol_type = typing.settle([cell.entry for cell in cells], notes)
    if heading(block.header[0]) != "expiry":
        notes.append(
            info(block.name, f"the rows are read as {'swap tenors' if _is_transposed(block) else 'expiries'}.")
        )
    quotes = []
    for cell, vol in zip(cells, read_vols(block, cells, vol_type, notes), strict=True):
        expiry, tenor, start, length = _swaption_tenors(block, cell)
        labels = as_quoted(expiry), as_quoted(tenor)
        quotes.append(Quote("swaption", start, length, None, vol, vol_type, cell.entry.place, *labels))
    return in_order(quotes)


def _caps(block: Block, timeline: Timeline, typing: VolTyping, notes: list[Note]) -> list[Quote]:
    period = timeline.conventions.period
    stripped = "capletvol" in map(heading, block.header) or "strike" in map(heading, block.header)
    known = [squash(str(period)), *OFFSET_MARKS, *(["flat"] if block.name == "caps" else [])]
    cells, strikes, is_offset = (_by_row if stripped else _by_column)(block, notes, known)
    vol_type = typing.settle([cell.entry for cell in cells], notes)
    on_grid = _starts_of_expiries([cell.row for cell in cells], timeline, stripped) if block.name == "caplets" else {}
    quotes, per_row = [], Counter(cell.row for cell in cells)
    for cell, strike, vol in zip(cells, strikes, read_vols(block, cells, vol_type, notes), strict=True):
        place = cell.entry.place if strike is not None and not stripped else f"{block.name}, {label(cell.row)}"
        if stripped and strike is not None and per_row[cell.row] > 1:
            place += f", {100 * strike:g}%"
        with located(place):
            tenor = on_grid.get(cell.row) or read_tenor(cell.row)
        if block.name == "caplets":
            quote = Quote("caplet", tenor, period, strike, vol, vol_type, place, as_quoted(cell.row), str(period))
        else:
            start, length = cap_dates(tenor, period, timeline.conventions.arrears)
            quote = Quote("cap", start, length, strike, vol, vol_type, place, None, as_quoted(cell.row))
        quotes.append(replace(quote, strike=None, offset=strike or None) if is_offset else quote)
    return in_order(quotes)


def _by_column(block: Block, notes: list[Note], known: Collection[str]) -> _Struck:
    cells = matrix_cells(block, notes, known)
    headers = list(dict.fromkeys(cell.column for cell in cells if heading(cell.column) not in ("vol", "atm")))
    for header in headers:
        if not parse_number(header) and not is_number(header):
            raise LmmError(f"{show(header)} is not a strike. Use a rate, or vol or ATM for the money.", block.name)
    entries = [Entry(header, f"{block.name}, strike {label(header)}") for header in headers]
    remedy = "Type each as text with its unit: 50bp, or '0.5% in a spreadsheet. Mark offsets with (offsets)."
    is_offset = are_offsets(block, list(dict.fromkeys(cell.column for cell in cells)), entries, notes)
    values = read_offsets(block, entries, notes) if is_offset else read_strikes(block, entries, cells, remedy, notes)
    strikes = dict(zip(headers, values, strict=True))
    return cells, [strikes.get(cell.column) for cell in cells], is_offset


def _by_row(block: Block, notes: list[Note], known: Collection[str]) -> _Struck:
    """A row for each expiry and strike, as LMM_STRIP_CAPLETS gives them."""
    index = {heading(cell): column for column, cell in enumerate(block.header)}
    vol, strike = index.get("capletvol", index.get("vol")), index.get("strike")
    if vol is None:
        raise LmmError("a column of strikes needs a column of vols beside it, headed vol.", block.name)
    kept = replace(block, header=(block.header[0], block.header[vol]), rows=tuple((r[0], r[vol]) for r in block.rows))
    cells = matrix_cells(kept, notes, known)
    if strike is None:
        return cells, [None] * len(cells), False
    block.use(strike)
    qualifiers = split_qualifiers(block.header[strike])[1]
    check_qualifiers(qualifiers, f"{block.name}, strike", ["atm"])
    unit = declared_unit(qualifiers)
    entries = [Entry(r[strike], f"{block.name}, {label(r[0])}, strike", unit) for r in block.rows if r[vol] is not None]
    if are_offsets(block, list(dict.fromkeys(entry.cell for entry in entries)), entries, notes):
        return cells, read_offsets(block, entries, notes), True
    remedy = "Put (%), (bp) or (decimal) after the header strike."
    return cells, read_strikes(block, entries, cells, remedy, notes), False


def _starts_of_expiries(labels: Sequence[Cell], timeline: Timeline, stripped: bool) -> dict[Cell, Tenor]:
    """Where the labels are option expiries in years, rather than tenors: the start of each one's period."""
    period = timeline.conventions.period
    years = {cell: bare_number(cell) for cell in labels}
    tenors = [parse_tenor(cell) for cell in years]
    if not years or None in years.values() or None in tenors:
        return {}
    are_tenors = all(tenor and tenor.count(period) is not None for tenor in tenors)
    if are_tenors and not stripped:
        return {}
    times = np.array(list(years.values()))
    expiries = timeline.expiry(timeline.schedule(int(times.max() / period.years) + 2))
    nearest = abs(expiries - times[:, None]).argmin(axis=1)
    misses = abs(expiries[nearest] - times)
    if misses.max() <= EXPIRY_TOLERANCE:
        return {cell: period * int(index) for cell, index in zip(years, nearest, strict=True)}
    if stripped and not are_tenors:
        raise LmmError(
            "no period has this expiry. Give the settings that the caplets were stripped with.",
            f"caplets, {times[misses.argmax()]:.4f}",
        )
    return {}


def apply_weights(quotes: Sequence[Quote], blocks: Sequence[Block], notes: list[Note]) -> list[Quote]:
    weights: dict[tuple[Tenor, Tenor], float] = {}
    for block in blocks:
        for cell in matrix_cells(block, notes):
            key = _swaption_tenors(block, cell)[2:]
            with located(cell.entry.place):
                weight = read_number(cell.entry.cell)
                if not 0 <= weight <= 1e12:
                    raise LmmError(f"a weight of {weight:g} is negative or too large. Use 0 or a positive number.")
                if weights.setdefault(key, weight) != weight:
                    raise LmmError("there are two different weights. Keep one.")
    return with_weights(quotes, weights, notes) if blocks else list(quotes)
