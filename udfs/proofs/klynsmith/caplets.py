"""The tables of Klynsmith (2011), recomputed through the worksheet functions.

A tolerance is the rounding of the printed digits and a fifth more, unless a misprint below explains a wider one.
"""

import datetime as dt
from collections.abc import Callable, Sequence

from lmm_xl.conventions.tenor import Tenor

from ...blocks.samples import sample_blocks
from ...cells.ranges import NA, Cell, Table
from ...cells.values import read_tenor
from ...functions.formulas import Area, Formula, constant, lmm, lookup
from ..proof import Check, Proof, published

MISPRINTS = (
    ("Table 8.1", "The 18x21 FRA is printed as 8.822%. Tables 8.6 to 8.9 were made with 8.220%, as are these sheets."),
    ("Table 8.1", "The 4Y, 6Y, 7Y and 10Y swap rates hide digits, so Tables 8.8 and 8.9 agree to 2e-5 and 5e-5 only."),
    ("Table 7.4", "Its dates skip weekends but no holidays, so its calendar is weekends and not TARGET."),
    ("Table 7.5", "The chapter 9 fits use the appendix's caplet vols, which differ from this table by up to 4e-4."),
    ("Table 9.1", "The forward from 2Y needs an imaginary vol. The cells printed after that one have no meaning."),
    ("Formula 5.4.12", "One parameter is printed as both last phase and decay. The results need two."),
    ("Section 9.4.4", "The ZAR g was fitted with the EUR horizon of 10.1472 years. The method abcd-g uses ZAR's own."),
    ("Chapter 9", "Three of the four printed fits are not optima, so the test is an objective no higher than printed."),
)
FOUR, FIVE = 6e-5, 6e-6  # decimals
# Swap rates in percent. They are not published: these are the ones that Table 8.9 implies.
UNROUNDED: dict[Cell, float] = {"4Y": 8.34225, "6Y": 8.63725, "7Y": 8.71225, "10Y": 8.78725}

TIME, DATE, FACTOR, ZERO, FORWARD = range(5)
STRIKE, CAP_VOL, CAPLET_VOL = 1, 2, 3
ONE = constant(1)


def _table(name: str) -> list[dict[str, str]]:
    return published("klynsmith", name)


def _quarters(tenor: str) -> int:
    return read_tenor(tenor).months // 3


def _market(name: str, blocks: Sequence[str], *settings: list[Cell]) -> Table:
    return [*sample_blocks(name, "settings"), *settings, [], *sample_blocks(name, *blocks)]


def _annuity(curve: Area, last: int) -> Formula:
    """Accrual times discount factor, summed from the second quarter. Curve time is ACT/360 here, as accruals are."""

    def span(column: int, lag: int = 0) -> str:
        return f"{curve.at(2 - lag, column).text}:{curve.at(last - lag, column).text}"

    total = constant(0)
    for row in range(2, last + 1):
        total = Formula("", (total + (curve.at(row, TIME) - curve.at(row - 1, TIME)) * curve.at(row, FACTOR)).value)
    return Formula(f"SUMPRODUCT({span(TIME)}-{span(TIME, 1)},{span(FACTOR)})", total.value)


def as_printed() -> Table:
    """The ZAR quotes with their misprint, and Table 8.7 as the curve that they should give."""
    quotes = [[*row[:2], 8.822] if row[:2] == ["FRA", "18x21"] else row for row in _market("ZAR", ["curve"])]
    columns = "time_years", "discount_factor", "spot_rate_annual", "forward_rate_simple"
    printed: Table = [[float(row[column]) for column in columns] for row in _table("table_8_7")]
    return [*quotes, [], ["expected curve"], ["time", "discount factor", "zero rate", "forward"], *printed]


