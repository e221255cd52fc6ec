"""The table of markets, and each market's dates and curves against QuantLib's own index."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.conventions.calendars import calendar_name
from lmm_xl.conventions.markets import MARKET_TABLE, MARKETS
from lmm_xl.conventions.overrides import ConventionOverrides
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import timeline
from lmm_xl.market.curves.futures import FUTURES_STARTS
from lmm_xl.products.indices import is_own_currency, is_own_index
from lmm_xl_udfs.layout.vocabulary.rates import RateName, rate_name
from support.markets import block, flat_curve, flat_market, padded, refusal, run, settings, trades, value
from support.paths import ROOT
from support.quantlib_oracle import BOND_BASIS, to_ql

LONDON, YEAR = ql.UnitedKingdom(), ql.Actual365Fixed()
NEW_YORK = ql.UnitedStates(ql.UnitedStates.FederalReserve)
# The index and its months, the fixed leg's months and day count, and the calendar of payments.
TERM = {
    "USD-3M": (ql.USDLibor, 3, 6, BOND_BASIS, ql.JointCalendar(LONDON, NEW_YORK)),
    "GBP-6M": (ql.GBPLibor, 6, 6, YEAR, LONDON),
    "CHF-6M": (ql.CHFLibor, 6, 12, BOND_BASIS, ql.JointCalendar(LONDON, ql.Switzerland())),
    "AUD-3M": (ql.Bbsw, 3, 3, YEAR, ql.Australia()),
    "AUD-6M": (ql.Bbsw, 6, 6, YEAR, ql.Australia()),
}
# The index, the spot lag, the payment lag, and how often a swap of over a year pays.
OVERNIGHT = {
    "SARON": (ql.Saron, 2, 2, ql.Annual),
    "TONA": (ql.Tonar, 2, 2, ql.Annual),
    "CORRA": (ql.Corra, 1, 1, ql.Semiannual),
    "AONIA": (ql.Aonia, 1, 2, ql.Annual),
    "EFFR": (ql.FedFunds, 2, 2, ql.Annual),
}
QUOTES = {"6M": 0.0205, "1Y": 0.0215, "2Y": 0.023, "3Y": 0.0245, "5Y": 0.028, "10Y": 0.033, "30Y": 0.0325}
HEADER = ["instrument", "tenor", "rate"]
# Days whose spot is a month's end, days before each centre's own holidays, and a seeded sample.
AWKWARD = ["2022-01-14", "2022-01-27", "2022-01-28", "2022-04-28", "2022-05-24", "2022-06-30", "2022-07-28"]
AWKWARD += ["2022-09-15", "2022-09-29", "2022-11-22", "2022-12-22", "2022-12-29", "2023-02-24"]
SAMPLED = np.busday_offset("2015-01-05", np.random.default_rng(5).integers(0, 2000, 8))
DATES = [*map(dt.date.fromisoformat, AWKWARD), *SAMPLED.tolist()]
TODAY = dt.date(2022, 3, 15)


@pytest.fixture(autouse=True)
def _quantlib_with_anzac_mondays():
    """QuantLib's Sydney lacks two holidays: see the tests of the calendars."""
    days = ql.Date(27, 4, 2026), ql.Date(26, 4, 2027)
    for day in days:
        ql.Australia().addHoliday(day)
    yield
    for day in days:
        ql.Australia().removeHoliday(day)
    ql.IndexManager.instance().clearHistories()


def curve_rows(name, date, kind, **more):
    quotes = ([kind, tenor, rate] for tenor, rate in QUOTES.items())
    return padded(settings(valuation_date=date, conventions=name, **more) + block("curve", HEADER, *quotes))


def warnings(*ranges):
    return [row[0] for row in run("NOTES", *ranges) if row[0].startswith("Warning")]


def term_index(name, *curve):
    return TERM[name][0](ql.Period(TERM[name][1], ql.Months), *curve)


def their_spot(name, date):
    """BBSW fixes on the day that it starts, and its swaps start a day after they are agreed."""
    index, calendar = term_index(name), TERM[name][4]
    day = index.fixingCalendar().adjust(to_ql(date))
    return calendar.advance(day, 1, ql.Days) if name.startswith("AUD") else index.valueDate(day)


