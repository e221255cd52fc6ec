"""Every workbook format gives the clean result, the true addresses, and never a blank for an error."""

import datetime as dt
import shutil
from struct import pack

import openpyxl
import pytest
import xlsxwriter

from lmm_xl import LmmError
from lmm_xl_udfs import CellError, read_range
from lmm_xl_udfs.blocks.samples import sample_blocks
from lmm_xl_udfs.files.sheets import NO_VALUE, parse_area
from lmm_xl_udfs.layout.passes import find_blocks
from support.file_writers import (
    Formula,
    biff,
    convert,
    edit_zip,
    ods_cell,
    ods_row,
    placed,
    write_ods,
    write_xls,
    write_xlsb,
    write_xlsx,
)
from support.markets import refusal, run, sample

DAY, LATER = dt.date(2009, 12, 31), dt.date(2010, 12, 31)
KINDS = [1.5, -7.25, 0.1, 2.0**-10, "é€ x", "=1+1", True, DAY, *map(CellError, ("#DIV/0!", "#N/A", "#VALUE!"))]
CURVE = [["time", "zero rate"], [1.0, 0.03], [2.0, 0.04]]
SETTINGS, QUOTES, CAPLETS, SWAPTIONS = (
    sample_blocks("ZAR", name) for name in ("settings", "curve", "caplets", "swaptions")
)
MERGED = [
    ["Market of the day"],
    [],
    ["curve"],
    ["instrument", "tenor", "rate (%)"],
    ["swap", "1Y", 3.0],
    [None, "2Y", 3.5],
    [None, "3Y"],
    [],
    ["swaptions"],
    ["expiry", "1Y", "2Y"],
    ["1Y", 0.2],
]

