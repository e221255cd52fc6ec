"""The words, numbers and signs of a formula's text."""

import re
from decimal import Decimal
from typing import NamedTuple

from lmm_xl.diagnostics import LmmError

SEPARATOR, END = ",", ""
# What a word processor puts in place of a sign. Each is one character, so that positions stay as they are.
_SIGNS = {
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{NOT EQUAL TO}": "<>",
    ";": SEPARATOR,
}
_EXPONENTS = {"": 0, "%": -2, "bp": -4, "bps": -4}
_NUMBER = r"((?:[0-9]+(?:[.{}][0-9]+|\.)?|\.[0-9]+)(?:e[+-]?[0-9]{{1,2}})?)(?:\s*(%|bps?\b))?"
_WITH_POINT, _WITH_COMMA = (re.compile(_NUMBER.format(mark), re.IGNORECASE) for mark in ("", ","))
_CMS = re.compile(r"[cC][mM][sS]\s*\(([^()]*)\)")
_OTHER = re.compile(r"([A-Za-z_$][A-Za-z0-9_$]*)|<=|>=|<>|\S")


class Token(NamedTuple):
    """A `kind` of number, word or cms, or else a sign. `place` counts characters from 1.

    A comma `is_tight` if it stands between two digits, as a decimal comma would.
    """

    kind: str
    text: str
    place: int
    number: float = 0.0
    is_tight: bool = False

    def fault(self, cause: str) -> LmmError:
        """An error at this token."""
        return LmmError(f"at character {self.place}, {cause}")

    def __str__(self) -> str:
        return repr(self.text[:20])


def tokens(text: str) -> list[Token]:
    """The tokens of a text, and then an `END`.

    A comma between digits is a decimal comma wherever it cannot separate arguments: in a formula that has a `;`, and
    outside the brackets of a function.
    """
    found: list[Token] = []
    in_function, at = [False], 0
    while start := _OTHER.search(text, at):
        at = start.start()
        pattern = _WITH_POINT if in_function[-1] and ";" not in text else _WITH_COMMA
        if match := pattern.match(text, at):
            number = Decimal(match[1].replace(",", ".")).scaleb(_EXPONENTS[(match[2] or "").lower()])
            token = Token("number", match[0], at + 1, float(number))
        elif match := _CMS.match(text, at):
            token = Token("cms", match[1].strip().strip("\"'"), at + 1)
        else:
            match, is_tight = start, bool(at and re.fullmatch("[0-9],[0-9]", text[at - 1 : at + 2]))
            token = Token("word" if match[1] else _SIGNS.get(match[0], match[0]), match[0], at + 1, 0.0, is_tight)
        if token.kind == "(":
            in_function.append(bool(found) and found[-1].kind == "word")
        elif token.kind == ")" and len(in_function) > 1:
            in_function.pop()
        found.append(token)
        at = match.end()
    return [*found, Token(END, "", len(text) + 1)]
