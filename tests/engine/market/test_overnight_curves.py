import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.conventions.markets import MARKETS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import timeline
from lmm_xl.market.curves.bootstrap import bootstrap
from lmm_xl.market.curves.curve import Scheme
from lmm_xl.market.curves.instruments import swap
from lmm_xl.market.curves.quoted import ParRates, ProjectedRates
from support import quantlib_oracle as oracle
from support.markets import block, flat_curve, refusal, run, settings, value
from support.quantlib_oracle import to_ql

# The index, the spot lag and the payment lag.
OVERNIGHT = {"SOFR": (ql.Sofr, 2, 2), "ESTR": (ql.Estr, 2, 1), "SONIA": (ql.Sonia, 0, 0), "ZARONIA": (ql.Zaronia, 0, 2)}
QUOTES = {"1W": 0.0190, "2W": 0.0191, "1M": 0.0193, "3M": 0.0198, "6M": 0.0205, "1Y": 0.0215, "18M": 0.0222}
QUOTES |= {"2Y": 0.023, "3Y": 0.0245, "5Y": 0.028, "10Y": 0.033, "20Y": 0.034, "30Y": 0.0325, "50Y": 0.029}
HEADER = ["instrument", "tenor", "rate"]
# Month and year ends, days whose spot is one, a leap day, days next to holidays, a holiday, and a seeded sample.
AWKWARD = ["2024-01-29", "2024-01-31", "2024-02-27", "2024-02-29", "2024-03-28", "2024-05-24", "2025-04-17"]
AWKWARD += ["2025-04-25", "2025-07-03", "2025-11-26", "2025-12-24", "2025-12-29", "2026-04-03", "2026-12-31"]
SAMPLED = np.busday_offset("2021-01-04", np.random.default_rng(7).integers(0, 1600, 8))
DATES = [*map(dt.date.fromisoformat, AWKWARD), *SAMPLED.tolist()]
TODAY = dt.date(2026, 4, 8)


@pytest.fixture(autouse=True)
def _no_fixings_left_in_quantlib():
    yield
    ql.IndexManager.instance().clearHistories()


def ois_rows(kind="OIS"):
    return [[kind, tenor, rate] for tenor, rate in QUOTES.items()]


def ois_curve(name, date):
    ql.Settings.instance().evaluationDate = to_ql(date)
    make, spot_lag, payment_lag = OVERNIGHT[name]
    index = make()
    calendar = index.fixingCalendar()
    at_month_end = calendar.isEndOfMonth(calendar.advance(calendar.adjust(to_ql(date)), spot_lag, ql.Days))
    # QuantLib's OIS counts the lag from a holiday itself. We roll first, as its term swaps do.
    spot_lag += bool(spot_lag) and not calendar.isBusinessDay(to_ql(date))
    terms = {"telescopicValueDates": True, "paymentLag": payment_lag}
    helpers = [
        ql.OISRateHelper(spot_lag, ql.Period(tenor), rate, index, endOfMonth=at_month_end and "W" not in tenor, **terms)
        for tenor, rate in QUOTES.items()
    ]
    return ql.PiecewiseLogLinearDiscount(to_ql(date), helpers, ql.Actual365Fixed())


def assert_same_factors(rows, curve):
    dates = [date.to_date() for date in curve.dates()]
    assert run("DISCOUNT", rows, dates)[0] == pytest.approx([curve.discount(to_ql(d)) for d in dates], abs=1e-9), dates[
        0
    ]


def notes(rows):
    return "\n".join(row[0] for row in run("NOTES", rows))


@pytest.mark.parametrize("name", OVERNIGHT)
def test_ois_curves_agree_with_quantlib(name):
    for date in DATES:
        rows = settings(valuation_date=date, conventions=name) + block("curve", HEADER, *ois_rows())
        assert_same_factors(rows, ois_curve(name, date))


