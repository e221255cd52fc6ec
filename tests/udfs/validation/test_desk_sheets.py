"""Traders' sheets as they arrive. Each must give what the same market and book give in our own layout."""

import datetime as dt
from pathlib import Path

import pytest

from lmm_xl import LmmError
from lmm_xl_udfs import read_range
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.calculations.pricing import Pricing
from lmm_xl_udfs.cells.notes import UNREAD
from lmm_xl_udfs.cells.ranges import to_cell
from lmm_xl_udfs.files.sheets import Sheet
from lmm_xl_udfs.files.stack import Part, stack
from lmm_xl_udfs.validation.expected import read_expected
from lmm_xl_udfs.validation.flows import read_flows
from support.markets import block, padded, refusal, run, settings

TODAY = dt.date(2026, 6, 15)
SWAPS, OIS = "1Y;3.31|2Y;3.38|5Y;3.6|10Y;3.87", "1Y;3.08|2Y;3.16|5Y;3.4|10Y;3.71"
VOLS = "Expiry;1Y;5Y|6M;66;69|5Y;72;71"
HEADER = "Trade ID;Type;P/R;Effective;Maturity;Notional;Fixed Rate"
A, B = "2027-03-17;2032-03-17", "2026-09-16;2029-09-16"
ROWS = f"A;IRS;Pay;{A};50000000;0.0365", f"B;IRS;Rec;{B};20000000;0.034", f"C;Swaption;Pay;{A};10000000;0.04"
MARKS = [326553, -221883, 75644]
EUR = f"COB;2026-06-15|Ccy;EUR|Index;EURIBOR 6M||Swaps|Tenor;Mid|{SWAPS}||ESTR OIS|Tenor;Mid|{OIS}"
SURFACE = f"Swaption vols (normal, bp)|{VOLS}"


def cell(text):
    """As a spreadsheet stores what is typed. A leading ' keeps it text."""
    for read in (float, dt.date.fromisoformat):
        try:
            return read(text)
        except ValueError:
            continue
    return to_cell(text.removeprefix("'"))


def rows(text):
    return [[cell(each) for each in line.split(";")] for line in text.split("|")]


def workbook(**texts):
    sheets = [
        Sheet(name, {r: {c: v for c, v in enumerate(row) if v is not None} for r, row in enumerate(rows(text))})
        for name, text in texts.items()
    ]
    return stack([Part(sheet) for sheet in sheets], whole_sheet=True, complete=True)


def blotter(header="MTM", marks=MARKS, lines=ROWS):
    return "|".join([f"{HEADER};{header}", *(f"{row};{mark}" for row, mark in zip(lines, marks, strict=True))])


def desk(book=None, market=EUR):
    return workbook(Mkt=market, Vols=SURFACE, Book=book or blotter())


def priced(*ranges):
    table = run("PRICE", *ranges, settings(engine="market"))[1:]
    assert not any("Warning" in row[3] or "#LMM" in row[3] for row in table), [row[3] for row in table]
    return [row[1] for row in table]


def in_our_layout(conventions, discounted):
    def curve(name, kind, quotes):
        return block(name, ["instrument", "tenor", "rate (%)"], *([kind, *row] for row in rows(quotes)))

    own = settings(conventions=conventions, valuation_date=TODAY) + curve("curve", "swap", SWAPS)
    own += curve("discount curve", "OIS", OIS) * discounted + block("swaptions (normal) (bp)", *rows(VOLS))
    header = ["trade", "product", "side", "start", "end", "notional", "strike"]
    return priced(padded(own + block("trades", header, *rows("|".join(ROWS)))))


def read(cells):
    """Their marks, and the warnings by which the verdict knows that something was not compared."""
    inputs = Inputs([cells])
    numbers = read_expected(inputs)["prices"]
    return numbers, " ".join(str(note) for note in inputs.notes() if note.subject.item == UNREAD)


def refused(cells):
    with pytest.raises(LmmError) as error:
        read(cells)
    assert len(str(error.value)) < 249
    return str(error.value)


def test_a_traders_workbook_is_read_whole():
    """Its marks are QuantLib's. The second has the wrong sign, and the fourth the wrong day count."""
    cells = read_range(Path(__file__).with_name("trader.xlsx"))
    numbers, unread = read(cells)
    assert [number.cell for number in numbers] == [f"Blotter!I{r}" for r in range(4, 15)] and not unread
    ours = priced(cells)
    for i in (0, 2, 4, 5, 6, 8, 10):
        assert ours[i] == pytest.approx(numbers[i].value, abs=0.5)
    assert ours[1] == pytest.approx(-numbers[1].value, abs=0.5)
    row = Pricing(Inputs([cells])).rows[1]
    found = [row.cell(term) for term in ("trade", "side", "notional", "strike", "fixed day count")]
    assert found == ["Blotter!A5", "Blotter!D5", "Blotter!G5", "Blotter!H5", ""]


