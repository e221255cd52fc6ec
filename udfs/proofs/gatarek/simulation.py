"""The simulation tables of Gatarek, Bachert and Maksymiuk (2006), recomputed through LMM_PRICE."""

from collections.abc import Callable

from ...cells.ranges import Cell, Table
from ...functions.formulas import lmm
from ..proof import Proof, published
from .five_algorithms import table_13_24, tables_13_21_and_22
from .ten_paths import chapter_13

MISPRINTS = (
    ("Table 4.2", "Its formulas' prices are printed as errors against its simulation. The two are added here."),
    ("Table 4.2", "Its simulation has a standard error of its own, so the tolerance is 0.15 bp."),
    ("Table 4.2", "BGM is the 1997 formula, with lognormal coupons. Section 4.10 prints only the step before it."),
    ("Chapter 13", "The text describes a receiver swaption, and every number is a payer's."),
    ("Section 13.3", "The tree approximates the drift, so the tolerance is 1% of its price."),
    (
        "Table 13.21",
        "Its regressions on 5,000 paths give 2.90 to 2.93, below both bounds here: a weaker rule earns less.",
    ),
)
HEADER: list[Cell] = ["trade", "product", "side", "start", "end", "strike", "notional"]
PRICE, UPPER_BOUND = 1, 4
_FORMULAS = (("Black", "aa", "linear"), ("SL", "sl", "semilinear"), ("BGM", "bgm", "nonlinear"))


def flat_market(rate: float, vol: float | None, years: int, *settings: list[Cell]) -> Table:
    """Half-yearly forwards at one rate and, if given, one vol, with one factor."""
    last = f"{years - 1}Y6M"
    rows: Table = [["settings"], ["period", "6M"], ["method", "constant"], ["factors", 1.0], *settings, []]
    rows += [["curve"], ["start", "forward"], ["0M", rate], [last, rate], []]
    return [*rows, ["caplets"], ["expiry", "vol"], ["6M", vol], [last, vol]] if vol else rows


def table_4_2() -> Proof:
    proof = Proof(
        "Table 4.2", "A 10Y into 10Y payer swaption by simulation and three formulas, in bp", "strike", len(HEADER)
    )
    rows = published("gatarek", "table_4_2")
    trades: Table = [
        [f"{row['strike_pct']}%", "swaption", "payer", "10Y", "20Y", float(row["strike_pct"]) / 100, 1e4]
        for row in rows
    ]
    inputs = proof.input([*flat_market(0.06, 0.2, 20, ["paths", 2.0**19]), [], ["trades"], HEADER, *trades])
    simulated = proof.working(lmm("PRICE", inputs))
    for i, row in enumerate(rows, 1):
        proof.check(f"{row['strike_pct']}%", "simulation", row["mc_price_bp"], simulated.at(i, PRICE), 0.15)
    for name, column, formula in _FORMULAS:
        chosen = proof.input([["settings"], ["engine", "approximation"], ["approximation", formula]])
        found = proof.working(lmm("PRICE", inputs, chosen))
        for i, row in enumerate(rows, 1):
            printed = f"{float(row['mc_price_bp']) + float(row[f'{column}_error_bp']):.2f}"
            proof.check(f"{row['strike_pct']}%", name, printed, found.at(i, PRICE), 0.01)
    return proof


def section_13_3() -> Proof:
    proof = Proof("Section 13.3", "A 4Y6M into 3Y Bermudan payer at 30% vol, in percent", "bound", len(HEADER))
    trade: list[Cell] = ["Bermudan", "bermudan", "payer", "4Y6M", "7Y6M", 0.05, 100.0]
    market = flat_market(0.05, 0.3, 8, ["upper bound", "yes"])
    prices = proof.working(lmm("PRICE", proof.input([*market, [], ["trades"], HEADER, trade])))
    for name, column in (("lower bound", PRICE), ("upper bound", UPPER_BOUND)):
        proof.check(name, "against the book's tree", "2.95", prices.at(1, column), 0.03)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (table_4_2, section_13_3)
# On Gatarek's own paths, which no worksheet function takes.
WORKED_EXAMPLES = (chapter_13, tables_13_21_and_22, table_13_24)
