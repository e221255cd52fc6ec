"""Risk in market quotes, scenarios, and the explanation of P&L."""

import datetime as dt

import numpy as np
import pytest

from lmm_xl.risks import greeks
from lmm_xl.risks.book import PricedBook
from lmm_xl.risks.routes import snapshot_of
from lmm_xl.workflow.routing import MODEL
from lmm_xl_udfs import CellError
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from lmm_xl_udfs.functions.trades.risk import Position
from support.markets import block, changed, padded, prices, refusal, run, sample, settings, trades
from support.models import DISCOUNTING, TUESDAY, market

COLUMNS = "spread", "cms tenor", "second tenor", "target"
EVERY_PRODUCT = trades(
    ["cap", None, "1Y", "4Y", 0.04],
    ["swaption", "receiver", "2Y", "5Y", 0.04],
    ["swaption", "payer", "14M", "38M", 0.04],
    ["floor", None, "14M", "38M", 0.04],
    ["digital cap", None, "14M", "38M", 0.04],
    ["bermudan", "payer", "1Y", "5Y", 0.04],
    ["ratchet cap", None, "1Y", "4Y", None, 0.001],
    ["sticky cap", None, "1Y", "4Y", None, 0.001],
    ["cms spread cap", None, "1Y", "3Y", 0.001, None, "3Y", "1Y"],
    ["tarn", "receiver", "0M", "5Y", 0.07, 0, None, None, 0.07],
    columns=COLUMNS,
)


def risk(*ranges):
    return {tuple(row[:3]): row[3:5] for row in run("RISK", *ranges)[1:]}


def agree(position, wanted=None):
    """Within 2% of the largest bucket of its kind, plus the error of the difference."""
    routing, names, sampling = position.book
    snapshot = snapshot_of(position.sources, MODEL)
    book = PricedBook(position.model, routing.trades, names, sampling, routing.engine)
    quick, bumped = greeks.by_quote(snapshot, book)
    assert not bumped and not book.faults
    is_vol = np.array([item.is_vol for item in snapshot.items])
    sizes = {i: abs(runs.mean(axis=1)) for i, runs in quick.items()}
    wanted = wanted(sizes, is_vol) if wanted else list(range(len(is_vol)))
    for i, runs in greeks.by_quote(snapshot, book, "bump", wanted)[0].items():
        largest = np.where(is_vol, sizes[i][is_vol].max(), sizes[i][~is_vol].max())[wanted]
        gaps = quick[i][wanted] - runs
        assert largest.min() > 0
        assert (abs(gaps.mean(axis=1)) < 0.02 * largest + 3.5 * gaps.std(axis=1) / np.sqrt(31)).all(), i


FORMULAS = trades(
    ["structured swap", "receiver", "0M", "3Y", None, None, "MIN(7%, MAX(0, 9 * (CMS(3Y) - CMS(1Y))))"],
    ["structured swap", "payer", "2M", "38M", 0.04, None, "MAX(0, PREVIOUS + STRIKE - RATE)"],
    ["structured swap", "receiver", "0M", "3Y", None, None, "5% * DAYS_IN(RATE, 3%, 4.2%)"],
    ["structured swap", "receiver", "6M", "30M", None, None, "5% * DAYS_IN(CMS(3Y), 0, 4%)"],
    ["structured swap", "receiver", "6M", "42M", None, 0.05, "IF(AND(RATE < 4%, CMS(1Y) > 3%), 5%, 0)"],
    ["flexi cap", None, "1Y", "4Y", 0.04, 2],
    columns=("target", "coupon"),
)


@pytest.mark.parametrize(
    "given", [market() + DISCOUNTING, market(conventions="SOFR", period="6M")], ids=["two", "arrears"]
)
def test_adjoints_agree_with_bumps_for_formulas(given):
    agree(Position(Inputs([to_range(changed(given, ["paths"], 1, 16_384)), to_range(FORMULAS)])))


@pytest.mark.parametrize(
    "given",
    [
        market(),
        market(model_shift=0.02) + DISCOUNTING,
        market(conventions="SOFR", period="6M"),
        market(conventions="USD-3M", period="6M", interpolation="linear discount"),
    ],
    ids=["term", "two", "arrears", "linear discount"],
)
def test_adjoints_agree_with_bumps_for_every_product(given):
    agree(Position(Inputs([to_range(given), to_range(EVERY_PRODUCT)])))


