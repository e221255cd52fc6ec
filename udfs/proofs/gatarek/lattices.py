"""The trees and the Markov-functional model of Gatarek, Bachert and Maksymiuk (2006), chapters 10 and 11."""

from collections.abc import Callable
from functools import partial

from ...cells.ranges import Cell, Table
from ...functions.formulas import Area, Formula, lmm
from ..proof import Check, Proof, published
from .simulation import HEADER, PRICE, flat_market

MISPRINTS = (
    ("Tables 10.1 to 10.4", "The steps are not stated: 20 a period for the caplet, and 10 for the swaption."),
    ("Section 10.13", "Its caplet's payoff leaves out the accrual."),
    ("Section 10.14", "Its swaption's payoff numbers the annuities one higher than definition 10.95."),
    ("Algorithm 10.1", "Its update has the wrong sign."),
    ("Table 10.7", "It takes accruals of 1 and 20 steps a year, and its Black prices take the strike as the forward."),
    ("Table 10.8", "These are the residuals of one pass, so only their size is compared."),
    ("Tables 11.1 to 11.6", "The steps are not stated: 10 a period."),
)
ESTIMATORS = {"d": "multiplicative", "a": "additive"}
CAPLET, SWAPTION = ("cap", None, "4Y6M", "5Y"), ("swaption", "payer", "4Y6M", "7Y6M")


def _as_the_book(engine: str, steps: int) -> Table:
    return [
        ["engine", engine],
        ["lattice", "binomial"],
        ["lattice steps", float(steps)],
        ["lattice calibration", "none"],
        ["lattice smoothing", "no"],
        ["lattice numeraire", "horizon"],
    ]


def _setting(proof: Proof, key: str, value: Cell) -> Formula:
    return proof.input([["settings"], [key, value]])


def _by_vol(number: int, terms: tuple[Cell, ...], steps: int, annuities: str, tolerance: float) -> Proof:
    how = "with annuities" if annuities == "yes" else "from forwards alone"
    title = f"A {terms[0]} from {terms[2]} to {terms[3]} on the tree {how}, in percent"
    proof = Proof(f"Table 10.{number}", title, "vol", len(HEADER))
    market = flat_market(0.05, None, 10, *_as_the_book("tree", steps), ["tree annuities", annuities])
    shared = proof.input([*market, [], ["trades"], HEADER, ["option", *terms, 0.05, 100.0]])
    drifts = {key: _setting(proof, "tree drift", drift) for key, drift in ESTIMATORS.items()}
    for row in published("gatarek", f"table_10_{number}"):
        vol, label = float(row["vol_pct"]) / 100, f"{row['vol_pct']}%"
        vols = proof.input([["caplets (decimal)"], ["expiry", "vol"], ["6M", vol], ["9Y6M", vol]])
        for key, drift in drifts.items():
            found = proof.working(lmm("PRICE", shared, vols, drift)).at(1, PRICE)
            proof.check(label, f"estimator {key.upper()}", row[f"estimator_{key}_pct"], found, tolerance)
    return proof


def _by_strike(number: int, terms: tuple[Cell, ...], vol: float, construction: str) -> Proof:
    title = (
        f"A {terms[0]} from {terms[2]} to {terms[3]} at {vol:.0%} vol, by the construction {construction}, in percent"
    )
    proof, rows = Proof(f"Table 11.{number}", title, "strike", len(HEADER)), published("gatarek", f"table_11_{number}")
    market = flat_market(0.05, vol, 10, *_as_the_book("markov functional", 10), ["markov construction", construction])
    trades: Table = [[f"{row['strike_pct']}%", *terms, float(row["strike_pct"]) / 100, 100.0] for row in rows]
    inputs = proof.input([*market, [], ["trades"], HEADER, *trades])
    found = proof.working(lmm("PRICE", inputs))
    black = proof.working(lmm("PRICE", inputs, _setting(proof, "engine", "approximation")))
    for i, row in enumerate(rows, 1):
        proof.check(f"{row['strike_pct']}%", "lattice", row["tree_pct"], found.at(i, PRICE), 0.001)
        proof.check(f"{row['strike_pct']}%", "Black", row["black_pct"], black.at(i, PRICE), 0.001)
    return proof


def _nodes(name: str, file: str, engine: str, setting: list[Cell]) -> Proof:
    proof = Proof(
        name, f"The worked nodes of the engine {engine}, on four forwards", "step, level, forward", len(HEADER)
    )
    market = flat_market(0.05, 0.2, 2, *_as_the_book(engine, 2), setting)
    cap: list[Cell] = ["cap", "cap", None, "6M", "2Y", 0.05, 1.0]
    nodes = proof.working(lmm("LATTICE", proof.input([*market, [], ["trades"], HEADER, cap])))
    places = {(row[0], row[1], row[3]): i for i, row in enumerate(nodes.values)}
    columns = {"l": "forward", "z": "drift factor", "a": "bond", "j": "digital"}
    for row in published("gatarek", file):
        number, column = int(row.get("forward") or row["index"]), columns[row["quantity"]]
        place = places[float(row["step"]), float(row["level"]), ("6M", "1Y", "1Y6M")[number - 2]]
        found = nodes.at(place, nodes.values[0].index(column))
        proof.check(f"{row['step']}, {row['level']}, L{number}", column, row["value"], found, 1e-6)
    return proof