def beside(left, right):
    pairs = zip(left.split("|"), right.split("|"), strict=True)
    return "|".join(f"{a}{';' * (3 - a.count(';'))}{b}" for a, b in pairs)


@pytest.mark.parametrize(
    ("market", "conventions", "discounted"),
    [
        (EUR, "EUR-6M", True),
        (f"{EUR.replace('Swaps', '6M swaps')}||3M swaps|Tenor;Mid|{OIS}", "EUR-6M", True),
        (EUR.replace("ESTR OIS", "OIS discount curve"), "EUR-6M", True),
        (f"COB;2026-06-15||USD SOFR curve|Tenor;Mid|{SWAPS}", "SOFR", False),
        (f"As of:;'15-Jun-26|Currency:;USD|Floating index:;USD-SOFR-COMPOUND||SOFR OIS|Term;Rate|{SWAPS}", "SOFR", 0),
        (f"USD rates book as of 06/15/2026||USD SOFR swaps|Tenor;Par rate (%)|{SWAPS}", "SOFR", False),
        (f"Sterling swaps desk - 15 June 2026||GBP SONIA OIS curve|Maturity;Last|{SWAPS}", "SONIA", False),
        (f"Book;Ccy;Index;COB|G1;GBP;SONIA;46188||Yield curve|Tenor;Swap rate|{SWAPS}", "SONIA", False),
        (f"Valuation date;2026-06-15|Desk;Rates|Ccy;ZAR|Index;3M JIBAR||ZAR swaps|Tenor;Mid|{SWAPS}", "ZAR", False),
        (f"COB: 2026/06/15   Ccy: ZAR   Index: JIBAR||Swap rates|Tenor;Mid|{SWAPS}", "ZAR", False),
        (f"settings|currency;EUR|index;EUR003M Index|COB date;2026-06-15||Swaps|Tenor;Mid|{SWAPS}", "EUR-3M", False),
        (f"Date;;2026-06-15||€STR swaps|Tenor;Mid|{OIS}||EUR 3M Euribor swaps|Tenor;Mid|{SWAPS}", "EUR-3M", True),
        ("EOD;20260615||" + beside(f"SARON OIS|Tenor;Mid|{OIS}", f"CHF Libor swaps|Tenor;Mid|{SWAPS}"), "CHF-6M", True),
        (f"COB;2026-06-15|Prev COB;2026-06-12||EUR vs 6M swaps|Tenor;Mid|{SWAPS}||OIS|Tenor;Mid|{OIS}", "EUR-6M", True),
    ],
)
def test_the_day_and_the_market_come_from_the_sheet(market, conventions, discounted):
    expected = in_our_layout(conventions, discounted)
    for cells in (desk(market=market), workbook(All=f"{market}||{SURFACE}||{blotter()}")):
        assert priced(cells) == pytest.approx(expected, rel=1e-12)
        assert not read(cells)[1]


@pytest.mark.parametrize(
    "book",
    [
        f"Deal No;Product;Eff Date;Mat Date;Notional (EUR mm);Rate;NPV|1;Payer swap;{A};50;3.65%;326553|"
        f"2;Receiver swap;{B};20;3.4%;-221883|3;Payer Swaption;{A};10;4%;75644",
        f"Ticket;Instrument;Direction;Start;End;Amount;Fixed Rate;Strike;Market Value|1;IRS;P;{A};50m;3.65;;326553|"
        f"1;IRS;R;{B};20MM;3.4;;-221883|;SWPTN;P;{A};10m;;4;75644",
        f"Swaps|Ref;Pay/Rec;Start;Maturity;Nominal;Coupon;PV|A;Pay;{A};5e7;3.65;326553|B;Rec;{B};2e7;3.4;-221883|"
        f"Total;;;;;;104670||Swaptions|Ref;Pay/Rec;Start;Maturity;Nominal;Strike;PV|C;Pay;{A};1e7;4;75644",
        f"Blotter|Type;Side;Start;End;Notional;Strike;;MtM (EUR)|IRS;Pay;{A};5e7;3.65;;326553|"
        f"IRS;Rec;{B};2e7;3.4;;-221883|Swaption;Pay;{A};1e7;4;;75644|;;;;8e7;;;180314",
        f"{HEADER};MTM|Book 1|{ROWS[0]};326553|{ROWS[1]};-221883|Book 1 total;;;;;;;104670||Book 2|{ROWS[2]};75644|"
        ";Subtotal;;;;;;75644||Grand Total;;;;;;;180314",
        blotter("MTM;Book", [f"{m};{b}" for m, b in zip(MARKS, "XYX", strict=True)]) + "||Total X;;;;;;;402197",
        blotter("Mark-to-Market", ["326,553.00", "(221,883.00)", "€75,644.00"]),
        blotter("MTM (€k)", [326.553, -221.883, 75.644]),
        "MTM in thousands|" + blotter("MTM", [326.553, -221.883, 75.644]),
        blotter("Clean PV;Accrued interest", ["326000;553", "-221000;-883", "75644;0"]),
    ],
)
def test_blotters_as_desks_lay_them_out(book):
    numbers, unread = read(desk(book))
    assert [number.value for number in numbers] == pytest.approx(MARKS) and not unread
    assert [number.position for number in numbers] == [0, 1, 2]
    assert all(0.005 < number.tolerance < 1.3 for number in numbers)
    assert priced(desk(book)) == pytest.approx(in_our_layout("EUR-6M", True), rel=1e-12)


