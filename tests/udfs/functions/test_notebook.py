"""pandas in and out. docs/python.md has the usual cases, which test_docs.py runs."""

import math
import subprocess
import sys

import pandas as pd
import pytest

from lmm_xl_udfs import LmmError, call, to_frame

CURVE = pd.DataFrame({"instrument": "swap", "tenor": ["1Y", "2Y", "10Y"], "rate (%)": [3.0, 3.2, 3.5]})
VOLS = [[0.2, 0.19], [0.18, math.nan]]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(VOLS, index=["1Y", "5Y"], columns=["1Y", "2Y"]),
        pd.DataFrame(VOLS, index=[1, 5], columns=[1, 2]),
        pd.DataFrame(VOLS, index=pd.Index([1, 5], name="expiry"), columns=["1Y", "2Y"]),
        pd.DataFrame(VOLS, index=[1, 5], columns=["1Y", "2Y"]).convert_dtypes(),
        pd.DataFrame({"expiry": [1, 1, 5], "tenor": [1, 2, 1], "vol": [0.2, 0.19, 0.18]}).set_index(
            ["expiry", "tenor"]
        ),
    ],
)
def test_an_index_labels_a_matrix_and_nan_is_a_missing_quote(frame):
    given = call("CALIBRATE", CURVE, call("BLOCK", "swaptions", frame), {"period": "1Y"})
    rows = [["swaptions"], ["expiry", "1Y", "2Y"], ["1Y", 0.2, 0.19], ["5Y", 0.18]]
    expected = call("CALIBRATE", CURVE, rows, [["settings"], ["period", "1Y"]])
    assert list(to_frame(given, "fit")["model vol"]) == list(to_frame(expected, "fit")["model vol"])


def test_row_numbers_are_dropped_after_filtering_and_dates_go_both_ways():
    settings = {"conventions": "ZAR", "valuation date": pd.Timestamp("2009-12-31")}
    curve = to_frame(call("BOOTSTRAP", CURVE.iloc[[2, 0]], settings))
    again = curve.assign(date=pd.to_datetime(curve["date"])).set_index("date")[["discount factor"]]
    assert list(to_frame(call("BOOTSTRAP", again, settings))["forward"]) == pytest.approx(list(curve["forward"]))


def test_a_series_is_a_column_and_bare_numbers_have_no_header():
    prices = to_frame(call("BLACK", 0.05, pd.Series([0.04, 0.05], index=["a", "b"]), 2, 0.2))
    assert list(prices[0]) == call("BLACK", 0.05, [0.04, 0.05], 2, 0.2)[0]


def test_failures_raise_but_a_failed_row_is_nan():
    market = CURVE, [["caps"], ["maturity", "vol"], ["2Y", 0.2]]
    trades = pd.DataFrame({"trade": ["a", "b"], "product": "cap", "start": "3M", "end": ["2Y", "50Y"], "strike": 0.03})
    prices = to_frame(call("PRICE", *market, trades))
    assert list(prices["price"].isna()) == [False, True] and prices["note"][1].startswith("#LMM: ")
    with pytest.raises(LmmError, match="Name one: summary, fit, notes, model"):
        to_frame(call("CALIBRATE", *market))
    for empty in (pd.DataFrame(), pd.Series([]), CURVE[:0], {}):
        with pytest.raises(LmmError, match=r"^(?!.*internal error)"):
            to_frame(call("CALIBRATE", empty), "fit")


def test_pandas_is_not_imported_unasked():
    code = "import sys, lmm_xl_udfs; lmm_xl_udfs.call('BLACK', 1, 1, 1, 1); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
