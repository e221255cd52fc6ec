"""The validation of a book: the verdict, the causes and the warnings; then every trade, then how the sheet was read.

The sections follow one another, so that no book is too long or too short for it. All share one set of columns, and
the look of a row follows its words. So the button, which writes only values, can fill the same sheet again.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from math import fsum
from textwrap import wrap

from ..cells.notes import WARNING, shows_warning
from ..cells.ranges import Cell, Table
from ..cells.values import label
from ..functions.formulas import Area, Formula
from . import style
from .report import Part, Report
from .style import Sheet, Style
from .validation import highlight_verdict

VERDICT_ROW, TOTALS_ROW = 3, 8
LINE = 185  # characters of prose across the page
CHARACTER, LETTER, LINE_HEIGHT = 8, 7, 17  # pixels: of a digit or a capital, of a letter of prose, and of a line
ROOM = 20_000  # rows that have the look, for a later and longer book
MOST_SHOWN = 10  # trades in a terminal
SMALL = 100  # below this, amounts are those of a notional of 1
STATUSES = "unexplained", "not compared", "explained", "agrees"  # in the order in which the trades are listed
_AMOUNTS: list[Cell] = ["theirs", "ours", "difference"]
_TOP: Style = {"valign": "top"}
_AMOUNT, _WRAPPED = _TOP | {"num_format": "#,##0.00", "align": "right"}, _TOP | {"text_wrap": True, "align": "left"}
# The width in pixels, and the look.
COLUMNS: tuple[tuple[int, Style], ...] = (
    (170, _TOP | {"align": "left"}),
    (135, _WRAPPED),
    *[(132, _AMOUNT)] * 3,
    (96, _AMOUNT),
    (110, _TOP | {"align": "left", "indent": 1}),
    (400, _WRAPPED),
)
_SECTIONS: tuple[str, ...] = (
    "Causes",
    "Warnings",
    "Each trade",
    "Their other numbers",
    "Warnings on single trades",
    "Record",
)
_SECTIONS += ("How the sheet was read",)
_ON_ONE_TRADE = f"{WARNING}: trades, "

Record = dict[Cell, Cell]


def result_blocks(result: Table) -> dict[Cell, Table]:
    """The rows of each block of one of our results, by its name."""
    runs = groupby(result, key=lambda row: any(cell is not None for cell in row))
    blocks = (list(rows) for is_filled, rows in runs if is_filled)
    return {name[0]: rows for name, *rows in blocks}


def _records(rows: Table) -> list[Record]:
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def _prose(texts: Iterable[Cell], indent: str = "... ") -> Table:
    """Each text on as many rows as it needs, as a cell that runs on cannot also wrap."""
    return [
        [line] for text in texts for line in wrap(str(text), LINE, subsequent_indent=indent, break_on_hyphens=False)
    ]


def _sum(marks: Iterable[Record], column: str) -> float:
    return fsum(amount for mark in marks if isinstance(amount := mark[column], float))


class MarksReport(Report):
    """Of a result of LMM_VALIDATE that has the blocks `causes` and `marks`."""

    sheet, title, page = "Validation of marks", "Validation of a book's marks", None

    def __init__(self, result: Table) -> None:
        blocks = result_blocks(result)
        self.summary: Record = {row[0]: row[1] for row in blocks["summary"]}
        self.verdict, self.causes = self.summary["verdict"], _records(blocks["causes"])
        self.marks = sorted(_records(blocks["marks"]), key=lambda mark: STATUSES.index(str(mark["status"])))
        # A large book has many warnings on single trades, which must not bury the verdict.
        texts = [row[0] for row in blocks["notes"][1:]]
        self._on_trades = [text for text in texts if str(text).startswith(_ON_ONE_TRADE)]
        self.note_texts = [text for text in texts if not str(text).startswith(_ON_ONE_TRADE)]
        if self._on_trades:
            self.note_texts.append(
                f"{WARNING}: single trades have {len(self._on_trades)} more warning(s), listed near the report's end."
            )
        self._others = [row for row in _records(blocks["differences"]) if row["block"] != "expected prices"]
        self._explanations = [row[0] for row in blocks["explanations"][1:2]]
        self._is_small = max(abs(_sum([mark], "theirs")) for mark in self.marks) < SMALL
        self.rows = self._head()
        for title, rows in zip(_SECTIONS, self._sections(), strict=True):
            self.rows += [[], [title], *rows] if rows else []

    def _amount(self, cell: Cell) -> Cell:
        """Rounded, so that it also reads well on a sheet that has no formats."""
        return round(cell, 10 if self._is_small else 2) + 0.0 if isinstance(cell, float) else None

    def _head(self) -> Table:
        """Its height is fixed. It ends in the totals by status, which reconcile their book to ours."""
        conclusion = [*_prose([self.summary["conclusion"]], ""), []][:2]
        groups = [(status, [mark for mark in self.marks if mark["status"] == status]) for status in STATUSES[::-1]]
        totals: Table = [
            [name, float(len(marks)), *(self._amount(_sum(marks, str(column))) for column in _AMOUNTS)]
            for name, marks in (*groups, ("all marks", self.marks))
        ]
        given = _prose(text for text in self.note_texts if str(text).startswith("Settings: "))[:1] or [[]]
        return [["Verdict", self.verdict], *given, *conclusion, [], ["status", "trades", *_AMOUNTS], *totals]

    def _sections(self) -> Iterator[Table]:
        causes: Table = [
            [f"Cause {number}", each["cell"], None, None, self._amount(each["amount"]), None, *self._said(each)]
            for number, each in enumerate(self.causes, 1)
        ]
        yield [["number", "cell", None, None, "difference", None, "trades", "cause"], *causes] * bool(causes)
        yield _prose(filter(shows_warning, self.note_texts))
        header: list[Cell] = ["trade", "cell", *_AMOUNTS, "tolerance", "status", "cause"]
        yield [header, *([label_of(mark["trade"]), mark["cell"], *self._figures(mark)] for mark in self.marks)]
        others: Table = [
            [row["row"], *(row[key] for key in header[1:6]), "differs", f"{row['block']}, {row['column']}"]
            for row in self._others
        ]
        yield [*_prose(self._explanations), ["row", *header[1:7], "number"], *others] * bool(others)
        yield _prose(self._on_trades)
        keys = "price tolerance", "version", "input hash"
        yield _prose(f"{key.capitalize()}: {self.summary[key]}" for key in keys)
        yield _prose(text for text in self.note_texts if not shows_warning(text))

    def _figures(self, mark: Record) -> list[Cell]:
        return [*(self._amount(mark[key]) for key in (*_AMOUNTS, "tolerance")), mark["status"], mark["cause"]]

    @staticmethod
    def _said(cause: Record) -> list[Cell]:
        count = label(cause["count"])
        return [f"{count} trade{'s' * (count != '1')}", f"{cause['trades']}: {cause['cause']}"]

    def parts(self) -> Iterator[Part]:
        area = Area(VERDICT_ROW, 0, len(self.rows), len(COLUMNS), self.rows, self.sheet)
        yield Part("", Formula("", self.rows), area, {})

    def lines(self) -> Iterator[str]:
        """For a terminal."""

        def shown(cell: Cell) -> str:
            return (f"{cell:.6g}" if self._is_small else f"{cell:,.0f}") if isinstance(cell, float) else "none"

        yield from (f"{key.capitalize() + ':':<12}{self.summary[key]}" for key in ("verdict", "conclusion"))
        for number, cause in enumerate(self.causes, 1):
            where = f" at {cause['cell']}" if cause["cell"] and str(cause["cell"]) not in str(cause["cause"]) else ""
            yield f"{number}. {self._said(cause)[1]}{where} (difference {shown(cause['amount'])})"
        open_marks = [mark for mark in self.marks if mark["status"] in STATUSES[:2]]
        for mark in open_marks[:MOST_SHOWN]:
            amounts = f"theirs {shown(mark['theirs'])}, ours {shown(mark['ours'])}"
            trade = f"{label_of(mark['trade'])} at {mark['cell']}"
            yield f"{str(mark['status']).capitalize()}: {trade}: {amounts}. {mark['cause'] or ''}".strip()
        if len(open_marks) > MOST_SHOWN:
            yield f"The report lists {len(open_marks) - MOST_SHOWN} more."

    def draw(self, front: Sheet, back: Sheet, live: bool) -> None:
        worksheet = front.worksheet
        for c, (pixels, look) in enumerate(COLUMNS):
            shown = [f"{row[c]:,.2f}" for row in self.rows if c < len(row) and isinstance(row[c], float)]
            shown += [] if c else [label_of(mark["trade"]) for mark in self.marks]
            needed = min(CHARACTER * max(map(len, shown), default=0), 500)
            worksheet.set_column_pixels(c, c, max(pixels, needed), front.writer.format(look))
        for r, row in enumerate(self.rows, VERDICT_ROW):
            for c, cell in enumerate(row):
                if cell is not None:
                    is_verdict = r == VERDICT_ROW
                    front.write(r, c, cell, COLUMNS[c][1], style.SECTION | {"font_size": 12} if is_verdict else {})
        worksheet.set_footer("&LValidation of marks&RPage &P of &N", {"margin": 0.2})
        worksheet.set_margins(0.3, 0.3, 0.4, 0.55)
        highlight_verdict(front, Area(VERDICT_ROW, 1, 1, 1, []))
        self._style_rows(front, Area(TOTALS_ROW, 0, max(ROOM, len(self.rows)), len(COLUMNS), []))

    def fix_rows(self, sheet: Sheet) -> None:
        """Give wrapped rows their height, which Calc may not on loading, and repeat the trades' header on each page.

        Only for a sheet that no button will write again, as the rows may then move.
        """
        wrapped = [(c, pixels // LETTER) for c, (pixels, look) in enumerate(COLUMNS) if look is _WRAPPED]
        for r, cells in enumerate(self.rows, VERDICT_ROW):
            lines = max((len(wrap(str(cells[c] or ""), width)) for c, width in wrapped if c < len(cells)), default=1)
            if lines > 1:
                sheet.worksheet.set_row_pixels(r, LINE_HEIGHT * lines + 3)
        row = VERDICT_ROW + self.rows.index([_SECTIONS[2]]) + 1
        if len(self.marks) > MOST_SHOWN * 2:
            sheet.worksheet.repeat_rows(row)

    @staticmethod
    def _style_rows(sheet: Sheet, body: Area) -> None:
        """Calc applies only the first rule that a cell meets, so they are all on one range and each is complete."""
        row, total = body.row + 1, TOTALS_ROW + len(STATUSES) + 2
        is_section = ",".join(f'$A{row}="{title}"' for title in _SECTIONS)
        is_unit = f"AND(ISNUMBER(A{row}),COLUMN(A{row})>2,ABS($C${total})+ABS($D${total})<{SMALL})"
        sheet.highlight(body, f'=$E{row}="difference"', style.HEADER)
        sheet.highlight(body, f'=AND($B{row}="",OR({is_section}))', {"bold": True, "font_color": style.NAVY})
        sheet.highlight(body, f'=OR({is_unit},AND(ISNUMBER(A{row}),$G{row}="differs"))', {"num_format": "0.00000000"})
        sheet.highlight(body, f"=ROW(A{row})={total}", style.SUBHEADER)
        runs_on = f'AND(LEFT($A{row},3)="...",{style.starts_with(f"$A{row - 1}", WARNING)})'
        is_warning = f"{style.starts_with(f'$A{row}', WARNING + ':')},{runs_on}"
        sheet.highlight(body, f'=OR({is_warning},$G{row}="{STATUSES[0]}")', {"font_color": style.RED})
        sheet.highlight(body, f'=$G{row}="{STATUSES[1]}"', {"font_color": style.RED, "italic": True})
        sheet.highlight(body, f'=$G{row}="{STATUSES[2]}"', {"bg_color": "#FFF8E1"})


def label_of(name: Cell) -> str:
    """A trade's id in full, as text: as a number, a long one would show in scientific notation."""
    return (
        name if isinstance(name, str) else f"{name:.0f}" if isinstance(name, float) and name % 1 == 0 else label(name)
    )
