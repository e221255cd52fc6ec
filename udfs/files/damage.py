"""What a workbook stores, checked as it is read: a damaged one is refused, and never read as other values."""

import datetime as dt
from collections.abc import Mapping

from lmm_xl import LmmError

from ..cells.ranges import show


def damaged(cause: str) -> LmmError:
    """The error for a workbook that breaks the rules of its format."""
    return LmmError(f"this workbook is damaged: {cause}. Open it in a spreadsheet, and save it again as .xlsx.")


def required(attributes: Mapping[str, str], name: str) -> str:
    """An XML attribute that the format requires."""
    if name not in attributes:
        raise damaged(f"its XML lacks a '{name.rpartition(' ')[2]}'")
    return attributes[name]


def stored_count(text: str, lowest: int = 0) -> int:
    """An index or a count, in plain digits."""
    text = text.strip()
    if not (text.isascii() and text.isdigit() and len(text) <= 10 and int(text) >= lowest):
        raise damaged(f"{show(text)} stands where a whole number from {lowest} should")
    return int(text)


def stored_number(text: str) -> float:
    """A number as XML writes it. Python alone would also take `1_0`, and the digits of other scripts."""
    try:
        if text.isascii() and "_" not in text:
            return float(text)
    except ValueError:
        pass
    raise damaged(f"{show(text)} is stored as a number")


def stored_date(text: str) -> dt.date:
    """The day of a date in ISO form, which may have a time after it."""
    try:
        if text[10:11] in ("", "T", "Z", " ", "+", "-"):
            return dt.date.fromisoformat(text[:10])
    except ValueError:
        pass
    raise damaged(f"{show(text)} is stored as a date")


def stored_truth(text: str) -> bool:
    """A yes or a no, as XML writes it."""
    word = text.strip().lower()
    if word not in ("1", "true", "0", "false"):
        raise damaged(f"{show(text)} is stored as TRUE or FALSE")
    return word in ("1", "true")
