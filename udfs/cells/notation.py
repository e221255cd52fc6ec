"""Numbers typed as text, in the notation of any country."""

import math
import re
from functools import lru_cache

MARKS = {"point": ".", "comma": ","}

_PLAIN = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}\N{HYPHEN}", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{FIGURE SPACE}", " ")
    | dict.fromkeys("\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}\N{LEFT-TO-RIGHT MARK}", "")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full width
)
_NUMBER = re.compile(
    r"(?P<open>\()? ?(?P<sign>[+-]?) ?[$€£]? ?(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<power>e[+-]?[0-9]+)?"
    r" ?(?P<unit>%|bps?|[$€£])? ?(?P<close>\))? ?(?P<outside>%|bps?)?"
)
_SIMPLE = re.compile(r"(-?(?:0|[1-9][0-9]{0,14}))([.,])([0-9]{1,2}|[0-9]{4,30})")
_MINUS_LAST = re.compile(r"([0-9][0-9.,' ]{1,40}[0-9])-")  # as ledgers write it; a short one, like 10-, may be a range
_DIGITS = {
    mark: re.compile(rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{own}][0-9]{after})?")
    for mark, own, other, after in (("point", ".", ",", "*"), ("comma", ",", ".", "+"))
}


def plain_text(text: str) -> str:
    """Typographic spaces and dashes, and full-width characters, as a keyboard has them."""
    return text if text.isascii() else text.translate(_PLAIN).strip()


@lru_cache(4096)
def number_readings(text: str) -> dict[str, str]:
    """The number in plain text, such as `-1234.5` or `7.2%`, under each decimal mark that gives it a meaning."""
    if simple := _SIMPLE.fullmatch(text):
        return {"point" if simple[2] == "." else "comma": f"{simple[1]}.{simple[3]}"}
    if signed_last := _MINUS_LAST.fullmatch(text):
        text = f"-{signed_last[1]}"
    match = _NUMBER.fullmatch(plain_text(text).lower().removeprefix("'")) if len(text) <= 60 else None
    if not match or bool(match["open"]) != bool(match["close"]):
        return {}
    if (match["open"] and match["sign"]) or (match["unit"] and match["outside"]):
        return {}
    digits, unit = match["digits"], (match["unit"] or match["outside"] or "").strip("$€£")
    sign = "-" if match["open"] or match["sign"] == "-" else ""
    readings = {}
    for mark, own in MARKS.items():
        if _DIGITS[mark].fullmatch(digits) and digits != own:
            whole, _, fraction = digits.partition(own)
            number = f"{sign}{re.sub('[^0-9]', '', whole) or 0}{'.' * bool(fraction)}{fraction}{match['power'] or ''}"
            if math.isfinite(float(number)):
                readings[mark] = number + unit
    if len(set(readings.values())) > 1 and (unit == "%" or match["power"]):
        # Nobody groups the thousands of a percentage or a mantissa.
        return {mark: number for mark, number in readings.items() if MARKS[mark] in digits}
    return readings
