"""The smiles block: swaption vols by strike or by offset from the forward, as a list or with the strikes on top."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import Note, info, located, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.smile.forwards import with_strikes
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quote_sets import in_order
from lmm_xl.market.vanilla.quotes import Quote, QuoteId

from ..cells.qualifiers import OF_VOLS, check_qualifiers
from ..cells.ranges import Cell, show
from ..cells.units import Entry, declared_unit
from ..cells.values import bare_number, is_number, label, parse_number, read_tenor
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS
from ..layout.vocabulary.headers import FROM_MONEY
from .matrix import MatrixCell
from .vol_spreads import SPREAD_MARKS, Money, add_spreads, are_spreads, small_vol_notes
from .vol_types import VolTyping, type_in_brackets
from .vol_values import (
    OFFSET_MARKS,
    are_mirrored,
    as_quoted,
    flank_the_money,
    read_offsets,
    read_strikes,
    read_vols,
    stray_unit,
)

STRIKE_JUMP = 20.0  # a ratio that betrays a cell in another unit


@dataclass(frozen=True)
class _Swap:
    start: Tenor
    length: Tenor
    expiry: str | float
    tenor: str | float
    place: str


@dataclass(frozen=True)
class _Point:
    """One quote. Its `strike` may be an offset, and is None at the money."""

    swap: _Swap
    strike: Entry | None
    is_offset: bool
    vol: Entry


def read_smiles(
    block: Block,
    typing: VolTyping,
    earlier: Sequence[Quote],
    curves: Callable[[], Curves],
    known: Sequence[str],
    notes: list[Note],
    lost: set[QuoteId],
) -> list[Quote]:
    """Those at the money come first.

    `earlier` are the quotes of the blocks before, which spreads are added to. `known` are further qualifiers to accept.
    `lost` gains the quotes that are left out, as the curves give them no forward.
    """
    words = [heading(cell) for cell in block.header]
    if not {"expiry", "tenor"} <= set(words):
        raise LmmError(f"it needs both expiry and tenor. The header row is: {LAYOUTS['smiles'].header}.", block.name)
    check_qualifiers(block.qualifiers, block.name, {*known, *OF_VOLS, *OFFSET_MARKS, *SPREAD_MARKS})
    for cell in block.header:
        check_qualifiers(split_qualifiers(cell)[1], f"{block.name}, {label(cell)}", {*known, *OF_VOLS})
    points = (_listed if {"strike", "offset"} & set(words) else _wide)(block, words, notes)
    cells = [MatrixCell(None, None, point.vol) for point in points]
    strikes = _strikes(block, [point for point in points if not point.is_offset], cells, notes)
    from_money = _entries([point for point in points if point.is_offset])
    offsets = dict(zip(from_money, read_offsets(block, list(from_money.values()), notes), strict=True))
    entries = []
    for point in points:
        swap, strike, offset = point.swap, strikes.get(id(point.strike)), offsets.get(id(point.strike)) or None
        terms = swap.start, swap.length, strike, 0.0, VolType(), point.vol.place, swap.expiry, swap.tenor
        entries.append((Quote("swaption", *terms, offset=offset, in_cube=True), point.vol))
    quotes = _with_vols(block, entries, typing, _money(earlier), notes)
    if any(quote.offset for quote in quotes):
        with located(block.name):
            quotes = with_strikes(quotes, curves(), notes, lost)
        notes.append(info(block.name, "each offset is added to the curve's forward swap rate."))
    notes += small_vol_notes(quotes, _money([*earlier, *quotes]))
    return in_order(quotes)


def _is_at_money(quote: Quote) -> bool:
    return quote.strike is None and quote.offset is None


def _money(quotes: Sequence[Quote]) -> Money:
    return {(q.start, q.length): q for q in quotes if q.instrument == "swaption" and _is_at_money(q)}


def _with_vols(
    block: Block, entries: Sequence[tuple[Quote, Entry]], typing: VolTyping, money: Money, notes: list[Note]
) -> list[Quote]:
    """Each quote with the vol in its entry. Among spreads, the money's entry is either 0 or the whole vol."""

    def whole(pairs: Sequence[tuple[Quote, Entry]]) -> list[Quote]:
        kind = typing.settle([entry for _, entry in pairs], notes)
        vols = read_vols(block, [MatrixCell(None, None, entry) for _, entry in pairs], kind, notes)
        return [replace(quote, vol=vol, vol_type=kind) for (quote, _), vol in zip(pairs, vols, strict=True)]

    at_money = [pair for pair in entries if _is_at_money(pair[0])]
    away = [pair for pair in entries if not _is_at_money(pair[0])]
    if not are_spreads(block, [entry for _, entry in at_money], [entry for _, entry in away]):
        return whole(entries)
    has_own = any(parse_number(entry.cell) not in ((0.0, False), (0.0, True)) for _, entry in at_money)
    own = typing.with_shifts(whole(at_money)) if has_own else []
    is_sure = not SPREAD_MARKS.isdisjoint(block.qualifiers) or (bool(at_money) and not has_own)
    found = add_spreads(block, away, {**_money(own), **money}, is_sure, notes)
    if (said := type_in_brackets(block)) and (other := next((q for q in found if q.vol_type.name != said), None)):
        cause = f"it is a spread of a {said} vol, and the vol at the money is {other.vol_type.name}."
        raise LmmError(f"{cause} Quote both in one vol type.", other.place)
    return own + found


