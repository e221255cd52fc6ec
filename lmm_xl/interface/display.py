"""How a result reaches a Python caller: as text, as HTML in a notebook, as a DataFrame, and through warnings."""

import html
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from lmm_xl.diagnostics import Hint, LmmError, Note, warnings_in

if TYPE_CHECKING:
    from pandas import DataFrame

Rows: TypeAlias = Sequence[Sequence[object]]

MOST_ROWS = 40  # that a result prints
_DAMAGED = "Load the whole file, as it was saved."
HINTS = {
    Hint.VIEW_VOLS: "Look at model.volatilities() before pricing on it.",
    Hint.VIEW_CORRELATION: "Look at model.correlation() before pricing on it.",
    Hint.TWO_CURVES: "market.discount() is of the discount curve.",
    Hint.REPRICE: "Calibrate with refine=True to correct that.",
    Hint.REPAIR_CORRELATION: 'lmm_xl_udfs.call("CORR_REPAIR", matrix) gives the nearest valid matrix.',
    Hint.FIT_CORRELATION: 'lmm_xl_udfs.call("CORR_FIT", matrix, form) gives valid ones.',
    Hint.WHOLE_MODEL: _DAMAGED,
    Hint.WIDER_MODEL: _DAMAGED,
    Hint.LONGER_MODEL: _DAMAGED,
}


class LmmWarning(UserWarning):
    """A doubt about a number that was given all the same. The result's `notes` hold it too."""


def note_text(note: Note) -> str:
    """A note's words, with where to look further in Python."""
    return f"{note} {HINTS[note.hint]}" if note.hint else str(note)


def issue_warnings(notes: Iterable[Note], about: str = "") -> None:
    """Pass the warnings among some notes to Python's own, so that a script that reads only numbers sees them."""
    for note in warnings_in(notes):
        text = ": ".join(filter(None, (about, str(note.subject), note.text)))
        warnings.warn(f"{text} {HINTS[note.hint]}" if note.hint else text, LmmWarning, stacklevel=3)


@contextmanager
def calculating() -> Iterator[None]:
    """Around any use of the engine: NumPy is quiet, as results are checked, and an error's hint is put in words."""
    try:
        with np.errstate(all="ignore"):
            yield
    except LmmError as error:
        if error.hint:
            raise LmmError(f"{error.message} {HINTS[error.hint]}", error.place) from None
        raise


class Shown:
    """A result that prints as a title, a table and its warnings."""

    def _table(self) -> tuple[str, Sequence[str], Rows, Sequence[str]]:
        """The title, the header, the rows, and the lines that go under them."""
        raise NotImplementedError

    def _texts(self) -> tuple[str, Sequence[str], list[list[str]], list[bool], list[str]]:
        title, header, rows, under = self._table()
        numeric = [any(isinstance(row[c], float) for row in rows) for c in range(len(header))]
        more = [f"... and {len(rows) - MOST_ROWS:,} more rows: see to_frame()."] if len(rows) > MOST_ROWS else []
        return title, header, [[_text(cell) for cell in row] for row in rows[:MOST_ROWS]], numeric, [*more, *under]

    def __repr__(self) -> str:
        title, header, rows, numeric, under = self._texts()
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        pads = [str.rjust if is_number else str.ljust for is_number in numeric]
        lines = (map(lambda pad, *cell: pad(*cell), pads, row, widths) for row in (header, *rows))
        return "\n".join([title, *("  ".join(cells).rstrip() for cells in lines), *under])

    def _repr_html_(self) -> str:
        title, header, rows, numeric, under = self._texts()
        sides = ["right" if is_number else "left" for is_number in numeric]

        def line(tag: str, cells: Sequence[str]) -> str:
            pairs = zip(sides, map(html.escape, cells), strict=True)
            return (
                "<tr>" + "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in pairs) + "</tr>"
            )

        table = f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"
        return f"<p><b>{html.escape(title)}</b></p>{table}" + "".join(f"<p>{html.escape(text)}</p>" for text in under)


def frame(header: Sequence[str], rows: Rows) -> "DataFrame":
    """A DataFrame of some rows. This is where pandas is first imported."""
    import pandas

    return pandas.DataFrame(list(rows), columns=list(header))


def _text(cell: object) -> str:
    """Amounts with their thousands marked, and small numbers to four digits."""
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if math.isnan(cell):
        return "NaN"
    return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