UNCHECKED = ("kinds", "named", "input", "expected")  # LibreOffice drops an .xlsb's names, and recalculates
BOOKS = {
    "expected": {"sheets": {"A": {}, "B": placed(CURVE, 1, 1)}, "names": {"expected_curve": ("B", 1, 1, 3, 2)}},
    "kinds": {"sheets": {"Data": placed([KINDS, [Formula(0.0), Formula(2.5), Formula("3M")]])}},
    "scattered": {
        "sheets": {
            "Read me": placed([["The desk's market"]]),
            "Desk's rates": placed(SETTINGS, 2, 1) | placed(QUOTES, 40, 4) | {(65000, 250): "far"},
            "Vols": placed(CAPLETS, 1) | placed(SWAPTIONS, 3, 100),
        }
    },
    "named": {
        "sheets": {
            "Desk's rates": placed(SETTINGS[1:]) | placed(QUOTES[1:], 0, 4),
            "Vols": placed(CAPLETS, 1) | placed(SWAPTIONS[1:], 3, 5),
        },
        "names": {
            "Settings": ("Desk's rates", 0, 0, len(SETTINGS) - 2, 1),
            "CURVE": ("Desk's rates", 0, 4, 65535, 6),
            "caplets": ("Vols", 3, 0, len(CAPLETS), 1),
            "Vols!swaptions": ("Vols", 3, 5, 30, 30),
            "correlation": ("Vols", 3, 1, 3, 1),
        },
    },
    "input": {
        "sheets": {"Other": placed([[1.0, 2.0]]), "Data": placed(CURVE, 2, 1) | placed([[9.0, 9.0]], 5, 1)},
        "names": {"Data!LMM_INPUT": ("Data", 2, 1, 4, 2)},
    },
    "merged": {
        "sheets": {"Data": placed(MERGED)},
        "merges": [
            ("Data", *area) for area in [(0, 0, 1, 2), (2, 0, 2, 2), (4, 0, 6, 0), (5, 2, 6, 2), (10, 1, 10, 2)]
        ],
    },
    "mac": {
        "sheets": {
            "Data": placed([["settings"], ["valuation date", 38716.0], ["paths", 40000.0], []])
            | placed([["curve"], ["date", "zero rate"], [LATER, 0.03], [39446.0, 0.04]], 4)
            | placed([["trades"], ["trade", "product", "end", "notional"], ["a", "zero bond", 39081.0, 50000.0]], 10)
        },
        "date_1904": True,
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    for name, book in BOOKS.items():
        shutil.copy(write_xlsx(folder / f"{name}.xlsx", **book), folder / f"{name}.xlsm")
        write_xlsb(folder / f"{name}.xlsb", **book)
    if shutil.which("soffice"):
        for suffix in ("xls", "ods"):
            convert(folder.glob("*.xlsx"), suffix, folder)
        # LibreOffice's reading of our .xlsb files shows that the writer keeps to the format.
        convert(
            [path for path in folder.glob("*.xlsb") if path.stem not in UNCHECKED],
            "calc.xlsx:Calc Office Open XML",
            folder,
        )
    return folder


@pytest.fixture(params=["xlsx", "xlsm", "xlsb", "xls", "ods", "calc.xlsx"])
def read(request, folder):
    if request.param in ("xls", "ods", "calc.xlsx") and not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")

    def read(name, part=""):
        suffix = "xlsb" if name in UNCHECKED and request.param == "calc.xlsx" else request.param
        return read_range(f"{folder / name}.{suffix}{part}")

    return read


def contents(cells):
    return [(b.name, b.qualifiers, b.header, b.rows) for b in find_blocks(cells, "the range", [])]


def by_address(cells):
    return {cells.address(r, c): v for r, row in enumerate(cells.rows) for c, v in enumerate(row) if v is not None}


def test_each_kind_of_cell(read):
    first, second = read("kinds").rows
    assert list(first) == KINDS and first[6] is True
    assert second[:2] == (0.0, 2.5)
    assert second[2] == "3M" or read("kinds").name == "kinds.xls"  # there LibreOffice itself stores 0


@pytest.mark.parametrize("name", ["scattered", "named"])
def test_a_market_over_sheets_gives_the_clean_result(read, name):
    cells = read(name)
    assert sorted(block[0] for block in contents(cells)) == ["caplets", "curve", "settings", "swaptions"]
    assert run("PART", run("CALIBRATE", cells), "fit") == run("PART", run("CALIBRATE", sample("ZAR")), "fit")
    assert len(cells.rows) < 200
    found = by_address(cells)
    for title, written in BOOKS[name]["sheets"].items():
        for (r, c), cell in written.items():
            address = f"{title}!{xlsxwriter.utility.xl_rowcol_to_cell(r, c)}"
            assert found[address] == cell, address


def test_sheets_and_ranges(read):
    clean = run("BOOTSTRAP", sample("ZAR"))
    for part in ("!desk's rates", "!'Desk''s rates'!B:G", "!Desk's rates!$B$3:$G$70", "!Desk's rates!3:70"):
        assert run("BOOTSTRAP", read("scattered", part)) == clean
    assert read("scattered", "!Desk's rates!G43:G44").rows == ((7.229,), (7.09,))
    assert read("scattered", "!Desk's rates!E:G").address(0, 0) == "Desk's rates!E1"
    assert read("input").rows == tuple(map(tuple, CURVE)) and read("input").address(1, 1) == "Data!C4"
    for part, words in [("!Vol", "Did you mean 'Vols'"), ("!Vols!A1:F", "is not a range")]:
        with pytest.raises(LmmError, match=words):
            read("scattered", part)


def test_a_name_outranks_the_header(read):
    assert [block[0] for block in contents(read("expected"))] == ["expected curve"]


def test_merged_cells_read_as_they_show(read):
    curve, swaptions = contents(read("merged"))
    assert curve[3] == (("swap", "1Y", 3.0), ("swap", "2Y", 3.5), ("swap", "3Y", 3.5))
    assert swaptions[3] == (("1Y", 0.2, 0.2),)
    assert list(by_address(read("merged")).values()).count("Market of the day") == 1


def test_the_1904_epoch(read):
    found = by_address(read("mac"))
    assert [found[f"Data!{at}"] for at in ("B2", "A7", "A8", "C13")] == [DAY, LATER, dt.date(2011, 12, 31), LATER]
    assert (found["Data!B3"], found["Data!D13"]) == (40000, 50000)
    with pytest.raises(LmmError, match="Data!A8: this workbook counts dates from 1904"):
        read("mac", "!Data!A7:A8")


def test_a_1904_serial_typed_as_text_is_refused(tmp_path):
    sheets = {"Data": placed([["settings"], ["valuation date", "40178"]])}
    with pytest.raises(LmmError, match="Data!B2: this workbook counts dates from 1904"):
        read_range(write_xlsx(tmp_path / "book.xlsx", sheets, date_1904=True))


def test_a_block_does_not_run_on_into_the_next_sheet(tmp_path):
    sheets = {"Curve": placed([["curve"], *CURVE]), "Scratch": placed([[3.0, 0.09], [4.0, 0.09]])}
    curve = run("BOOTSTRAP", read_range(write_xlsx(tmp_path / "book.xlsx", sheets)))
    assert [row[:-1] for row in curve] == run("BOOTSTRAP", CURVE)
    assert "4 value(s) outside every block were ignored, from book.xlsx, Scratch!A1" in curve[1][-1]


def test_a_formula_that_was_never_calculated(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "zero.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["=2+2", 0])
        sheet.write_formula(0, 2, "=2+2", None, 4)
        sheet.write_array_formula("D1:E1", "{=A1:B1}")
    assert read_range(tmp_path / "zero.xlsx").rows == ((NO_VALUE, 0, 4, NO_VALUE, NO_VALUE),)
    book = openpyxl.Workbook()
    book.active.append(["=2+2", 0])
    book.save(tmp_path / "none.xlsx")
    sheets = {"Data": placed([[Formula(0.0), 0.0]])}
    zero = biff(0x203, pack("<HHHd", 0, 1, 0, 0))
    formula = '<table:table-cell table:formula="of:=2+2"{}/>'
    for path in [
        tmp_path / "none.xlsx",
        write_xlsb(tmp_path / "zero.xlsb", sheets, uncalculated=True),
        write_xls(tmp_path / "zero.xls", biff(6, bytes(22)) + zero),
        write_xls(tmp_path / "none.xls", biff(6, bytes(6) + b"\3\0\0\0\0\0\xff\xff" + bytes(8)) + zero),
        write_ods(tmp_path / "none.ods", [ods_row(formula.format(""), ods_cell(0))]),
        write_ods(
            tmp_path / "zero.ods", [ods_row(formula.format(' office:value-type="float" office:value="0"'), ods_cell(0))]
        ),
    ]:
        assert read_range(path).rows == ((NO_VALUE, 0),), path.name


def test_ods_errors_comments_and_repeats(tmp_path):
    old_error = (
        '<table:table-cell office:value-type="float" office:value="0"><text:p>Err:502</text:p></table:table-cell>'
    )
    note = "<office:annotation><text:p>ask Jo</text:p></office:annotation>"
    text = f'<table:table-cell office:value-type="string">{note}<text:p>zero<text:s/>rate</text:p></table:table-cell>'
    rows = [
        ods_row(old_error, text),
        ods_row(ods_cell(2, 2), repeated=2),
        ods_row(ods_cell(None, 16384), repeated=10**6),
    ]
    assert read_range(write_ods(tmp_path / "a.ods", rows)).rows == ((CellError("Err:502"), "zero rate"), (2, 2), (2, 2))


def named(tmp_path, rows, **names):
    names = {name: area if area[0] == "=" else f"=Data!{area}" for name, area in names.items()}
    return read_range(write_xlsx(tmp_path / "book.xlsx", {"Data": placed(rows)}, names))


@pytest.mark.parametrize("area", ["$A$1:$C$23", "$A$2:$C$23", "$A$3:$C$23", "$B$2:$C$23", "$B$10:$C$15", "$A:$C"])
def test_a_name_on_a_labelled_block_changes_nothing(tmp_path, area):
    rows = [["curve (%)"], *QUOTES[1:]]
    assert named(tmp_path, rows, curve=area).rows == named(tmp_path, rows).rows


@pytest.mark.parametrize("area", ["$A$1:$C$4", "$A$2:$C$4", "$A$3:$C$4", "$B$3:$C$4"])
def test_a_name_takes_in_the_headers_beside_it(tmp_path, area):
    matrix = [("expiry", "1Y", "2Y"), ("1Y", 0.2, 0.21), ("2Y", 0.22, 0.23)]
    cells = named(tmp_path, [["From the desk"], *matrix], expected_swaptions=area)
    assert contents(cells) == [("expected swaptions", (), matrix[0], tuple(matrix[1:]))]
    assert find_blocks(cells, "", [])[0].address(1, 2) == "Data!C4"


def test_a_name_makes_a_labelled_table_the_expected_one(tmp_path):
    ((name, qualifiers, *_),) = contents(named(tmp_path, [["Curve (%)"], *CURVE], expected_curve="$A$2:$B$4"))
    assert (name, qualifiers) == ("expected curve", ("%",))


@pytest.mark.parametrize(
    ("rows", "names", "words"),
    [
        ([["discount curve"], *CURVE], {"curve": "$A$2:$B$4"}, "the sheet calls these cells 'discount curve'"),
        (CURVE, {"expected_curve": "$A$1:$B$3", "discount_curve": "$A$1:$B$2"}, "overlaps the name"),
        (CURVE[1:], {"curve": "$A$1:$B$2"}, "the name curve at Data!A1: it has no header row"),
        (CURVE, {"expected_curve": "=OFFSET(Data!$A$1,0,0,3,2)"}, "not one fixed range"),
        (CURVE, {"discount_curve": "=[1]Data!$A$1:$B$3"}, "not one fixed range"),
        (CURVE, {"Data!LMM_INPUT": "=#REF!"}, "LMM_INPUT of Data is not one range"),
    ],
)
def test_a_name_in_doubt_is_refused(tmp_path, rows, names, words):
    with pytest.raises(LmmError, match=words):
        named(tmp_path, rows, **names)


def test_an_error_among_the_quotes_is_refused(tmp_path):
    sheets = {"Data": placed([*CURVE, [3.0, CellError("#DIV/0!")]])}
    assert "#DIV/0!" in refusal("BOOTSTRAP", read_range(write_xlsb(tmp_path / "book.xlsb", sheets)))


def test_xml_entities_are_not_expanded(tmp_path):
    path = write_xlsx(tmp_path / "book.xlsx", {"Data": placed(CURVE)})
    declared = b'<!DOCTYPE sst [<!ENTITY word "time">]><sst'
    edit_zip(path, "xl/sharedStrings.xml", lambda xml: xml.replace(b"<sst", declared).replace(b"time", b"&word;"))
    with pytest.raises(LmmError, match="declares XML entities"):
        read_range(path)


def test_the_contents_decide_the_format_and_damage_is_refused(read, folder, tmp_path):
    source = folder / read("input").name
    data = source.read_bytes()
    (tmp_path / "renamed.xls").write_bytes(data)
    assert read_range(tmp_path / "renamed.xls").rows == read("input").rows
    for damaged in (data[: len(data) // 2], b"", b"<html></html>"):
        (tmp_path / source.name).write_bytes(damaged)
        with pytest.raises(LmmError, match="not a workbook"):
            read_range(tmp_path / source.name)
    assert source.read_bytes() == data


@pytest.mark.parametrize("text", ["", "A", "1", "A1:B", "A1:2", "A0", "A1:B2:C3", ":"])
def test_what_is_not_a_range(text):
    assert parse_area(text) is None