@pytest.mark.parametrize(
    "given", [market() + DISCOUNTING, market(conventions="SOFR", period="6M")], ids=["two", "SOFR"]
)
def test_and_for_every_booked_term(given):
    terms = "spread", "cms tenor", "notice", "settlement", "premium", "premium date", "fixed period", "day count"
    held = trades(
        ["bermudan", "payer", "18M", "54M", 0.04, 0.002, None, 20, None, 0.01, "3Y", "6M", "30/360"],
        ["swaption", "receiver", "2Y", "5Y", 0.04, None, None, None, "par yield"],
        ["straddle", None, "2Y", "5Y", 0.04, -0.001, None, 120],
        ["floor", None, "14M", "38M", 0.04],
        ["cms swap", "payer", "1Y", "3Y", None, 0.001, "3Y"],
        ["ratchet cap", None, "14M", "50M", None, 0.001],
        ["tarn", "receiver", "2M", "50M", 0.07, *[None] * 8, 0.07],
        ["cap", None, "1Y", "4Y", 0.04],
        columns=(*terms, "target"),
    )
    steps = ([name, *step] for name in ("#1", "#4", "#7", "#8") for step in (["0M", 1, None], ["30M", 0.5, 0.045]))
    held += block("schedules", ["trade", "date", "notional", "strike"], *steps)
    agree(Position(Inputs([to_range(given), to_range(held)])))


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
def test_and_for_short_expiries_on_a_screen_by_strike(conventions):
    """The 1M and 2M rows set the clock. The caps have a hole, and the 2Y x 1Y swaption has only a smile."""
    given = market(conventions=conventions, period="6M")
    given = given[: next(i for i, row in enumerate(given) if row[:1] == ["caps (%)"])]
    caps = ["1Y", 90, None, 99], ["2Y", 92, 95, 100], ["3Y", 91, 93, 99], ["5Y", 88, 91, 96]
    given += block("caps (normal) (bp)", ["maturity", "3%", "4.2%", "5%"], *caps)
    swaptions = ["1M", 70, 78], ["2M", 80, 82], ["9M", 93, 88], ["1Y", 94, 90], ["3Y", 88, 84]
    given += block("swaptions (normal) (bp)", ["expiry", "1Y", "3Y"], *swaptions)
    smile = ["2Y", "1Y", 0.03, 89], ["2Y", "1Y", 0.05, 95]
    given += block("smiles (normal) (bp)", ["expiry", "tenor", "strike (decimal)", "vol"], *smile)
    held = trades(
        ["swaption", "payer", "1M", "37M", 0.038],
        ["swaption", "receiver", "3M", "15M", 0.036],
        ["bermudan", "payer", "9M", "45M", 0.04],
        ["cap", None, "2M", "26M", 0.036],
        ["cap", None, 0, "4Y", 0.036],
    )
    agree(Position(Inputs([to_range(padded(given)), to_range(held)])))


def test_and_for_a_digital_floor():
    """On many paths, as a bump sees only the few that cross its strike."""
    held = trades(["digital floor", None, "14M", "38M", 0.04])
    agree(Position(Inputs([to_range(changed(market(), ["paths"], 1, 65536) + DISCOUNTING), to_range(held)])))


@pytest.mark.parametrize(("name", "strike"), [("EUR", 0.04), ("ZAR", 0.085)])
def test_and_in_the_largest_buckets_of_the_samples(name, strike):
    held = trades(
        ["cap", None, "3M", "10Y", strike],
        ["swaption", "payer", "5Y", "10Y", strike],
        ["bermudan", "payer", "1Y", "10Y", strike],
        ["cms spread cap", None, "1Y", "10Y", 0.003, None, "10Y", "2Y"],
        columns=COLUMNS,
    )

    def largest(sizes, is_vol):
        return sorted({int(np.argmax(each * (is_vol == kind))) for each in sizes.values() for kind in (0, 1)})

    agree(Position(Inputs([to_range(each) for each in (sample(name), held, settings(paths=4096))])), largest)


def test_each_measure_against_prices_of_moved_markets():
    cap, quote = trades(["cap", None, "1Y", "4Y", 0.04]), ["swap", "4Y"]
    found = risk(market(risk_measures="all"), cap)

    def value(given):
        return prices(given, cap)[0][0]

    def slope(first, column, size):
        up, down = (value(changed(market(), first, column, lambda x, s=s: x + s * size)) for s in (1, -1))
        return (up - down) / 2

    assert found["#1", "delta", "curve, swap 4Y"] == pytest.approx([slope(quote, 2, 0.01), 0], rel=2e-3)
    assert found["#1", "vega", "caps, 5Y"] == pytest.approx([10 * slope(["5Y"], 1, 0.1), 0], rel=2e-3)
    bend = (value(market(0.05)) + value(market(-0.05)) - 2 * value(market())) / 25
    assert found["#1", "gamma", "all curve quotes"][0] == pytest.approx(bend, rel=0.01)
    assert abs(found["#1", "correlation", "mean correlation"][0]) < 0.002 * value(market())