@pytest.mark.parametrize(("name", "discounting"), [("EUR-6M", "ESTR"), ("ZAR", "ZARONIA")])
def test_a_term_curve_over_ois_agrees_with_quantlib(name, discounting):
    for date in DATES:
        if (name, date.month, date.day) == ("ZAR", 2, 29):
            continue  # QuantLib's JIBAR swaps count back from 28 February; we keep the start's day
        if name == "EUR-6M" and ql.TARGET().isHoliday(to_ql(date)):
            continue  # on a holiday QuantLib's deposit asks for a past fixing
        ois = ois_curve(discounting, date)
        rows, curve = oracle.market(name, date, discounting=ql.YieldTermStructureHandle(ois))
        rows += block("discount curve", HEADER, *ois_rows())
        assert_same_factors(rows, ois)
        table = run("BOOTSTRAP", rows)[1:]
        assert [row[2] for row in table] == pytest.approx([curve.discount(to_ql(row[1])) for row in table], abs=1e-9)
    assert f"all its rows follow {discounting}" in notes(rows)


@pytest.mark.parametrize("name", OVERNIGHT)
@pytest.mark.parametrize(
    "interpolation", ["log-linear", "linear zero", "hermite", "monotone convex", "linear discount"]
)
def test_the_swap_rate_gives_back_each_quote(name, interpolation):
    for kind, reference in (("OIS", "valuation"), ("swap", "spot")):
        rows = settings(valuation_date=TODAY, conventions=name, interpolation=interpolation, reference_date=reference)
        rows += block("curve", HEADER, *ois_rows(kind))
        assert run("SWAP_RATE", rows, 0, list(QUOTES))[0] == pytest.approx(list(QUOTES.values()), abs=1e-11)
        assert "Warning" not in notes([*rows, [None] * 5])


def test_ois_quotes_under_a_term_rate():
    rows = block("discount curve", HEADER, ["OIS", "1Y", 0.03], ["OIS", "2Y", 0.03]) + flat_curve()
    assert value("DISCOUNT", rows, 2) == pytest.approx(1.03**-2, abs=1e-13)
    assert "once a year" in notes(rows)
    eur = settings(valuation_date=TODAY, conventions="EUR-6M")
    assert "Move them to a 'discount curve'" in refusal("BOOTSTRAP", eur + block("curve", HEADER, *ois_rows()))
    expected = value("DISCOUNT", eur + flat_curve() + block("discount curve", HEADER, *ois_rows()), "7Y")
    for title in ("discount curve (OIS)", "ESTR discount curve", "OIS"):
        assert value("DISCOUNT", eur + flat_curve() + block(title, HEADER, *ois_rows("swap")), "7Y") == expected


def test_many_curves_at_once_allow_for_the_payment_lag():
    line, scheme = timeline(MARKETS["SOFR"], TODAY), Scheme("hermite")
    quotes = [swap(line, tenor, rate, Tenor.parse(tenor)) for tenor, rate in QUOTES.items()]
    rates, curve = np.array(list(QUOTES.values())), bootstrap(line, quotes, scheme)
    assert ParRates(line, quotes).pillar_logs(rates[None], scheme)[0] == pytest.approx(curve.log_discounts, abs=1e-10)
    for quoted in (ParRates(line, quotes), ProjectedRates(line, quotes, curve)):
        logs, move = np.log(curve.discount(quoted.times)), np.sqrt(quoted.times)
        assert quoted.rates(logs) == pytest.approx(rates, abs=1e-11)
        slope = (quoted.rates(logs + 1e-6 * move) - quoted.rates(logs - 1e-6 * move)) / 2e-6
        assert quoted.slopes(logs, move[None])[0] == pytest.approx(slope, abs=1e-7)


def past_fixings(index, today):
    days = index.fixingCalendar().businessDayList(to_ql(today) - 100, to_ql(today) - 1)
    rates = np.random.default_rng(2).uniform(0.0395, 0.0405, len(days)).round(5).tolist()
    index.addFixings(days, rates)
    return block("fixings", ["date", "rate"], *([day.to_date(), rate] for day, rate in zip(days, rates, strict=True)))