def their_swap(name, date, tenor, rate, curve):
    _, months, fixed_months, day_count, calendar = TERM[name]
    spot, index = their_spot(name, date), term_index(name, curve)
    at_end = calendar.isEndOfMonth(spot)

    def schedule(step):
        terms = ql.ModifiedFollowing, at_end
        ends = range(ql.Period(tenor).length() * (12 if "Y" in tenor else 1), 0, -step)
        days = [spot, *(calendar.advance(spot, m, ql.Months, *terms) for m in reversed(ends))]
        return ql.Schedule(days, calendar, ql.Unadjusted)

    legs = schedule(fixed_months), rate, day_count, schedule(months), index, 0.0, index.dayCounter()
    swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, *legs)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return swap


def test_the_table_is_whole():
    for name, row in MARKET_TABLE.items():
        own = row.conventions
        ConventionOverrides(**{field: getattr(own, field) for field in vars(ConventionOverrides())})
        assert calendar_name(own.calendar) == own.calendar and row.futures_start in FUTURES_STARTS and row.source
        assert row.fixing_calendar in ("", *own.calendar.split("+"))
        assert bool(row.discounted_on) != own.arrears, name
        if row.discounted_on:
            assert MARKETS[row.discounted_on].arrears and MARKET_TABLE[row.discounted_on].currency == row.currency


def test_the_manual_has_the_same_table():
    lines = (ROOT / "docs" / "conventions.md").read_text(encoding="utf-8").splitlines()
    for name, row in MARKET_TABLE.items():
        own = row.conventions
        cells = [f"`{name}`", f"{row.currency} {row.rate}", own.fixing, own.period, own.day_count]
        cells += [f"{own.fixed_period}, {own.fixed_day_count}", own.calendar, own.spot_lag, own.payment_lag]
        cells += ["yes" if own.end_of_month else "no", row.source]
        assert f"| {' | '.join(map(str, cells))} |" in lines


@pytest.mark.parametrize("name", MARKET_TABLE)
def test_a_market_is_known_by_its_currency_and_its_rate(name):
    row = MARKET_TABLE[name]
    period = None if row.conventions.arrears else row.conventions.period
    index = f"{row.currency}-{row.rate}-{period or 'COMPOUND'}"
    assert [other for other, market in MARKETS.items() if is_own_index(index, market) and other != "simple"] == [name]
    assert is_own_currency(row.currency, row.conventions) and not is_own_currency("SEK", row.conventions)
    assert rate_name(f"{row.rate}{period or ''}") == RateName(row.rate.lower(), period)


@pytest.mark.parametrize("name", TERM)
def test_spot_and_fixing_dates_are_the_indexs_on_every_day(name):
    index, calendar = term_index(name), TERM[name][4]
    line = timeline(MARKETS[name], TODAY)
    days = [dt.date(2021, 1, 1) + dt.timedelta(k) for k in range(1100)]
    ours = map(line.date, line.spot_of(np.array([line.point(day) for day in days])))
    theirs = (their_spot(name, day).to_date() for day in days)
    differ = {str(other) for own, other in zip(ours, theirs, strict=True) if own != other}
    # QuantLib lets Libor start on the day that stands in for a 4th of July at a weekend. No swap can start then.
    # It also keeps a Saturday's holiday on the Friday, when the Federal Reserve is open.
    assert differ == ({"2021-07-05", "2021-12-29", "2022-01-04", "2023-11-13"} if name == "USD-3M" else set())
    starts = [day for day in days if calendar.isBusinessDay(to_ql(day))]
    assert [line.date(p) for p in line.fixing_of(np.array([line.point(day) for day in starts]))] == [
        index.fixingDate(to_ql(day)).to_date() for day in starts
    ]


