"""The parametric calibration of Gatarek, Bachert and Maksymiuk (2006), 9.3, from its printed parameters."""

import numpy as np

from lmm_xl.model.volatility import Abcd, abcd

from ...functions.formulas import constant, lmm, lookup
from ..proof import Check, Proof, published
from .markets import (
    CAPLET_VOL,
    FORWARD,
    TIME,
    Rows,
    annual_market,
    caplets,
    market_of,
    placed,
    quarterly_market,
    quarters,
    rounded,
    table,
)

# Most follow from an ACT/360 time at 5Y6M. The last year fraction is wrong, and that of 4Y6M is illegible.
SPOILT = {
    "time_act_365": {"5Y6M"},
    "year_fraction": {"4Y6M", "5Y3M", "5Y6M", "10Y"},
    "forward_rate": {"5Y6M", "5Y9M"},
    "year_fraction_times_forward_squared": {"5Y6M", "5Y9M"},
    "phi": {"2Y9M", "7Y"},  # a zero short
}


def _sound(row: dict[str, str], column: str) -> str:
    return "" if row["tenor"] in SPOILT.get(column, ()) else row[column]


def _to_payment() -> Rows:
    """Gatarek pairs each caplet vol with the time to its payment, so here that is its expiry."""
    vols: Rows = [[row["tenor"], float(row["caplet_vol"])] for row in table("9.14")]
    return [*annual_market("ACT/360", 11, "3M"), ["caplets"], ["expiry", "vol"], *vols]


def table_9_14() -> Proof:
    proof = Proof("Table 9.14", "Every quarter's caplet vol to 10Y, with Tables 9.15 and 9.19", "period end")
    market, _ = quarterly_market(proof, years=11)
    curve, stripped = proof.working(lmm("BOOTSTRAP", market)), proof.working(lmm("STRIP_CAPLETS", market))
    in_365 = proof.working(lmm("BOOTSTRAP", market, proof.input([["settings"], ["curve day count", "ACT/365F"]])))
    printed = placed(proof, caplets(table("9.14"), "caplet_vol"))
    for row in table("9.19"):
        tenor, i, time = row["tenor"], quarters(row["tenor"]), _sound(row, "time_act_365")
        proof.check(tenor, "time, ACT/365", time, rounded(in_365.at(i, TIME), time), 1e-12)
        following = curve.at(i + 1, TIME) - curve.at(i, TIME)
        proof.check(tenor, "next year fraction", _sound(row, "year_fraction"), following, 5e-5)
        if i > 1:
            forward, accrual = curve.at(i, FORWARD), curve.at(i, TIME) - curve.at(i - 1, TIME)
            proof.check(tenor, "forward", _sound(row, "forward_rate"), forward, 1e-5)
            square = _sound(row, "year_fraction_times_forward_squared")
            proof.check(tenor, "fraction x forward^2", square, accrual * forward**2, 1e-7)
    for row, product in zip(table("9.14"), table("9.15"), strict=True):
        tenor, i = row["tenor"], quarters(row["tenor"])
        variance = printed.at(i, 1) ** 2 * curve.at(i, TIME)
        proof.check(tenor, "time, ACT/360", row["time_act_360"], curve.at(i, TIME), 5e-5)
        proof.check(tenor, "caplet vol", row["caplet_vol"], stripped.at(i - 1, CAPLET_VOL), 1.5e-4)
        proof.check(tenor, "variance to payment", product["variance_times_time"], variance, 1e-7)
    return proof


def abcd_fit() -> Proof:
    proof = Proof("Section 9.3 fit", "abcd, free to end below zero as the book's does, with an error no higher", "fit")
    given = {row["name"]: float(row["value"]) for row in published("gatarek", "section_9_3_parameters")}
    # Gatarek has no caplet at 3M, and the method needs one. It gets the vol of Gatarek's own curve.
    market, rows = market_of(Proof("", "", "").input(_to_payment())), _to_payment()
    ones = np.ones(len(market.resets))
    first = market.model(Abcd(given["v2"], given["v3"], given["v4"], given["v1"], ones), ones[:, None]).caplet_vols[0]
    rows.insert(rows.index(["expiry", "vol"]) + 1, ["3M", round(float(first), 8)])
    method = proof.input([["settings"], ["method", "abcd"], ["short vol floor", -1.0]])
    found = proof.working(lmm("PART", lmm("CALIBRATE", proof.input(rows), method), "summary"))
    error = lookup("objective", found.whole) ** 0.5  # the same optimum, so the printed rounding counts
    proof.rows["root of the squared error"] = {
        "value": Check(given["f_min_step_3"], error, 5e-8, at_most=True, decimals=7)
    }
    return proof


def printed_parameters() -> Proof:
    proof = Proof("Section 9.3, printed parameters", "Tables 9.16 to 9.18 and 9.21", "period end")
    market = market_of(proof.input(_to_payment()))
    given = {row["name"]: float(row["value"]) for row in published("gatarek", "section_9_3_parameters")}
    times, ones = market.resets, np.ones(len(market.resets))
    shape = Abcd(given["v2"], given["v3"], given["v4"], given["v1"], ones)
    variances = (market.model(shape, ones[:, None]).caplet_vols ** 2 * times)[1:]
    # The correction is Gatarek's own, and no method here has it.
    steps, epsilons = np.diff(variances, prepend=0), given["g1"] + given["g2"] * np.cos(given["g3"] * times[1:])
    corrected = np.cumsum(steps * (1 + epsilons))
    tables = {
        ("9.16", 2e-6): {"f": shape.at(times, np.zeros(1))[1:, 0], "integral_increment": steps, "f_fo": variances},
        ("9.17", 1e-5): {"epsilon": epsilons, "corrected_increment": steps * (1 + epsilons), "f_so": corrected},
        ("9.18", 1e-4): {"delta": (market.caplet_vols**2 * times)[1:] / corrected - 1},
    }
    for (number, tolerance), columns in tables.items():
        for name, values in columns.items():
            for row, value in zip(table(number), values, strict=True):
                proof.check(row["tenor"], f"{number}, {name}", row[name], constant(value), tolerance)
    for step, fitted in ((3, variances), (4, corrected)):
        error = constant(float(np.linalg.norm((market.caplet_vols**2 * times)[1:] - fitted)))
        proof.check(f"step {step}", "root of the squared error", str(given[f"f_min_step_{step}"]), error, 6e-7)

    years = times * 360 / 365
    slip = quarters("5Y6M") - 1
    years[slip] = times[slip]  # as Table 9.19 has it
    for name, tolerance in (("theta", 1e-7), ("phi", 5e-7)):
        d, a, b, c = (float(row[name]) for row in table("9.20"))
        for row, value in zip(table("9.21"), abcd(a, b, c, d, years), strict=True):
            proof.check(row["tenor"], f"9.21, {name}", _sound(row, name), constant(value), tolerance)
    return proof


PROOFS = (table_9_14, abcd_fit)
WORKED_EXAMPLES = (printed_parameters,)
