"""The correlation of Luo (2016), section 5.2, recomputed through the worksheet functions."""

from collections.abc import Callable

from ...functions.formulas import Formula, lmm, lookup
from ..proof import Check, Proof, published

MISPRINTS = (
    ("Table 3", "Its formula is not printed. It is 0.5 + 0.5 exp(-0.05 |i - j|)."),
    ("Table 4", "It shows a failed fit: its errors reach 1.87 in correlation, not 1.87%. The best fit's reach 0.0575."),
)
SIZE = 10


def _target(proof: Proof) -> Formula:
    parameters = proof.input([["long run correlation", 0.5], ["correlation decay", 0.05]])
    return lmm("CORR", "exponential", proof.input([[float(year)] for year in range(1, SIZE + 1)]), parameters)


def table_3() -> Proof:
    proof = Proof("Table 3", "The target correlation of ten annual forwards", "forward")
    matrix = proof.working(_target(proof))
    for row in published("luo", "table_3_target_correlation"):
        proof.check(row["i"], f"with {row['j']}", row["correlation"], matrix.at(int(row["i"]), int(row["j"])), 1e-4)
    return proof


def table_4() -> Proof:
    """The best fit's figures are not Luo's: they were computed apart."""
    proof = Proof("Table 4", "Table 3 reduced to two factors, with errors far below the printed ones", "measure")
    found = proof.working(lmm("PART", lmm("CORR_RANK", _target(proof), 2), "summary")).whole
    largest = lookup("largest error", found)
    proof.rows["largest error"] = {"as printed, at most": Check(1.87, largest, at_most=True, decimals=2)}
    proof.check("largest error", "best fit (computed)", "0.0575", largest, 6e-5)
    proof.check("sse", "best fit (computed)", "0.07645", lookup("sse", found), 6e-6)
    proof.rows["proven optimal"] = {"best fit (computed)": Check("yes", lookup("proven optimal", found))}
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (table_3, table_4)
