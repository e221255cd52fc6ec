"""Notes as the text of cells. Only here do they become words, and only here are those words read back."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

from lmm_xl.diagnostics import BlockId, Note, Subject, info, warning, warnings_first, warnings_in

from .ranges import MAX_TEXT, Cell, Table, with_hint

WARNING = "Warning"  # what a warning's cell starts with; workbooks' own formulas and formats rely on it
# The `item` of a note's subject when cells that the user filled in were, or may have been, passed over.
# LMM_VALIDATE then says that some numbers may not have been compared.
UNREAD = "unread cells"
AT_EDGE = "at the edge"  # likewise, of a block that the range may have cut short


def note_text(note: Note) -> str:
    return with_hint(str(note), note.hint)


def row_note(notes: Iterable[Note]) -> str:
    """Several notes in one cell, with the warnings first. If some warnings do not fit, it says how many."""
    ordered = warnings_first(notes)
    warnings = list(dict.fromkeys(note_text(note) for note in ordered if note.is_warning))
    if len(warnings) < 2 or len(" ".join(warnings)) <= MAX_TEXT:
        return " ".join([*warnings, *(note_text(note) for note in ordered if not note.is_warning)])
    # LMM_NOTES prices nothing, so a trade's own warnings can be read only here.
    own = {note_text(note) for note in ordered if note.subject.block == BlockId.TRADES}
    warnings.sort(key=lambda text: text not in own)
    room = MAX_TEXT - len(f" {_more(len(warnings))}")
    shown = max(1, sum(length <= room + 1 for length in accumulate(len(text) + 1 for text in warnings)))
    text = " ".join(warnings[:shown])
    return f"{text if len(text) <= room else text[: room - 3] + '...'} {_more(len(warnings) - shown)}"


def _more(count: int) -> str:
    return f"{WARNING}: {count} more: see LMM_NOTES."


def with_notes(table: Table, notes: Sequence[Iterable[Note]]) -> Table:
    """A table with a last column, `note`, for each row's notes; or the table as it is, if no row has any."""
    header, *rows = table
    texts = [row_note(each) or None for each in notes]
    if not any(texts):
        return table
    return [[*header, "note"], *([*row, text] for row, text in zip(rows, texts, strict=True))]


def note_rows(notes: Iterable[Note]) -> Table:
    """A row for each note, warnings first."""
    return [[text] for text in dict.fromkeys(map(note_text, warnings_first(notes)))]


def notes_block(notes: Iterable[Note]) -> Table:
    """The `notes` block of a result: its name, its header and its rows."""
    return [["notes"], ["note"], *note_rows(notes)]


def defaults_notes(defaults: Mapping[str, str]) -> list[Note]:
    """The defaults that were used, by setting, on as many lines as it takes for each to show whole."""
    left, notes = [f"{key} = {value}" for key, value in defaults.items()], []
    while left:
        line = f"Defaults: {left.pop(0)}"
        while left and len(line) + len(left[0]) < MAX_TEXT // 2:
            line += f"; {left.pop(0)}"
        notes.append(info(Subject(BlockId.SETTINGS, label=""), f"{line}."))
    return notes


def warning_count(notes: Iterable[Note]) -> float:
    """For the `warnings` row of a summary."""
    return float(len(note_rows(warnings_in(notes))))


def shows_warning(cell: Cell) -> bool:
    """Whether a cell of a finished result holds a warning. For readers who have only the cells, as reports do."""
    return isinstance(cell, str) and cell.startswith(WARNING)


def read_warnings(cell: Cell) -> list[Note]:
    """The warnings in a cell of an earlier result, in their own words. Each is about the block that it starts with."""
    if not isinstance(cell, str) or not cell.startswith(f"{WARNING}: "):
        return []
    texts = [text.strip() for text in cell.split(f"{WARNING}: ")[1:]]
    return [warning(Subject(re.split("[,:]", text)[0], label=""), text) for text in texts]