def _coterminal(proof: Proof, trades: Table) -> tuple[Area, Area, Formula, Formula]:
    """The prices on the plain tree and on the improved one; and the curve with the trades, and the swaptions."""
    forwards, quotes = (published("gatarek", f"table_10_{number}")[::-1] for number in (6, 5))
    rows: Table = [["settings"], ["period", "1Y"], ["factors", 1.0], *_as_the_book("tree", 20), []]
    rows += [["curve (%)"], ["start", "forward"]]
    rows += ([f"{row['start_year']}Y", float(row["forward_rate_pct"])] for row in forwards)
    shared = proof.input([*rows, [], ["trades"], HEADER, *trades])
    vols: Table = [["settings"], ["method", "constant"], [], ["caplets (%)"], ["expiry", "vol"]]
    vols += ([f"{row['start_year']}Y", float(row["vol_pct"])] for row in forwards[1:])
    market: Table = [
        ["settings"],
        ["method", "coterminal"],
        ["swaption formula", "exact"],
        ["lattice calibration", "atm"],
        [],
    ]
    market += [["swaptions (%)"], ["expiry", "tenor", "vol"]]
    for row in quotes:
        market.append([f"{row['expiry_years']}Y", f"{10 - int(row['expiry_years'])}Y", float(row["swaption_vol_pct"])])
    plain, swaptions = proof.working(lmm("PRICE", shared, proof.input(vols))), proof.input(market)
    return plain, proof.working(lmm("PRICE", shared, swaptions)), shared, swaptions


def tables_10_7_and_8() -> Proof:
    proof = Proof("Tables 10.7, 10.8", "Co-terminal swaptions on the tree, in percent", "expiry", len(HEADER))
    quotes, rows = (published("gatarek", f"table_10_{number}") for number in (5, 7))
    starts = [f"{row['expiry_years']}Y" for row in rows]
    trades: Table = [
        [start, "swaption", "payer", start, "10Y", float(quote["swap_rate_pct"]) / 100, 100.0]
        for start, quote in zip(starts, quotes, strict=True)
    ]
    trades += ([f"{start} ATM", "swaption", "payer", start, "10Y", "ATM", 100.0] for start in starts)
    plain, improved, *market = _coterminal(proof, trades)
    black = proof.working(lmm("PRICE", *market, _setting(proof, "engine", "approximation")))
    for i, (start, row) in enumerate(zip(starts, rows, strict=True), 1):
        exact, found = black.at(i + len(rows), PRICE), improved.at(i + len(rows), PRICE)
        proof.check(start, "Black", row["black_pct"], exact, 0.001)
        proof.check(start, "tree", row["tree_pct"], plain.at(i, PRICE), 0.001)
        proof.check(start, "improved tree", row["improved_tree_pct"], found, 0.001)
        proof.rows[start]["improved less Black"] = Check(0.0, found - exact, 2e-5, decimals=7)
    return proof


def table_10_9() -> Proof:
    proof = Proof("Table 10.9", "A 3Y into 7Y Bermudan payer at 4.25%, in percent", "calibration", len(HEADER))
    prices = _coterminal(proof, [["Bermudan", "bermudan", "payer", "3Y", "10Y", 0.0425, 100.0]])[:2]
    for row, found in zip(published("gatarek", "table_10_9"), prices, strict=True):
        proof.check(row["calibration"], "price", row["bermudan_price_pct"], found.at(1, PRICE), 0.001)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (
    partial(_nodes, "Section 10.9", "section_10_9_nodes", "tree", ["tree drift", "multiplicative"]),
    partial(_by_vol, 1, CAPLET, 20, "no", 0.0006),
    partial(_by_vol, 2, CAPLET, 20, "yes", 0.0001),
    partial(_by_vol, 3, SWAPTION, 10, "no", 0.0001),
    partial(_by_vol, 4, SWAPTION, 10, "yes", 0.0001),
    tables_10_7_and_8,
    table_10_9,
    partial(_nodes, "Example 11.1", "example_11_1_nodes", "markov functional", ["markov construction", "edge"]),
    partial(_by_strike, 1, CAPLET, 0.2, "edge"),
    partial(_by_strike, 2, CAPLET, 0.5, "edge"),
    partial(_by_strike, 3, CAPLET, 0.2, "average"),
    partial(_by_strike, 4, CAPLET, 0.5, "average"),
    partial(_by_strike, 5, SWAPTION, 0.2, "average"),
    partial(_by_strike, 6, SWAPTION, 0.5, "average"),
)
