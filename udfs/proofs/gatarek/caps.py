"""Chapter 7 of Gatarek, Bachert and Maksymiuk (2006): the curve, the caplets, and two vol structures."""

import datetime as dt
from collections.abc import Callable

from lmm_xl.conventions.tenor import Tenor

from ...functions.formulas import Area, Formula, constant, lmm
from ..proof import Check, Proof
from .markets import (
    CAP_VOL,
    CAPLET_VOL,
    DATE,
    EXPIRY,
    FACTOR,
    FORWARD,
    SPARE,
    STRIKE,
    TIME,
    annual_market,
    caplets,
    placed,
    quarterly_market,
    quarters,
    refusal,
    table,
)

MISPRINTS = (
    ("Table 7.3", "Its option time is exactly 1, and its strike is the unrounded one of the 1Y3M cap."),
    ("Table 7.4", "It reads the curve on the 25th, and prints the factor beside the moved date. The sheets do so too."),
    ("Table 7.4", "The 3M date is printed as 25 January 2005, for 25 April. It is left out."),
    ("Table 7.5", "The stripped vols agree to about one last digit. The last column comes from the rounded vols."),
    ("Table 7.6", "The forward from 2Y needs an imaginary vol. The book puts 0 there, and lmm-xl refuses."),
)
MISDATED = "3M"
STRIPPED = 1.5e-4


def table_7_4() -> Proof:
    proof = Proof("Table 7.4", "EUR discount factors and at-the-money cap strikes, 21 January 2005", "tenor")
    market, _ = quarterly_market(proof)
    curve, stripped = proof.working(lmm("BOOTSTRAP", market)), proof.working(lmm("STRIP_CAPLETS", market))
    for row in table("7.4"):
        tenor, i = row["tenor"], quarters(row["tenor"])
        accrual = curve.at(i, TIME) - curve.at(i - 1, TIME) if i > 1 else curve.at(i, TIME)
        if tenor != MISDATED:
            proof.rows[tenor] = {"date": Check(dt.date.fromisoformat(row["date"]), curve.at(i, DATE))}
        proof.check(tenor, "year fraction", row["year_fraction"], accrual, 5e-6)
        proof.check(tenor, "discount factor", row["discount_factor"], curve.at(i, FACTOR), 2e-7)
        if i > 1:
            strike, floating = stripped.at(i - 1, STRIKE), curve.at(1, FACTOR) - curve.at(i, FACTOR)
            proof.check(tenor, "fraction x factor", row["year_fraction_times_df"], accrual * curve.at(i, FACTOR), 2e-7)
            proof.check(tenor, "cumulative sum", row["cumulative_sum"], floating / strike, 5e-7)
            proof.check(tenor, "factor difference", row["df_difference"], floating, 2e-7)
            proof.check(tenor, "strike (%)", row["atm_strike_pct"], strike * 100, 0.005)
    (row,) = table("7.3")
    accrual, vol = curve.at(5, TIME) - curve.at(4, TIME), float(row["caplet_vol_pct"]) / 100
    price = lmm("BLACK", curve.at(5, FORWARD), stripped.at(4, STRIKE), 1, vol, "cap", accrual * curve.at(5, FACTOR))
    proof.check("1Y3M", "caplet of Table 7.3", row["caplet_value"], price, 1e-6)
    return proof


def table_7_5() -> Proof:
    proof = Proof("Table 7.5", "EUR caplet vols, stripped from at-the-money caps", "period end")
    stripped = proof.working(lmm("STRIP_CAPLETS", quarterly_market(proof)[0]))
    printed = placed(proof, caplets(table("7.5"), "caplet_vol"))
    for number, row in enumerate(table("7.5"), 2):
        tenor, i = row["tenor"], quarters(row["tenor"]) - 1
        variance = printed.at(number, 1) ** 2 * stripped.at(i, EXPIRY)
        proof.check(tenor, "cap vol", row["cap_vol"], stripped.at(i, CAP_VOL), STRIPPED)
        proof.check(tenor, "caplet vol", row["caplet_vol"], stripped.at(i, CAPLET_VOL), STRIPPED)
        proof.check(tenor, "total variance", row["caplet_variance_times_time"], variance, STRIPPED)
    return proof


def _structure(proof: Proof, number: str, method: str, *limits: list[str]) -> tuple[Formula, Area]:
    """The inputs, and the vols that the method gives within these further settings."""
    inputs = proof.input([*annual_market("ACT/360", 3, "3M"), *caplets(table(number), "caplet_vol_pct", 100)])
    chosen = proof.input([["settings"], ["method", method], *limits])
    model = proof.working(lmm("CALIBRATE", inputs, chosen), SPARE)
    return inputs, proof.working(lmm("VIEW", model.whole, "volatilities"))


def _variance(vols: Area, row: int, edges: list[Formula]) -> Formula:
    """Of a row of vols, over the steps between these times."""
    parts = [vols.at(row, step) ** 2 * (edges[step] - edges[step - 1]) for step in range(1, len(edges))]
    return sum(parts[1:], parts[0])


def _check_structure(proof: Proof, rows: list[dict[str, str]], vols: Area, vol_limit: float, limit: float) -> None:
    for i, row in enumerate(rows, 1):
        for step, period in enumerate(("0_3m", "3m_6m", "6m_9m"), 1):
            name = f"vol to {Tenor(3 * step)} (%)"
            proof.check(row["tenor"], name, row[f"vol_{period}_pct"], vols.at(i, step) * 100, vol_limit)
        variance = _variance(vols, i, [constant(0), *(vols.at(0, step) for step in range(1, i + 1))])
        proof.check(row["tenor"], "caplet's variance", row["caplet_variance_times_time"], variance, 1e-7)
        proof.check(row["tenor"], "sum over the steps", row["sum_variance_times_time"], variance, limit)


def table_7_6() -> Proof:
    proof = Proof("Table 7.6", "Vols by time to maturity, up to the first failure", "period end")
    inputs, vols = _structure(proof, "7.6", "time to maturity", ["horizon", "2Y"])
    *rows, last = table("7.6")
    _check_structure(proof, rows, vols, 0.01, 2e-5)
    whole = proof.input([["settings"], ["method", "time to maturity"]])
    failed = lmm("CALIBRATE", inputs, whole)
    proof.rows[last["tenor"]] = {"vol to 3M (%)": Check("refused", refusal(failed, "#LMM: caplets, 2Y:"))}
    # Without a first vol, this forward has those of the one before it, a step later.
    times = proof.working(lmm("STRIP_CAPLETS", inputs))
    variance = _variance(vols, len(rows), [times.at(i, EXPIRY) for i in range(1, len(rows) + 2)])
    proof.check(last["tenor"], "vol to 6M (%)", last["vol_3m_6m_pct"], vols.at(len(rows), 1) * 100, 0.01)
    proof.check(last["tenor"], "vol to 9M (%)", last["vol_6m_9m_pct"], vols.at(len(rows), 2) * 100, 0.01)
    proof.check(last["tenor"], "sum over the steps", last["sum_variance_times_time"], variance, 2e-5)
    return proof


def table_7_7() -> Proof:
    proof = Proof("Table 7.7", "One vol for each forward, for life", "period end")
    _check_structure(proof, table("7.7"), _structure(proof, "7.7", "constant")[1], 1e-5, 1e-7)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (table_7_4, table_7_5, table_7_6, table_7_7)
WORKED_EXAMPLES: tuple[Callable[[], Proof], ...] = ()
