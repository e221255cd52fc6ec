"""The blocks of vol quotes, and their weights."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.markets import MARKETS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, info, located
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quote_sets import distinct_quotes, in_order, with_weights
from lmm_xl.market.vanilla.quotes import Quote, cap_dates

from ..cells.qualifiers import VOL_WORDS, check_qualifiers, qualifier_words
from ..cells.ranges import Cell, show
from ..cells.units import Entry, declared_unit
from ..cells.values import bare_number, is_number, label, parse_number, parse_tenor, read_number, read_tenor
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..settings.catalogue import Settings
from .matrix import MatrixCell, matrix_cells
from .smiles import read_smiles
from .vol_values import as_quoted, read_strikes, read_vols

EXPIRY_TOLERANCE = 1e-4  # years: four printed decimals


def read_quotes(
    blocks: Sequence[Block], timeline: Timeline, settings: Settings, curves: Callable[[], Curves], notes: list[Note]
) -> list[Quote]:
    """Each instrument once, in the order given. Only offsets from the forward need the curves."""
    quotes: list[Quote] = []
    for block in blocks:
        vol_type = _vol_type(block, settings)
        if block.name == "smiles":
            found = read_smiles(block, vol_type, curves, [squash(str(timeline.conventions.period))], notes)
        else:
            found = (_swaptions if block.name == "swaptions" else _caps)(block, timeline, vol_type, notes)
        shift = f" by {vol_type.shift:.2%}" if vol_type.shift else ""
        notes.append(info(block.name, f"{len(found)} quotes, {vol_type.name}{shift}."))
        quotes += found
    return distinct_quotes(quotes, notes)


def default_vol_type(settings: Settings) -> VolType | None:
    """That of a block which names none. A `shift` alone leaves it in doubt, as does an overnight market."""
    is_overnight = MARKETS[settings.given.get("conventions", "simple")].arrears
    if "vol type" not in settings.given and (is_overnight or settings.given.get("shift")):
        return None
    return _named_type(settings.given.get("vol type", "lognormal"), settings)


def _named_type(name: str, settings: Settings) -> VolType:
    return VolType(name == "normal", settings.get("shift", 0.0) if name == "shifted" else 0.0)


def _vol_type(block: Block, settings: Settings) -> VolType:
    words = qualifier_words([*block.qualifiers, *(word for cell in block.header for word in split_qualifiers(cell)[1])])
    names = {VOL_WORDS[word] for word in words if word in VOL_WORDS}
    if len(names) > 1:
        raise LmmError("it has two vol types. Keep one of (lognormal), (normal) and (shifted).", block.name)
    if settings.given.get("shift") and any(word.startswith("black") for word in words):
        raise LmmError("with a 'shift', (Black) could mean two things. Write (lognormal) or (shifted).", block.name)
    if names == {"shifted"} and "shift" not in settings.given and "capletvol" in map(heading, block.header):
        raise LmmError("the vols are shifted, but 'shift' is not set. Give the settings of the stripping.", block.name)
    if not names and default_vol_type(settings) is None:
        if not settings.given.get("shift"):
            raise LmmError(
                f"{settings.given['conventions']} vols are quoted in more than one way. Set 'vol type' to normal, "
                "lognormal or shifted, or put that in brackets after the block's name.",
                block.name,
            )
        raise LmmError("'shift' is set, but not 'vol type'. Set that to shifted, normal or lognormal.", "settings")
    return _named_type(names.pop() if names else settings.get("vol type", "lognormal"), settings)


def _is_transposed(block: Block) -> bool:
    """A corner such as `tenor` or `tenor \\ expiry` names the rows first."""
    return re.match("(swap)?tenor", heading(block.header[0])) is not None


def _swaption_tenors(block: Block, cell: MatrixCell) -> tuple[Cell, Cell, Tenor, Tenor]:
    expiry, tenor = (cell.column, cell.row) if _is_transposed(block) else (cell.row, cell.column)
    with located(cell.entry.place):
        if not read_tenor(tenor).years:
            raise LmmError("the swap has no length. Check its tenor.")
        return expiry, tenor, read_tenor(expiry), read_tenor(tenor)


def _swaptions(block: Block, timeline: Timeline, vol_type: VolType, notes: list[Note]) -> list[Quote]:
    cells = matrix_cells(block, notes, [squash(str(timeline.conventions.period))])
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


def _caps(block: Block, timeline: Timeline, vol_type: VolType, notes: list[Note]) -> list[Quote]:
    period = timeline.conventions.period
    stripped = "capletvol" in map(heading, block.header) or "strike" in map(heading, block.header)
    known = [squash(str(period)), *(["flat"] if block.name == "caps" else [])]
    cells, strikes = (_by_row if stripped else _by_column)(block, notes, known)
    on_grid = _starts_of_expiries([cell.row for cell in cells], timeline, stripped) if block.name == "caplets" else {}
    quotes, per_row = [], Counter(cell.row for cell in cells)
    for cell, strike, vol in zip(cells, strikes, read_vols(block, cells, vol_type, notes), strict=True):
        place = cell.entry.place if strike is not None and not stripped else f"{block.name}, {label(cell.row)}"
        if stripped and strike is not None and per_row[cell.row] > 1:
            place += f", {100 * strike:g}%"
        with located(place):
            tenor = on_grid.get(cell.row) or read_tenor(cell.row)
        if block.name == "caplets":
            quotes.append(
                Quote("caplet", tenor, period, strike, vol, vol_type, place, as_quoted(cell.row), str(period))
            )
        else:
            start, length = cap_dates(tenor, period, timeline.conventions.arrears)
            quotes.append(Quote("cap", start, length, strike, vol, vol_type, place, None, as_quoted(cell.row)))
    return in_order(quotes)


def _by_column(block: Block, notes: list[Note], known: Collection[str]) -> tuple[list[MatrixCell], list[float | None]]:
    cells = matrix_cells(block, notes, known)
    headers = list(dict.fromkeys(cell.column for cell in cells if heading(cell.column) not in ("vol", "atm")))
    for header in headers:
        if not parse_number(header) and not is_number(header):
            raise LmmError(f"{show(header)} is not a strike. Use a rate, or vol or ATM for the money.", block.name)
    entries = [Entry(header, f"{block.name}, strike {label(header)}") for header in headers]
    remedy = "Type each strike, not its offset from the money, as text with its unit: 50bp, or '0.5% in a spreadsheet."
    strikes = dict(zip(headers, read_strikes(block, entries, cells, remedy, notes), strict=True))
    return cells, [strikes.get(cell.column) for cell in cells]


def _by_row(block: Block, notes: list[Note], known: Collection[str]) -> tuple[list[MatrixCell], list[float | None]]:
    """A row for each expiry and strike, as LMM_STRIP_CAPLETS gives them."""
    index = {heading(cell): column for column, cell in enumerate(block.header)}
    vol, strike = index.get("capletvol", index.get("vol")), index.get("strike")
    if block.name != "caplets" or vol is None:
        raise LmmError("a column of strikes belongs to caplets, with expiry, strike, caplet vol.", block.name)
    kept = replace(block, header=(block.header[0], block.header[vol]), rows=tuple((r[0], r[vol]) for r in block.rows))
    cells = matrix_cells(kept, notes, known)
    if strike is None:
        return cells, [None] * len(cells)
    block.use(strike)
    qualifiers = split_qualifiers(block.header[strike])[1]
    check_qualifiers(qualifiers, "caplets, strike", ["atm"])
    unit = declared_unit(qualifiers)
    entries = [Entry(r[strike], f"caplets, {label(r[0])}, strike", unit) for r in block.rows if r[vol] is not None]
    return cells, list(
        read_strikes(block, entries, cells, "Put (%), (bp) or (decimal) after the header strike.", notes)
    )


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
