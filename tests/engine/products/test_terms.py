"""From typed terms to a resolved trade, with no cells."""

import datetime as dt
from dataclasses import fields, replace

import pytest

from lmm_xl import LmmError
from lmm_xl.conventions.markets import MARKETS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import timeline
from lmm_xl.diagnostics import info
from lmm_xl.pricing.payoffs.catalogue import PAYOFFS
from lmm_xl.products.catalogue import COMMON_TERMS, PRODUCTS, SPECIAL_TERMS
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.terms import ATM, Step, Terms, resolve
from lmm_xl.products.trades import THIS_TRADE, AnchoredDate, ResolvedTrade

LINE = timeline(MARKETS["EUR-3M"], dt.date(2024, 1, 15))
YEAR, FIVE_YEARS = Tenor(12), Tenor(60)
SWAPTION = Terms("swaption", YEAR, FIVE_YEARS, side="payer", strike=0.03, notional=1e6)
CAP = replace(SWAPTION, product="cap", side=None)
TARN = replace(SWAPTION, product="tarn", target=0.15)


def test_every_product_has_a_payoff_and_only_known_terms():
    assert list(PAYOFFS) == list(PRODUCTS)
    used = {term for product in PRODUCTS.values() for term in (*product.needs, *product.takes, *product.leg_terms)}
    every = Terms("cap", *[1] * (len(fields(Terms)) - 1)).given().keys() - {"position", "currency", "index"}
    assert used | set(COMMON_TERMS) == {*COMMON_TERMS, "side", "strike", *SPECIAL_TERMS} == set(every)


def test_tenors_count_from_spot_and_a_date_stands_alone():
    start, end = AnchoredDate(LINE.spot, YEAR), AnchoredDate(LINE.spot, FIVE_YEARS)
    expected = ResolvedTrade("swaption", start, end, "payer", 0.03, 1e6)
    expected = expected, [info(THIS_TRADE, "Expires 2025-01-15, into 2025-01-17 to 2029-01-17.")]
    assert resolve(SWAPTION, LINE) == expected
    assert resolve(replace(SWAPTION, end=None, tenor=Tenor(48)), LINE) == expected
    assert resolve(replace(SWAPTION, tenor=Tenor(48)), LINE) == expected
    for date in (dt.date(2029, 1, 17), dt.datetime(2029, 1, 17, 9)):
        assert resolve(replace(SWAPTION, end=date), LINE)[0].end.point(LINE) == end.point(LINE)
    assert resolve(replace(SWAPTION, strike=ATM), LINE)[0].strike is None


def test_what_is_assumed_or_left_out_is_noted():
    trade, notes = resolve(Terms("ratchet cap", YEAR, FIVE_YEARS, side="payer", strike=0.03, gearing=0), LINE)
    assert trade == ResolvedTrade("ratchet cap", trade.start, trade.end)
    assert {note.subject for note in notes} == {THIS_TRADE}
    assert list(map(str, notes)) == [
        "'side' is not used: to sell it, give a 'position' of short, or a negative notional.",
        "Warning: 'strike' is not used, as a ratchet cap takes even its first strike from a fixing. Clear it.",
        "'spread' is 0.",
        "'notional' is 1.",
        "From 2025-01-17 to 2029-01-17.",
    ]
    assert str(resolve(TARN, LINE)[1][-2]) == "'target' is 15%."


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (replace(CAP, product="Cap"), "a, product: 'Cap' is not a choice"),
        (replace(CAP, strike=None), "a: a cap needs a 'strike'"),
        (replace(CAP, spread=0.001), "a: a cap has no 'spread'"),
        (replace(CAP, side="sell"), "a: a cap has no side 'sell'"),
        (replace(CAP, end=None), "a: it has no 'end'"),
        (replace(CAP, tenor=FIVE_YEARS), "a: 'end' is not 'tenor' after 'start'"),
        (replace(CAP, end="5Y"), "a, end: '5Y' is neither a tenor nor a date"),
        (replace(CAP, tenor=4), "a, tenor: 4 is not a tenor"),
        (replace(CAP, strike=3.0), "a, strike: a strike of 300% is not likely"),
        (replace(CAP, strike="3%"), "a, strike: '3%' is not a finite number"),
        (replace(CAP, notional=float("nan")), "a, notional: nan is not a finite number"),
        (replace(CAP, product="cms cap", cms_tenor=Tenor(days=7)), "a, cms tenor: 1W is not a whole number of months"),
        (replace(SWAPTION, side="Payer"), "a, side: 'Payer' is not a choice"),
        (replace(TARN, target=0.0), "a, target: a target must be above 0"),
        (replace(TARN, target=15), "a, target: a target of 1500% is not likely"),
    ],
)
def test_faulty_terms_are_refused_with_their_place(terms, expected):
    with pytest.raises(LmmError) as caught:
        resolve(terms, LINE, "a")
    assert str(caught.value).startswith(expected)


