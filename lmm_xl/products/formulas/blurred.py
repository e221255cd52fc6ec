"""Roughly the mean of a formula whose rates are still uncertain: its value with each kink and jump smoothed."""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import count

import numpy as np

from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.tape import value_of

from .evaluation import OPERATIONS
from .tree import DAYS_IN, NAME, NUMBER, Name, Node

Width = Callable[[int, Floats], Floats]  # from the number of a kink or jump, and the gaps to it: their uncertainty


def is_straight(formula: Node) -> bool:
    """Whether a formula only adds and multiplies."""
    return all(node.op in (NUMBER, NAME, "+", "-", "*") for node in formula.walk())


def blurred(formula: Node, values: Mapping[Name, Floats], width: Width) -> Floats:
    """Each smooth shape is close to the mean under a normal law whose standard deviation is the `width`."""
    edges = count()

    def step(gaps: Floats) -> Floats:
        return np.asarray(0.5 + 0.5 * np.tanh(gaps * (0.85 / width(next(edges), np.atleast_1d(gaps)))))

    def size(gaps: Floats) -> Floats:
        return np.asarray(np.sqrt(gaps * gaps + 2 / np.pi * width(next(edges), np.atleast_1d(gaps)) ** 2))

    def value(node: Node) -> Floats:
        if node.op in (NUMBER, NAME):
            return np.asarray(node.number if node.op == NUMBER else values[node.name])
        args = [value(arg) for arg in node.args]
        match node.op:
            case "MAX" | "MIN":
                half = 0.5 if node.op == "MAX" else -0.5
                return reduce(lambda a, b: np.asarray(0.5 * (a + b) + half * size(a - b)), args)
            case "ABS":
                return size(args[0])
            case ">" | ">=":
                return step(args[0] - args[1])
            case "<" | "<=":
                return step(args[1] - args[0])
            case "IF":
                return args[0] * args[1] + (1 - args[0]) * args[2]
        if node.op == DAYS_IN:
            return step(args[0] - args[1]) * step(args[2] - args[0])
        return np.asarray(value_of(OPERATIONS[node.op](*args)))

    return value(formula)
