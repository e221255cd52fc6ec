"""The worked examples of Gatarek, Bachert and Maksymiuk (2006), 13.2: a Bermudan on ten printed Brownian paths.

The regressions and decisions are the engine's. The paths are evolved here, since Gatarek steps the rates themselves
and not their logs. Values are in units of the last bond.
"""

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.pricing.exercise.regression import Regressors, Rolled, decisions, fit_rule, roll_back, stop

from ...functions.formulas import constant
from ..proof import Proof, published

RATE, VOL, ACCRUAL, STEP = 0.05, 0.3, 0.5, 0.25
TOLERANCE = 0.002  # percent
# Gatarek's damaged rows for this path, put together.
TENTH_OF_SECOND_SET = (0.166102, 0.428331, 0.831039, 0.482948, 0.662631, 0.738679)
# Misprints, and the cells that Gatarek computes from them.
SKIPPED = {
    ("6", "10", "u1_pct"),
    ("18", "4", "l4_t2_pct"),
    ("19", "9", "h_pct"),
    ("19", "10", "h_pct"),
    ("19", "10", "v2_pct"),
    ("20", "10", "v2_pct"),
    ("20", "10", "v1_pct"),
}


def _brownian(scenario_set: str) -> Floats:
    """By time and path. One of each antithetic pair is listed."""
    paths = np.zeros((7, 10))
    paths[1:, 9], paths[1:, 8] = TENTH_OF_SECOND_SET, np.negative(TENTH_OF_SECOND_SET)
    for row in published("gatarek", "section_13_2_brownian_paths"):
        if row["scenario_set"] == scenario_set:
            time, path = round(float(row["time"]) / STEP), int(row["scenario"]) - 1
            paths[time, path], paths[time, path ^ 1] = float(row["w"]), -float(row["w"])
    return paths


def evolve(rates: Floats, shocks: Floats, step: float = STEP) -> Floats:
    """Formula 13.4, for forwards by path."""
    for shock in shocks:
        weights = ACCRUAL * rates / (1 + ACCRUAL * rates)
        later = np.cumsum(weights[::-1], axis=0)[::-1] - weights
        rates = rates * (1 - later * VOL**2 * step + VOL * shock)
    return rates


def _exercise(rates: Floats) -> Floats:
    bonds = np.cumprod(1 + ACCRUAL * rates[::-1], axis=0)
    return np.asarray(np.maximum(bonds[-1] - 1 - ACCRUAL * RATE * (1 + bonds[:-1].sum(axis=0)), 0))


def _quadratic(w: Floats) -> Regressors:
    return Regressors(np.arange(len(w)), np.array([np.ones_like(w), w, w * w]))


class _Scenarios:
    def __init__(self, scenario_set: str) -> None:
        self.w = _brownian(scenario_set)
        shocks = np.diff(self.w, axis=0)
        self.rates = [evolve(np.full((3, 10), RATE), shocks[: 2 * date + 2])[date:] for date in range(3)]
        self.exercise = np.array([_exercise(rates) for rates in self.rates])

    def regressors(self, date: int) -> Regressors:
        return _quadratic(self.w[2 * date + 2])

    def follow(self, rule: list[Floats]) -> dict[str, Floats]:
        def stops(date: int) -> Ints:
            return self.regressors(date).stops(self.exercise[date], rule[date])

        columns = {"v3": self.exercise[2]}
        for date in (0, 1):
            columns[f"c{date + 1}"] = self.exercise[date]
            columns[f"u{date + 1}"] = self.regressors(date).continuation(rule[date])
            columns[f"v{date + 1}"] = stop(decisions(stops, self.exercise, date), self.exercise)[1]
        return columns

    def columns(self, rolled: Rolled) -> dict[str, Floats]:
        named = {"c": self.exercise, "u": rolled.holding, "v": rolled.values}
        return {f"{name}{date + 1}": rows[date] for name, rows in named.items() for date in range(3)}

    def forwards(self, date: int) -> dict[str, Floats]:
        return {f"l{number}": rates for number, rates in enumerate(self.rates[date], date + 2)}

    def branch(self, date: int, table: str) -> tuple[Floats, Floats]:
        """The rates and the Brownian motion at the next date, on the new increments of that table."""
        rows = published("gatarek", f"table_13_{table}")
        shocks = np.array([[float(row[column]) for row in rows] for column in ("dw_first", "dw_second")])
        return evolve(self.rates[date][1:], shocks), self.w[2 * date + 2] + shocks.sum(axis=0)


def chapter_13() -> Proof:
    first, second = _Scenarios("1"), _Scenarios("2")
    rule = fit_rule(first.exercise, first.regressors)
    same, fresh = first.columns(roll_back(first.exercise, first.regressors, realised=True)), second.follow(rule)
    fitted = first.columns(roll_back(first.exercise, first.regressors, realised=False))

    branches = {1: first.branch(0, "18"), 2: first.branch(1, "16")}
    redrawn = {date: (_exercise(rates), _quadratic(w)) for date, (rates, w) in branches.items()}
    ahead = first.columns(roll_back(first.exercise, first.regressors, False, redrawn.__getitem__))
    late = {"l4_t3": branches[2][0][0], "v3": ahead["u2"], "c2": ahead["c2"], "v2": ahead["v2"]}
    rates, (swap, there) = branches[1][0], redrawn[1]
    early = {"l3_t2": rates[0], "l4_t2": rates[1], "c2": swap, "h": there.continuation(rule[1])}
    early |= {"v2": ahead["u1"], "c1": ahead["c1"], "v1": ahead["v1"]}

    tables = {"1": same | first.forwards(2), "3": same | first.forwards(1), "4": same, "6": same | first.forwards(0)}
    tables |= {"7": same, "8": fresh | second.forwards(2), "9": fresh | second.forwards(1), "10": fresh}
    tables |= {"11": fresh | second.forwards(0), "12": fresh, "13": fitted, "15": fitted}
    tables |= {"16": late, "17": late, "18": early, "19": early, "20": early}
    proof = Proof("Section 13.2", "Algorithms 13.1 to 13.4 on ten paths, in percent", "table and scenario")
    for table, columns in tables.items():
        for path, row in enumerate(published("gatarek", f"table_13_{table}")):
            for name, values in columns.items():
                if (table, row["scenario"], f"{name}_pct") not in SKIPPED:
                    printed, label = row.get(f"{name}_pct", ""), f"13.{table}, {row['scenario']}"
                    proof.check(label, name, printed, constant(100 * float(values[path])), TOLERANCE)
    # Gatarek prints 0.8620 for the last, from its misprint in Table 13.19.
    for number, (columns, printed) in enumerate(
        zip((same, fresh, fitted, early), ("0.6949", "1.1979", "0.6806", "0.8579"), strict=True), 1
    ):
        value = 100 * float(columns["v1"].mean()) / (1 + ACCRUAL * RATE) ** 4
        proof.check(f"algorithm 13.{number}", "price", printed, constant(value), TOLERANCE)
    return proof
