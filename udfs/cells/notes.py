"""Notes as the text of cells. Only here do they become words, and only here are those words read back."""

from collections.abc import Iterable, Mapping

from lmm_xl.diagnostics import BlockId, Note, Subject, info, warnings_first, warnings_in

from .ranges import MAX_TEXT, Cell, Table, with_hint

WARNING = "Warning"  # what a warning's cell starts with; workbooks' own formulas and formats rely on it
# The `item` of a note's subject when cells that the user filled in were, or may have been, passed over.
# LMM_VALIDATE then says that some numbers may not have been compared.
UNREAD = "unread cells"


def note_text(note: Note) -> str:
    return with_hint(str(note), note.hint)


def row_note(notes: Iterable[Note]) -> str:
    """Several notes in one cell. Warnings come first, as a long text is cut short."""
    return " ".join(map(note_text, warnings_first(notes)))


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