def table_7_4() -> Proof:
    proof = Proof("Table 7.4", "EUR discount factors and at-the-money cap strikes, 21 January 2005", "tenor")
    market = proof.input(_market("EUR", ["curve"], ["fixed period", "3M"], ["fixed day count", "ACT/360"]))
    curve = proof.working(lmm("BOOTSTRAP", market))
    for row in _table("table_7_4"):
        tenor, i = row["tenor"], _quarters(row["tenor"])
        accrual = curve.at(i, TIME) - curve.at(i - 1, TIME) if i > 1 else curve.at(i, TIME)
        proof.rows[tenor] = {"date": Check(dt.date.fromisoformat(row["date"]), curve.at(i, DATE))}
        proof.check(tenor, "year fraction", row["year_fraction"], accrual, FOUR)
        proof.check(tenor, "discount factor", row["discount_factor"], lmm("DISCOUNT", market, tenor), FOUR)
        proof.check(tenor, "zero rate", row["spot_rate"], curve.at(i, ZERO), FOUR)
        if i > 1:
            strike = lmm("SWAP_RATE", market, "3M", str(Tenor(3 * i - 3))) * 100
            proof.check(tenor, "fraction x factor", row["year_fraction_times_df"], accrual * curve.at(i, FACTOR), FOUR)
            proof.check(tenor, "cumulative sum", row["cumulative_sum"], _annuity(curve, i), FOUR)
            proof.check(
                tenor, "factor difference", row["df_difference"], curve.at(1, FACTOR) - curve.at(i, FACTOR), FOUR
            )
            proof.check(tenor, "strike (%)", row["forward_swap_rate_pct"], strike, 6e-4)
    return proof


def example_7_2_2() -> Proof:
    proof = Proof(
        "Example 7.2.2", "The caplets of the 1Y3M EUR cap, priced at the cap's vol and at their own", "period"
    )
    market = proof.input(_market("EUR", ["curve", "caps"]))
    curve, stripped = proof.working(lmm("BOOTSTRAP", market)), proof.working(lmm("STRIP_CAPLETS", market))
    for row in _table("example_7_2_2"):
        i = _quarters(row["caplet_start"])
        vol = stripped.at(4, CAP_VOL) if row["vol_used"] == "cap" else stripped.at(i, CAPLET_VOL)
        annuity = (curve.at(i + 1, TIME) - curve.at(i, TIME)) * curve.at(i + 1, FACTOR)
        price = lmm(
            "BLACK", curve.at(i + 1, FORWARD), stripped.at(4, STRIKE), stripped.at(i, TIME), vol, "cap", annuity
        )
        period = f"{row['caplet_start']} to {row['caplet_end']}"
        proof.check(period, f"at the {row['vol_used']} vol", row["price_per_unit_notional"], price, 1e-8)
    return proof


def table_7_5() -> Proof:
    proof = Proof("Table 7.5", "EUR caplet vols, stripped from at-the-money caps", "period end")
    stripped = proof.working(lmm("STRIP_CAPLETS", proof.input(_market("EUR", ["curve", "caps"]))))
    for row in _table("table_7_5"):
        tenor, i = row["tenor"], _quarters(row["tenor"]) - 1
        variance = stripped.at(i, CAPLET_VOL) ** 2 * stripped.at(i, TIME)
        proof.check(tenor, "cap vol", row["cap_vol"], stripped.at(i, CAP_VOL), FOUR)
        proof.check(tenor, "caplet vol", row["caplet_vol"], stripped.at(i, CAPLET_VOL), FOUR)
        proof.check(tenor, "total variance", row["time_homogeneity_test"], variance, FOUR)
    return proof


def table_8_3() -> Proof:
    proof = Proof("Table 8.3", "ZAR caplet vols and their total variance, 31 December 2009", "period end")
    model = proof.working(
        lmm("CALIBRATE", proof.input(_market("ZAR", ["curve", "caplets"], ["method", "constant"]))), 20
    )
    grid, caplets = (proof.working(lmm("VIEW", model.whole, what)) for what in ("grid", "caplets"))
    for i, row in enumerate(_table("table_8_3"), 1):
        variance = caplets.at(i, 1) ** 2 * grid.at(i, TIME)
        proof.check(row["tenor"], "caplet vol", row["caplet_vol"], caplets.at(i, 1), FIVE)
        proof.check(row["tenor"], "total variance", row["time_homogeneity_test"], variance, FIVE)
    return proof


