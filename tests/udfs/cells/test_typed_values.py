"""Numbers, tenors and dates typed as text."""

import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from lmm_xl_udfs.cells.values import read_date, read_number, read_tenor
from lmm_xl_udfs.layout.columns.notation import Notation
from support.desk_sheets import reading, typed
from support.markets import block, flat_market, refusal, run, sample, settings, trades, value

SPACES = [" ", "\N{NO-BREAK SPACE}", "\N{NARROW NO-BREAK SPACE}", "'"]
DATES = st.dates(dt.date(1980, 1, 1), dt.date(2079, 12, 31))


def prices(*cells):
    return block("expected prices", ["trade", "price"], *(["a", cell] for cell in cells))


def read(*ranges):
    return [row[1] for row in Inputs([to_range(rows) for rows in ranges]).blocks.one("expected prices").rows]


def curve(*dates):
    return block("curve", ["date", "zero rate"], *([date, 0.03] for date in dates))


@pytest.mark.parametrize("market", ["ZAR", "EUR"])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("dates", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y", "%A, %B %d, %Y", "%Y/%m/%d 00:00"])
def test_a_sample_typed_as_text(market, mark, dates):
    assert reading([[typed(cell, mark, dates) for cell in row] for row in sample(market)]) == reading(sample(market))


@given(
    st.integers(-(10**12), 10**12),
    st.integers(0, 5),
    st.sampled_from(["point", "comma"]),
    st.sampled_from(["", ",", *SPACES]),
    st.sampled_from(["-{}", "\N{MINUS SIGN}{}", "({})", "-\N{NO-BREAK SPACE}{}"]),
)
def test_a_number_in_any_notation(digits, decimals, mark, group, negative):
    plain = f"{abs(digits) / 10**decimals:,.{decimals}f}"
    marks = {".": ",", ",": group.replace(",", ".")} if mark == "comma" else {",": group}
    text = (negative if digits < 0 else "{}").format(plain.translate(str.maketrans(marks)))
    assert read(settings(decimal_mark=mark), prices(text)) == [digits / 10**decimals]
    # Without the setting: the same, a refusal, or the point that a lone 1.234 is taken to have.
    (alone,) = read(prices(text))
    assert alone in (digits / 10**decimals, text) or (mark == "comma" and decimals == 0 and text.count(".") == 1)


@given(DATES, st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y", "%d %b %Y", "%b %d, %Y", "%d-%B-%y", "%Y%m%d"]))
def test_a_date_in_any_spelling(date, spelling):
    text, order = date.strftime(spelling), "month first" if spelling.startswith("%m") else "day first"
    assert read_date(Notation({"date order": order}).read(text)) == date
    try:
        assert read_date(text) == date
    except LmmError as error:
        assert "'date order'" in str(error) and date.day <= 12


@given(
    st.integers(0, 60), st.integers(0, 11), st.sampled_from(["{}Y{}M", "{} y {} m", "{}-year\N{NO-BREAK SPACE}{}mo"])
)
def test_a_tenor_in_any_spelling(years, months, spelling):
    assert read_tenor(spelling.format(years, months)) == Tenor(12 * years + months)


@given(
    st.text("0123456789.,-/()% eEYMmarx'\N{NO-BREAK SPACE}\N{MINUS SIGN}²٣", max_size=12)
    | st.text()
    | st.floats(-1e12, 1e12)
)
def test_any_cell_gives_a_value_or_a_message(cell):
    for reader in (read_number, read_tenor, read_date):
        try:
            reader(Notation({}).read(cell))
        except LmmError as error:
            assert len(str(error)) < 200


@pytest.mark.parametrize(
    "text", ["31. März 2010", "31 mars 2010", "Wed 31st of March 2010", "2010-03-31T00:00:00+02:00"]
)
def test_dates_with_words(text):
    assert read_date(text) == dt.date(2010, 3, 31)


@pytest.mark.parametrize("text", ["1,23,4", "12 34", "1.2.3", "(5", "-(5)", "1,234.567,8", "1e999", "5%%", ","])
def test_what_is_no_number(text):
    with pytest.raises(LmmError, match="not a number"):
        read_number(text)


def test_other_numbers_settle_the_decimal_mark():
    assert read(prices("1,234", "0,5")) == [1.234, 0.5]
    assert read(prices("1,234", "0.5")) == [1234, 0.5]
    assert read(prices("1.234", "0,5")) == [1234, 0.5]
    assert read(prices("1.234", "7,229%")) == [1234, "7.229%"]
    assert read(prices("0.5", "0,5")) == [0.5, 0.5]
    assert "'0,5' is comma but '0.5' is point" in refusal("NOTES", prices("1,234", "0,5", "0.5"))
    assert "'0,5' does not fit 'decimal mark'" in refusal("NOTES", settings(decimal_mark="point"), prices("0,5"))
    doubtful = block("curve", ["time", "zero rate"], ["1,5Y", "7,229"])
    assert run("BOOTSTRAP", doubtful)[-1][3] == pytest.approx(0.07229)  # no rate is 7,229%
    in_bp = block("curve", ["time", "zero rate (bp)"], ["1,5Y", "1,229"])
    assert "'1,229' could be 1.229 or 1229. Set 'decimal mark'" in refusal("BOOTSTRAP", in_bp)
    assert run("BOOTSTRAP", doubtful, settings(decimal_mark="comma"))[-1][3] == pytest.approx(0.07229)


def test_other_dates_settle_the_order():
    def end(*ranges):
        return run("BOOTSTRAP", settings(valuation_date="2005-01-03"), *ranges)[-1][1]

    assert end(curve("13/01/2005", "03/10/2005")) == dt.date(2005, 10, 3)
    assert end(curve("01/13/2005", "10/03/2005")) == dt.date(2005, 10, 3)
    assert end(curve("10/03/2005"), settings(date_order="month first")) == dt.date(2005, 10, 3)
    today = settings(valuation_date="2005-01-03")
    assert "Set 'date order'" in refusal("BOOTSTRAP", today, curve("03/10/2005"))
    assert "is day first but" in refusal("BOOTSTRAP", today, curve("13/01/2005", "01/14/2005", "03/10/2005"))
    assert "does not fit" in refusal("BOOTSTRAP", today, curve("01/14/2005"), settings(date_order="day first"))
    assert "'date order' is taken to be day first" in str(run("NOTES", today, curve("13/01/2005", "03/10/2005")))
    market = today + curve("13/01/2006")
    assert value("DISCOUNT", market, "03/10/2005") == value("DISCOUNT", market, "2005-10-03")


def test_a_doubt_in_one_trade_stays_in_its_row():
    good = ["cap", None, "3M", "5Y", 0.05]
    first, second = run("PRICE", flat_market(), trades([*good, "1,000"], [*good, "1 000"], columns=["notional"]))[1:]
    assert "notional: '1,000' could be 1.000 or 1000. Set 'decimal mark'" in first[3] and second[1] > 0


def test_a_notional_typed_with_three_decimals_draws_a_warning():
    cap = trades(["cap", None, "3M", "5Y", "5.125", "1.234"], columns=["notional"])
    assert "'1.234' is read with a decimal point, but may be thousands" in run("PRICE", flat_market(), cap)[1][3]
