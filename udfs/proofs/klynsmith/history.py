"""The history of a forward with fixed dates in Klynsmith (2011), recomputed through LMM_HISTORY_FORWARDS."""

import datetime as dt
from collections.abc import Callable

import numpy as np

from lmm_xl.conventions.calendars import business_days

from ...cells.ranges import Table
from ...functions.formulas import lmm
from ..proof import Proof, published

MISPRINTS = (
    (
        "Table 8.11",
        "It moves the forward 1/365 year for each business day, so its sheet dates the curves that many calendar days "
        "back. On its true date, 21 August gives 6.759%, not 6.792%.",
    ),
    ("Table 8.11", "Table 8.10 prints the spot rates of only three of its 92 days, so the rest cannot be checked."),
)


def table_8_11() -> Proof:
    proof = Proof("Table 8.11", "The ZAR forward that fixes on 31 December 2009, on earlier days", "date", 4)
    curves: dict[str, dict[float, float]] = {}
    for row in published("klynsmith", "table_8_10"):
        curves.setdefault(row["date"], {})[float(row["tenor_years"])] = float(row["spot_rate_simple"])
    days, last = sorted(curves), max(curves)
    # The thesis counts business days back, and takes each for a calendar day.
    back = np.busday_count(np.array(days, "M8[D]"), last, busdaycal=business_days("Johannesburg")).tolist()
    rows: Table = [["settings"], ["compounding", "simple"], ["interpolation", "linear zero"]]
    rows += [["history maturity", "fixed"], ["history interval", "daily"], [], ["history"], ["date", *curves[last]]]
    for day, count in zip(days, back, strict=True):
        rows.append([dt.date.fromisoformat(last) - dt.timedelta(count), *curves[day].values()])
    forwards = proof.working(lmm("HISTORY_FORWARDS", proof.input(rows)))
    for row in published("klynsmith", "table_8_11"):
        if row["date"] in curves:
            computed = forwards.at(1 + days.index(row["date"]), 1)
            proof.check(row["date"], "forward", row["forward_rate_simple"], computed, 1e-5)
    return proof


PROOFS: tuple[Callable[[], Proof], ...] = (table_8_11,)
