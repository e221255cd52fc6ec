"""CSV as people and spreadsheets save it, and as we write it."""

import csv
import re
import time
from importlib.resources import files

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmm_xl import LmmError
from lmm_xl_udfs import CellError, read_range
from lmm_xl_udfs.cells.ranges import to_cell
from lmm_xl_udfs.cells.values import parse_number
from lmm_xl_udfs.files.delimited import read_csv, write_csv

MARKETS = files("lmm_xl_udfs.workbooks") / "markets"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", name="market.csv", newline="\n"):
        (tmp_path / name).write_text(text, encoding, newline=newline)
        return read_range(tmp_path / name)

    return read


def values(cells):
    return [[(parse_number(cell) or [cell])[0] for cell in row] for row in cells.rows]


@pytest.mark.parametrize("sample", ["zar_2009.csv", "eur_2005.csv", "trades.csv"])
@pytest.mark.parametrize(
    ("encoding", "newline", "delimiter", "mark", "group", "name"),
    [
        ("utf-8-sig", "\r\n", ",", ".", "", "a.csv"),
        ("utf-8", "\r", ",", ".", ",", "a.CSV"),
        ("utf-8", "\n", ",", ",", ".", "a.csv"),
        ("utf-16", "\r\n", "\t", ".", ",", "a.txt"),
        ("utf-16-be", "\n", "\t", ",", " ", "a.tsv"),
        ("utf-16-le", "\n", ";", ".", "'", "a.csv"),
        ("cp1252", "\r\n", ";", ",", ".", "a.csv"),
        ("cp1252", "\r\n", ";", ",", "\N{NO-BREAK SPACE}", "a.csv"),
        ("utf-8", "\n", ";", ",", "\N{NARROW NO-BREAK SPACE}", "a.csv"),
    ],
)
def test_the_samples_in_each_locale(read, sample, encoding, newline, delimiter, mark, group, name):
    def field(text):
        if match := re.fullmatch(r"(\d+)(\.\d+)?(%?)", text):
            text = f"{int(match[1]):,}".replace(",", group) + (match[2] or "").replace(".", mark) + match[3]
        return f'"{text}"' if delimiter in text else text

    rows = csv.reader((MARKETS / sample).read_text().splitlines())
    text = "Marché; clôture, €\n" + "".join(delimiter.join(map(field, row)) + "\n" for row in rows)
    assert values(read(text, encoding, name, newline))[1:] == values(read_range(MARKETS / sample))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.000;0,5", [1000, 0.5]),
        ("1.000;0.5", [1, 0.5]),
        ("1.000;1.000.000", [1000, 1e6]),
        ("7,229;1 000,5", [7.229, 1000.5]),
        ("1.000,7.229", [1, 7.229]),
        ("\N{MINUS SIGN}0,25;-1,5E-3;22,7 %;(1.000);(1)", [-0.25, -0.0015, 0.227, -1000, "(1)"]),
        ("31.12.2009;1,5;1.23.4;1 23", ["31.12.2009", 1.5, "1.23.4", "1 23"]),
        ("#N/A;#DIV/0!;1", [CellError("#N/A"), CellError("#DIV/0!"), 1]),
        ("decimal mark;comma\n1.000;7,229", [1000, 7.229]),
        ("Decimal_Mark;Point\n1.000;7,229", [1, 7229]),
        ("1Y,0.2,mid; firm\n2Y,0.3,mid; stale", ["2Y", 0.3, "mid; stale"]),
        ("sep=;\na,b;2", ["a,b", 2]),
    ],
)
def test_the_decimal_mark(read, text, expected):
    assert values(read(text))[-1] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a;b\n1Y;1.000", "B2: '1.000' could be 1 or 1000. Add the setting 'decimal mark'"),
        ("a\tb\n1Y\t7,229", "B2: '7,229' could be .* 'decimal mark'"),
        ("0.5;0,5;1.250", "C1: '1.250' could be"),
        ("decimal mark;dash", "decimal mark, B1: 'dash' is not a choice"),
        ('1Y,0.2,"late\n2Y,0.3\n', "line 1 opens a quotation mark"),
        ('a\n1Y,0.2,"late\n2Y,0.3,"early\n3Y,0.3', "line 2 opens a quotation mark"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, words):
    with pytest.raises(LmmError, match=words):
        read(text)