def test_theta_is_black_s_and_a_spread_option_is_short_correlation():
    flat = settings(method="constant") + block("curve", ["start", "forward"], [0, 0.04], [10, 0.04])
    flat += block("caplets (%)", ["expiry", "vol"], ["2Y", 20])
    theta = risk(flat, settings(risk_measures="theta"), trades(["cap", None, "2Y", "27M", 0.04]))
    tomorrow = 0.25 * 1.01 ** (4 / 365 - 9) * run("BLACK", 0.04, 0.04, 2 - 1 / 365, 0.2)[0][0]
    today = 0.25 * 1.01**-9 * run("BLACK", 0.04, 0.04, 2, 0.2)[0][0]
    assert theta["#1", "theta", "one business day"][0] == pytest.approx(tomorrow - today, rel=1e-7)
    spread = trades(["cms spread cap", None, "1Y", "3Y", 0.001, None, "3Y", "1Y"], columns=COLUMNS)
    ((value, error),) = risk(market(risk_measures="correlation"), spread).values()
    assert value < -3 * error < 0


@pytest.mark.parametrize("more", [{}, {"method": "constant"}, {"conventions": "SOFR"}])
def test_a_par_swap_s_delta_falls_on_its_own_quote(more):
    found = risk(market(risk_measures="delta, vega", **more), trades(["swap", "payer", 0, "4Y", "ATM"]))
    assert found.pop(("#1", "delta", "curve, swap 4Y"))[0] == pytest.approx(3.66e-4, rel=0.02)
    assert len(found) == 9 and max(abs(value) for value, _ in found.values()) < 1e-11


def test_a_smile_model_is_bumped_and_a_bad_trade_stays_in_its_rows():
    given = market(method="sabr", vol_of_vol=0.3, rate_vol_correlation=0, refine="no", risk_measures="delta")
    held = trades(["swaption", "payer", "1Y", "4Y", 0.04], ["cap", None, "1Y", "40Y", 0.04])
    found = risk(given, held)
    assert "Its risk is bumped, because the method sabr" in run("RISK", padded(given), held)[1][5]
    value, error = found["#1", "delta", "curve, swap 4Y"]
    assert 1e-4 < value < 3e-4 and 0 < error < 0.02 * value
    assert found["#2", "delta", None] == [CellError("#N/A")] * 2
    assert "no 'model' block" in refusal("RISK", run("CALIBRATE", market()), EVERY_PRODUCT)


def test_scenarios_are_the_prices_of_the_moved_markets():
    rows = [["up", "curves", "25bp"], ["up", "vols", "2%"], ["long", "curve", "-10bp", "4Y"], ["none", "smiles", "1%"]]
    held = trades(["cap", None, "1Y", "4Y", 0.04], ["bermudan", "payer", "1Y", "5Y", 0.04])
    found = run("SCENARIOS", market(), held, block("scenarios", ["scenario", "block", "shift", "from", "to"], *rows))[
        1:
    ]
    long = changed(changed(market(), ["swap", "4Y"], 2, 3.8), ["swap", "7Y"], 2, 4.1)
    wanted = np.append(prices(market(0.25, 2), held)[0], prices(long, held)[0])
    assert [row[2] for row in found[:4]] == pytest.approx(wanted, rel=1e-6)
    assert [row[3] for row in found[:4]] == pytest.approx(wanted - np.tile(prices(market(), held)[0], 2), rel=1e-4)
    assert "moves no quote" in found[4][5]
    unclear = block("scenarios", ["scenario", "block", "shift"], ["up", "curve", 25])
    assert "in doubt" in refusal("SCENARIOS", market(), held, unclear)


def explained(before, after, held, *more):
    found = {}
    for method, item, value, *_ in run("PNL", before, after, [*held, *(row for each in more for row in each)])[1:]:
        found.setdefault(method, {})[item] = value
    for items in found.values():
        assert items["total"] == pytest.approx(sum(items.values()) / 2) == pytest.approx(found["actual"]["total"])
    return found


