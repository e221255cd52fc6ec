"""The rank reductions of Klynsmith (2011), section 10.5, recomputed through the worksheet functions."""

from collections.abc import Callable

from ...functions.formulas import Area, lmm
from ..proof import Check, Proof, published

MISPRINTS = (
    (
        "Formula 6.3.4",
        "The first sum needs the weight j - 1, not j, or neighbours' correlation can fall with the reset.",
    ),
    ("Section 6.3.1", "The two-parameter form needs N + 1 - i - j, not N - 1 - i - j, or it misses its corner cell."),
    (
        "Formula 6.3.7",
        "As printed, its diagonal is not 1. The form max decay has -|Ti - Tj| (beta - alpha max(Ti, Tj)).",
    ),
    ("Section 10.5.1", "The matrix behind these fits is shown only as a figure, so their parameters are inputs here."),
    (
        "Table 10.9",
        "From four factors up its searches had not converged, so the test is an error no higher than printed.",
    ),
)
FORMS = {"6.3.5": "exponential", "6.3.6": "power"}
RESETS = 33
SSE, SHARE = 1, 4


def _scans(proof: Proof, method: str) -> dict[str, Area]:
    """The error for each number of factors, by form."""
    resets = proof.input([[quarter / 4] for quarter in range(1, RESETS + 1)])
    keys = {"rho_inf": "long run correlation", "beta": "correlation decay", "gamma": "correlation power"}
    fitted = [row for row in published("klynsmith", "fitted_parameters") if row["parameter"] in keys]
    scans = {}
    for number, form in FORMS.items():
        rows = [row for row in fitted if row["model"] == number]
        parameters = proof.input([[keys[row["parameter"]], float(row["value"])] for row in rows])
        scans[number] = proof.working(lmm("CORR_SCAN", lmm("CORR", form, resets, parameters), RESETS, method))
    return scans


def table_10_8() -> Proof:
    proof = Proof("Table 10.8", "Two ZAR correlation forms, reduced by principal components", "factors")
    scans = _scans(proof, "principal components")
    for row in published("klynsmith", "table_10_8"):
        form, factors = row["form"], row["factors"]
        proof.check(factors, f"{form}, sse", row["sse"], scans[form].at(int(factors), SSE), 6e-6)
        proof.check(factors, f"{form}, explained", row["fraction_explained"], scans[form].at(int(factors), SHARE), 6e-6)
    return proof


def table_10_9() -> Proof:
    """The optima are not the thesis's. They were computed apart, and each meets a lower bound."""
    proof = Proof(
        "Table 10.9", "The same at the optimum, which is below the printed error from 4 factors up", "factors"
    )
    scans = _scans(proof, "optimum")
    for row in published("klynsmith", "table_10_9"):
        form, factors = row["form"], row["factors"]
        sse = scans[form].at(int(factors), SSE)
        if int(factors) <= 3:
            proof.check(factors, f"{form}, sse", row["sse"], sse, 5e-5)
        else:
            proof.rows.setdefault(factors, {})[f"{form}, sse"] = Check(float(row["sse"]), sse, at_most=True, decimals=5)
    for row in published("klynsmith", "computed_table_10_9_optimum"):
        form, factors = row["form"], row["factors"]
        proof.check(factors, f"{form}, optimum (computed)", row["sse"], scans[form].at(int(factors), SSE), 6e-7)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (table_10_8, table_10_9)
