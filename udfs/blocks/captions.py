"""Words in a title or a caption that would change a number, and that the reading does not follow.

Prose is never obeyed, as it may be about something else. It draws a warning, unless it repeats what is assumed.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from lmm_xl.conventions.markets import MARKET_RATES, Conventions, overnight
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, Note, Subject, warning

from ..cells.notes import UNREAD
from ..cells.qualifiers import CURRENCIES, OVERNIGHT_RATES, TERM_RATES, qualifier_words
from ..cells.ranges import show
from ..cells.values import label
from ..cells.words import heading, split_qualifiers, squash, tokens
from ..layout.block import Block
from ..layout.vocabulary.blocks import BOOK
from ..layout.vocabulary.figures import scale_of_marks

_Doubts = Iterator[tuple[str, str]]  # the words, and how to settle them

_CURVES = BlockId.CURVE, BlockId.DISCOUNT_CURVE
_VOLS = BlockId.CAPS, BlockId.CAPLETS, BlockId.SWAPTIONS, BlockId.SMILES
# By pattern: the blocks that never follow it, and the remedy.
_NEVER_FOLLOWED = {
    r"\b(millions?|thousands|billions?|mio|mm|mn|bn)\b|(?<![\d,.])000s\b": (BOOK, "Give amounts in full"),
    r"\b(premiums?|premia|prices)\b": (_VOLS, "Give vols, which is how the numbers are read"),
    r"(per|a|/) ?day\b|\bdaily (bp|vol)\w*": (_VOLS, "Give vols for a year"),
    r"\b(caplet|floorlet|swaption)s?( vol\w*|$)": ((BlockId.CAPS,), "Name the block for what it holds"),
    r"^(flat |par )?(cap|swaption)s?( vol\w*|$)": ((BlockId.CAPLETS,), "Name the block for what it holds"),
    r"^(cap|caplet)s?( vol\w*|$)": ((BlockId.SWAPTIONS, BlockId.SMILES), "Name the block for what it holds"),
    r"\bspreads? (over|to|vs)\b|^spreads?$": ((*_CURVES, *_VOLS[:3]), "Give whole quotes"),
}
_SHIFT = re.compile(r"\b(shift|displace)\w*")
_AMOUNT = re.compile(r"(?<![\w.,/-])(\d+(?:[.,]\d+)?) ?(%|bps?\b)|(?<![\w.,/-])(0\.\d+)")
_FREQUENCY = re.compile(r"\b(semi[ -]?annual|annual|quarterly|monthly|continuous)(?:ly)?\b")
_MONTHS = {"semiannual": 6, "annual": 12, "quarterly": 3, "monthly": 1}
_OFFSETS = re.compile(r"\boffsets?\b|\bmoneyness\b|\b(relative to|from|over) (the )?(atm|money|forward)\b")
_TERM_RATE = f"(?:{'|'.join(sorted(TERM_RATES))})"
_PERIOD = re.compile(rf"\b(\d\d?)[ -]?m(?:onth)? (?:[a-z]{{3}} )?{_TERM_RATE}\b|{_TERM_RATE}[ -]?(\d\d?)m\b")
_DAY_COUNT = re.compile(r"\b(?:act(?:ual)?|a|30[eu]?) ?/ ?(?:36[05]f?|act(?:ual)?)\b")


def caption_warnings(block: Block, given: Mapping[str, Any], conventions: Conventions) -> Iterator[Note]:
    """A warning for each line over a block that is at odds with how it is read. `given` are the user's settings."""
    subject = Subject(block.name, UNREAD)
    marks = qualifier_words([*block.qualifiers, *(word for each in block.header for word in split_qualifiers(each)[1])])
    for text in block.captions:
        plain = " ".join(text[:400].casefold().split())
        doubts = [*_never_followed(block, plain)]
        if block.name in _VOLS:
            doubts += [*_other_shift(plain, marks, given), *_unread_offsets(block, plain, marks)]
        if block.name in (BlockId.CURVE, *_VOLS):
            doubts += _other_period(plain, conventions)
        if block.name in _CURVES:
            doubts += _other_terms(block, plain, marks, given, conventions)
        for words, remedy in doubts[:1]:
            yield warning(subject, f"{show(text)} says '{words[:30]}', which is not applied. {remedy}, or reword it.")
    if others := _other_markets(block, marks, conventions):
        cause = (
            f"its title or header says {others[0].upper()}, but it is read under the {conventions.name} conventions."
        )
        yield warning(subject, f"{cause} Give that market's data, or correct 'conventions' or the block's name.")


