"""The strike that a formula implies: the level of a rate at which it has a kink or a jump."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from .evaluation import evaluate
from .tree import COMPARISONS, DAYS_IN, NUMBER, STRIKE, Name, Node

_PROBES = np.array([0.01, 0.05])


def nearest_strike(formula: Node, rate: Name, forward: float, strike: float) -> float:
    """That of the `implied_strikes` which is nearest the rate's forward, or NaN if there is none."""
    return min(implied_strikes(formula, rate, forward, strike), key=lambda each: abs(each - forward), default=np.nan)


def implied_strikes(formula: Node, rate: Name, forward: float, strike: float) -> list[float]:
    """The kinks and jumps that depend on one rate alone, where STRIKE is `strike`."""
    found = []
    for gap in _gaps(formula):
        if rate not in gap.names or set(gap.names) - {rate, STRIKE} or gap.daily_rates:
            continue
        with np.errstate(all="ignore"):
            for probes in (_PROBES, forward + _PROBES / 100):  # a gap with kinks of its own may be flat at the first
                low, high = np.asarray(evaluate(gap, {rate: probes, STRIKE: strike}))
                root = probes[0] - low * (probes[1] - probes[0]) / (high - low)
                if abs(np.asarray(evaluate(gap, {rate: root, STRIKE: strike}))) < 1e-10 and abs(root) < 1:
                    found.append(round(float(root), 12))
    return found


def _gaps(formula: Node) -> Iterator[Node]:
    """The differences whose signs decide which way a formula goes."""
    for node in formula.walk():
        if node.op in ("MIN", "MAX", *COMPARISONS):
            yield from (Node("-", pair) for pair in combinations(node.args, 2))
        elif node.op in (DAYS_IN, "ABS"):
            yield from (Node("-", (node.args[0], bound)) for bound in node.args[1:] or [Node(NUMBER)])
