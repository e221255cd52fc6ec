"""Workbooks for tests: through XlsxWriter and LibreOffice, and minimal writers of .xlsb, .xls and .ods.

A sheet is a mapping from (row, column) to a cell.
"""

import datetime as dt
import subprocess
import zipfile
from dataclasses import dataclass
from struct import pack

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from lmm_xl_udfs import CellError

CODES = {"#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#N/A": 42}
FORMULAS = {"#DIV/0!": "=1/0", "#VALUE!": '="a"+1', "#N/A": "=NA()"}


@dataclass(frozen=True)
class Formula:
    """One whose stored value is this."""

    value: float | str


def placed(rows, top=0, left=0):
    return {(top + r, left + c): cell for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None}


def write_xlsx(path, sheets, names=None, merges=(), date_1904=False):
    """`names` and `merges` hold a sheet, then the first row and column and the last."""
    with xlsxwriter.Workbook(path, {"date_1904": date_1904, "default_date_format": "d mmm yy"}) as book:
        book.calc_on_load = False
        for title, cells in sheets.items():
            sheet = book.add_worksheet(title)
            for merge in merges:
                if merge[0] == title:
                    sheet.merge_range(*merge[1:], None)
            for place, cell in cells.items():
                if isinstance(cell, CellError):
                    sheet.write_formula(*place, FORMULAS[cell.text], None, cell.text)
                elif isinstance(cell, Formula):
                    text = f'="{cell.value}"' if isinstance(cell.value, str) else f"={cell.value}"
                    sheet.write_formula(*place, text, None, cell.value)
                else:
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(*place, cell)
        for name, target in (names or {}).items():
            book.define_name(name, target if isinstance(target, str) else f"='{target[0]}'!{xl_range_abs(*target[1:])}")
    return path


def convert(paths, suffix, folder):
    """As LibreOffice saves them. Its profile is made in `folder` too."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=300)


def write_zip(path, parts):
    """A part is text, bytes, or pieces of bytes."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            with archive.open(name, "w") as file:
                for piece in [content] if isinstance(content, str | bytes) else content:
                    file.write(piece.encode() if isinstance(piece, str) else piece)
    return path


