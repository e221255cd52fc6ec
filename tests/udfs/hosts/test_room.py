"""Which formulas are one call alone, and what they show when their cells are too few."""

import pytest

from lmm_xl_udfs.hosts.room import fitted, lone_call

KEYS = "then press F2, Space and Ctrl+Shift+Enter."
TABLE = [["a", "b", "c"], [1.0, 2.0, None], [3.0, 4.0, "note"]]


@pytest.mark.parametrize(
    ("formula", "arguments"),
    [
        ("=LMM_VIEW()", []),
        ('{=LMM_VIEW($\'a;b)\'.A1:G9;"x"";(")}', ["$'a;b)'.A1:G9", '"x"";("']),
        ("=+lmm_view( LMM_CALIBRATE(A1:C9,E:F),,{1,2;3,4})", ["LMM_CALIBRATE(A1:C9,E:F)", "", "{1,2;3,4}"]),
        (r"='C:\x\lmm_xl.xlam'!LMM_VIEW(Quotes[[a],[b]])", ["Quotes[[a],[b]]"]),
    ],
)
def test_a_call_alone(formula, arguments):
    assert lone_call(formula) == ("LMM_VIEW", arguments)


@pytest.mark.parametrize(
    "formula",
    [
        "=INDEX(LMM_VIEW(A1),2,2)",
        "=LMM_VIEW(A1)*SUM(B1)",
        "=LMM_VIEW(A1)*2",
        "=LmmPad(LMM_VIEW(A1),9,9)",
        "=LMM_CORR_REPAIR(LMM_CORR_REPAIR(A1:C3))",
        "LMM_VIEW(A1)",
    ],
)
def test_a_call_inside_something_else(formula):
    assert lone_call(formula) is None


@pytest.mark.parametrize(
    ("table", "address"), [(TABLE, "B2:D4"), (TABLE, "A:F"), (TABLE[1:2], "A1:B1"), ([[1.0]], "C3")]
)
def test_a_result_that_hides_nothing_is_unchanged(table, address):
    assert fitted(table, address) == table


def test_one_cell_gives_the_way_to_the_table():
    said = f"#LMM: the result is a table of 3 rows by 3 columns. Select Z5:AB7, {KEYS}"
    assert fitted(TABLE, "Z5") == [[said]]


def test_a_cut_takes_the_last_rows_first_cell_or_a_spare_one():
    said = "#LMM: the result is cut off: it is 3 rows by 3 columns. Select {}, " + KEYS
    assert fitted(TABLE, "A1:D2") == [TABLE[0], [said.format("A1:D3"), 2.0, None]]
    warned = [*TABLE[:-1], [*TABLE[-1][:2], "Warning: it is a guess."]]
    assert fitted(warned, "A1:B9") == [*(row[:2] for row in TABLE), [said.format("A1:C9"), None]]
    assert fitted(TABLE[1:], "A1:A2")[1][0].startswith("#LMM: the result is cut off")  # it has no header
    assert fitted(TABLE, "A1:B9") == TABLE  # as a workbook that wants only the first columns has always had it
    assert TABLE[1][0] == 1.0  # results are cached