def _zar_curve(number: str, title: str, swap: str | None, tolerance: float, unrounded: bool = False) -> Proof:
    proof = Proof(f"Table {number}{' unrounded' * unrounded}", title, "years")
    quotes = _market("ZAR", ["curve"])
    if unrounded:
        quotes = [[*row[:2], UNROUNDED.get(row[1], row[2])] if row[:1] == ["swap"] else row for row in quotes]
    market = proof.input(quotes)
    curve = proof.working(lmm("BOOTSTRAP", market))
    rate = lmm("SWAP_RATE", market, 0, swap or "1Y")
    for i, row in enumerate(_table(f"table_{number.replace('.', '_')}"), 1):
        factor, forward = curve.at(i, FACTOR), curve.at(i, FORWARD)
        columns = {
            "forward_rate_simple": ("forward, simple", forward),
            "swap_rate": ("swap rate", rate),
            "compounding_factor": ("compounding factor", ONE / factor),
            "discount_factor": ("discount factor", factor),
            "projected_float": ("floating payment", forward / 4),
            "pv_float": ("floating, present value", forward / 4 * factor),
            "projected_fixed": ("fixed payment", rate / 4),
            "pv_fixed": ("fixed, present value", rate / 4 * factor),
            "spot_rate_simple": ("zero rate, simple", lmm("FORWARD", market, 0, curve.at(i, TIME))),
            "spot_rate_annual": ("zero rate, annual", curve.at(i, ZERO)),
            "forward_rate_annual": ("forward, annual", (ONE + forward / 4) ** 4 - 1),
        }
        for key, printed in row.items():
            if key in columns:
                proof.check(row["time_years"], columns[key][0], printed, columns[key][1], tolerance)
    return proof


def table_9_1() -> Proof:
    proof = Proof(
        "Table 9.1", "EUR vols by time to maturity, on equal steps of 0.25, up to the first failure", "forward"
    )
    stripped = proof.working(lmm("STRIP_CAPLETS", proof.input(_market("EUR", ["curve", "caps"]))))
    # The vols do not depend on the curve, and any will do for equal steps.
    blocks: list[list[Cell | Formula]] = [["settings"], ["method", "time to maturity"], [], ["curve"]]
    blocks += [["time", "zero rate"], [3.0, 0.025], [], ["caplets"], ["expiry", "vol"]]
    market = proof.input(blocks + [[str(Tenor(3 * i)), stripped.at(i, CAPLET_VOL)] for i in range(1, 9)])
    seven = proof.input([["settings"], ["horizon", "2Y"]])
    model = proof.working(lmm("CALIBRATE", market, seven), 20)
    vols = proof.working(lmm("VIEW", model.whole, "volatilities"))
    for row in _table("table_9_1"):
        i, step = (round(4 * float(row[key])) for key in ("forward_start_years", "period_end_years"))
        name, period = f"from {Tenor(3 * i)}", f"vol to {Tenor(3 * step)}"
        if i <= 7 and row["status"] == "ok":
            proof.check(name, period, row["vol"], vols.at(i, step), FOUR)
        elif i == 8 and row["status"] == "error":
            failed, start = lmm("CALIBRATE", market), "#LMM: caplets, 2Y:"
            text = failed.cell[: len(start)] if isinstance(failed.cell, str) else NA
            refusal = Formula(
                f'IF(LEFT({failed.text},{len(start)})="{start}","error","a vol")', "error" if text == start else "a vol"
            )
            proof.rows[name] = {period: Check("error", refusal)}
    return proof