@pytest.mark.parametrize(
    ("header", "others", "said"),
    [
        ("DV01;Vega (bp);Daily P&L", "1;2;3", "'DV01', 'Vega (bp)', 'Daily P&L' are not compared"),
        ("MTM T-1;Prev PV", "1;2", "'MTM T-1', 'Prev PV' are not compared"),
        ("MTM (USD)", "1", "'MTM (USD)' are not compared"),
        ("Cpty MTM", "1", "'Cpty MTM' are not compared"),
        ("Clean PV;Accrued", "1;2", "'Clean PV', 'Accrued' are not compared"),
        ("PV ccy", "USD", "'PV ccy' is not all EUR"),
    ],
)
def test_other_figures_are_said_not_to_be_compared(header, others, said):
    cells = desk(blotter(f"{header};MTM", [f"{others};{mark}" for mark in MARKS]))
    numbers, unread = read(cells)
    assert [number.value for number in numbers] == MARKS and said in unread
    assert priced(cells)
    assert not read(desk(blotter(f"{header};MTM", [f"{others};{mark}" for mark in MARKS]), ignoring(header)))[1]


def ignoring(header):
    return f"{EUR}||settings|ignore columns;{header.replace(';', ',')}"


@pytest.mark.parametrize(
    ("book", "said"),
    [
        (blotter(marks=[326553, "", "#N/A"]), "2 trade(s) have no number for a mark, and are not compared: B at Book!"),
        (blotter(marks=[326553, "#VALUE!", "1.2%"]), "2 trade(s) have no number for a mark"),
        (blotter() + "|Total;;;;;;;190314", "total at Book!H5 is 190,314, but their rows add up to 180,314"),
        (blotter() + "|||Bucket;Risk|2Y;1200|5Y;3400", "outside every block"),
    ],
)
def test_what_is_left_out_is_known(book, said):
    assert said in read(desk(book))[1]


def test_a_clean_mark_alone_says_so():
    assert {number.shown for number in read(desk(blotter("Clean NPV")))[0]} == {"clean"}


@pytest.mark.parametrize(
    ("market", "asked", "not_asked"),
    [
        (f"Swaps|Tenor;Mid|{SWAPS}", ["'conventions' (such as", "'valuation date'"], "curve"),
        (f"Ccy;EUR|Index;Euribor 6M||Swaps|Tenor;Mid|{SWAPS}", ["'valuation date'"], "conventions"),
        (f"COB;2026-06-15|Ccy;EUR||Swaps|Tenor;Mid|{SWAPS}", ["(EUR-3M or EUR-6M or ESTR)"], "valuation"),
        (f"COB;2026-06-15|Ccy;SEK||Swaps|Tenor;Mid|{SWAPS}", ["no market has SEK at Mkt!B2"], "valuation"),
        (f"COB;2026-06-15|Ccy;EUR||6M swaps|Tenor;Mid|{SWAPS}||3M swaps|Tenor;Mid|{OIS}", ["(EUR-3M or"], "valuation"),
        (f"COB;03/04/2026||SOFR OIS|Tenor;Mid|{SWAPS}", ["(2026-03-04 or 2026-04-03)"], "conventions"),
        (f"COB;2026-06-15|As of;2026-06-12||SOFR OIS|Tenor;Mid|{SWAPS}", ["Mkt!B1 or 2026-06-12 at Mkt!B2"], "curve"),
        ("COB;2027-01-15|Ccy;GBP", ["(SONIA or GBP-6M)", "'curve'", "vols", "'fixings'"], "valuation"),
    ],
)
def test_all_that_is_missing_is_asked_for_at_once(market, asked, not_asked):
    text = refused(workbook(Mkt=market, Book=blotter()))
    assert all(each in text for each in asked) and not_asked not in text, text