def _swaps(block: Block, words: Sequence[str], quoted: Sequence[int]) -> list[tuple[_Swap, tuple[Cell, ...]]]:
    """Each row with a quote in one of these columns, and its swap."""
    expiries, tenors = words.index("expiry"), words.index("tenor")
    block.use(expiries, tenors, *quoted)
    seen: dict[tuple[Cell, Cell], _Swap] = {}
    found = []
    for r, row in enumerate(block.rows):
        if all(row[c] is None for c in quoted):
            continue
        expiry, tenor = row[expiries], row[tenors]
        if (expiry, tenor) not in seen:
            with located(f"{block.name}, {block.address(r, expiries)}"):
                start = read_tenor(expiry)
            with located(f"{block.name}, {block.address(r, tenors)}"):
                if not (length := read_tenor(tenor)).years:
                    raise LmmError("the swap has no length. Check its tenor.")
            place = f"{block.name}, {label(expiry)}, {label(tenor)}"
            seen[expiry, tenor] = _Swap(start, length, as_quoted(expiry), as_quoted(tenor), place)
        found.append((seen[expiry, tenor], row))
    return found


def _unit(block: Block, header: Cell, *outer: str) -> str | None:
    with located(f"{block.name}, {label(header)}"):
        return declared_unit((*split_qualifiers(header)[1], *outer))


def _strike(cell: Cell, place: str, unit: str | None, is_offset: bool) -> tuple[Entry | None, bool]:
    """ATM is no strike, and ATM+50bp is an offset wherever it stands."""
    if squash(cell) in ("atm", "atmf"):
        return None, False
    if match := isinstance(cell, str) and FROM_MONEY.fullmatch(cell):
        return Entry(match[1] + match[2], place, unit), True
    if cell is None:
        raise LmmError("a vol has no strike. Give one, or ATM for the money.", place)
    return Entry(cell, place, unit), is_offset


def _listed(block: Block, words: Sequence[str], notes: list[Note]) -> list[_Point]:
    if {"strike", "offset"} <= set(words):
        raise LmmError("it has both strike and offset. Keep one of the two columns.", block.name)
    if "vol" not in words:
        raise LmmError(f"it has no column of vols. The header row is: {LAYOUTS['smiles'].header}.", block.name)
    is_offset = "offset" in words
    if any(OFFSET_MARKS.get(word, is_offset) != is_offset for word in block.qualifiers):
        raise LmmError("its name and its header disagree on strike or offset. Correct one.", block.name)
    vols, strikes = words.index("vol"), words.index("offset" if is_offset else "strike")
    block.use(strikes)
    vol_unit, unit = _unit(block, block.header[vols], *block.qualifiers), _unit(block, block.header[strikes])
    seen: dict[Cell, tuple[str, Entry | None, bool]] = {}  # a cube repeats a few strikes, which are read once
    points = []
    for swap, row in _swaps(block, words, [vols]):
        if (cell := row[strikes]) not in seen:
            seen[cell] = label(cell), *_strike(cell, f"{swap.place}, {words[strikes]} {label(cell)}", unit, is_offset)
        name, strike, from_money = seen[cell]
        points.append(_Point(swap, strike, from_money, Entry(row[vols], f"{swap.place}, {name}", vol_unit)))
    return points