def test_a_lone_quoted_comma_is_left_as_text(read):
    assert read('a,"1,000"').rows == (("a", "1,000"),)


def test_addresses_are_those_that_a_spreadsheet_shows(read):
    cells = read('sep=,\n"two\nlines",1\n' + "\n" * 20_000 + ",,2\n")
    assert (cells.address(0, 1), cells.address(len(cells.rows) - 1, 2)) == ("B1", "C20002")


def test_text_is_protected_and_numbers_are_not():
    row = ["=A1", "+1", "-2", "@x", "'=A1", "a;=A1", "'tis", "a-b", -0.5, CellError("#N/A")]
    text = write_csv([row])
    assert text == "'=A1,'+1,'-2,'@x,''=A1,\"a;'=A1\",'tis,a-b,-0.5,#N/A\n"
    assert list(read_csv(text.encode()).sheets[0].rows[0].values()) == row


@given(st.text("=+-@';\t\n\", a", min_size=1).filter(to_cell).map(to_cell))
def test_any_text_comes_back(text):
    rows = [["trade", "price"], [text, -1.0], ["b", 2.5]]
    written = write_csv(rows)
    assert not any(re.search(r"(\A|[;\t\n])[=+\-@]", row[0]) for row in csv.reader(written.splitlines(True)))
    assert [list(row.values()) for row in read_csv(written.encode()).sheets[0].rows.values()] == rows


@given(st.binary(max_size=60) | st.text("01.,;\t\n\r\"' e-%", max_size=40).map(str.encode))
def test_any_bytes_give_cells_or_a_message(data):
    try:
        read_csv(data)
    except LmmError as error:
        assert len(str(error)) < 190


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("settings\ncorrelation parameters,0.3; 0.1", ["correlation parameters", "0.3; 0.1"]),
        ("EUR; close\nsettings\ncorrelation parameters, 0.3;0.1", ["correlation parameters", "0.3;0.1"]),
        ("settings\ncorrelation parameters\t0.3; 0.1", ["correlation parameters", "0.3; 0.1"]),
        ("trade,end,comment\nA,5Y,calls 1Y;2Y;3Y", ["A", "5Y", "calls 1Y;2Y;3Y"]),
        ("time,rate,comment\n1,0.03,was; 3", [1, 0.03, "was; 3"]),
        ("settings\nshift;1,5%", ["shift", "1.5%"]),
        ("name;rate\nSwap,5Y;3,25", ["Swap,5Y", 3.25]),
        ("Swap 1,5Y;3,25", ["Swap 1,5Y", 3.25]),
        ("Dec 24, 2026;3,25", ["Dec 24, 2026", 3.25]),
    ],
)
def test_a_delimiter_inside_a_cell_does_not_split_the_file(read, text, expected):
    assert list(read(text).rows[-1]) == expected


def test_digits_after_a_quoted_number_are_not_joined_to_it(read):
    with pytest.raises(LmmError, match="line 2 has digits just after a quoted number"):
        read('a,b\nA,"100"100')
    assert read('"a,","2","1"').rows == (("a,", 2, 1),)


def test_no_character_ends_the_file_early(read):
    assert read("1,2\n\x04\n3,4").rows[-1] == (3, 4)


def test_a_long_run_of_digits_is_read_quickly(read):
    text, started = "9" * 30_000 + ",229x", time.process_time()
    with pytest.raises(LmmError, match="'7,229' could be"):
        read(f"a;7,229\nb;{text}\n0.5;0,5")
    assert time.process_time() - started < 2
