"""What a number or a date may become by one slip of the hand."""

import datetime as dt
from contextlib import suppress
from itertools import pairwise
from math import log10

from .matching import last_digit


def decimals_of(value: float) -> int:
    return max(0, -round(log10(last_digit(value))))


def _retyped(text: str) -> set[str]:
    """With one digit wrong, or with two neighbouring digits swapped."""
    places = [i for i, letter in enumerate(text) if letter.isdigit()]
    found = {text[:i] + digit + text[i + 1 :] for i in places for digit in "0123456789"}
    found |= {text[:i] + text[j] + text[i + 1 : j] + text[i] + text[j + 1 :] for i, j in pairwise(places)}
    return found - {text}


def number_slips(value: float, decimals: int) -> list[float]:
    """As typed with so many decimals: a digit wrong, two swapped, a decimal left out, the point or the sign astray."""
    text = f"{value:.{decimals}f}"
    dropped = {text[:i] + text[i + 1 :] for i in range(len(text) - decimals, len(text))}
    found = {float(each) for each in _retyped(text) | dropped}
    found |= {round(value, digits) for digits in range(decimals)}
    found |= {float(f"{value * factor:.12g}") for factor in (10, 0.1, -1)}
    return sorted(found - {float(text)})


def date_slips(date: dt.date) -> list[dt.date]:
    """Another month, one digit of the day or the year wrong, two of those swapped, or the day and month swapped."""
    year, month, day = date.year, date.month, date.day
    years = (year - year % 100 + int(each) for each in _retyped(f"{year % 100:02}"))
    parts = [(year, day, month), *((year, other, day) for other in range(1, 13))]
    parts += [(year, month, int(other)) for other in _retyped(f"{day:02}")]
    parts += [(other, month, day) for other in (*years, year - 1, year + 1)]
    found = set()
    for each in parts:
        with suppress(ValueError):
            found.add(dt.date(*each))
    return sorted(found - {date})
