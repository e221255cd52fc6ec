"""Odd files give the value that they show, and damaged ones a refusal that names the damage: never another number."""

import time
import zipfile
from struct import pack

import pytest

from lmm_xl import LmmError
from lmm_xl_udfs import read_range
from lmm_xl_udfs.files import archive, sheets
from support.file_writers import (
    edit_zip,
    ods_cell,
    ods_row,
    placed,
    record,
    write_ods,
    write_xlsb,
    write_xlsx,
    write_zip,
    xlsb_row,
)
from support.markets import run, sample

BOOK = {"Data": placed([["a", "b"]]), "More": placed([[1.0]])}
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def xlsx(tmp_path):
    def read(cells, after=""):
        path = write_xlsx(tmp_path / "a.xlsx", BOOK)
        edit_zip(path, SHEET, lambda _: f"<worksheet><sheetData><row>{cells}</row></sheetData>{after}</worksheet>")
        return read_range(f"{path}!Data").rows

    return read


@pytest.fixture
def ods(tmp_path):
    return lambda *rows: read_range(write_ods(tmp_path / "a.ods", rows)).rows


def refused(words):
    return pytest.raises(LmmError, match=words)


def text_cell(xml):
    return f'<table:table-cell office:value-type="string">{xml}</table:table-cell>'


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('<c t="inlineStr"><v>100</v><is><t>100</t></is></c>', "100"),
        ('<c t="inlineStr"><is><t>100</t></is><v>0</v></c>', "100"),
        ('<c t="inlineStr"><v>100</v></c>', "100"),
        ('<c t="inlineStr"><v>100</v><is/></c>', "100"),
        ("<c><v>100</v><is><t>100</t></is></c>", 100),
        ('<c t="str"><f>A1</f><v>100</v><is><t>100</t></is></c>', "100"),
        ('<c t="s"><v>1</v><is><t>0</t></is></c>', "b"),
        ('<c t="inlineStr"><is><r><t>1</t></r><r><t>00</t></r><rPh><t>100</t></rPh></is></c>', "100"),
        ('<c t="inlineStr"><is><m:Choice><t>100</t></m:Choice><m:Fallback><t>100</t></m:Fallback></is></c>', "100"),
        ("<c><v>100</v><extLst><ext><t>100</t></ext></extLst></c>", 100),
        ('<c r="a1"><v>100</v></c>', 100),
        ('<c t="b"><v>TRUE</v></c>', True),
    ],
)
def test_an_xlsx_cell_has_one_value(xlsx, cell, value):
    assert xlsx(cell) == ((value,),)


def test_a_notional_that_is_stored_twice_is_priced_once(tmp_path):
    rows = [
        ["trade", "product", "side", "start", "end", "strike", "notional"],
        ["A", "swap", "payer", "1Y", "5Y", 0.03],
    ]
    path = write_xlsx(tmp_path / "a.xlsx", {"Data": placed(rows) | {(1, 6): 100.0}})
    expected = run("PRICE", sample("EUR"), read_range(path))
    twice = b'<c r="G2" t="inlineStr"><v>100</v><is><t>100</t></is>'
    edit_zip(path, SHEET, lambda xml: xml.replace(b'<c r="G2"><v>100</v>', twice))
    assert read_range(path).rows[1][6] == "100" and run("PRICE", sample("EUR"), read_range(path)) == expected