@pytest.mark.parametrize("name", TERM)
def test_quantlib_prices_each_quoted_swap_at_par_on_our_curve_and_our_dates(name):
    for date in DATES:
        ql.Settings.instance().evaluationDate = to_ql(date)
        handle = ql.RelinkableYieldTermStructureHandle()
        swaps = {tenor: their_swap(name, date, tenor, rate, handle) for tenor, rate in QUOTES.items()}
        pillars = [date, *(swap.maturityDate().to_date() for swap in swaps.values())]
        (factors,) = run("DISCOUNT", curve_rows(name, date, "swap"), pillars)
        curve = ql.DiscountCurve(list(map(to_ql, pillars)), factors, YEAR)
        curve.enableExtrapolation()
        handle.linkTo(curve)
        line = timeline(MARKETS[name], date)
        floating, fixed = line.swap_legs(line.spot, Tenor(), Tenor(360))
        for ours, theirs in ((floating, swaps["30Y"].floatingLeg()), (fixed, swaps["30Y"].fixedLeg())):
            assert [line.date(point) for point in ours.payments] == [flow.date().to_date() for flow in theirs]
            assert ours.accruals == pytest.approx([ql.as_coupon(flow).accrualPeriod() for flow in theirs], abs=1e-14)
        assert [swap.fairRate() for swap in swaps.values()] == pytest.approx(list(QUOTES.values()), abs=1e-10), date


@pytest.mark.parametrize("name", OVERNIGHT)
def test_an_overnight_curve_is_quantlibs(name):
    make, spot_lag, payment_lag, frequency = OVERNIGHT[name]
    calendar = make().fixingCalendar()
    for date in (date for date in DATES if calendar.isBusinessDay(to_ql(date))):
        ql.Settings.instance().evaluationDate = to_ql(date)
        at_end = calendar.isEndOfMonth(calendar.advance(to_ql(date), spot_lag, ql.Days))
        terms = {"telescopicValueDates": True, "paymentLag": payment_lag, "endOfMonth": at_end}
        often = {tenor: ql.Annual if tenor in ("6M", "1Y") else frequency for tenor in QUOTES}
        helpers = [
            ql.OISRateHelper(spot_lag, ql.Period(tenor), rate, make(), paymentFrequency=often[tenor], **terms)
            for tenor, rate in QUOTES.items()
        ]
        curve = ql.PiecewiseLogLinearDiscount(to_ql(date), helpers, YEAR)
        (factors,) = run("DISCOUNT", curve_rows(name, date, "OIS"), [day.to_date() for day in curve.dates()])
        assert factors == pytest.approx(list(map(curve.discount, curve.dates())), abs=1e-9), date


def test_a_short_corra_swap_pays_once_whether_it_is_given_by_tenor_or_by_date():
    rows = curve_rows("CORRA", TODAY, "OIS")
    assert run("SWAP_RATE", rows, 0, list(QUOTES))[0] == pytest.approx(list(QUOTES.values()), abs=1e-11)
    assert value("FORWARD", rows, 0, "1Y") == pytest.approx(QUOTES["1Y"], abs=1e-11)
    for end in (dt.date(2023, 3, 16), dt.date(2023, 1, 25)):
        dated = settings(valuation_date=TODAY, conventions="CORRA") + block("curve", HEADER, ["OIS", end, 0.03])
        spot, last = run("DISCOUNT", dated, [dt.date(2022, 3, 16), end])[0]
        assert (spot / last - 1) * 365 / (end - dt.date(2022, 3, 16)).days == pytest.approx(0.03, abs=1e-11)


@pytest.mark.parametrize("reference", ["valuation", "spot"])
def test_a_libor_curve_is_discounted_on_sofr(reference):
    """Monday is a holiday in New York alone, so Libor's spot is on Tuesday, and SOFR's on Wednesday."""
    friday, ois = dt.date(2022, 1, 14), [["OIS", tenor, rate - 0.002] for tenor, rate in QUOTES.items()]
    rows = curve_rows("USD-3M", friday, "swap", reference_date=reference) + block("discount curve", HEADER, *ois)
    assert run("SWAP_RATE", rows, 0, list(QUOTES))[0] == pytest.approx(list(QUOTES.values()), abs=1e-11)
    days = [dt.date(2022, 1, 18), dt.date(2023, 1, 18), dt.date(2040, 1, 1)]
    (found,) = run("DISCOUNT", rows, days)
    if reference == "spot":  # the two curves must then share one spot
        assert found[:2] == pytest.approx([1, 1 / (1 + ois[1][2] * 365 / 360)], abs=1e-7)
    else:
        alone = settings(valuation_date=friday, conventions="SOFR") + block("curve", HEADER, *ois)
        assert found == run("DISCOUNT", alone, days)[0]


