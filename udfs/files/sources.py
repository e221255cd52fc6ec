"""CSV files and workbooks as ranges. Only the command line and Python reach this: no cell can open a file."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from lmm_xl import LmmError
from lmm_xl.diagnostics import located

from ..cells.ranges import Range
from ..cells.words import suggestion
from .archive import MEGABYTE, Archive
from .damage import damaged
from .date_system import convert_serials
from .defined_names import named_blocks
from .delimited import read_csv
from .merged_cells import spread_merges
from .ods import read_ods
from .sheets import Choice, Sheet, Workbook, parse_area, unquoted
from .stack import Part, stack
from .xls import read_xls
from .xlsb import read_xlsb
from .xlsx import read_xlsx

TEXT_SUFFIXES = (".csv", ".txt", ".tsv")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
INPUT_NAME = "LMM_INPUT"
MAX_FILE = 64 * MEGABYTE
PIECE = 2**16
UNREADABLE = "this is not a workbook, or it is damaged or has a password. Save it again as .xlsx."

_ENDING = "|".join(re.escape(suffix) for suffix in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES))
_SOURCE = re.compile(rf"(.+?(?:{_ENDING}))(?:!(.+))?", re.IGNORECASE | re.DOTALL)
_ZIP = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0", b"\x09\x08\x10\x00"  # in a compound file, or bare


def is_source(text: str) -> bool:
    """Whether some text names a file that we read, perhaps with a sheet and a range after it."""
    return _SOURCE.fullmatch(text) is not None


def split_source(source: str | Path) -> tuple[Path, str]:
    """The file, and what follows it after a `!`."""
    match = _SOURCE.fullmatch(str(source))
    return (Path(match[1]), match[2] or "") if match else (Path(source), "")


def read_range(source: str | Path) -> Range:
    """A CSV file, a workbook, `book.xlsx!Sheet` or `book.xlsx!Sheet!A1:F20`, to give to `call`.

    A sheet that defines the name LMM_INPUT stands for that range, as it does for the buttons.
    """
    path, part = split_source(source)
    name = path.name if len(path.name) <= 60 else f"{path.name[:40]}...{path.name[-17:]}"
    with located(name):
        cells = read_bytes(_contents(path), path.suffix, part)
    return replace(cells, name=name)


def read_bytes(data: bytes, suffix: str, part: str = "") -> Range:
    """The cells of a file with these contents and this ending. `part` may name a sheet, and a range of it."""
    if data.startswith((_ZIP, *_XLS)) or suffix.lower() in WORKBOOK_SUFFIXES:
        return _workbook(data, part)
    if part:
        raise LmmError("a CSV file has no sheets or ranges. Give the file alone.")
    return stack([Part(read_csv(data).sheets[0])], complete=True)


def _contents(path: Path) -> bytes:
    """The bytes of a file, within the limit on size."""
    try:
        with path.open("rb") as file:
            # In pieces, as one large read would reserve its whole size.
            pieces = islice(iter(partial(file.read, PIECE), b""), MAX_FILE // PIECE + 1)
            data = b"".join(pieces)
    except OSError as error:
        raise LmmError(f"the file cannot be read ({error.strerror}). Check its path.") from error
    if len(data) > MAX_FILE:
        limit = f"{MAX_FILE // MEGABYTE} MB"
        raise LmmError(f"the file is over {limit}, which is the limit. Copy the input to a smaller file.")
    return data


def _workbook(data: bytes, part: str) -> Range:
    """The sheet or range that `part` names; or else LMM_INPUT; or else every sheet and named block."""
    address = ""

    def choose(titles: Sequence[str]) -> Sequence[str]:
        nonlocal address
        if not part:
            return titles
        known = {title.casefold(): title for title in titles}
        name = part
        if "!" in part and unquoted(part).casefold() not in known:
            name, _, address = part.rpartition("!")
        if title := known.get(unquoted(name).casefold()):
            return [title]
        raise LmmError(f"there is no sheet '{name[:31]}'.{suggestion(name, titles)} Use book.xlsx!Sheet!A1:F20.")

    book = _load(data, choose)
    for sheet in book.sheets:
        spread_merges(book, sheet)
    if address:
        if not (area := parse_area(address)):
            raise LmmError(f"'{address[:31]}' is not a range. Write it like A1:F20 or A:F.")
        cells = stack([Part(book.sheets[0], area)])
    elif named := _named_input(book):
        cells = stack([named])
    else:
        blocks, sheets = named_blocks(book), [s for s in book.sheets if part or not _is_validation_report(s)]
        cells = stack([*(Part(s) for s in sheets if any(s.rows.values())), *blocks], True, True)
    return convert_serials(cells, book.epoch) if book.epoch else cells


def _is_validation_report(sheet: Sheet) -> bool:
    """Whether we wrote it, by its stamp. Its numbers would otherwise count as theirs, and as not compared."""
    return sheet.name.startswith("Validation") and " [lmm-xl " in str(sheet.get(1, 0))


def _load(data: bytes, choose: Choice) -> Workbook:
    """Read a workbook in the format that its bytes show, as many a file that ends in .xls is something else."""
    try:
        if data.startswith(_XLS):
            return read_xls(data, choose)
        if not data.startswith(_ZIP):
            raise LmmError("this is not a workbook. If it is text, give it the ending .csv; or else save it as .xlsx.")
        archive = Archive(data)
        if "content.xml" in archive:
            return read_ods(archive, choose)
        if not (main := dict(archive.relations("").values()).get("officeDocument")):
            raise LmmError("this is not a workbook, but some other zip file. Unpack it, or save it again as .xlsx.")
        if main not in archive:
            raise damaged("its list of sheets is missing")
        return (read_xlsb if main.endswith(".bin") else read_xlsx)(archive, main, choose)
    except LmmError:
        raise
    except Exception as error:  # xlrd fails in many ways. From our own readers, the fuzzer counts this as a fault
        raise LmmError(UNREADABLE) from error


def _named_input(book: Workbook) -> Part | None:
    """The range that a sheet names LMM_INPUT, if one does."""
    sheets = {sheet.name: sheet for sheet in book.sheets}
    names = [name for name in book.names if name.name.upper() == INPUT_NAME and name.scope in sheets]
    if len(names) > 1:
        listed = ", ".join(name.scope[:31] for name in names[:3])
        raise LmmError(f"it holds several markets: {listed}. Name one after the file, as in !{names[0].scope[:31]}.")
    for name in names:
        if not name.area or name.sheet != name.scope:
            raise LmmError(f"the name {INPUT_NAME} of {name.scope[:31]} is not one range of that sheet. Correct it.")
        return Part(sheets[name.scope], name.area)
    return None
