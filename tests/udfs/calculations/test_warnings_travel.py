"""A warning shows, in its own words, in the rows that it bears on and no others, whatever lies in between."""

import datetime as dt
import math

import numpy as np
import pytest

from lmm_xl.diagnostics import warning
from lmm_xl.products.trades import THIS_TRADE
from lmm_xl_udfs import call, read_range
from lmm_xl_udfs.cells.notes import row_note
from lmm_xl_udfs.cells.ranges import MAX_TEXT
from lmm_xl_udfs.files.delimited import write_csv
from support.markets import block, padded, run, settings
from support.paths import ROOT

YEARS = range(1, 13)
EXPIRIES, TENORS = range(1, 7), range(1, 6)
COLUMNS = ["trade", "product", "side", "start", "end", "strike", "notional"]


def dated(day=15, **more):
    terms = {"valuation_date": dt.date(2026, 6, day), "conventions": "EUR-6M", "vol_type": "lognormal"}
    return padded(settings(**terms, paths=1024, **more))


def curve(bad=None, size=0.0):
    rates = (["swap", f"{y}Y", 0.025 + 0.004 * math.log1p(y) + size * (y == bad)] for y in YEARS)
    return padded(block("curve", ["instrument", "tenor", "rate"], *rates))


def caplets(bad=None, factor=1.0):
    vols = ([f"{half / 2}Y", (0.26 - 0.001 * half) * (factor if half / 2 == bad else 1)] for half in range(1, 24))
    return padded(block("caplets", ["expiry", "vol"], *vols))


def swaptions(bad=None, factor=1.0):
    rows = ([f"{e}Y", *((0.25 - 0.005 * (e + t)) * (factor if (e, t) == bad else 1) for t in TENORS)] for e in EXPIRIES)
    return padded(block("swaptions", ["expiry", *(f"{t}Y" for t in TENORS)], *rows))


def book(hit, spared):
    return padded(block("trades", COLUMNS, ["hit", *hit, 0.03, 1e6], ["spared", *spared, 0.03, 1e6]))


def notes_by_trade(table, name="trade"):
    """The note of every row of each trade."""
    header, found = table[0], {}
    for row in table[1:]:
        note = row[header.index("note")] if "note" in header else None
        found.setdefault(row[header.index(name)], []).append(note or "")
    return found


def routes(market, clean, trades, folder):
    """Each way from a market to rows for the trades. `market` and `clean` are a curve, caplets and swaptions."""
    rates, flat_vols, matrix = market
    result = run("CALIBRATE", dated(), *market)
    (saved := folder / "model.csv").write_text(write_csv([["model"], *run("PART", result, "model")]))
    factors = run("BOOTSTRAP", dated(), rates)
    stripped = run("STRIP_CAPLETS", dated(), factors, flat_vols)
    filled = run("FILL_SWAPTIONS", dated(), matrix)
    quick = settings(paths=1024)
    prices = {
        "market": (dated(), *market),
        "off the quotes": (dated(engine="market"), *market),
        "off the quotes, in turn": (dated(engine="market"), factors, stripped, padded(filled)),
        "calibration": (result, quick),
        "stored model": (read_range(str(saved)), quick),
        "bootstrap": (dated(), factors, flat_vols, matrix),
        "stripping": (dated(), factors, stripped, matrix),
        "filled matrix": (dated(), rates, flat_vols, padded(filled)),
        "all in turn": (run("CALIBRATE", dated(), factors, stripped, padded(filled)), quick),
    }
    found = {name: notes_by_trade(run("PRICE", *ranges, trades)) for name, ranges in prices.items()}
    found["risk"] = notes_by_trade(run("RISK", dated(risk_measures="theta"), *market, trades))
    shift = padded(block("scenarios", ["scenario", "block", "shift"], ["up", "curve", "1bp"]))
    found["scenarios"] = notes_by_trade(run("SCENARIOS", dated(), *market, shift, trades))
    for name, (before, after) in {"both days": (market, market), "later day": (clean, market)}.items():
        for engine in ("auto", "market"):
            chosen = dated(horizon="12Y", engine=engine)
            days = (chosen + [row for part in each for row in part] for each in (before, after))
            found[name, engine] = notes_by_trade(run("PNL", *days, trades), "item")
    return found


