"""Zero rates and forwards that stand beside discount factors. They are not used, but should tell the same story."""

from collections.abc import Iterator, Sequence

import numpy as np

from lmm_xl.diagnostics import Note, Span, Subject, info, warning
from lmm_xl.market.curves.quotes import Pillar
from lmm_xl.numerics.arrays import Floats

from ..cells.ranges import Cell
from ..cells.values import label, parse_number

# How often in a year a zero rate may compound. 0 is never, as for a simple rate.
FREQUENCIES = {"continuous": np.inf, "annual": 1.0, "semiannual": 2.0, "quarterly": 4.0, "monthly": 12.0, "simple": 0.0}
_UNITS = (1.0, 1e-2, 1e-4)
_YEAR_LENGTHS = (1.0, 365 / 360, 360 / 365)  # another day count than the curve's
_SPOT_LAG = 4 / 365  # at most; the other column may count from another day
_BASIS_POINT = 1e-4


def zero_log(rate: float, time: float, compounding: str) -> float:
    """The log discount factor of a decimal zero rate that compounds in one of the ways of `FREQUENCIES`."""
    count = FREQUENCIES[compounding]
    with np.errstate(all="ignore"):
        if count == np.inf:
            return -rate * time
        return float(-count * time * np.log1p(rate / count) if count else -np.log1p(rate * time))


def compare_with_factors(
    name: str, word: str, pillars: Sequence[Pillar], factors: Sequence[Cell], cells: Sequence[Cell]
) -> list[Note]:
    """A note on a column of `zero rate` or `forward`: a warning if no unit or compounding makes it fit the pillars.

    `factors` are the cells that those were read from, and are empty if they came from zero rates.
    """
    used = "discount factor" if factors else "zero rate"
    order = sorted((i for i, pillar in enumerate(pillars) if pillar.time > _SPOT_LAG), key=lambda i: pillars[i].time)
    times, logs = (np.array([pillars[i][k] for i in order], float) for k in (0, 1))
    given = np.array([number[0] if (number := parse_number(cells[i])) else np.nan for i in order])
    fits = [info(name, f"the {used}s are used, and the {word}s are not.")]
    if np.isnan(given).all():
        return fits
    typed = np.array([number[0] for cell in factors if (number := parse_number(cell))])
    rounding = _half_digit(typed) / np.exp(logs) if factors else _BASIS_POINT * times
    misses = None
    with np.errstate(all="ignore"):
        for low, high in (_zero_bands if word == "zero rate" else _forward_bands)(times, logs, rounding):
            for unit in _UNITS:
                # A column of 0.04 is more likely exact than rounded to whole percents.
                slack = min(unit * _half_digit(given), 5 * _BASIS_POINT) + _BASIS_POINT
                trial = np.nan_to_num(np.maximum(low - unit * given, unit * given - high) - slack).clip(0)
                if not trial.any():
                    return fits
                misses = trial if misses is None or trial.sum() < misses.sum() else misses
    assert misses is not None
    wrong, worst = np.flatnonzero(misses), order[int(misses.argmax())]
    span = Span(float(np.append(0.0, times)[wrong[0]]), float(np.append(times, np.inf)[wrong[-1] + 1]))
    more = f", nor do {len(wrong) - 1} more" * (len(wrong) > 1)
    text = f"its {word}, {label(cells[worst])}, does not fit the {used}s{more}. The {used}s are used."
    return [warning(Subject(name, span, pillars[worst].place), f"{text} Correct the wrong column, or remove it.")]


def _half_digit(numbers: Floats) -> float:
    """The most by which a column's numbers can have been rounded."""
    known = numbers[np.isfinite(numbers)]
    return 0.5 * 10.0 ** -next((k for k in range(10) if np.allclose(known, known.round(k), 0, 1e-13)), 10)


def _zero_bands(times: Floats, logs: Floats, rounding: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The least and the most that each zero rate can be, under each compounding and day count."""
    for years in (times * length for length in _YEAR_LENGTHS):
        for count in FREQUENCIES.values():
            if count == np.inf:
                rates = -logs / years
            else:
                rates = count * np.expm1(-logs / years / count) if count else np.expm1(-logs) / years
            slack = (rounding + abs(rates) * _SPOT_LAG) / years + 0.002 * abs(rates)
            yield rates - slack, rates + slack


def _forward_bands(times: Floats, logs: Floats, rounding: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The same for forwards, loosely: each may be of the period before its row, of the one after, or of a moment."""
    widths = np.diff(times, prepend=0)
    before = -np.diff(logs, prepend=0) / widths
    earlier, after = np.append(before[0], before[:-1]), np.append(before[1:], before[-1])
    low, high = np.minimum(before, after), np.maximum(before, after)
    slack = high - low + abs(before - earlier) + abs(before) * (0.03 + abs(before)) + 2 * rounding / widths
    slack += np.where(widths > 1.1, np.inf, abs(before) * _SPOT_LAG / widths + 5 * _BASIS_POINT)
    yield low - slack, high + slack
