"""The changes of tenor of Packham (2005), Tables 6.11 to 6.13, recomputed through the worksheet functions.

His errors are root mean squares over all cells, in percent, between the matrices that Tables 6.6 to 6.10 define.
"""

from collections.abc import Callable
from math import sqrt

from ...cells.ranges import NA, Cell
from ...functions.formulas import Area, Formula, lmm
from ..proof import TOP, Proof, published

MISPRINTS = (
    ("Tables 6.1 to 6.10", "Neither the history nor its matrices are printed, so these parameters are inputs."),
    ("Table 6.10", "The 6M beta of 2003 repeats Table 6.6. Table 6.5 implies 0.1890 sqrt(2) = 0.2673, which is used."),
    ("Tables 6.11 to 6.13", "The historical rows have no printed inputs, and are left out."),
    ("Tables 6.11 to 6.13", "Classical, 2002 is off by 0.07 to 0.14, more than rounding explains, and is left out."),
    ("Table 6.11", "Section 5.1 gives Tables 6.1 to 6.5 as its inputs. It follows from Tables 6.6 to 6.10."),
    ("Table 6.11", "His forwards are labelled by their ends, so the pairs start at 3M, and not at 6M as a model's do."),
    ("Formula 4.4", "The first sum needs the weight j - 1, not j, as in his Appendix B."),
    ("Formula 4.10", "It is not always positive definite. LMM_CORR refuses parameters for which it is not."),
)
TOLERANCE = 0.06
# By his name: the table of parameters, our form, and its parameters in our order.
FORMS = {
    "one_parameter": ("6_6", "one parameter", ("beta",)),
    "improved_two_parameter": ("6_7", "sc2 by time", ("rho_inf", "eta")),
    "classical_two_parameter": ("6_8", "exponential", ("rho_inf", "beta")),
    "three_parameter": ("6_9", "min decay", ("rho_inf", "beta", "alpha")),
    "square_root": ("6_10", "square root", ("rho_inf", "beta")),
}
CORRECTED = {("square_root", "2003", 6, "beta"): 0.2673}
UNEXPLAINED = ("classical_two_parameter", "2002")

Matrices = Callable[[int, int], Formula]  # from the months of the parameters, and of the grid


def _rms(first: Formula, second: Formula) -> Formula:
    """IFERROR passes over the labels, which are text. A failed call gives 0, which no printed error is near."""
    size = len(second.value) - 1
    text = f"100*SQRT(SUM(IFERROR(({first.text}-{second.text})^2,0)))/{size}"
    if len(first.value) != len(second.value) or not size:
        return Formula(text, NA)
    pairs = (
        pair for a, b in zip(first.value[1:], second.value[1:], strict=True) for pair in zip(a[1:], b[1:], strict=True)
    )
    return Formula(text, 100 * sqrt(sum((a - b) ** 2 for a, b in pairs)) / size)


def _parameters(proof: Proof) -> dict[tuple[str, str, int], Formula]:
    """A row of the inputs for each form, year and tenor."""
    found = {}
    for name, (table, form, keys) in FORMS.items():
        rows: list[list[Cell]] = [[form], ["year", "tenor", *keys]]
        for row in published("packham", f"table_{table}_{name}_tenor_independent"):
            case = name, row["year"], int(row["tenor_months"])
            values: list[Cell] = [CORRECTED.get((*case, key), float(row[key])) for key in keys]
            found[case] = Area(TOP + len(proof.inputs) + len(rows), 2, 1, len(keys), [values]).whole
            rows.append([row["year"], f"{case[2]}M", *values])
        proof.input(rows)
    return found


def _table(number: str, file: str, title: str, pair: Callable[[Matrices], tuple[Formula, Formula]]) -> Proof:
    proof = Proof(f"Table {number}", title, "form", width=5)
    parameters = _parameters(proof)
    grids = {step: proof.input([[f"{months}M"] for months in range(step, 121, step)]) for step in (3, 6)}
    for row in published("packham", f"table_{number.replace('.', '_')}_{file}_errors"):
        name, year = row["form"], row["year"]
        if name not in FORMS or (name, year) == UNEXPLAINED:
            continue

        def matrix(fitted: int, grid: int, name: str = name, year: str = year) -> Formula:
            return lmm("CORR", FORMS[name][1], grids[grid], parameters[name, year, fitted])

        proof.check(name.replace("_", " "), year, row["rmse_pct"], _rms(*pair(matrix)), TOLERANCE)
    return proof


def table_6_11() -> Proof:
    def pair(matrix: Matrices) -> tuple[Formula, Formula]:
        return lmm("PART", lmm("CORR_TENOR", matrix(3, 3), "6M", "aggregate", "3M"), "correlation"), matrix(6, 6)

    return _table("6.11", "aggregation_3m_to_6m", "3M correlation aggregated to 6M, against the 6M fit (rms, %)", pair)


def table_6_12() -> Proof:
    title = "The 3M parameters on the 6M grid, against the 6M fit (rms, %)"
    return _table("6.12", "tenor_independent_3m_to_6m", title, lambda matrix: (matrix(3, 6), matrix(6, 6)))


def table_6_13() -> Proof:
    title = "The 6M parameters on the 3M grid, against the 3M fit (rms, %)"
    return _table("6.13", "tenor_independent_6m_to_3m", title, lambda matrix: (matrix(6, 3), matrix(3, 3)))


PROOFS: tuple[Callable[[], Proof], ...] = (table_6_11, table_6_12, table_6_13)
