"""Fixings and histories as central banks and vendors give them. The numbers are made up."""

import datetime as dt

import pytest

from lmm_xl_udfs import read_range
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, refusal, run, settings

NEW_YORK = (
    "Effective Date,Rate Type,Rate (%),1st Percentile (%),99th Percentile (%),Volume ($Billions),Target Rate From (%),"
    "Intra Day - Low (%),Standard Deviation (%),30-Day Average SOFR,SOFR Index,Revision Indicator (Y/N),Footnote ID|"
    "06/18/2026,SOFR,3.7,3.6,3.8,2900,,,,,,,|06/16/2026,EFFR,3.61,3.6,3.7,90,3.5,,,,,,|"
    "06/16/2026,SOFR,3.66,3.6,3.8,2900,,,,,,Y,1|06/16/2026,TGCR,3.63,3.6,3.8,1100,,,,,,,|"
    "06/16/2026,SOFRAI,,,,,,,,3.65,1.24,,|06/15/2026,SOFR,3.68,3.6,3.8,2900,,,,,,,"
)
ECB_KEY = "EST.B.EU000A2X2A25"
DOWNLOADS = [
    ("SOFR", NEW_YORK),
    ("SOFR", f"fixings|{NEW_YORK}"),
    ("SOFR", "observation_date,EFFR,SOFR|2026-06-12,3.6,.|2026-06-15,3.62,3.68|2026-06-16,3.61,3.66"),
    (
        "ESTR",
        f"KEY,FREQ,BENCHMARK_ITEM,TIME_PERIOD,OBS_VALUE,OBS_STATUS,UNIT_MULT|{ECB_KEY}.TT,B,X,2026-06-15,61000,A,6|"
        f"{ECB_KEY}.R25,B,X,2026-06-15,3.6,A,0|{ECB_KEY}.WT,B,X,2026-06-15,3.68,A,0|{ECB_KEY}.WT,B,X,2026-06-16,3.66,A,0",
    ),
    (
        "ESTR",
        f"DATE,TIME PERIOD,Euro short-term rate - Total volume ({ECB_KEY}.TT),Euro short-term rate - Volume-weighted "
        f"trimmed mean rate ({ECB_KEY}.WT)|2026-06-15,15 Jun 2026,61000,3.68|2026-06-16,16 Jun 2026,60000,3.66",
    ),
    ("SONIA", "DATE,IUDBEDR,IUDSOIA,IUDZOS2|15 Jun 2026,3.75,3.68,118.1|16 Jun 2026,3.75,3.66,118.2"),
    (
        "SONIA",
        "Date,Daily Sterling overnight index average (SONIA) rate  [a] [b]  IUDSOIA|16 Jun 26,3.66|15 Jun 26,3.68",
    ),
    ("SONIA", "fixings|DATE,SERIES,VALUE|15 Jun 2026,IUDBEDR,3.75|15 Jun 2026,IUDSOIA,3.68|16 Jun 2026,IUDSOIA,3.66"),
    (
        "ZARONIA",
        "Date,Benchmark Name,Rate,10th Percentile,Volume|2026-06-15,ZARONIA,3.68,3.6,400|2026-06-15,ZASFR,3.9,3.6,40|"
        "2026-06-16,ZARONIA,3.66,3.6,400",
    ),
    ("ZAR", "fixings|Date,ZARONIA,Jibar - 3 months,JIBAR 6M|2026-06-15,3.5,3.68,3.9|2026-06-16,3.5,3.66,3.9"),
    ("EUR-6M", "Euribor fixings|Date,1W,3M,6M,12M|2026-06-15,3,3.5,3.68,3.9|2026-06-16,3,3.5,3.66,3.9"),
    ("EUR-6M", "fixings|Date,Tenor,Rate|2026-06-15,3M,3.5|2026-06-15,6M,3.68|2026-06-16,6M,3.66"),
]


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (path := tmp_path / "download.csv").write_text(text.replace("|", "\n"))
        return read_range(path)

    return from_text


def market(name):
    curve = block("curve", ["instrument", "tenor", "rate (%)"], ["swap", "1Y", 3.5])
    return settings(valuation_date="2026-06-17", conventions=name) + curve + [[None] * 4]