def planted(seed):
    """A market with one bad quote, the words that name it, a trade that it moves and one that it cannot."""
    random = np.random.default_rng(seed)
    year, market = int(random.integers(4, 10)), [curve(), caplets(), swaptions()]
    early = f"{int(random.integers(2, year - 1))}Y"
    if seed % 3 == 0:
        market[0] = curve(year, random.uniform(0.003, 0.004))
        end = f"{year + int(random.integers(0, 3))}Y"
        return market, f"curve, swap {year}Y: its rate", ("swap", "payer", "1Y", end), ("cap", None, "6M", early)
    if seed % 3 == 1:
        market[1] = caplets(year, factor := random.uniform(1.3, 1.5))
        words = f": {100 * (0.26 - 0.002 * year) * factor:.4g}% is out of line"
        return market, words, ("floor", None, early, "12Y"), ("cap", None, "6M", early)
    expiry, tenor = int(random.integers(3, 6)), int(random.integers(2, 5))
    market[2] = swaptions((expiry, tenor), random.choice([0.7, 1.4]))
    hit = "swaption", "payer", f"{expiry}Y", f"{expiry + tenor}Y"
    return market, f"swaptions, {expiry}Y, {tenor}Y: ", hit, ("swap", "payer", "1Y", "12Y")


@pytest.mark.parametrize("seed", range(6))
def test_one_bad_quote_is_named_in_the_affected_row_by_every_route(seed, tmp_path):
    market, words, hit, spared = planted(seed)
    for route, notes in routes(market, [curve(), caplets(), swaptions()], book(hit, spared), tmp_path).items():
        assert all(note.startswith("Warning") and words in note for note in notes["hit"]), (route, notes)
        assert not any(words in note for note in notes["spared"]), (route, notes)
        assert spared[0] != "swap" or not any("Warning" in note for note in notes["spared"]), (route, notes)


def test_a_clean_market_is_clean_by_every_route(tmp_path):
    clean = [curve(), caplets(), swaptions()]
    found = routes(clean, clean, book(("swaption", "payer", "3Y", "7Y"), ("cap", None, "6M", "9Y")), tmp_path)
    assert not [note for notes in found.values() for each in notes.values() for note in each if "Warning" in note]


def test_a_swap_that_is_not_warned_of_a_bad_rate_does_not_move_with_it():
    held = padded(block("trades", COLUMNS, *([f"{y}Y", "swap", "payer", "0M", f"{y}Y", 0.02, 1e6] for y in YEARS)))
    good, bad = (run("PRICE", dated(), each, caplets(), held)[1:] for each in (curve(), curve(7, 0.004)))
    for year, before, after in zip(YEARS, good, bad, strict=True):
        assert (abs(after[1] - before[1]) > 1e-6) == after[3].startswith("Warning") == (year >= 7)


def test_a_bootstrap_and_a_stripping_have_notes_only_where_a_warning_bears():
    assert "note" not in run("BOOTSTRAP", dated(), curve())[0] + run("STRIP_CAPLETS", dated(), curve(), caplets())[0]
    for table, first in ((run("BOOTSTRAP", dated(), curve(7, 0.004)), 12), (stripped_on_a_bad_curve(), 11)):
        assert [bool(row[-1]) for row in table[1:]] == [index >= first for index in range(len(table) - 1)]


def stripped_on_a_bad_curve():
    return run("STRIP_CAPLETS", dated(), curve(7, 0.004), caplets())


@pytest.mark.parametrize("function", ["CALIBRATE", "STRIP_CAPLETS"])
def test_good_caps_that_fail_on_a_bad_curve_point_to_it(function):
    caps = block("caps", ["maturity", "vol"], *([f"{y}Y", 0.26 - 0.003 * y] for y in YEARS))
    [[text]] = call(function, dated(), curve(7, 0.004), caps)
    assert text.startswith("#LMM: caps, 8Y") and text.endswith("The cause may be curve, swap 7Y, which is out of line.")


def test_so_do_a_methods_own_stripping_and_a_pnl():
    caps = block("caps (normal) (bp)", ["maturity", "vol"], *([f"{y}Y", 70 + y / 2] for y in (1, 2, 3, 4, 5, 7, 10)))
    held, chosen = book(("cap", None, "6M", "7Y"), ("swap", "payer", "0M", "2Y")), dated(method="constant")
    days = (chosen + curve(7, size) + caps for size in (0.007, 0.0))
    for [[text]] in (call("CALIBRATE", chosen, curve(7, 0.01), caps), call("PNL", *days, held)):
        assert text.startswith("#LMM: ") and text.endswith("The cause may be curve, swap 7Y, which is out of line.")


