"""The value of a formula in one period."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.tape import value_of

from .arithmetic import TIE, Value, above, averaged, between, chosen, divided, larger
from .tree import DAYS_IN, NAME, NUMBER, Name, Node


class Days(NamedTuple):
    """Some days of a period: the share of the period that each stands for, and its rates, by day and path."""

    shares: Floats
    rates: Mapping[Name, Value]


def _equal(first: Value, second: Value) -> Value:
    return np.asarray(np.abs(value_of(first) - value_of(second)) <= TIE, np.float64)


OPERATIONS: dict[str, Callable[..., Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": divided,
    ">": above,
    ">=": partial(above, or_equal=True),
    "<": lambda first, second: above(second, first),
    "<=": lambda first, second: above(second, first, or_equal=True),
    "=": _equal,
    "<>": lambda first, second: 1.0 - _equal(first, second),
    "MAX": lambda *args: reduce(larger, args),
    "MIN": lambda *args: reduce(partial(larger, sign=-1.0), args),
    "ABS": lambda value: value * np.sign(value_of(value)),
    "IF": chosen,
    "AND": lambda *args: reduce(operator.mul, args),
    "OR": lambda *args: 1.0 - reduce(operator.mul, (1.0 - each for each in args)),
    "NOT": lambda condition: 1.0 - condition,
}


def evaluate(node: Node, values: Mapping[Name, Value], days: Sequence[Days] = ()) -> Value:
    """A formula's value, from those of its names. DAYS_IN needs `days` whose shares add up to 1."""
    if node.op == NUMBER:
        return node.number
    if node.op == NAME:
        return values[node.name]
    if node.op != DAYS_IN:
        return OPERATIONS[node.op](*[evaluate(arg, values, days) for arg in node.args])
    low, high = (evaluate(arg, values) for arg in node.args[1:])

    def share(some: Days) -> Value:
        index = evaluate(node.args[0], {**values, **some.rates})
        return averaged(some.shares, between(index, low, high))

    return reduce(operator.add, map(share, days))