def _wide(block: Block, words: Sequence[str], notes: list[Note]) -> list[_Point]:
    bare = {c: split_qualifiers(cell)[0] for c, cell in enumerate(block.header) if words[c] not in ("expiry", "tenor")}
    for c, header in bare.items():
        if not (is_number(header) or words[c] in ("atm", "atmf") or FROM_MONEY.fullmatch(str(header))):
            cause = f"{show(block.header[c])} is not a strike, and there is no column of strikes."
            raise LmmError(f"{cause} The header row is: {LAYOUTS['smiles'].header}.", block.name)
    is_offset = _are_offsets(block, list(bare.values()), notes)
    columns = [
        (
            c,
            label(header),
            _unit(block, block.header[c], *block.qualifiers),
            *_strike(header, f"{block.name}, header {label(header)}", None, is_offset),
        )
        for c, header in bare.items()
    ]
    return [
        _Point(swap, strike, from_money, Entry(row[c], f"{swap.place}, {name}", unit))
        for swap, row in _swaps(block, words, list(bare))
        for c, name, unit, strike, from_money in columns
        if row[c] is not None
    ]


def _are_offsets(block: Block, labels: Sequence[Cell], notes: list[Note]) -> bool:
    """Strikes may be negative too, so a minus sign alone does not settle it."""
    marks = {OFFSET_MARKS[word] for word in block.qualifiers if word in OFFSET_MARKS}
    headers = [header for header in labels if is_number(header)]
    if len(marks) == 1 or not headers:
        return True in marks
    values = [number[0] for header in headers if (number := parse_number(header))]
    in_bp = any(squash(header).endswith(("bp", "bps")) or abs(bare_number(header) or 0) >= 50 for header in headers)
    is_offset = in_bp and (are_mirrored(values) or flank_the_money(labels))
    if marks or not (is_offset or (min(values, default=1) > 0 and not in_bp)):
        raise LmmError(
            "its headers could be strikes or offsets. Put (strikes) or (offsets) after its name.", block.name
        )
    notes.append(info(block.name, f"the headers are read as {'offsets from the forward' if is_offset else 'strikes'}."))
    return is_offset


def _entries(points: Sequence[_Point]) -> dict[int, Entry]:
    """Each strike once, by its identity."""
    return {id(point.strike): point.strike for point in points if point.strike}


def _strikes(block: Block, points: Sequence[_Point], vols: Sequence[MatrixCell], notes: list[Note]) -> dict[int, float]:
    smiles: dict[_Swap, dict[float, Entry]] = defaultdict(dict)
    for point in points:
        if point.strike and (number := bare_number(point.strike.cell)) is not None:
            smiles[point.swap][number] = point.strike
    for smile in smiles.values():
        ordered = sorted(smile)
        for index, (low, high) in enumerate(pairwise(ordered) if len(smile) > 2 and ordered[0] > 0 else (), 1):
            if high > STRIKE_JUMP * low:
                raise stray_unit(smile[low], high) if 2 * index <= len(smile) else stray_unit(smile[high], low)
    entries = _entries(points)
    remedy = "Put (%), (bp) or (decimal) after the header strike, or type each as text with its unit, such as 0.5%."
    values = read_strikes(block, list(entries.values()), vols, remedy, notes)
    if are_mirrored(values) and not {"strike", "strikes"} & set(block.qualifiers):
        notes.append(warning(block.name, "the strikes lie evenly about 0. If they are offsets, call them offset."))
    return dict(zip(entries, values, strict=True))
