"""The SABR fits and the lambda-SABR formula of Luo (2016), recomputed through the worksheet functions."""

from collections.abc import Callable

from ...cells.ranges import Table
from ...functions.formulas import Area, lmm, lookup
from ..proof import TOP, Proof, published

MISPRINTS = (
    ("Formula 3.12", "The root in x(z) closes after z^2, and the term over 1920 needs (1 - beta)^4."),
    ("Formula 3.54", "The vol reverts if lambda is negative. Here speed is minus lambda."),
    ("Formulas 3.58 to 3.73", "Seven are misprinted and one is missing. The check values are of the corrected ones."),
    ("Table 7", "Its columns are not tenors. They behave as the money, then strikes of 1% to 14%, which is inferred."),
    (
        "Table 7",
        "At 25y the forward is rounded to 6%, a strike with another vol than the money's. That one is left out.",
    ),
    ("Tables 6 to 8", "The fourth row, printed as 9y, is 9 months."),
    ("Table 8", "Its alphas leave out the term in the expiry. Rho and nu agree loosely, as no strikes are printed."),
    ("Table 8", "The fits at 6y and 7y look unconverged: rho is printed as -0.137 and -0.005, and refits to -0.34."),
)
STRIKES = (1, 1.5, 2, 2.5, 3, 3.5, *range(4, 15))  # percent
CHECK_VALUES = {0.03: "0.229416", 0.04: "0.189240", 0.052: "0.156207", 0.065: "0.137140", 0.08: "0.132164"}
UNCONVERGED = ("6y", "7y")
EXPIRY, FORWARD, MONEY = 1, 2, 3


def _put(proof: Proof, rows: Table) -> Area:
    area = Area(TOP + len(proof.inputs), 0, len(rows), proof.width, rows)
    proof.input(rows)
    return area


def lambda_sabr() -> Proof:
    """Luo prints no values of this formula. These were computed apart, from his equations as corrected."""
    proof = Proof("Formula 3.56", "Lambda-SABR vols at 1 year, on Figure 11's parameters", "strike", width=2)
    terms = {"forward": 0.0519, "expiry": 1.0, "alpha": 0.035, "beta": 0.5, "rho": -0.45, "nu": 0.335}
    given = _put(proof, [[name, value] for name, value in (terms | {"speed": 0.1, "level": 0.045}).items()])
    forward, *others = (given.at(row, 1) for row in range(given.height))
    for strike, vol in CHECK_VALUES.items():
        proof.check(f"{strike:.1%}", "vol (computed)", vol, lmm("LAMBDA_SABR_VOL", forward, strike, *others), 6e-7)
    return proof


def table_8() -> Proof:
    forwards = {
        r["expiry_years"]: r["strike"] for r in published("luo", "table_6_atm_strikes") if r["tenor_years"] == "1"
    }
    printed, quotes = published("luo", "table_8_sabr_parameters"), published("luo", "table_7_smile_vols_1y_tenor")
    rows: Table = [["expiry", "years", "forward", "ATM", *(strike / 100 for strike in STRIKES)]]
    for row in printed:
        years = row["expiry_years"]
        rate = float(forwards[years])
        money, *vols = (float(quote["vol"]) for quote in quotes if quote["expiry_years"] == years)
        wings = (
            None if strike / 100 == rate and vol != money else vol for strike, vol in zip(STRIKES, vols, strict=True)
        )
        rows.append(["9m" if years == "0.75" else row["expiry_label"], float(years), rate, money, *wings])
    proof = Proof("Table 8", "SABR fitted to the smiles of 1-year swaps, at a beta of 0.5", "expiry", len(rows[0]))
    given = _put(proof, rows)
    strikes, *smiles = (
        Area(given.row + r, MONEY, 1, proof.width - MONEY, [cells[MONEY:]]).whole for r, cells in enumerate(rows)
    )
    for r, (row, smile) in enumerate(zip(printed, smiles, strict=True), 1):
        name, forward = str(rows[r][0]), given.at(r, FORWARD)
        # With no expiry, the vol at the money is alpha times that of an alpha of 1.
        alpha = given.at(r, MONEY) / lmm("SABR_VOL", forward, forward, 0, 1, 0.5, 0, 0)
        proof.check(name, "alpha", row["alpha"], alpha, 0.001)
        fit = lmm("SABR_FIT", forward, given.at(r, EXPIRY), strikes, smile, 0.5, "lognormal", 0, "yes")
        found = proof.working(lmm("PART", fit, "summary")).whole
        if name in UNCONVERGED:
            proof.check(name, "rho (computed)", "-0.34", lookup("rho", found), 0.006)
        else:
            proof.check(name, "rho", row["rho"], lookup("rho", found), 0.03)
            proof.check(name, "nu", row["nu"], lookup("nu", found), 0.06)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (lambda_sabr, table_8)