def test_on_one_day_the_actual_is_the_difference_of_prices():
    found = explained(market(), market(0.05, 0.5), EVERY_PRODUCT)
    wanted = prices(market(0.05, 0.5), EVERY_PRODUCT)[0] - prices(market(), EVERY_PRODUCT)[0]
    assert list(found["actual"].values())[:-1] == pytest.approx(wanted, abs=1e-12)
    assert found["waterfall"]["time"] == 0 and abs(found["waterfall"]["other changes"]) < 1e-9
    curve = prices(market(0.05), EVERY_PRODUCT)[0].sum() - prices(market(), EVERY_PRODUCT)[0].sum()
    assert found["waterfall"]["curve"] == found["bump and reset"]["curve"] == pytest.approx(curve, abs=1e-9)


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR", "simple"])
def test_a_day_s_move_is_predicted(conventions):
    held = trades(
        ["swap", "payer", 0, "4Y", "ATM"], ["cap", None, "1Y", "4Y", 0.04], ["bermudan", "payer", "1Y", "5Y", "ATM"]
    )
    before, after = market(conventions=conventions), market(0.05, 0.5, TUESDAY, conventions)
    found = explained(before, after, held)
    assert abs(found["predict"]["unexplained"]) < 0.02 * found["actual"]["total"]
    assert 0 < found["predict"]["gamma"] < 0.02 * found["predict"]["curve"]


def test_along_the_forwards_a_swap_earns_only_interest_and_keeps_its_payments():
    later, held = dt.date(2027, 8, 16), trades(["swap", "payer", 0, "4Y", 0.02])
    # The later day's quotes can hold the earlier curve only as finely as they are spaced.
    swaps = {f"{6 * count}M": 3.4 + 0.07 * count for count in range(1, 13)}
    before = market(swaps=swaps)
    fixing = [dt.date(2027, 6, 14), run("FORWARD", before, "6M", "6M")[0][0]]
    after = market(date=later, swaps=swaps) + block("fixings (decimal)", ["date", "rate"], fixing)
    found = explained(before, after, held, settings(pnl_items="quote"))
    value, growth = prices(before, held)[0][0], 1 / run("DISCOUNT", before, later)[0][0]
    # Its first coupon, about 1.8%, earns nothing for two months.
    assert found["waterfall"]["time"] == pytest.approx(value * (growth - 1), abs=2e-4)
    assert "curve, swap 6M" in found["predict"]
    assert "fixing of 2027-06-14 is missing" in refusal("PNL", market(), market(date=later), held)
    assert "Swap the two" in refusal("PNL", market(date=later), market(), held)


def test_what_is_not_a_move_of_a_quote_is_not_put_down_to_time():
    swap = trades(["swap", "payer", dt.date(2026, 12, 17), dt.date(2029, 12, 17), 0.038])
    forward = run("FORWARD", market(), dt.date(2026, 12, 17), "6M")[0][0]
    fixed = market(date=TUESDAY) + block("fixings (decimal)", ["date", "rate"], [TUESDAY, forward + 0.01])
    for items in list(explained(market(), fixed, swap).values())[1:]:
        assert abs(items["time"]) < 2e-5 and items["fixings"] == pytest.approx(0.01 * 182 / 360 / 1.018, rel=0.002)
    cap = trades(["cap", None, "1Y", "4Y", 0.04])
    other_cap = [["4Y", 28] if row[:1] == ["5Y"] else row for row in market(date=TUESDAY)]
    for after in (other_cap, market(date=TUESDAY, model_shift=0.05, interpolation="linear zero")):
        found = explained(market(), after, cap)["waterfall"]
        assert found["time"] == pytest.approx(
            explained(market(), market(date=TUESDAY), cap)["waterfall"]["time"], abs=2e-5
        )
        assert abs(found["other changes"]) > 1e-4


def test_a_bermudan_that_may_have_been_exercised_is_warned_of():
    held = trades(*(["bermudan", "payer", 0, "4Y", strike] for strike in (0.02, 0.06)))
    worth, worthless = (str(row[4]) for row in run("PNL", market(), market(date=TUESDAY), held)[1:3])
    assert "taken as not exercised" in worth and "exercised" not in worthless


def test_trades_with_nothing_to_simulate_have_their_risk():
    held = trades(
        ["swap", "payer", "1Y", "4Y", 0.04], ["bermudan", "payer", 0, "1Y", 0.02], ["swap", "payer", 0, "1Y", 0.02]
    )
    found, exact = (risk(market(risk_measures="delta, vega", engine=e), held) for e in ("monte carlo", "auto"))
    for (trade, *quote), (value, _) in found.items():
        assert value == pytest.approx(exact["#1" if trade == "#1" else "#3", *quote][0], abs=1e-9)
