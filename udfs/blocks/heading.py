"""The valuation date and the conventions, from a sheet that has a desk's heading and not our settings.

A setting always wins. What the sheet leaves open is never guessed: it is kept as a question.
"""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lmm_xl.conventions.markets import MARKET_RATES, MARKETS, overnight
from lmm_xl.diagnostics import BlockId, Note, Subject, info, setting, warning
from lmm_xl.products.indices import is_own_currency, is_own_index

from ..cells.notes import UNREAD
from ..cells.qualifiers import CURRENCIES, OVERNIGHT_RATES, qualifier_words
from ..cells.ranges import Cell, show
from ..cells.values import date_readings, label
from ..cells.words import heading, tokens
from ..layout.block import Block
from ..layout.columns.notation import Notation
from ..layout.vocabulary.heading import CURRENCY, DATE, DISCOUNTING, INDEX, LIKELY_DATE
from ..layout.vocabulary.rates import rate_name
from ..layout.vocabulary.titles import OVERNIGHT_TITLE
from ..layout.vocabulary.trade_terms import trade_term
from ..settings.catalogue import setting_key
from .figures import has_marks


class _Said(NamedTuple):
    """One line of the heading."""

    kind: str
    value: Cell
    key: Cell
    is_among_settings: Cell
    place: str

    def __str__(self) -> str:
        return f"{label(self.value)} at {self.place}"


