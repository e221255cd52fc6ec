"""What in a well-formed formula may not be what was meant, or cannot be priced well."""

from collections.abc import Iterator, Sequence

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.tape import value_of

from .evaluation import Days, evaluate
from .tree import COMPARISONS, CONDITIONS, DAYS_IN, NAME, NUMBER, Name, Node

LARGEST_BARE_RATE = 0.2
_LEVELS = (-0.02, 0.0, 0.01, 0.03, 0.2)  # that a rate may reach on some path
_WHOLE_PERCENTS = tuple(percent / 100 for percent in range(21))


def check_bounds(formula: Node) -> None:
    """Refuse a DAYS_IN that no day can meet."""
    for node in formula.walk():
        if node.op == DAYS_IN and not (node.args[1].names or node.args[2].names):
            low, high = (float(np.asarray(evaluate(arg, {}))) for arg in node.args[1:])
            if low > high:
                raise LmmError(
                    f"the range of DAYS_IN runs from {low:.4%} down to {high:.4%}. Put the lower bound first."
                )


def formula_doubts(formula: Node, strike: float) -> Iterator[str]:
    """The text of each warning on a formula."""
    if number := next(_unlikely_rates(formula, True), None):
        yield f"{number:g} in its coupon is read as {number:.0%}. If {number:g}% is meant, write that."
    elif _is_too_large(formula, strike):
        yield "its coupon comes to 100% or more wherever it pays. Make it a rate, as in 5% * (RATE > 3%)."
    if any(node.op == "/" and _may_vanish(node.args[1], strike) for node in formula.walk()):
        yield "its coupon divides by what may come near 0, so its price may not settle. Floor the divisor with MAX."


def is_linear_in_days(node: Node) -> bool:
    """Whether a formula's mean follows from the mean of each DAYS_IN, so that their spread does not matter."""
    counting = [arg for arg in node.args if arg.daily_rates]
    if node.op == "IF":
        is_linear = not node.args[0].daily_rates
    elif node.op in ("*", "/"):
        is_linear = len(counting) < 2 and not (node.op == "/" and node.args[1].daily_rates)
    else:
        is_linear = node.op in ("+", "-") or not counting
    return is_linear and all(map(is_linear_in_days, counting))


def _is_rate(node: Node) -> bool:
    """Whether a part of a formula is a rate, and not a ratio, a share or a condition."""
    if node.op in (NUMBER, NAME):
        return node.op == NAME or not (node.is_bare or node.number == 0)
    if node.op == "/":
        return _is_rate(node.args[0]) and not _is_rate(node.args[1])
    return node.op not in (*CONDITIONS, DAYS_IN) and any(map(_is_rate, node.args))


def _unlikely_rates(node: Node, is_rate: bool) -> Iterator[float]:
    """The numbers without a unit that stand where a rate does, and are too large for one."""
    if node.op == NUMBER and is_rate and node.is_bare and node.number > LARGEST_BARE_RATE:
        yield node.number
    beside_rate = any(map(_is_rate, node.args))
    for place, arg in enumerate(node.args):
        if node.op in (*COMPARISONS, DAYS_IN):
            stands_for_rate = beside_rate
        elif node.op in ("*", "/"):
            stands_for_rate = is_rate and not beside_rate and (node.op == "*" or not place) and not _scales(node)
        else:  # 1 + RATE is a growth factor, unless a rate is wanted of it
            stands_for_rate = is_rate or (beside_rate and not (arg.number == 1 and node.op in ("+", "-")))
        yield from _unlikely_rates(arg, stands_for_rate)


def _scales(node: Node) -> bool:
    """Whether a product or a ratio makes a rate of its own, as 5 / 100 does."""
    return node.op == "/" or any(arg.op == "/" or 0 < arg.number <= LARGEST_BARE_RATE for arg in node.args)


def _is_too_large(formula: Node, strike: float) -> bool:
    """Whether a formula gives a condition, a share of days or a number of percent, where a rate is wanted."""
    sizes = abs(_samples(formula, strike, _WHOLE_PERCENTS))
    paying = sizes[sizes > 1e-9]
    return bool(len(paying) and paying.min() > 1 - 1e-9)


def _may_vanish(divisor: Node, strike: float) -> bool:
    found = _samples(divisor, strike, _LEVELS)
    return not (np.all(found > 0) or np.all(found < 0))


def _samples(node: Node, strike: float, levels: Sequence[float]) -> Floats:
    """Some values of a part of a formula, with each of its names drawn from these levels."""
    draws = np.random.default_rng(0).choice(levels, (len(node.names), 256))
    values: dict[Name, np.ndarray] = dict(zip(node.names, draws, strict=True))
    days = [Days(np.ones(1), {name: each[None] for name, each in values.items()})]
    with np.errstate(all="ignore"):
        return np.atleast_1d(value_of(evaluate(node, {**values, "STRIKE": strike}, days)))
