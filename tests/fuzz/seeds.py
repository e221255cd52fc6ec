"""The files that fuzzing starts from: small, sound, and between them using every feature that a reader knows."""

import datetime as dt
from struct import pack

from lmm_xl_udfs import CellError
from support.file_writers import (
    Formula,
    edit_zip,
    ods_cell,
    ods_row,
    placed,
    record,
    wide,
    write_ods,
    write_xlsb,
    write_xlsx,
    xlsb_row,
)

CURVE = [["curve"], ["date", "zero rate"], [dt.date(2027, 1, 4), 0.03], [45000.0, 0.0412345]]
CAPS = [["expiry", "vol"], ["1Y", 0.25], [None, "22%"]]
ODD = [[True, CellError("#N/A"), Formula(0.0), Formula("a"), Formula(1.5)]]
SHEETS = {"Data": placed(CURVE) | placed(CAPS, 6), "Odd": placed(ODD)}
WORKBOOKS = [
    {"sheets": SHEETS, "names": {"caps": ("Data", 6, 0, 8, 1)}, "merges": [("Data", 7, 0, 8, 0)]},
    {"sheets": {"Data": placed(CURVE)}, "names": {"Data!LMM_INPUT": ("Data", 0, 0, 3, 1)}, "date_1904": True},
    {"sheets": {"Data": placed([["a", "b"], [1.5]])}, "merges": [("Data", 1, 0, 1, 1)]},
]
XLSX_CELLS = (
    '<row><c t="inlineStr"><v>1</v><is><r><t>a_x000D_</t></r><rPh><t>b</t></rPh></is></c><c t="d"><v>2026-01-02</v></c>'
    '<c r="C1"><f t="array" ref="C1:D2">A1</f></c><c><v>0</v></c></row></sheetData>'
)
ODS_CELLS = [
    '<table:table-cell office:value-type="date" office:date-value="2027-01-04"/>',
    '<table:table-cell office:value-type="boolean" office:boolean-value="true"/>',
    '<table:table-cell office:value-type="float" office:value="0"><text:p>#N/A</text:p></table:table-cell>',
    '<table:table-cell table:formula="of:=1" table:number-matrix-rows-spanned="2"/>',
    '<table:table-cell office:value-type="percentage" office:value="0.2" table:number-columns-spanned="2"/>',
    '<table:covered-table-cell office:string-value="x"/>',
    '<table:table-cell><office:annotation><text:p>n</text:p></office:annotation><text:p>a<text:s text:c="2"/>b'
    "<text:line-break/><text:ruby><text:ruby-text>c</text:ruby-text></text:ruby></text:p></table:table-cell>",
]
TEXTS = [
    ("curve\ntime,zero rate\n1Y,3.5%\n2Y,0.04\n\nsettings\ncorrelation parameters,0.3; 0.1\n", "utf-8"),
    ('trade,notional\r\n00123,"1,000.5"\r\n\'=A1,#N/A\r\n"two\nlines ""x""",(1)\r\n', "utf-8-sig"),
    ("decimal mark;comma\n1Y;7,229\n2Y;1.000,5;-1,5E-3;22,7 %;€\n", "cp1252"),
    ("tenor\trate\n1Y\t2.305\n2Y\t1 234.5\t25bp\n", "utf-16"),
    ("sep=;\na,b;2\n", "utf-16-be"),
]


def _csv(path):
    for text, encoding in TEXTS:
        path.write_bytes(text.encode(encoding))
        yield path


def _xlsx(path):
    for book in WORKBOOKS:
        yield write_xlsx(path, **book)
    write_xlsx(path, {"Data": {}})
    yield edit_zip(path, "xl/worksheets/sheet1.xml", lambda _: f"<worksheet><sheetData>{XLSX_CELLS}</worksheet>")


def _xlsb(path):
    for book in WORKBOOKS:
        yield write_xlsb(path, **book)
    write_xlsb(path, SHEETS, uncalculated=True)
    short, rich = record(16, pack("<Id", 0, 0.5)), record(62, pack("<IIB", 3, 0, 0) + wide("a"))
    yield edit_zip(path, "xl/worksheets/sheet0.bin", lambda _: [xlsb_row(0), short, rich, record(130)])


def _ods(path):
    def rows(table):
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
        return [ods_row(*(ods_cell(c) if isinstance(c, float | None) else text(c) for c in row)) for row in table]

    name = '<table:named-range table:name="{}" table:cell-range-address="$Data.$A$1:.$B$4"/>'.format
    yield write_ods(path, [ods_row(*ODS_CELLS), ods_row(ods_cell(None, 3), ods_cell(1, 2), repeated=2)])
    yield write_ods(path, [*rows(CAPS), name("caps")])
    yield write_ods(path, ['<table:null-date table:date-value="1904-01-01"/>', *rows(CURVE), name("LMM_INPUT")])


WRITERS = {"xlsb": _xlsb, "xlsx": _xlsx, "ods": _ods, "csv": _csv}


def seed_files(kind, folder):
    """The bytes of each starting file of a format. They are written in `folder`."""
    return [path.read_bytes() for path in WRITERS[kind](folder / f"seed.{kind}")]