class Heading:
    """`settings` are those that it adds to the `given` ones. `questions` ask for those that it leaves open."""

    def __init__(self, lines: Sequence[Block], blocks: Sequence[Block], given: Mapping[str, Any], notation: Notation):
        self.settings: dict[str, Any] = {}
        self.questions: dict[str, str] = {}
        self.notes: list[Note] = []
        self._blocks, self._given, self._has_marks = blocks, given, has_marks(blocks)
        self._said = [
            _Said(
                str(kind),
                notation.read(value) if kind in (DATE, LIKELY_DATE) else value,
                key,
                among,
                block.address(r, 1),
            )
            for block in lines
            for r, (kind, value, key, among) in enumerate(block.rows)
        ]
        # A textbook's example may have a date and a currency in its title, and is still on the simple conventions.
        is_desks = self._has_marks or bool(self._of(DATE, CURRENCY, INDEX))
        is_dated = "valuation date" in given or bool(self._of(DATE, LIKELY_DATE))
        if "conventions" in given:
            self._check_market()
        elif is_desks and self._is_beside_settings():
            for each in self._of(CURRENCY, INDEX)[-1:]:
                text = f"the sheet says {each}, but its settings leave the conventions simple. Set 'conventions'."
                self.notes.append(warning(setting("conventions"), text))
        elif is_desks and (is_dated or self._has_marks):
            self._find_market(is_dated)
        market = MARKETS[{**given, **self.settings}.get("conventions", "simple")]
        if not market.textbook or self.questions or any(setting_key(each.key) for each in self._said):
            self._find_date()
        if not market.textbook and not market.arrears:
            self._check_discounting()

    def _of(self, *kinds: str) -> list[_Said]:
        return [each for each in self._said if each.kind in kinds]

    def _is_beside_settings(self) -> bool:
        """Whether it only stands near a block of our own settings, which then says all there is to say."""
        has_block = any(block.name == BlockId.SETTINGS and block.named for block in self._blocks)
        is_apart = not any(each.is_among_settings for each in self._said)
        return has_block and "valuation date" in self._given and is_apart and not self._has_marks

    def _find_date(self) -> None:
        """A key such as COB outranks a date in a title."""
        said, key = self._of(DATE) or self._of(LIKELY_DATE), "valuation date"
        dates = sorted({date for each in said for date in date_readings(each.value)})
        if key not in self._given and len(dates) == 1:
            self.settings[key] = dates[0]
            self.notes.append(info(setting(key), f"'{key}' is {dates[0]}, from {said[0].place}."))
        elif key not in self._given:
            other = next((each for each in said if each.value != said[0].value), None)
            choice = f"{said[0]} or {other}" if other else " or ".join(map(str, dates))
            self.questions[key] = f"'{key}' ({choice})" if dates else f"'{key}'"
            if dates:
                self.notes.append(warning(setting(key), f"the sheet's date could be {choice}. Set '{key}'."))
        date: dt.date | None = {**self._given, **self.settings}.get(key)
        checked = self._of(DATE, LIKELY_DATE) if self._has_marks else self._of(DATE)
        if date and (other := next((each for each in checked if date not in date_readings(each.value)), None)):
            self.notes.append(warning(setting(key), f"'{key}' is {date}, but the sheet also says {other}. Check both."))

    def _find_market(self, is_dated: bool) -> None:
        """Narrow the markets by the heading, then by the blotter's columns, and then by the titles of the quotes."""
        names, sources = list(MARKET_RATES), list[str]()
        for each in self._of(CURRENCY, INDEX):
            names, sources = [name for name in names if _is_of(name, each.kind, each.value)], [*sources, str(each)]
        # Swaps against two periods leave the market open, whichever table comes first.
        has_two = len({period for block in self._blocks for period in _periods(block)}) > 1
        for source, fitting in (*self._by_blotter(), *(() if has_two else self._by_titles())):
            if 0 < len(fewer := [name for name in names if name in fitting]) < len(names):
                names, sources = fewer, [*sources, source]
        key, evidence = "conventions", " and ".join(sources[:2])
        if len(names) == 1 and is_dated:
            self.settings[key] = names[0]
            self.notes.append(info(setting(key), f"'{key}' is {names[0]}, from {evidence}."))
        elif len(names) == 1:
            self.questions["valuation date"] = "'valuation date'"
        elif sources or is_dated or self._has_dated_trades():
            choice = " or ".join(names) if len(names) < 5 else "such as SOFR or EUR-6M"
            self.questions[key] = f"'{key}' ({choice or f'no market has {evidence}'})"
            if sources and "valuation date" not in self._given:
                cause = f"{evidence} could be {choice}" if names else f"no market has {evidence}"
                self.notes.append(warning(setting(key), f"{cause}, so the conventions are simple. Set '{key}'."))

    def _has_dated_trades(self) -> bool:
        rows = (row for block in self._blocks if block.name == BlockId.TRADES for row in block.rows)
        return any(isinstance(cell, dt.date) for row in rows for cell in row)

    def _by_blotter(self) -> Iterator[tuple[str, set[str]]]:
        """The markets that fit every cell of a column of currencies or of indices."""
        for block in (block for block in self._blocks if block.name == BlockId.TRADES):
            for c, header in enumerate(block.header):
                if (term := trade_term(header)) in (CURRENCY, INDEX):
                    cells = {row[c] for row in block.rows} - {None}
                    fitting = {name for name in MARKET_RATES if all(_is_of(name, term, cell) for cell in cells)}
                    yield f"the column under {show(header)}", fitting

    def _by_titles(self) -> Iterator[tuple[str, set[str]]]:
        """The markets that fit a title's currency, rate and period. Overnight tables count last."""
        quoted = [block for block in self._blocks if block.name in (BlockId.CURVE, BlockId.FIXINGS)]
        has_term_rate = any(block.name == BlockId.CURVE and not _is_overnight(block) for block in quoted)
        for block in sorted(quoted, key=_is_overnight):
            headers = [cell for cell in block.header if isinstance(cell, str) and block.name == BlockId.FIXINGS]
            for text in (*block.captions, *headers):
                source, named = show(text), rate_name(text)
                for currency in CURRENCIES.intersection(tokens(text)):
                    yield source, {name for name in MARKET_RATES if _is_of(name, CURRENCY, currency)}
                if named and named.rate:
                    fitting = {name for name in MARKET_RATES if _is_of(name, INDEX, text)}
                    if has_term_rate and block.holds == OVERNIGHT_TITLE:
                        fitting = {name for name in MARKET_RATES if overnight(MARKETS[name]).name in fitting}
                    yield source, fitting
            for period in _periods(block):
                yield f"swaps against {period.upper()}", {name for name in MARKET_RATES if _is_of(name, INDEX, period)}

    def _check_market(self) -> None:
        name = self._given["conventions"]
        if name not in MARKET_RATES or "period" in self._given or "fixing" in self._given:
            return
        for each in (each for each in self._of(CURRENCY, INDEX) if not _is_of(name, each.kind, each.value)):
            text = f"'conventions' is {name}, but the sheet says {each}. Check both."
            self.notes.append(warning(setting("conventions"), text))

    def _check_discounting(self) -> None:
        has_curve = any(block.name == BlockId.DISCOUNT_CURVE or _is_overnight(block) for block in self._blocks)
        for each in () if has_curve else self._of(DISCOUNTING):
            if _names_overnight(label(each.value)):
                text = f"the sheet discounts on {each}, but has no such curve. Add its quotes as 'discount curve'."
                self.notes.append(warning(BlockId.CURVE, text))