def fixings(*ranges):
    inputs = Inputs([to_range(each) for each in ranges])
    curves = inputs.market.curves
    found = {curves.timeline.date(point).isoformat(): rate for point, rate in curves.fixings.items()}
    return found, [str(note) for note in inputs.notes() if note.is_warning and "holidays" not in note.text]


@pytest.mark.parametrize(("name", "text"), DOWNLOADS)
def test_the_markets_own_rate_is_taken_from_a_download(read, name, text):
    assert fixings(market(name), read(text)) == ({"2026-06-15": 0.0368, "2026-06-16": 0.0366}, [])


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("SOFR", "fixings|Effective Date,Rate Type,Rate (%)|06/16/2026,EFFR,3.61", "they are of EFFR"),
        ("SOFR", "fixings|Date,EFFR|2026-06-16,3.61", "they are of EFFR"),
        ("SOFR", "fixings|Date,Term SOFR 3M|2026-06-16,3.61", "they are of 3M SOFR"),
        ("SOFR", "fixings|Date,30-Day Average SOFR|2026-06-16,3.61", "30-Day Average SOFR, is not known"),
        ("SOFR", "fixings|Date,Type,Rate|2026-06-15,SOFR,3.6|2026-06-16,,3.61", "does not say which rate"),
        ("SONIA", "DATE,IUDBEDR|15 Jun 2026,3.75", "a policy rate"),
        ("ESTR", NEW_YORK, "SOFR or EFFR"),
        ("EUR-6M", "fixings|Date,Euribor 3M|2026-06-15,3.5", "3M EURIBOR"),
        ("EUR-6M", DOWNLOADS[3][1], "ESTR"),
    ],
)
def test_a_download_of_another_rate_is_refused(read, name, text, words):
    assert words in refusal("NOTES", market(name), read(text))


def test_business_days_settle_the_order_of_a_fixings_dates(read):
    found, warned = fixings(market("SOFR"), read("fixings|date,rate|06/11/2026,3.6|06/12/2026,3.7"))
    assert list(found) == ["2026-06-11", "2026-06-12"] and not warned
    assert "Set 'date order'" in refusal("NOTES", market("SOFR"), read("fixings|date,rate|03/04/2026,3.6"))


def test_fixings_in_another_unit_than_the_curve_draw_a_warning(read):
    (text,) = fixings(market("SOFR"), read("fixings|date,rate (%)|2026-06-16,0.0366"))[1][1:]
    assert "but the curve starts at" in text


def history(columns, title="history (%)"):
    table = []
    for day in range(12):
        date = dt.date(2025, 3, 3) + dt.timedelta(7 * day)
        rates = {f"{n}Y": 2 + n / 10 + (day * (n + 3) ** 2 % 7) / 100 for n in (1, 2, 3)}
        cells = {"date": date, "As of": date, None: date, "#": day + 1.0, "Source": "close", **rates}
        table.append([cells[column] for column in columns])
    return block(title, columns, *table)[title is None :]


@pytest.mark.parametrize("title", ["history (%)", None])
@pytest.mark.parametrize(
    "columns",
    [
        ["1Y", "2Y", "3Y", "date"],
        ["1Y", "date", "2Y", "3Y"],
        ["Source", "As of", "1Y", "2Y", "3Y"],
        ["#", "date", "Source", "1Y", "2Y", "3Y"],
    ],
)
def test_the_date_of_a_history_may_be_any_column(columns, title):
    given = settings(period="1Y", history_type="zero rate")
    expected = run("HISTORY_FORWARDS", given, history(["date", "1Y", "2Y", "3Y"]))
    assert run("HISTORY_FORWARDS", given, history(columns, title)) == expected


def test_a_history_that_does_not_say_what_it_holds_draws_a_warning():
    def warns(title, **more):
        return "Set 'history type'" in str(run("CORR_HISTORY", settings(**more), history(["date", "1Y", "2Y"], title)))

    assert warns("history") and not warns("Swap rate history") and not warns("history", history_type="zero rate")
