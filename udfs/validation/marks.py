"""The marks in a blotter, as amounts. Whatever else the desk has worked out there is checked, or said not to be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from math import fsum
from statistics import median_high

from lmm_xl.conventions.markets import MARKET_RATES
from lmm_xl.diagnostics import BlockId, LmmError, Subject, info, warning

from ..blocks.book.trades import trade_name
from ..blocks.figures import figure_columns, total_rows
from ..blocks.inputs import Inputs
from ..cells.notation import number_readings
from ..cells.notes import UNREAD
from ..cells.ranges import Cell, show
from ..cells.values import bare_number, is_number, label, not_a_number, rescale
from ..cells.words import heading, squash, tokens
from ..layout.block import Block, SpareColumn
from ..layout.cell_types import DECIMAL_MARK
from ..layout.vocabulary.figures import ACCRUED, CLEAN, DIRTY, MARK, Figure, scale_of_marks
from ..layout.vocabulary.harmless import is_harmless
from ..settings.catalogue import IGNORE_COLUMNS

ROUNDING = 0.6  # of the last digit: a half, and a fifth more
LOOSEST = 0.005  # of an amount: a wider tolerance proves little
MOST_LISTED = 4  # cells or columns in one warning


@dataclass(frozen=True)
class Amount:
    """One of their amounts, and what its digits allow."""

    value: float
    tolerance: float
    cell: str


@dataclass(frozen=True)
class Mark:
    """`position` counts the trades of every blotter, as `trade_rows` lists them."""

    name: Cell
    position: int
    amount: Amount
    is_clean: bool


def decimals(value: float) -> int:
    """The decimals that a number shows. Beyond 14 digits is the noise of a spreadsheet's arithmetic."""
    return max(0, -int(Decimal(f"{value:.14g}").as_tuple().exponent))


def amount_tolerances(amounts: Sequence[float]) -> list[float]:
    """Amounts differ in size, so each is judged by its own digits, or by the usual number if it shows fewer."""
    usual = median_high([decimals(amount) for amount in amounts if amount] or [6])  # a zero shows no digits
    return [ROUNDING * 10.0 ** -max(usual, decimals(amount)) for amount in amounts]


def read_amounts(column: SpareColumn, scale: int, inputs: Inputs) -> dict[int, Amount]:
    """The amounts of a column by row. `scale` is a power of ten. Text such as `(1,234)` follows the others."""
    readings = [number_readings(cell) for cell in column.cells if isinstance(cell, str)]
    proved = {mark for each in readings if len(each) == 1 for mark in each}
    notation = inputs.notation
    if len(proved) == 1:
        notation = replace(notation, choices={DECIMAL_MARK: proved.pop(), **notation.choices})
    numbers = {}
    for r, cell in enumerate(column.cells):
        if (number := bare_number(notation.read(cell) if is_number(cell) else None)) is not None:
            numbers[r] = number
        elif isinstance(cell, str) and len(number_readings(cell)) > 1 and "%" not in cell:
            raise LmmError(not_a_number(cell), column.address(r))
    tolerances = amount_tolerances(list(numbers.values()))
    return {
        r: Amount(rescale(number, scale), tolerance * 10**scale, column.address(r))
        for (r, number), tolerance in zip(numbers.items(), tolerances, strict=True)
    }


def read_marks(inputs: Inputs) -> list[Mark]:
    """Those of every blotter. A warning about unread cells names each figure of theirs that is not among them."""
    blotters = [_Blotter(block, inputs) for block in inputs.blocks.named(BlockId.TRADES)]
    marks, first = list[Mark](), 0
    for blotter in blotters:
        marks += blotter.marks(first)
        first += len(blotter.trades)
    if marks or inputs.blocks.named("expected prices"):
        for blotter in blotters:
            blotter.report(marks)
    return marks