def edit_zip(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return write_zip(path, parts | {part: change(parts.get(part))})


def record(kind, data=b""):
    def seven_bits(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + seven_bits(number >> 7)

    return seven_bits(kind) + seven_bits(len(data)) + data


def wide(text):
    return pack("<I", len(text)) + text.encode("utf-16-le")


def _relations(links):
    base = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    items = (f'<Relationship Id="rId{i}" Type="{base}/{kind}" Target="{to}"/>' for i, (kind, to) in enumerate(links))
    namespace = "http://schemas.openxmlformats.org/package/2006/relationships"
    return f'<Relationships xmlns="{namespace}">{"".join(items)}</Relationships>'


def _xlsb_cell(column, cell, strings, epoch):
    head, formula = pack("<II", column, isinstance(cell, dt.date)), pack("<HIBHI", 0, 3, 0x1E, 1, 0)
    if isinstance(cell, dt.date):
        cell = float((cell - epoch).days)
    if isinstance(cell, Formula) and isinstance(cell.value, str):
        return record(8, head + wide(cell.value) + formula)
    if isinstance(cell, Formula):
        return record(9, head + pack("<d", cell.value) + formula)
    if isinstance(cell, CellError):
        return record(3, head + bytes([CODES[cell.text]]))
    if isinstance(cell, bool):
        return record(4, head + bytes([cell]))
    if isinstance(cell, str):
        return record(7, head + pack("<I", strings.setdefault(cell, len(strings))))
    if abs(cell) < 1e6 and round(cell * 100) / 100 == cell:  # an integer number of hundredths
        return record(2, head + pack("<i", round(cell * 100) << 2 | 3))
    if not any(pack("<d", cell)[:4]):  # the top of a double
        return record(2, head + pack("<d", cell)[4:])
    return record(5, head + pack("<d", cell))


def xlsb_row(row):
    return record(0, pack("<IIHBBBI", row, 0, 300, 0, 0, 0, 0))


def write_xlsb(path, sheets, names=None, merges=(), date_1904=False, uncalculated=False):
    """By MS-XLSB."""
    titles, strings, parts = list(sheets), {}, {}
    epoch = dt.date(1904, 1, 1) if date_1904 else dt.date(1899, 12, 30)
    for number, (title, cells) in enumerate(sheets.items()):
        body, row = [record(129), record(148, bytes(16)), record(145)], None
        for (r, c), cell in sorted(cells.items()):
            body += [xlsb_row(r)] * (r != row) + [_xlsb_cell(c, cell, strings, epoch)]
            row = r
        spans = [record(176, pack("<4I", t, b, le, ri)) for name, t, le, b, ri in merges if name == title]
        body += [record(146), record(177, pack("<I", len(spans))), *spans, record(178), record(130)]
        parts[f"xl/worksheets/sheet{number}.bin"] = body
    book = [record(131), record(153, pack("<II", date_1904, 0) + wide("")), record(143)]
    book += [record(156, pack("<II", 0, i + 1) + wide(f"rId{i}") + wide(title)) for i, title in enumerate(titles)]
    targets = b"".join(pack("<III", 0, i, i) for i in range(len(titles)))
    book += [record(144), record(353), record(357), record(362, pack("<I", len(titles)) + targets), record(354)]
    for name, (title, top, left, bottom, right) in (names or {}).items():
        scope, _, name = name.rpartition("!")
        area = pack("<IBHIIHHIi", 15, 0x3B, titles.index(title), top, bottom, left, right, 0, -1)
        book.append(record(39, pack("<IBi", 0, 0, titles.index(scope) if scope else -1) + wide(name) + area))
    book += [record(157, pack("<IIIdiH", 191029, 1, 100, 0.001, 1, 0x6A | uncalculated)), record(132)]
    styles = [record(278), record(615, pack("<I", 1)), record(44, pack("<H", 164) + wide("d mmm yy")), record(616)]
    styles += [record(626, pack("<I", 1)), record(47, pack("<HH12x", 0xFFFF, 0)), record(627)]
    styles += [record(617, pack("<I", 2)), *(record(47, pack("<HH10xH", 0, key, 1)) for key in (0, 164))]
    links = [("worksheet", name.removeprefix("xl/")) for name in parts]
    links += [("sharedStrings", "sharedStrings.bin"), ("styles", "styles.bin")]
    items = [record(19, b"\0" + wide(text)) for text in strings]
    parts["xl/sharedStrings.bin"] = [record(159, pack("<II", len(items), len(items))), *items, record(160)]
    parts |= {"xl/workbook.bin": book, "xl/styles.bin": [*styles, record(618), record(279)]}
    parts["xl/_rels/workbook.bin.rels"] = _relations(links)
    parts["_rels/.rels"] = _relations([("officeDocument", "xl/workbook.bin")])
    parts["[Content_Types].xml"] = (
        '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
        '<Default Extension="bin" ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/>'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/></Types>'
    )
    return write_zip(path, parts)


def biff(kind, data=b""):
    return pack("<HH", kind, len(data)) + data


def write_xls(path, records):
    """One sheet of these BIFF8 records, as a library that calculates nothing writes it."""

    def bof(kind):
        return biff(0x809, pack("<HHHHII", 0x600, kind, 0, 1997, 0, 6))

    def start(offset):
        return bof(5) + biff(0xE0, bytes(20)) + biff(0x85, pack("<IHBB", offset, 0, 4, 0) + b"Data") + biff(10)

    path.write_bytes(start(len(start(0))) + bof(16) + records + biff(10))
    return path


def write_ods(path, rows):
    """One sheet, from the XML of its rows."""
    spaces = " ".join(
        f'xmlns:{kind}="urn:oasis:names:tc:opendocument:xmlns:{kind}:1.0"' for kind in ("office", "table", "text")
    )
    head = f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Data">'
    tail = "</table:table></office:spreadsheet></office:body></office:document-content>"
    return write_zip(path, {"content.xml": [head, *rows, tail]})


def ods_row(*cells, repeated=1):
    return f'<table:table-row table:number-rows-repeated="{repeated}">{"".join(cells)}</table:table-row>'


def ods_cell(value=None, repeated=1):
    stored = "" if value is None else f' office:value-type="float" office:value="{value}"'
    return f'<table:table-cell table:number-columns-repeated="{repeated}"{stored}/>'