def test_a_setting_wins_and_a_clash_is_a_warning():
    inputs = Inputs([desk(market=f"{EUR}||settings|valuation date;2026-06-12|conventions;EUR-3M")])
    assert inputs.settings.given == {"valuation date": dt.date(2026, 6, 12), "conventions": "EUR-3M"}
    said = " ".join(str(note) for note in inputs.notes() if note.is_warning)
    assert "also says 2026-06-15 at Mkt!B1" in said and "EUR-3M, but the sheet says EURIBOR 6M at Mkt!B3" in said


def test_a_title_does_not_move_a_textbook_example_to_real_dates():
    inputs = Inputs([workbook(Mkt=f"Euribor 6M market, 21 January 2005||Swaps|Tenor;Mid|{SWAPS}")])
    assert inputs.settings.given == {}


def test_a_heading_does_not_move_a_sheet_that_has_our_settings():
    inputs = Inputs([workbook(Mkt=f"Index;Euribor 6M||settings|valuation date;2005-01-21||Swaps|Tenor;Mid|{SWAPS}")])
    assert "conventions" not in inputs.settings.given and "leave the conventions simple" in str(inputs.notes()[0])


def test_a_date_in_a_remark_is_not_the_sheets():
    market = f"SOFR OIS|Tenor;Mid|{SWAPS}"
    assert "'valuation date'" in refused(desk(f"{blotter()}|||B was amended on 12 Jun 2026", market))


def test_a_trade_with_no_product_is_not_taken_for_a_total():
    book = blotter("MTM;Cpty", [f"{mark};Total SA" for mark in MARKS]).replace("B;IRS", "B;")
    assert "a blank is not a product" in run("PRICE", desk(book), settings(engine="market"))[2][3]


def test_marks_in_a_table_of_their_own():
    marks = "Trade ID;MTM|C;75644|A;326553|B;-221883"
    numbers, unread = read(workbook(Mkt=EUR, Book="|".join([HEADER, *ROWS]), Marks=marks))
    assert {number.row: number.value for number in numbers} == dict(zip("ABC", MARKS, strict=True)) and not unread


def test_marks_with_few_digits_prove_little():
    inputs = Inputs([desk(blotter("MTM (mm)", [0.3, -0.2, 0.1]))])
    assert read_expected(inputs)["prices"][0].tolerance == pytest.approx(60_000)
    assert "they prove little" in str(inputs.notes()[0])


def test_bare_rates_of_an_ois_curve_could_be_zero_rates():
    assert "par, zero or forward" in refusal("PRICE", desk(market=f"COB;2026-06-15||SOFR OIS curve|Tenor;Rate|{SWAPS}"))


def test_a_notional_that_is_only_shown_in_millions_is_refused():
    assert "too large to be in units of 1,000,000" in refused(desk(blotter().replace("Notional", "Notional (mm)")))


@pytest.mark.parametrize(
    "flows",
    [
        "expected cash flows|trade;leg;payment date;amount|A;Fixed;2028-03-17;-1825000|A;Float;2027-09-17;870123.45",
        "Cashflows|Deal ID;Leg;Accrual Start;Accrual End;Pay Date;Notional;Rate;Cash Flow|"
        "A;Fixed;2027-03-17;2028-03-17;2028-03-17;5e7;3.65%;(1,825,000)|;Float;2027-03-17;2027-09-17;'17-Sep-27;5e7;3.4%;"
        "870,123.45",
        "Pay Date;Trade ID;Leg;Amount (k)|2028-03-17;a;Fixed;-1825||2027-09-17;a;Float;870.12345",
    ],
)
def test_their_cash_flows(flows):
    cells = workbook(Mkt=EUR, Vols=SURFACE, Book=blotter(), Flows=flows)
    inputs = Inputs([cells])
    ((key, found),) = read_flows(inputs).items()
    assert key == "a" and all(flow.cell.startswith("Flows!") for flow in found) and priced(cells)
    assert [(flow.date, flow.leg, flow.amount) for flow in found] == [
        (dt.date(2028, 3, 17), "Fixed", -1825000),
        (dt.date(2027, 9, 17), "Float", 870123.45),
    ]
    assert not any(note.is_warning for note in inputs.notes())