def test_a_shared_string_is_read_without_its_guides_and_copies(tmp_path):
    item = b"<r><t>10</t></r><m:Fallback><t>10</t></m:Fallback><rPh><t>7</t></rPh><r><t>0</t></r>"
    path = write_xlsx(tmp_path / "a.xlsx", BOOK)
    edit_zip(path, "xl/sharedStrings.xml", lambda xml: xml.replace(b"<t>a</t>", item))
    assert read_range(path).rows[0] == ("100", "b")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("<c><v>100</v><v>100</v></c>", "Data!A1 has two values"),
        ('<c r="A1"><v>1</v></c><c r="A1"><v>2</v></c>', "Data!A1 has two values"),
        ("<c><v>1<v>0</v></v></c>", "out of place"),
        ("<c><v>1</v><c><v>2</v></c></c>", "out of place"),
        ('<c t="s"><v>-1</v></c>', "'-1' stands where a whole number"),
        ('<c t="s"><v>9</v></c>', "text of a cell is missing"),
        ('<c t="S"><v>1</v></c>', "unknown type"),
        ("<c><v>1_0</v></c>", "'1_0' is stored as a number"),
        ('<c t="b"><v>2</v></c>', "TRUE or FALSE"),
        ('<c t="d"><v>2026-02-30</v></c>', "stored as a date"),
        ('<c r="A0"><v>1</v></c>', "whole number from 1"),
        ('<c r="$A$1"><v>1</v></c>', "in the column"),
        ('<c r="A4294967295"><v>1</v></c>', "past row 16,777,216"),
        ('<c r="XFE1"><v>1</v></c>', "column 16,384"),
        ("<c>", "not valid XML"),
        ("<a>" * 1001, "nested over 1,000 deep"),
        ('<c><f t="array" ref="A1:CV10000"/></c>' * 3, "over 2,000,000 filled cells"),
    ],
    ids=lambda text: text[:40],
)
def test_a_damaged_xlsx_cell_is_refused(xlsx, cells, words):
    with refused(words):
        xlsx(cells)


@pytest.mark.parametrize(
    ("part", "old", "new", "words"),
    [
        ("xl/workbook.xml", b'name="More"', b'name="Data"', "two sheets have the same name"),
        ("xl/workbook.xml", b'"rId2"', b'"rId99"', "the sheet 'More' is missing"),
        ("xl/workbook.xml", b'"rId2"', b'"rId1"', "stored in one part"),
        ("xl/workbook.xml", b'name="More"', b"", "lacks a 'name'"),
        ("xl/workbook.xml", b"<workbookPr", b'<workbookPr date1904="2"', "TRUE or FALSE"),
        ("xl/workbook.xml", b"<sheets>", b'<definedName name="a" localSheetId="7"/><sheets>', "sheet that is missing"),
        ("xl/workbook.xml", b"UTF-8", b"UTF-9", "encoding 'UTF-9'"),
        ("xl/_rels/workbook.xml.rels", b"sheet2", b"sheet9", "is missing"),
        ("_rels/.rels", b"xl/workbook", b"xl/other", "list of sheets is missing"),
    ],
)
def test_no_sheet_is_lost_in_silence(tmp_path, part, old, new, words):
    with refused(words):
        read_range(edit_zip(write_xlsx(tmp_path / "a.xlsx", BOOK), part, lambda xml: xml.replace(old, new)))


def test_archives_that_are_no_workbook(tmp_path):
    with refused("some other zip file"):
        read_range(write_zip(tmp_path / "a.xlsx", {"a.csv": "1"}))
    with zipfile.ZipFile(write_xlsx(tmp_path / "a.xlsx", BOOK), "a") as file:
        file.writestr(SHEET.upper(), "<worksheet/>")
    with refused("two of its parts have the same name"):
        read_range(tmp_path / "a.xlsx")


def test_merges_cannot_multiply_the_work(xlsx):
    with refused("more than 20,000,000 cells"):
        xlsx("", "".join(f'<mergeCell ref="A{r}:CV{r + 99}"/>' for r in range(1, 2002)))