def table_9_3() -> Proof:
    proof = Proof("Table 9.3", "ZAR vols by the number of quarters left to the reset", "quarters")
    market = proof.input(_market("ZAR", ["curve", "caplets"], ["method", "time to maturity"]))
    vols = proof.working(lmm("VIEW", proof.working(lmm("CALIBRATE", market), 20).whole, "volatilities"))
    for row in _table("table_9_3"):
        proof.check(row["index"], "vol", row["eta"], vols.at(int(row["index"]), 1), FOUR)
    return proof


def _extract(number: str, title: str, name: str, quotes: str, method: str) -> Proof:
    """The thesis prints only the first rows and columns of these matrices, and the last."""
    proof = Proof(f"Table {number}", title, "forward")
    market = proof.input(_market(name, ["curve", quotes], ["method", method]))
    vols = proof.working(lmm("VIEW", proof.working(lmm("CALIBRATE", market), 20).whole, "volatilities"))
    for row in _table(f"table_{number.replace('.', '_')}"):
        i, step = int(row["reset_quarter"]), int(row["period_end_quarter"])
        proof.check(f"from {Tenor(3 * i)}", f"vol to {Tenor(3 * step)}", row["vol"], vols.at(i, step), FOUR)
    return proof


def chapter_9() -> Proof:
    proof = Proof("Chapter 9 fits", "abcd and abcd-g, with errors no higher than printed", "fit")
    caplets: Table = [[float(row["expiry_years"]), float(row["caplet_vol"])] for row in _table("appendix_eur_caplets")]
    limits: Table = [["short vol floor", 0.08], ["earliest hump", 0.9], ["latest hump", 1.1]]
    markets = {
        "eur": proof.input([*_market("EUR", ["curve"]), [], ["caplets"], ["expiry", "vol"], *caplets]),
        "zar": proof.input(_market("ZAR", ["curve", "caplets"], *limits)),
    }
    names = {"abcd": "abcd", "g": "abcd-g"}
    methods = {form: proof.input([["settings"], ["method", name]]) for form, name in names.items()}
    results: dict[str, Area] = {}
    for row in _table("fitted_parameters"):
        key, name = row["parameter"], f"{row['market'].upper()} {names.get(row['model'])}"
        if row["model"] not in names or (key != "objective" and name != "ZAR abcd"):
            continue
        if name not in results:
            result = lmm("CALIBRATE", markets[row["market"]], methods[row["model"]])
            results[name] = proof.working(lmm("PART", result, "summary"))
        value = lookup(key, results[name].whole)
        at_most = key == "objective"
        proof.rows[f"{name}, {key}"] = {"value": Check(float(row["value"]), value, 0.0 if at_most else 1e-4, at_most)}
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (
    table_7_4,
    example_7_2_2,
    table_7_5,
    table_8_3,
    lambda: _zar_curve("8.6", "The ZAR 3Y swap, valued as far as the FRAs reach", "3Y", FIVE),
    lambda: _zar_curve("8.7", "The ZAR curve bootstrapped to the 3Y swap", "3Y", FIVE),
    lambda: _zar_curve("8.8", "The ZAR curve bootstrapped to the 4Y swap", "4Y", 2e-5),
    lambda: _zar_curve("8.9", "ZAR zero and forward rates to 10Y", None, 5e-5),
    lambda: _zar_curve("8.8", "Table 8.8, from swap rates with the hidden digits inferred", "4Y", FIVE, unrounded=True),
    lambda: _zar_curve("8.9", "Table 8.9, from swap rates with the hidden digits inferred", None, FIVE, unrounded=True),
    table_9_1,
    lambda: _extract("9.2", "EUR vols, one for each forward for life", "EUR", "caps", "constant"),
    table_9_3,
    lambda: _extract("9.4", "ZAR vols by time to maturity, as a matrix", "ZAR", "caplets", "time to maturity"),
    lambda: _extract("9.5", "ZAR vols, one for each forward for life", "ZAR", "caplets", "constant"),
    chapter_9,
)
