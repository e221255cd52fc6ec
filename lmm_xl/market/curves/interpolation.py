"""Interpolation of log discount factors (Hagan and West 2006, Interpolation methods for curve construction).

Each scheme takes pillar times after 0, log discount factors with the pillars on the last axis, and times up to
the last pillar. The leading axes let the bootstrap bump every pillar in one call.
"""

from collections.abc import Callable

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints, Values

COMPOUNDINGS = ("continuous", "annual", "simple")


def zero_rate(log_discount: Values, time: Values, compounding: str) -> Floats:
    """The decimal zero rate of a log discount factor at a time in years, under one of `COMPOUNDINGS`."""
    if compounding == "simple":
        return np.asarray(np.expm1(-log_discount) / time)
    rate = np.asarray(-log_discount / time)
    return np.expm1(rate) if compounding == "annual" else rate


def log_discount(rate: Values, time: Values, compounding: str) -> Floats:
    """The log discount factor of a decimal zero rate at a time in years, under one of `COMPOUNDINGS`."""
    if compounding == "simple":
        return np.asarray(-np.log1p(rate * time))
    return np.asarray(-time * (np.log1p(rate) if compounding == "annual" else rate))


def _locate(pillars: Floats, times: Floats) -> tuple[Ints, Floats, Floats]:
    """Each time's interval, counted from the one that starts at 0; its place in it; and all the widths."""
    knots = np.concatenate([[0.0], pillars])
    widths = pillars - knots[:-1]
    index = pillars[:-1].searchsorted(times)
    return index, (times - knots[index]) / widths[index], widths


def _from_zero(first: Floats, values: Floats) -> Floats:
    return np.concatenate([first, values], axis=-1)


def _linear(nodes: Floats, index: Ints, x: Floats) -> Floats:
    return np.asarray(nodes[..., index] * (1 - x) + nodes[..., index + 1] * x)


def _node_slopes(slopes: Floats, widths: Floats) -> Floats:
    """At each inner node, the slope of the parabola through it and its neighbours."""
    return np.asarray((slopes[..., :-1] * widths[1:] + slopes[..., 1:] * widths[:-1]) / (widths[1:] + widths[:-1]))


def _log_linear(pillars: Floats, logs: Floats, times: Floats, compounding: str) -> Floats:
    index, x, _ = _locate(pillars, times)
    return _linear(_from_zero(0 * logs[..., :1], logs), index, x)


def _linear_discount(pillars: Floats, logs: Floats, times: Floats, compounding: str) -> Floats:
    """Linear in the discount factor. Working with the factor less 1 keeps the digits of short rates."""
    index, x, _ = _locate(pillars, times)
    return np.log1p(_linear(np.expm1(_from_zero(0 * logs[..., :1], logs)), index, x))


def _linear_zero(pillars: Floats, logs: Floats, times: Floats, compounding: str) -> Floats:
    index, x, _ = _locate(pillars, times)
    rates = zero_rate(logs, pillars, compounding)
    return log_discount(_linear(_from_zero(rates[..., :1], rates), index, x), times, compounding)


def _hermite(pillars: Floats, logs: Floats, times: Floats, compounding: str) -> Floats:
    """Bessel's cubic in the zero rate."""
    if len(pillars) == 1:
        return _linear_zero(pillars, logs, times, compounding)
    index, x, widths = _locate(pillars, times)
    rates = zero_rate(logs, pillars, compounding)
    rates = _from_zero(rates[..., :1], rates)
    slopes = np.diff(rates) / widths
    inner = _node_slopes(slopes, widths)
    ends = 2 * slopes[..., :1] - inner[..., :1], 2 * slopes[..., -1:] - inner[..., -1:]
    tangents = np.concatenate([ends[0], inner, ends[1]], axis=-1)
    chord = slopes[..., index]
    bend = (tangents[..., index] - chord) * (1 - x) - (tangents[..., index + 1] - chord) * x
    return log_discount(_linear(rates, index, x) + widths[index] * x * (1 - x) * bend, times, compounding)


def _monotone_convex(pillars: Floats, logs: Floats, times: Floats, compounding: str) -> Floats:
    if len(pillars) == 1:
        return _log_linear(pillars, logs, times, compounding)
    index, x, widths = _locate(pillars, times)
    logs = _from_zero(0 * logs[..., :1], logs)
    discrete = -np.diff(logs) / widths
    lower = np.minimum(discrete[..., :-1], discrete[..., 1:])
    # The paper's cap of twice the lower neighbour keeps positive forwards positive. Letting it stop at zero
    # extends it to negative rates without a jump.
    inner = np.minimum(_node_slopes(discrete, widths), 2 * np.maximum(lower, 0))
    ends = 1.5 * discrete[..., :1] - 0.5 * inner[..., :1], 1.5 * discrete[..., -1:] - 0.5 * inner[..., -1:]
    nodes = np.concatenate([ends[0], inner, ends[1]], axis=-1)
    level = discrete[..., index]
    excess = _excess_integral(nodes[..., index] - level, nodes[..., index + 1] - level, x)
    return np.asarray(_linear(logs, index, x) - widths[index] * excess)


def _excess_integral(g0: Floats, g1: Floats, x: Floats) -> Floats:
    """The integral to x of the forward less its mean, on a unit interval where that runs from g0 to g1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        opposite = g0 * g1 < 0
        late = opposite & (abs(g1) > 2 * abs(g0))
        early = opposite & (2 * abs(g1) < abs(g0))
        # Outside the plain parabola's region, two half parabolas meet with zero slope at (turn, level).
        turn = np.select([late, early], [(g1 + 2 * g0) / (g1 - g0), 3 * g1 / (g1 - g0)], g1 / (g0 + g1))
        level = np.select([late, early], [g0, g1], -g0 * g1 / (g0 + g1))
        before = np.where(x < turn, turn - (turn - x) ** 3 / turn**2, turn)
        beyond = np.where(x > turn, (x - turn) ** 3 / (1 - turn) ** 2, 0.0)
        halves = level * x + ((g0 - level) * before + (g1 - level) * beyond) / 3
    parabola = x * (1 - x) * (g0 * (1 - x) - g1 * x)
    return np.select([g0 * g1 == 0, opposite & ~late & ~early], [0.0, parabola], halves)


INTERPOLATIONS: dict[str, Callable[[Floats, Floats, Floats, str], Floats]] = {
    "log-linear": _log_linear,
    "linear zero": _linear_zero,
    "hermite": _hermite,
    "monotone convex": _monotone_convex,
    "linear discount": _linear_discount,
}