@pytest.mark.parametrize("name", ["SOFR", "SONIA"])
@pytest.mark.parametrize("today", ["2024-04-02", "2024-07-08", "2026-08-03", "2026-08-08", "2027-01-04", "2027-02-01"])
@pytest.mark.parametrize("months", [1, 3])
def test_quantlib_reprices_the_futures_on_our_curve(name, today, months):
    """The first is running, and some begin or end on a holiday, such as Juneteenth 2024."""
    today = dt.date.fromisoformat(today)
    ql.Settings.instance().evaluationDate = to_ql(today)
    handle = ql.RelinkableYieldTermStructureHandle()
    index, first = OVERNIGHT[name][0](handle), ql.Date(1, today.month, today.year)
    first -= ql.Period(today.month % 3 if months == 3 else 0, ql.Months)
    dates = [first + ql.Period(months * k, ql.Months) for k in range(9)]
    if months == 3:
        dates = [ql.Date.nthWeekday(3, ql.Wednesday, date.month(), date.year()) for date in dates]
    prices, kind = [96 + 0.04 * k for k in range(8)], "future" if months == 3 else "1M future"
    codes = [f"{'FGHJKMNQUVXZ'[date.month() - 1]}{date.year() % 10}" for date in dates]
    rows = settings(valuation_date=today, conventions=name) + past_fixings(index, today)
    rows += block("curve", [*HEADER, "convexity (bp)"], *([kind, codes[k], prices[k], 0.3 * k] for k in range(8)))
    days = [today + dt.timedelta(k) for k in range(dates[-1] - to_ql(today) + 5)]
    handle.linkTo(ql.DiscountCurve([to_ql(day) for day in days], run("DISCOUNT", rows, days)[0], ql.Actual365Fixed()))
    averaging = ql.RateAveraging.Compound if months == 3 else ql.RateAveraging.Simple
    futures = [
        ql.OvernightIndexFuture(index, dates[k], dates[k + 1], ql.makeQuoteHandle(0.3e-4 * k), averaging)
        for k in range(8)
    ]
    assert [future.NPV() for future in futures] == pytest.approx(prices, abs=1e-9)


def future_rate(name, kind, start, tenor, **more):
    rows = settings(valuation_date=TODAY, conventions=name, **more)
    rows += block("curve", HEADER, ["deposit", "4Y", 0.04], [kind, "U30", 96.0])
    return value("FORWARD", rows, start, tenor)


def test_the_convexity_of_a_term_future_agrees_with_quantlib():
    start, end = dt.date(2030, 9, 18), dt.date(2030, 12, 18)
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    times = [(date - TODAY).days / 365 for date in (start, end)]
    bias = ql.HullWhite.convexityBias(100 - 4 * 365 / 360, *times, 0.01, 1e-6) * 360 / 365
    assert future_rate("EUR-3M", "future", start, "3M", futures_vol="100bp") == pytest.approx(0.04 - bias, abs=1e-8)


@pytest.mark.parametrize(("kind", "start", "days"), [("future", "2030-09-18", 91), ("1M future", "2030-09-01", 30)])
def test_the_convexity_of_an_overnight_future_agrees_with_daily_sums(kind, start, days):
    """In Ho and Lee's model the short rate is the forward, plus (vol t)^2 / 2, plus vol W(t)."""
    times = ((dt.date.fromisoformat(start) - TODAY).days + 0.5 + np.arange(days)) / 365
    excess = 0.01**2 * (times**2).sum() / 2 / 365
    expected = excess / (days / 365)
    if kind == "future":
        excess += 0.01**2 * np.minimum.outer(times, times).sum() / 2 / 365**2
        expected = -np.expm1(-excess) * (0.04 + 365 / days)
    plain, adjusted = (
        future_rate("SONIA", kind, start, f"{days}D", futures_vol=vol, calendar="none") for vol in (0, 0.01)
    )
    if kind == "1M future":  # its rate is not compounded
        plain, adjusted = (np.log1p(rate * days / 365) * 365 / days for rate in (plain, adjusted))
    assert plain - adjusted == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        ("SOFR", [["future", "H26", 96]], "curve, future H26: the fixing of 2026-03-18 is missing, and 13 more"),
        ("SOFR", [["1M future", "J26", 96]], "the fixing of 2026-04-01 is missing"),
        ("SOFR", [["future", "Z25", 96]], "has expired"),
        ("SOFR", [["1M future", "H26", 96]], "has expired"),
        ("SOFR", [["future", "M26", 96, 0.5]], "its convexity has no unit"),
        ("SOFR", [["future", "M26", 96, "-1bp"]], "is not likely"),
        ("SOFR", [["OIS", "1Y", 0.04, "1bp"]], "only a future"),
        ("SOFR", [["OIS", "1M", 0.04], ["deposit", "32D", 0.04]], "within its payment lag"),
        ("SOFR", [["OIS", "60W", 0.04]], "not a whole number of months"),
        ("ZAR", [["1M future", "M26", 96]], "set 'conventions' to ZARONIA"),
        ("simple", [["1M future", "M26", 96]], "need a calendar"),
    ],
)
def test_bad_quotes_are_refused(name, rows, expected):
    rows = settings(valuation_date=TODAY, conventions=name) + block("curve", [*HEADER, "convexity"], *rows)
    assert expected in refusal("BOOTSTRAP", rows)