def test_a_models_own_settings_draw_no_warning_beside_it():
    result, held = run("CALIBRATE", dated(), curve(), caplets()), book(*[("swap", "payer", "1Y", "9Y")] * 2)
    assert run("PRICE", result, dated(period="6M"), held)[1][3].startswith("Closed form.")
    assert "these are not used: period." in run("PRICE", result, dated(period="3M"), held)[1][3]


def test_a_doubt_about_correlation_spares_a_cap():
    given = padded(block("correlation", ["reset", "1Y", "5Y"], ["1Y", 1, 1.3], ["5Y", 0.1, 1]))
    repaired = run("CORR_REPAIR", given)
    held = book(("swaption", "payer", "3Y", "7Y"), ("cap", None, "6M", "9Y"))
    notes = notes_by_trade(run("PRICE", dated(), curve(), caplets(), padded(repaired), held))
    assert notes["hit"][0].startswith("Warning: correlation, ") and "Warning" not in notes["spared"][0]


def test_every_risk_row_and_every_total_of_a_pnl_has_the_warning():
    held, bad = book(("swap", "payer", "1Y", "9Y"), ("swap", "payer", "1Y", "3Y")), curve(7, 0.004) + caplets()
    notes = notes_by_trade(run("RISK", dated(risk_measures="delta"), bad, held))
    assert len(notes["hit"]) == 12 and all("swap 7Y" in note for note in notes["hit"]) and not any(notes["spared"])
    totals = notes_by_trade(run("PNL", dated() + curve() + caplets(), dated() + bad, held), "item")["total"]
    assert len(totals) == 4 and all(note.startswith("Warning: after, curve, swap 7Y") for note in totals)


def test_a_stored_model_keeps_its_warnings_and_that_the_quotes_had_a_smile():
    stored = read_range(str(ROOT / "tests" / "stored_models" / "format_3_warnings.csv"))
    model = [["model"], *run("PART", stored, "model")]
    notes = notes_by_trade(run("PRICE", model, book(("swap", "payer", "1Y", "9Y"), ("cap", None, "6M", "3Y"))))
    assert notes["hit"][0].startswith("Warning: curve, swap 7Y: its rate of 3.732%")
    assert notes["spared"][0].startswith(
        "Warning: the quotes have a smile; this model has none. Use stochastic volatility. Closed form."
    )


def test_an_older_results_warnings_come_from_its_notes():
    rows = [list(row) for row in read_range(str(ROOT / "tests" / "stored_models" / "format_2_clock.csv")).rows]
    rows.insert([row[0] for row in rows].index("note") + 1, ["Warning: caps, 5Y: 9% is out of line. Check it."])
    notes = notes_by_trade(run("PRICE", rows, book(("cap", None, "6M", "2Y"), ("swap", "payer", "1Y", "2Y"))))
    assert "Warning: caps, 5Y: 9% is out of line." in notes["hit"][0] and "caps, 5Y" not in notes["spared"][0]


@pytest.mark.parametrize("length", [40, 110, 300])
def test_warnings_that_do_not_fit_in_a_cell_are_counted(length):
    text = row_note(warning("curve", f"{number}".ljust(length, "x")) for number in range(6))
    shown = text.count("Warning: curve: ")
    assert len(text) <= MAX_TEXT and shown >= 1 and text.endswith(f"Warning: {6 - shown} more: see LMM_NOTES.")


def test_a_smooth_cube_draws_no_warning_and_a_bad_wing_does():
    def cube(slip):
        wings = {"-200bp": 80, "-100bp": 44, "ATM": 27, "100bp": 27, "200bp": 32}
        rows = [["1Y", f"{t}Y", *(vol * (1 - t / 100) for vol in wings.values())] for t in (1, 2, 3, 5, 10)]
        rows[2][3] *= slip
        return [
            row[0] for row in run("NOTES", curve(), padded(block("smiles (%)", ["expiry", "tenor", *wings], *rows)))
        ]

    assert not [note for note in cube(1.0) if note.startswith("Warning")]
    assert cube(1.5)[1].startswith("Warning: smiles, 1Y, 3Y, -100bp: 64.02% is out of line")


def test_a_trades_own_warning_is_the_last_to_be_left_out_of_its_row():
    of_market = [warning("caps", f"quote {number} {'is in doubt ' * 8}.") for number in range(3)]
    text = row_note([*of_market, warning(THIS_TRADE, "its strike is low.")])
    assert text.startswith("Warning: its strike is low. Warning: caps: quote 0") and "2 more" in text