class _Blotter:
    """One trades block. `trades` and `totals` are its rows of each kind."""

    def __init__(self, block: Block, inputs: Inputs) -> None:
        self.block, self.inputs, self.totals = block, inputs, total_rows(block)
        self.trades = [r for r in range(len(block.rows)) if r not in self.totals]
        self.unused = [each for each in _not_ignored(block, inputs) if not self._names_own_currency(each[1])]
        self.is_clean, self.headers = False, list[Cell]()
        self.amounts = self._choose()

    @property
    def _currency(self) -> str:
        return MARKET_RATES.get(self.inputs.settings.given.get("conventions", ""), ("",))[0]

    def _names_own_currency(self, column: SpareColumn) -> bool:
        return all(label(cell).upper() == self._currency for cell in column.filled)

    def _best(self, *kinds: str) -> tuple[Figure, SpareColumn] | None:
        """Of the columns of these kinds in the market's currency: one that names no owner, and then the first."""
        own = [
            (meaning, column)
            for meaning, column in self.unused
            if meaning.kind in kinds and (meaning.currency in ("", self._currency) or not self._currency)
            if not _names_currency(column)
        ]
        return min(own, key=lambda each: (bool(each[0].owner), kinds.index(each[0].kind)), default=None)

    def _read(self, chosen: tuple[Figure, SpareColumn]) -> dict[int, Amount]:
        meaning, column = chosen
        self.unused.remove(chosen)
        self.headers.append(column.header)
        scale = meaning.scale or max(map(scale_of_marks, self.block.captions), default=0)
        if scale:
            text = f"the amounts under {show(column.header)} are read as in units of {10**scale:,}."
            self.inputs.log.add(info(BlockId.TRADES, text))
        return read_amounts(column, scale, self.inputs)

    def _choose(self) -> dict[int, Amount]:
        """The full value of each row: their dirty one, or else their clean one with its accrued interest."""
        if full := self._best(DIRTY, MARK):
            return self._read(full)
        if not (clean := self._best(CLEAN)):
            return {}
        amounts = self._read(clean)
        if not (accrued := self._best(ACCRUED)):
            self.is_clean = True
            return amounts
        for r, part in self._read(accrued).items():
            if r in amounts:
                value, tolerance = amounts[r].value + part.value, amounts[r].tolerance + part.tolerance
                amounts[r] = Amount(value, tolerance, amounts[r].cell)
        return amounts

    def marks(self, first: int) -> Iterator[Mark]:
        """`first` is the position of this blotter's first trade."""
        for position, r in enumerate(self.trades, first):
            if r in self.amounts:
                yield Mark(trade_name(self.block, r), position, self.amounts[r], self.is_clean)

    def report(self, marks: Sequence[Mark]) -> None:
        """Say which column is compared, and warn of all that is not. `marks` are those of every blotter."""
        if self.headers:
            text = f"the marks are those under {' plus '.join(map(show, self.headers))}."
            self.inputs.log.add(info(BlockId.TRADES, text))
        shares = [each.tolerance / abs(each.value) for each in self.amounts.values() if each.value]
        if shares and median_high(shares) > LOOSEST and "price tolerance" not in self.inputs.settings.given:
            text = f"their digits leave most marks open by {median_high(shares):.1%} or more, so they prove little."
            self.inputs.log.add(warning(Subject("expected prices", "digits", "marks"), f"{text} Ask for more."))
        unmarked = [r for r in self.trades if r not in self.amounts]
        if unmarked and marks and not self.inputs.blocks.named("expected prices"):
            names = [f"{label(trade_name(self.block, r))} at {self.block.address(r, 0)}" for r in unmarked]
            self._warn(f"{len(names)} trade(s) have no number for a mark, and are not compared: {_listed(names)}.")
        if others := [show(column.header) for _, column in self.unused if any(map(is_number, column.filled))]:
            remedy = f"To leave a column out of the verdict, list it in '{IGNORE_COLUMNS}'."
            self._warn(f"the numbers under {_listed(others)} are not compared. {remedy}")
        for _, column in self.unused:
            if _names_currency(column):
                self._warn(
                    f"the column under {show(column.header)} is not all {self._currency}, as the marks are read."
                )
        for r in sorted(self.totals & set(self.amounts)):
            self._check_total(r, [mark.amount for mark in marks])

    def _warn(self, text: str) -> None:
        self.inputs.log.add(warning(Subject("expected prices", UNREAD, "marks"), text))

    def _check_total(self, r: int, every: Sequence[Amount]) -> None:
        total = self.amounts[r]
        groups = [[self.amounts[k] for k in rows if k in self.amounts] for rows in self._groups(r)]
        groups = [group for group in (*groups, list(every)) if group]
        sums = [fsum(each.value for each in group) for group in groups]
        for group, added in zip(groups, sums, strict=True):
            if abs(total.value - added) <= total.tolerance + sum(each.tolerance for each in group):
                text = f"the total at {total.cell} is the sum of their {len(group)} marks."
                self.inputs.log.add(info(BlockId.TRADES, text))
                return
        nearest, places = min(sums, key=lambda added: abs(total.value - added), default=0.0), decimals(total.value)
        self._warn(
            f"their total at {total.cell} is {total.value:,.{min(places, 2)}f}, but their rows add up to "
            f"{nearest:,.{min(places, 2)}f}. A trade may be missing from the sheet, or from the sum."
        )

    def _groups(self, r: int) -> Iterator[list[int]]:
        """The rows that a total could add up: those since an earlier total, those under it, or those of its book."""
        edges = sorted(self.totals)
        for start in (*reversed([edge for edge in edges if edge < r][-MOST_LISTED * 5 :]), -1):
            yield [k for k in self.trades if start < k < r]
        end = next((edge for edge in edges if edge > r), len(self.block.rows))
        yield [k for k in self.trades if r < k < end]
        yield self.trades
        said = {word for cell in self.block.rows[r] if isinstance(cell, str) for word in tokens(cell)}
        for c in (c for c, header in enumerate(self.block.header) if is_harmless(header) or header == "product"):
            cells = ((k, self.block.rows[k][c]) for k in self.trades)
            yield [k for k, cell in cells if isinstance(cell, str) and said.issuperset(tokens(cell))]


def _not_ignored(block: Block, inputs: Inputs) -> list[tuple[Figure, SpareColumn]]:
    """The columns of figures that the user has not declared harmless. Brackets count: `MTM (USD)` is not `MTM`."""
    listed, columns = set(map(squash, inputs.settings.given.get(IGNORE_COLUMNS, "").split(","))), figure_columns(block)
    loose = listed - {squash(column.header) for _, column in columns}
    return [each for each in columns if squash(each[1].header) not in listed and heading(each[1].header) not in loose]


def _names_currency(column: SpareColumn) -> bool:
    """As `PV ccy` does."""
    return not any(map(is_number, column.filled)) and bool({"ccy", "currency"} & set(tokens(str(column.header))))


def _listed(names: Sequence[str]) -> str:
    more = len(names) - MOST_LISTED
    return ", ".join(names[:MOST_LISTED]) + f" and {more} more" * (more > 0)