def test_an_overnight_market_has_no_default_vol_type():
    rows = settings(valuation_date=TODAY, conventions="SOFR") + flat_curve()
    quotes, large = ((["maturity", "vol"], ["2Y", vol]) for vol in (0.01, 0.25))
    assert "caps: SOFR vols are quoted in more than one way" in refusal("NOTES", rows + block("caps", *large))
    assert "1 quotes, normal" in notes(rows + block("caps", *quotes))  # too small to be lognormal
    assert "1 quotes, normal" in notes(rows + block("caps (normal)", *quotes))


def test_validation_finds_a_missing_payment_lag():
    quotes = block("curve", HEADER, *ois_rows()[3:10])
    theirs = run("BOOTSTRAP", settings(valuation_date=TODAY, conventions="SOFR", payment_lag=0) + quotes)
    expected = block("expected curve", ["date", "discount factor"], *(row[1:3] for row in theirs[1:]))
    result = run("VALIDATE", settings(valuation_date=TODAY, conventions="SOFR") + quotes + expected)
    assert "payment lag is 0" in str(run("PART", result, "explanations")[1])


TYPES = [("normal", 0.0), ("lognormal", 0.0), ("shifted", 0.01), ("shifted", 0.03)]


@pytest.mark.parametrize("source", TYPES)
@pytest.mark.parametrize("target", TYPES)
def test_a_converted_vol_gives_the_same_price_in_quantlib(source, target):
    def price(name, shift, strike, vol):
        side = ql.Option.Call if strike > 0.03 else ql.Option.Put
        if name == "normal":
            return ql.bachelierBlackFormula(side, strike, 0.03, vol * 2)
        return ql.blackFormula(side, strike, 0.03, vol * 2, 1.0, shift)

    strikes, vol = [0.01, 0.025, 0.03, 0.04, 0.08], 0.007 if source[0] == "normal" else 0.2
    (vols,) = run("CONVERT_VOL", vol, 0.03, strikes, 4, source[0], target[0], source[1], target[1])
    for strike, converted in zip(strikes, vols, strict=True):
        assert price(*target, strike, converted) == pytest.approx(price(*source, strike, vol), rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((0.006, -0.002, 0.0, 1, "normal", "lognormal"), "needs a forward above"),
        ((0.006, 0.02, 0.02, 1, "normal", "shifted"), "Give to_shift"),
        ((0.2, 0.02, 0.02, 1, "lognormal", "normal", 0.01), "has no shift"),
        ((0.01, 0.002, 0.002, 10, "normal", "lognormal"), "so high a price"),
        ((60, 0.02, 0.02, 1, "normal", "lognormal"), "60 bp is 0.006"),
        ((0.001, 0.02, 0.2, 1, "normal", "lognormal"), "worth nothing"),
        ((0.2, 0.02, 0.02, 0, "lognormal", "normal"), "expired"),
    ],
)
def test_a_vol_with_no_equivalent_is_refused(arguments, expected):
    assert expected in refusal("CONVERT_VOL", *arguments)
