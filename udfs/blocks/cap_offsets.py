"""Whether the labels of a cap or caplet screen are strikes or offsets from the money. Strikes can be negative too."""

from collections.abc import Sequence
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.diagnostics import Note, Subject, info, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.smile.money import money_strikes
from lmm_xl.market.vanilla.quotes import Quote, QuoteId
from lmm_xl.market.vanilla.reach import past_reach_warning, reaches

from ..cells.ranges import Cell, show
from ..cells.units import Entry
from ..cells.values import bare_number, parse_number
from ..cells.words import heading, split_qualifiers, squash, with_qualifiers
from ..layout.block import Block
from ..layout.vocabulary.headers import FROM_MONEY
from .vol_values import LEAST_BP, OFFSET_MARKS, are_mirrored, flank_the_money

WIDEST_OFFSET = 0.04  # screens by strike run further, to 5% or 10%
LOPSIDED = 6  # offsets reach at most so many times as far above the money as below it
FIRST_OFFSET = 0.01  # the one nearest to the money is no larger


def without_money_prefix(block: Block) -> Block:
    """The block with `+50bp` for each header such as `ATM+50bp`, and then marked as offsets."""
    header = list(block.header)
    for c, (bare, qualifiers) in enumerate(map(split_qualifiers, block.header)):
        if match := FROM_MONEY.fullmatch(str(bare)):
            block.use(c)
            header[c] = with_qualifiers(match[1] + match[2], qualifiers)
    if header == list(block.header):
        return block
    for cell in block.header[1:]:
        if (number := parse_number(cell)) and number[0] and not str(cell).startswith(("+", "-")):
            cause = f"{show(cell)} looks like a strike, beside offsets from the money."
            raise LmmError(f"{cause} Write each as an offset, such as ATM+50bp, or each as a strike.", block.name)
    return replace(block, header=tuple(header), qualifiers=(*block.qualifiers, "offsets"))


def are_offsets(block: Block, labels: Sequence[Cell], entries: Sequence[Entry], notes: list[Note]) -> bool:
    """`labels` are in the screen's order, with any for the money. `entries` are the others, with their units."""
    marks = {OFFSET_MARKS[word] for word in block.qualifiers if word in OFFSET_MARKS}
    if len(marks) > 1:
        raise LmmError("it is marked as strikes, and also as offsets from the money. Keep one.", block.name)
    values, in_bp = _rough_values(entries)
    if marks or not any(values) or max(values) > WIDEST_OFFSET * (1.25 if in_bp else 1):
        if not marks and _has_plus(labels):
            notes.append(doubt_of_strikes(block))
        return True in marks
    has_money = any(heading(cell) in ("atm", "vol") for cell in labels)
    has_centre = has_money != (0 in values)  # beside the money, a 0 can only be a strike
    is_sure = flank_the_money(labels) or (in_bp and has_centre and min(values) < 0) or (in_bp and are_mirrored(values))
    if is_sure or (_has_plus(labels) and (in_bp or has_money)):
        notes.append(info(Subject(block.name, "strikes"), "the strikes are read as offsets from the money."))
        return True
    if _has_plus(labels):
        text = "by their plus signs, the strikes are read as offsets from the money. To be sure, put (offsets) or "
        notes.append(warning(Subject(block.name, "strikes"), f"{text}(strikes) after its name."))
        return True
    is_balanced = min(values) < 0 and max(values) <= -LOPSIDED * min(values)
    could_be_steps = in_bp and (has_centre or min(values) < 0) and min(map(abs, filter(None, values))) <= FIRST_OFFSET
    is_screen = "strike" not in map(heading, block.header)  # a list may give each caplet its own strike, near 0
    if are_mirrored(values) or (is_screen and (is_balanced or could_be_steps)):
        notes.append(doubt_of_strikes(block))
    return False


def doubt_of_strikes(block: Block) -> Note:
    """The warning for labels that are read as strikes, and could be offsets."""
    text = "the strikes lie near 0 or have signs, as offsets would, but are read as strikes. Put (strikes) or (offsets)"
    return warning(Subject(block.name, "strikes"), f"{text} after its name.")


def _has_plus(labels: Sequence[Cell]) -> bool:
    return any(isinstance(cell, str) and cell.lstrip().startswith("+") for cell in labels)


def _rough_values(entries: Sequence[Entry]) -> tuple[list[float], bool]:
    """The labels as decimals, in their likeliest unit, and whether that is basis points."""
    largest = max((abs(bare_number(entry.cell) or 0) for entry in entries), default=0)
    by_size = "bp" if largest > LEAST_BP else "%" if largest > 0.2 else "decimal"
    values, in_bp = [], False
    for entry in entries:
        if number := parse_number(entry.cell):
            unit = entry.unit or by_size
            in_bp |= squash(entry.cell).endswith(("bp", "bps")) if number[1] else unit == "bp"
            values.append(number[0] * (1 if number[1] else {"bp": 1e-4, "%": 1e-2}.get(unit, 1)))
    return values, in_bp


def with_cap_strikes(
    quotes: Sequence[Quote], curves: Curves, first_caplet: bool, notes: list[Note], lost: set[QuoteId]
) -> list[Quote]:
    """Each offset added to its own option's at-the-money strike. An option that has none goes to `lost`."""
    money = money_strikes(quotes, curves, first_caplet)
    kept = [replace(q, strike=money[q] + q.offset) if q.offset else q for q in quotes if q in money]
    if not kept:
        cause = "an offset needs the at-the-money strike, and no quote has one."
        raise LmmError(f"{cause} Check 'period', and that the curve is long enough.", quotes[0].place)
    unplaced = [quote for quote in quotes if quote not in money]
    lost.update(quote.id for quote in unplaced)
    if too_long := [quote for quote in unplaced if not reaches(curves, quote.end)]:
        notes.append(past_reach_warning(curves, too_long, kept))
    if off_grid := [quote for quote in unplaced if quote not in too_long]:
        text = f"{len(off_grid)} left out, such as {off_grid[0].short_place}, as they do not fit the grid of periods."
        notes.append(info(off_grid[0].block, text))
    return kept