@pytest.mark.parametrize(
    ("name", "start", "fixed_on"),
    [
        ("USD-3M", dt.date(2022, 2, 23), dt.date(2022, 2, 21)),  # a holiday in New York
        ("AUD-3M", dt.date(2022, 2, 23), dt.date(2022, 2, 23)),
    ],
)
def test_a_running_period_takes_the_fixing_of_the_rates_own_day(name, start, fixed_on):
    market = padded(flat_market(horizon="2Y", valuation_date=TODAY, conventions=name))
    held = trades(["cap", None, start, dt.date(2022, 5, 23), 0.01])
    assert f"the fixing of {fixed_on} is missing" in run("PRICE", market, held)[1][3]
    fixings = padded(block("fixings", ["date", "rate"], [fixed_on, 0.03]))
    accrual, discount = 89 / (360 if name == "USD-3M" else 365), value("DISCOUNT", market, dt.date(2022, 5, 23))
    assert run("PRICE", market, held, fixings)[1][1] == pytest.approx(0.02 * accrual * discount, rel=1e-12)
    assert not warnings(market, fixings)


@pytest.mark.parametrize(("title", "header"), [("GBP Libor fixings", "rate"), ("fixings", "GBP LIBOR 3M")])
def test_another_currencys_libor_draws_a_warning(title, header):
    market, rows = curve_rows("USD-3M", TODAY, "swap"), [[dt.date(2022, 3, 14), 0.02]]
    assert "says GBP" in warnings(market, padded(block(title, ["date", header], *rows)))[0]
    own = block(title.replace("GBP", "USD"), ["date", header.replace("GBP", "USD")], *rows)
    assert not warnings(market, padded(own))


@pytest.mark.parametrize(("name", "period", "words"), [("AUD-3M", "3M", "over 3Y"), ("AUD-6M", "6M", "up to 3Y")])
def test_australian_swaps_across_the_split_warn_until_their_period_is_confirmed(name, period, words):
    (text,) = warnings(curve_rows(name, TODAY, "swap"))
    assert words in text and len(text) < 255
    assert not warnings(curve_rows(name, TODAY, "swap", fixed_period=period))
    assert not warnings(padded(settings(valuation_date=TODAY, conventions=name) + flat_curve()))
    overnight = block("discount curve", HEADER, *(["OIS", tenor, rate] for tenor, rate in QUOTES.items()))
    assert warnings(curve_rows(name, TODAY, "swap"), padded(overnight)) == [text]


def test_that_warning_reaches_only_the_dates_that_those_quotes_move():
    rows = run("BOOTSTRAP", curve_rows("AUD-3M", TODAY, "swap"))[1:]
    assert min(row[0] for row in rows if "Warning" in str(row[-1])) == pytest.approx(3.25, abs=0.02)


def test_a_bank_bill_future_starts_on_the_second_friday():
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    start = ql.ASX.date("M2", to_ql(TODAY))
    end = term_index("AUD-3M").maturityDate(start)
    curve = block("curve", HEADER, ["deposit", "1M", 0.01], ["future", "M22", 97.5], ["swap", "2Y", 0.03])
    first, last = run("DISCOUNT", settings(valuation_date=TODAY, conventions="AUD-3M") + curve, dates(start, end))[0]
    assert (first / last - 1) * 365 / (end - start) == pytest.approx(0.025, abs=1e-11)


def dates(*days):
    return [day.to_date() for day in days]


def test_a_eurodollar_future_is_for_dollars_alone():
    curve = block("curve", HEADER, ["deposit", "3M", 0.01], ["future", "EDU2", 97.5])
    run("BOOTSTRAP", settings(valuation_date=TODAY, conventions="USD-3M") + curve)
    sterling = settings(valuation_date=TODAY, conventions="GBP-6M", period="3M")
    assert "this future is in USD" in refusal("BOOTSTRAP", sterling + curve)