@pytest.mark.parametrize(("module", "limit"), [(sheets, "MAX_MERGES"), (archive, "MAX_ITEMS")])
def test_the_limits_on_merges_and_names(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 20)
    names = {f"name_{r}": ("Data", r, 0, r, 1) for r in range(21)}
    for write in (write_xlsx, write_xlsb):
        with refused("over 20 .* which is the limit"):
            read_range(write(tmp_path / "a.xlsx", BOOK, names, list(names.values())))


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (record(6, pack("<IIi", 0, 0, 4) + "10".encode("utf-16-le")), "cut short"),  # of the text 1000
        (record(5, pack("<IIi", 0, 0, 1)), "cut short"),
        (record(3, pack("<II", 0, 0)), "cut short"),
        (b"\x05\x7f", "cut short"),
        (record(7, pack("<III", 0, 0, 9)), "text of a cell is missing"),
        (record(5, pack("<IId", 0, 0, 1)) + record(5, pack("<IId", 0, 0, 2)), "Data!A1 has two values"),
        (record(5, pack("<IId", 2**32 - 1, 0, 1)), "column 16,384"),
        (record(176, pack("<4I", 5, 1, 5, 1)), "ends before it starts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_xlsb_record_is_refused(tmp_path, records, words):
    path = write_xlsb(tmp_path / "a.xlsb", BOOK)
    with refused(words):
        read_range(edit_zip(path, "xl/worksheets/sheet0.bin", lambda _: [xlsb_row(0), records, record(130)]))


@pytest.mark.parametrize(
    ("xml", "value"),
    [
        ("<text:p>100</text:p><text:p>100</text:p>", "100\n100"),
        ("<text:p>100<text:line-break/>100</text:p>", "100\n100"),
        ("<text:p>100<text:tab/>100</text:p>", "100\t100"),
        ('<text:p>100<text:s text:c="3"/>100</text:p>', "100   100"),
        ("<office:annotation><text:p>7</text:p></office:annotation><text:p>100</text:p>", "100"),
        ("<text:p>100<text:ruby><text:ruby-text>7</text:ruby-text></text:ruby></text:p>", "100"),
        ("<text:p>10<text:note><text:note-citation>7</text:note-citation></text:note>0</text:p>", "100"),
        ("<text:h>100</text:h>", "100"),
    ],
)
def test_ods_text_is_read_as_it_shows(ods, xml, value):
    assert ods(ods_row(text_cell(xml))) == ((value,),)


def test_a_value_under_an_empty_merged_cell_is_not_read(ods):
    hidden = '<table:covered-table-cell office:value-type="float" office:value="7"/>'
    assert ods(ods_row('<table:table-cell table:number-columns-spanned="2"/>', hidden, ods_cell(1))) == (
        (None, None, 1),
    )


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        (ods_row(ods_cell(1), ods_cell(None, -1), ods_cell(2)), "whole number from 1"),
        (ods_row(ods_cell(1, 0), repeated=10**18), "whole number from 1"),
        (ods_row(ods_cell(1), repeated=0), "whole number from 1"),
        (ods_row(repeated=2**31) + ods_row(ods_cell(1)), "past row"),
        (ods_row(ods_cell("1_0")), "stored as a number"),
        (ods_cell(1), "in no row"),
        (ods_row(ods_row(ods_cell(1))), "a row is out of place"),
        ('<table:table table:name="Inner"/>', "inside another"),
        ('</table:table><table:table table:name="Data">', "same name"),
        ('<table:null-date table:date-value="9999-12-31"/>', "counts dates from 9999"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_damaged_ods_is_refused(ods, xml, words):
    with refused(words):
        ods(xml)


def test_a_long_name_of_a_sheet_leaves_room_for_the_remedy(tmp_path):
    path = write_ods(tmp_path / "a.ods", ['<table:named-expression table:name="LMM_INPUT"/>'])
    with refused("^.{,200}Correct it.$"):
        read_range(edit_zip(path, "content.xml", lambda xml: xml.replace(b"Data", b"x" * 300)))


@pytest.mark.parametrize("run_of", ["9", " ", "("])
def test_a_long_text_is_read_in_a_time_that_grows_only_with_its_length(tmp_path, run_of):
    text = f"1{run_of * 30_000}x"
    rows = [["expiry", text], [text, 0.2], ["2Y", 0.2]]
    path = write_xlsx(tmp_path / "a.xlsx", {"Data": placed(rows)}, {"swaptions": ("Data", 0, 0, 2, 1)})
    started = time.process_time()
    assert any(text in row for row in read_range(path).rows)
    assert time.process_time() - started < 2
