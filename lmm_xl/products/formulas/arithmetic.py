"""A formula's operations, on numbers, on arrays by path, or on traced arrays.

On plain numbers each is exact. On traced ones a jump becomes a short ramp, so that it has a derivative.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lmm_xl.numerics.arrays import Floats, Values
from lmm_xl.numerics.tape import Traced, value_of

Value = Traced | Values
TIE = 1e-12  # two rates that differ by less are equal: a fixing that lies on a barrier must not fall off it by rounding
SMOOTHING = 0.15  # of the spread of what crosses a jump: the width of the ramp that stands in for it
SAMPLE = 256  # values from which that spread is judged


def is_traced(*values: Value) -> bool:
    """Whether a derivative is wanted in any of them."""
    return any(isinstance(each, Traced) for each in values)


def divided(top: Value, bottom: Value) -> Value:
    """One over the other. Traced, it is 0 where the divisor is: a finite price cannot have used it there."""
    if not is_traced(top, bottom):
        return np.asarray(np.divide(value_of(top), value_of(bottom)))
    inverse = 1 / np.where(value_of(bottom) == 0, np.inf, value_of(bottom))
    ratio = value_of(top) * inverse
    return Traced.of(ratio, (top, inverse), (bottom, -ratio * inverse))


def larger(first: Value, second: Value, sign: float = 1.0) -> Value:
    """The larger of two, or with a `sign` of -1 the smaller."""
    chosen = np.asarray((np.maximum if sign > 0 else np.minimum)(value_of(first), value_of(second)))
    if not is_traced(first, second):
        return chosen
    is_first = chosen == value_of(first)
    return Traced.of(chosen, (first, is_first), (second, ~is_first))


def above(first: Value, second: Value, or_equal: bool = False) -> Value:
    """1 where the first is above the second, and otherwise 0."""
    gaps = np.asarray(value_of(first) - (value_of(second) + (-TIE if or_equal else TIE)))
    if not is_traced(first, second) or not (ramp := _ramp(gaps)):
        return np.asarray(gaps > 0, np.float64)
    shares = (gaps - ramp[0]) * (1 / (ramp[1] - ramp[0]))
    clipped = shares.clip(0, 1)
    slopes = (clipped == shares) * (1 / (ramp[1] - ramp[0]))
    return Traced.of(clipped, (first, slopes), (second, -slopes if is_traced(second) else 0.0))


def between(value: Value, low: Value, high: Value) -> Value:
    """1 where a value lies between two others or on one of them, and otherwise 0."""
    if is_traced(value, low, high):
        return above(value, low, or_equal=True) * above(high, value, or_equal=True)
    return np.asarray((value_of(value) > value_of(low) - TIE) & (value_of(value) < value_of(high) + TIE), np.float64)


def _ramp(gaps: Floats) -> tuple[float, float] | None:
    """Where the ramp that stands in for a step at 0 starts and ends, or None if every path has the same gap.

    It stops short of any gap that several paths share, such as that of a floored coupon: those paths do not cross.
    """
    values, counts = np.unique(gaps[..., : SAMPLE * gaps.shape[-1] // gaps.size + 1], return_counts=True)
    if len(values) < 2:
        return None
    outer = round(0.16 * (len(values) - 1))
    half, shared = SMOOTHING * (values[-1 - outer] - values[outer]) / 4, values[counts > 1] * (1 - 1e-9)
    return float(shared.max(initial=-half, where=shared <= 0)), float(shared.min(initial=half, where=shared > 0))


def chosen(condition: Value, if_true: Value, if_false: Value) -> Value:
    """One of two, by a condition of 1 or 0. On a ramp it is a mix of them."""
    if is_traced(condition, if_true, if_false):
        return condition * if_true + (1.0 - condition) * if_false
    return np.where(value_of(condition), value_of(if_true), value_of(if_false))


def mixed(weights: Floats, parts: Sequence[Value]) -> Value:
    """Some sums of arrays by path. `weights` are by sum and part, and the result is by sum and path."""
    sums = weights @ np.array([value_of(each) for each in parts])
    parents = [(each, partial(np.matmul, own)) for each, own in zip(parts, weights.T, strict=True)]
    return (
        Traced(sums, *((each, back) for each, back in parents if isinstance(each, Traced)))
        if is_traced(*parts)
        else sums
    )


def averaged(weights: Floats, rows: Value) -> Value:
    """The weighted sum of an array's rows."""
    if isinstance(rows, Traced):
        return Traced(weights @ rows.value, (rows, partial(np.outer, weights)))
    return np.asarray(weights @ rows)