@pytest.mark.parametrize(
    ("terms", "change"),
    [
        (SWAPTION, {"side": "Payer"}),
        (SWAPTION, {"product": "Swaption"}),
        (SWAPTION, {"start": YEAR}),
        (SWAPTION, {"strike": float("inf")}),
        (CAP, {"spread": 0.001}),
        (CAP, {"fixed_period": YEAR}),
        (SWAPTION, {"roll": 32}),
        (SWAPTION, {"notice": -1}),
        (CAP, {"side": "receiver"}),
        (CAP, {"product": "cms cap"}),
        (CAP, {"product": "cms cap", "cms_tenor": FIVE_YEARS, "second_tenor": YEAR}),
        (TARN, {"target": 0.0}),
    ],
)
def test_a_resolved_trade_refuses_what_would_be_priced_as_something_else(terms, change):
    trade = resolve(terms, LINE)[0]
    with pytest.raises(LmmError):
        replace(trade, **change)


def test_a_position_a_currency_and_an_index():
    sold = replace(SWAPTION, position="short", currency="EUR", index="EURIBOR 3M")
    assert resolve(sold, LINE) == resolve(replace(SWAPTION, notional=-1e6), LINE)
    for term, value in (("position", "Sold"), ("currency", "USD"), ("index", "EURIBOR 6M")):
        with pytest.raises(LmmError, match=f"a, {term}: '{value}'"):
            resolve(replace(sold, **{term: value}), LINE, "a")


@pytest.mark.parametrize("product", [name for name, each in PRODUCTS.items() if not each.uses("strike")])
def test_a_strike_that_the_product_has_no_use_for_warns(product):
    terms = Terms(product, YEAR, FIVE_YEARS, **{"side": "payer", "cms_tenor": FIVE_YEARS} if "cms" in product else {})
    for strike, count in ((0.03, 1), (0.0, 0), (None, 0)):
        notes = resolve(replace(terms, strike=strike), LINE)[1]
        assert sum(note.is_warning and "'strike' is not used" in str(note) for note in notes) == count


@pytest.mark.parametrize(
    ("start", "every", "months"),
    [
        (12, 24, [12, 36, 60]),  # its length is no whole number of call periods
        (12, 12, [12, 24, 36, 48, 60]),
        (18, 12, [18, 24, 36, 48, 60]),  # the fixed leg's dates, after its stub
        (14, 24, [14, 24, 48]),  # no period starts 24 months after the stub does
        (12, 72, [12]),
    ],
)
def test_call_dates_count_from_the_first_whether_or_not_it_is_typed(start, every, months):
    terms = replace(SWAPTION, product="bermudan", start=Tenor(start), end=Tenor(72), call_period=Tenor(every))
    for each in (terms, replace(terms, first_call=terms.start)):
        starts = exercise_dates(LINE, resolve(each, LINE)[0]).starts
        assert starts.tolist() == [LINE.after(LINE.spot, Tenor(month)) for month in months]


def test_a_seasoned_bermudan_shows_its_next_exercise():
    """The notice for 22 January 2024 has passed, though that day has not."""
    dates = {"start": dt.date(2023, 1, 22), "end": dt.date(2027, 1, 22)}
    notes = resolve(replace(SWAPTION, product="bermudan", notice=10, **dates), LINE)[1]
    assert notes[-1].text == "2 of 4 exercises passed. Next: 2025-01-08, into 2025-01-22 to 2027-01-22."


def doubts(terms, **changes):
    line = timeline(MARKETS["EUR-6M"], dt.date(2024, 1, 15))
    return " ".join(note.text for note in resolve(replace(terms, **changes), line)[1] if note.is_warning)


@pytest.mark.parametrize(
    ("month", "expected"),
    [
        (24, ""),
        (33, ""),  # both legs step at 36M
        (27, "inside a fixed period"),  # the floating leg steps at 30M
        (30, "inside a fixed period"),
        (57, "it never changes"),
    ],
)
def test_a_step_warns_unless_both_legs_take_it_together(month, expected):
    found = doubts(SWAPTION, product="swap", schedule=[Step(Tenor(month), 5e5)])
    assert expected in found and bool(found) == bool(expected)


@pytest.mark.parametrize(
    ("start", "warns"),
    [(dt.date(2023, 1, 17), True), (dt.date(2024, 1, 17), False), (YEAR, False), (Tenor(36), True)],
)
def test_a_tenor_that_may_be_meant_from_the_trades_start_warns(start, warns):
    bermudan = replace(SWAPTION, product="bermudan", start=start)
    for term in ({"schedule": [Step(Tenor(24), 5e5)]}, {"first_call": Tenor(24)}):
        assert ("counts from spot, to 2026-01-19" in doubts(bermudan, **term)) == warns


def test_a_swap_between_imm_dates_warns_unless_it_gives_its_roll():
    swap = replace(SWAPTION, product="swap", start=dt.date(2024, 3, 20), end=dt.date(2028, 3, 15))
    assert "If IMM is meant" in doubts(swap)
    assert not doubts(swap, roll="IMM") and not doubts(swap, roll=15)
