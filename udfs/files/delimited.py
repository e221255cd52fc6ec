"""CSV, with commas, semicolons or tabs: reading it as spreadsheets save it, and writing it so that text stays text."""

import codecs
import csv
import datetime as dt
import itertools
import re
from collections.abc import Iterator

from lmm_xl import LmmError

from ..cells.ranges import MAX_CELLS, Cell, Table, check_size, to_cell
from ..settings.catalogue import setting_key
from .decimal_mark import read_numbers
from .names import name_fields
from .sheets import MAX_COLUMNS, Workbook

SAMPLE = 200_000  # characters, in which to find the delimiter
SMALLER = "Copy the input to a smaller file."

# A spreadsheet takes such a field for a formula. It may split fields at semicolons or tabs, whatever we meant.
_FORMULA = re.compile(r"(\A|[;\t\r\n])(?='*[=+\-@])")
_GUARD = re.compile(r"(\A|[;\t\r\n])'(?='*[=+\-@])")
_QUOTED = re.compile(r'(?<![^,;\t\r\n])"[^"]*(?:""[^"]*)*"')
_NUMERIC = re.compile(r"[\W\d]{0,40}\d\s*(%|bps?|[dwmy])?\s*", re.IGNORECASE)
_FIRST_FIELD = re.compile(r"([^,;\t]{1,60})\t*([,;\t])")
# Commas that are neither decimal nor prose: one between a word and a number, or two with no space after them.
_COMMA_ROW = re.compile(r"[^\d\s],[-+.]?\d|,[^\s,]*,[^\s\d]")
_LAST_LINE = "\x04"  # added to the text: it is a row of its own unless a quotation mark is left open


def cell_text(cell: Cell) -> str:
    """A cell as text, with every digit of a number."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else cell.isoformat() if isinstance(cell, dt.date) else str(cell)


def write_csv(table: Table) -> str:
    """A table as CSV, with every digit of each number."""
    return "".join(",".join(map(_field, row)) + "\n" for row in table)


def _field(cell: Cell) -> str:
    """One cell, quoted if need be. Text that would pass for a formula gets an apostrophe in front."""
    if not isinstance(cell, str):
        return cell_text(cell)
    text = _FORMULA.sub(r"\1'", cell)
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', text) else text


def read_csv(data: bytes) -> Workbook:
    """A text file as a workbook of one sheet. Its encoding, delimiter and decimal mark are worked out."""
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise LmmError("this is not a text file. Save it as CSV UTF-8, or give it a workbook's ending.")
    declared = re.match(r'"?sep=([^\n"])"?[,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text  # a spreadsheet does not count that line as a row
    delimiter = declared[1] if declared else _delimiter(text[:SAMPLE])
    _check_quoted_numbers(text, delimiter)
    lines = text.count("\n")
    if lines > MAX_CELLS:
        raise LmmError(f"it has over {MAX_CELLS:,} lines, which is the limit. {SMALLER}")
    if (span := lines + text.count(delimiter) + 1) > MAX_CELLS:
        check_size(0, span, SMALLER)
        for filled in itertools.accumulate(len(row) - row.count("") for row in _rows(text, delimiter)):
            check_size(filled, remedy=SMALLER)
    book = Workbook()
    sheet = book.add_sheet("")
    for r, row in enumerate(_rows(text, delimiter)):
        for c, field in enumerate(row):
            if field:
                book.put(sheet, r, c, to_cell(field))
    names = {(r, c): sheet.rows[r].pop(c) for r, c in list(name_fields(sheet))}
    read_numbers(sheet, delimiter)
    for (r, c), name in names.items():
        sheet.rows[r] = dict(sorted({**sheet.rows[r], c: name}.items()))
    for cells in sheet.rows.values() if "'" in text else ():
        cells.update({c: _GUARD.sub(r"\1", cell) for c, cell in cells.items() if isinstance(cell, str)})
    return book


def _decode(data: bytes) -> str:
    """The text of a file: in UTF-16 or UTF-32 if its first bytes show that, or else UTF-8 or Windows-1252."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:200]:
        encodings = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise LmmError("this is not a text file in UTF-8, UTF-16 or Windows-1252. Save it as CSV UTF-8.")


def _delimiter(text: str) -> str:
    """A tab or semicolon that splits most of the lines which anything splits outranks the comma, which may be decimal.

    Prose may hold any of them, so where some lines have a number set apart, only that counts.
    """
    lines = _QUOTED.sub("0", text).split("\n")
    marks = [_marks(line) for line in lines]
    for mark in ";\t":
        if all(_COMMA_ROW.search(line.partition(mark)[0]) for line in lines if mark in line):
            marks = [found.replace(mark, "") for found in marks]  # it is only ever inside a cell, as in A,1Y;2Y
    held = {mark: {i for i, found in enumerate(marks) if mark in found} for mark in ",;\t"}
    split = {mark: {i for i in held[mark] if any(map(_NUMERIC.fullmatch, lines[i].split(mark)))} for mark in held}
    if not any(split.values()):
        split = held
    total = len(set().union(*split.values()))
    # A tab beside another delimiter only lines the columns up.
    padded = sum(bool(re.search("[,;]\t|\t[,;]", line)) for line in lines) > total / 2
    return next((mark for mark in (";" if padded else "\t;") if len(split[mark]) > 0.75 * total), ",")


def _check_quoted_numbers(text: str, delimiter: str) -> None:
    """Refuse a field such as `"100"100`, whose two numbers would be joined into one."""
    joined = re.compile(rf'(?<![^\n{re.escape(delimiter)}]) ?"[-+]?\d[\d.,]*" ?[\d.]')
    if '"' in text and (match := joined.search(text)):
        line = text.count("\n", 0, match.start()) + 1
        raise LmmError(
            f"line {line} has digits just after a quoted number. Put a delimiter between them, or delete one."
        )


def _marks(line: str) -> str:
    """The delimiters that a line may have. After the name of a setting comes the true one, whatever its value holds."""
    marks = "".join(mark for mark in ",;\t" if mark in line)
    first = _FIRST_FIELD.match(line) if len(marks) > 1 else None
    return first[2] if first and setting_key(first[1].strip()) else marks


def _lines(text: str, delimiter: str) -> Iterator[str]:
    """Each line of the text, within the limit on columns, and then `_LAST_LINE`."""
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        if match[0].count(delimiter) >= MAX_COLUMNS:
            raise LmmError(f"line {number} has over {MAX_COLUMNS:,} columns, which is the limit. {SMALLER}")
        yield match[0]
    yield _LAST_LINE


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    """The fields of each row. A quotation mark that is left open is refused."""
    reader, line = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True), 1
    quotes = re.compile(rf"\n[^\n]*{re.escape(delimiter)}-?\d")
    last_line = text.count("\n") + (text[-1:] not in ("", "\n")) + 1
    try:
        for row in reader:
            if line == last_line:
                return
            # A stray quotation mark makes one cell of the rows after it, whose quotes would be lost.
            if reader.line_num > line and (reader.line_num == last_line or any(map(quotes.search, row))):
                raise LmmError(f"line {line} opens a quotation mark that it does not close. Remove it, or close it.")
            line = reader.line_num + 1
            yield row
    except csv.Error as error:
        raise LmmError(f"line {line} is not CSV ({error}). Check its quotation marks, or save it again.") from error