def _never_followed(block: Block, text: str) -> _Doubts:
    for pattern, (names, remedy) in _NEVER_FOLLOWED.items():
        if block.name in names and (match := re.search(pattern, text)) and not (names == BOOK and scale_of_marks(text)):
            yield match[0], remedy


def _other_shift(text: str, marks: list[str], given: Mapping[str, Any]) -> _Doubts:
    """A shift of some size, where the vols are not shifted by that much."""
    if not _SHIFT.search(text) or not (match := _AMOUNT.search(text)):
        return
    size = float((match[1] or match[3]).replace(",", ".")) / {"%": 100, None: 1}.get(match[2], 10_000)
    is_shifted = given.get("vol type") == "shifted" or any(word.startswith("shifted") for word in marks)
    if abs(size - (given.get("shift", 0.0) if is_shifted else 0.0)) > 1e-9:
        yield match[0], "Set 'shift' to it and mark the block (shifted)"


def _unread_offsets(block: Block, text: str, marks: list[str]) -> _Doubts:
    """Offsets from the money, where neither a mark nor a sign in the header shows that they are not strikes."""
    header = [label(cell).strip().casefold() for cell in block.header]
    is_shown = any(each.startswith(("+", "-", "atm+", "atm-", "offset")) for each in (*header, *marks))
    if block.name != BlockId.SWAPTIONS and not is_shown and (match := _OFFSETS.search(text)):
        yield match[0], "Put (offsets) after the block's name"


def _other_period(text: str, conventions: Conventions) -> _Doubts:
    """A term rate, such as 3M Euribor, where none that is named has the market's period."""
    named = list(_PERIOD.finditer(text))
    if named and all(Tenor(int(match[1] or match[2])) != conventions.period for match in named):
        yield named[0][0], "Set 'conventions' or 'period'"


def _other_terms(
    block: Block, text: str, marks: list[str], given: Mapping[str, Any], conventions: Conventions
) -> _Doubts:
    """A compounding, a frequency or a day count that a curve is not read with."""
    columns = set(map(heading, block.header))
    if "discountfactor" in columns:
        return
    is_zero = "zerorate" in columns and "instrument" not in columns
    market = overnight(conventions) if block.name == BlockId.DISCOUNT_CURVE else conventions
    for match in _FREQUENCY.finditer(text):
        word = squash(match[1])
        if is_zero:
            marked = [mark for mark in marks if mark in (*_MONTHS, "continuous", "simple")]
            if word not in (marked or [squash(given.get("compounding", "continuous"))]):
                yield match[0], "Put the compounding in brackets after the header"
        elif word in _MONTHS:
            periods = [market.fixed_period, *([market.period] if "float" in text else [])]
            if Tenor(_MONTHS[word]) not in periods:
                yield match[0], "Set 'fixed period' or 'period'"
    own = [market.curve_day_count] if is_zero else [market.day_count, market.fixed_day_count]
    for match in _DAY_COUNT.finditer(text):
        if _day_count(match[0]) not in map(_day_count, own):
            yield match[0], "Set 'curve day count'" if is_zero else "Set 'fixed day count' or 'day count'"


def _day_count(text: str) -> str:
    """One spelling for each day count."""
    return re.sub(r"actual|act", "a", squash(text)).replace("30u", "30").removesuffix("f")


def _other_markets(block: Block, marks: list[str], conventions: Conventions) -> list[str]:
    """The currencies and rates that are named, and are not the market's. Fixings and trades check their own."""
    if conventions.name not in MARKET_RATES or block.name in BOOK:
        return []
    own = {word.lower() for word in MARKET_RATES[conventions.name]}
    if block.name == BlockId.FIXINGS:  # only Libor's name leaves its currency open
        named = [word for word in (*marks, *tokens(" ".join(block.captions))) if word in CURRENCIES]
        return named if "libor" in own and own.isdisjoint(named) else []
    discounting = {MARKET_RATES[overnight(conventions).name][1].lower(), *(["eonia"] if "eur" in own else [])}
    if block.name == BlockId.DISCOUNT_CURVE:
        return [word for word in (*marks, *tokens(" ".join(block.captions))) if word in CURRENCIES - own]
    words = list(marks)
    for text in block.captions:
        said = tokens(text.replace("\N{EURO SIGN}STR", "ESTR").casefold().replace("libor market model", ""))
        words += [word for word in said if not (word in discounting and "discount" in text.casefold())]
    return [word for word in words if word in (CURRENCIES | TERM_RATES | OVERNIGHT_RATES) - own]