def _is_of(market: str, kind: str, cell: Cell) -> bool:
    """Whether a currency, or a floating rate as a name, a ticker or a title has it, could be this market's."""
    conventions, text = MARKETS[market], cell if isinstance(cell, str) else show(cell)
    if kind == CURRENCY:
        return is_own_currency(text, conventions)
    named = rate_name(text)
    if is_own_index(text, conventions) or not named or "term" in tokens(text):
        return is_own_index(text, conventions)
    currency, rate = MARKET_RATES[market]
    is_of_period = conventions.arrears or named.tenor in (None, conventions.period)
    return named.rate == rate.lower() and is_of_period and CURRENCIES.intersection(tokens(text)) <= {currency.lower()}


def _names_overnight(text: str) -> bool:
    return "ois" in tokens(text) or bool((named := rate_name(text)) and named.rate in OVERNIGHT_RATES)


def _is_overnight(block: Block) -> bool:
    """Whether the title of a table of rates says that they are overnight ones."""
    said = (*block.captions[:1], *qualifier_words(block.qualifiers))
    return block.name in (BlockId.CURVE, BlockId.FIXINGS) and any(map(_names_overnight, said))


def with_curve_roles(blocks: Sequence[Block], given: Mapping[str, Any], notes: list[Note]) -> list[Block]:
    """Give each table under a title such as `ESTR OIS` its part: it discounts if another table projects a term rate."""
    market = given.get("conventions", "simple")
    blocks = _without_other_periods(blocks, f"{given.get('period', MARKETS[market].period).months}m", notes)
    curves = [block for block in blocks if block.name == BlockId.CURVE]
    tables = [block for block in curves if not block.named and _is_overnight(block)]
    conventions, others = MARKETS[market], [block for block in curves if all(block is not each for each in tables)]
    discounts = bool(others) and not conventions.arrears
    role = BlockId.DISCOUNT_CURVE if discounts else BlockId.CURVE
    is_taken = any(block.name == role and block.named for block in blocks)
    found = []
    for block in blocks:
        says_ois = "ois" in tokens(" ".join(block.captions[:1]))
        if all(block is not each for each in tables) or (conventions.textbook and not says_ois):
            found.append(block)
        elif (is_taken and (says_ois or discounts)) or (len(curves) > 1 and _is_foreign(block, market)):
            text = f"the table at {block.address(0, 0)} is not used. If it should be, name it 'discount curve'."
            notes.append(warning(Subject(role, UNREAD), text))
        elif discounts:
            notes.append(info(role, f"the overnight rates at {block.address(0, 0)} discount, and the others project."))
            found.append(replace(_as_overnight(block), name=role))
        else:
            found.append(block)
    return found


def _without_other_periods(blocks: Sequence[Block], period: str, notes: list[Note]) -> list[Block]:
    """A desk may list its swaps against 3M beside those against 6M. Only the market's own make its curve."""
    swaps = [block for block in blocks if block.name == BlockId.CURVE and block.holds == "swap"]
    if not any(period in block.qualifiers for block in swaps):
        return list(blocks)
    others = [block for block in swaps if _periods(block) and period not in block.qualifiers]
    for block in others:
        text = f"the swaps at {block.address(0, 0)} are not against {period.upper()}, and are not used."
        notes.append(info(BlockId.CURVE, text))
    return [block for block in blocks if all(block is not each for each in others)]


def _periods(block: Block) -> list[str]:
    """Those that the title of a table of swaps names, such as `6m`."""
    return [word for word in block.qualifiers if word[:-1].isdigit() and word[-1] == "m" and block.holds == "swap"]


def _is_foreign(block: Block, market: str) -> bool:
    """Whether a table's title names another overnight rate than the market's."""
    named = rate_name(" ".join(block.captions[:1]))
    if market not in MARKET_RATES or not named or named.rate not in OVERNIGHT_RATES - {"eonia"}:
        return False
    return named.rate != MARKET_RATES[overnight(MARKETS[market]).name][1].lower()


def _as_overnight(block: Block) -> Block:
    """Marked (ois), so that its swaps follow the overnight conventions."""
    is_quoted = "instrument" in map(heading, block.header)
    return replace(block, qualifiers=(*block.qualifiers, "ois")) if is_quoted else block
