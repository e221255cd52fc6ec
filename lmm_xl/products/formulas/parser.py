"""From a formula's text to its tree. The text is only ever read: no part of it is run as code.

Operators bind as in a spreadsheet: a sign first, then `*` and `/`, then `+` and `-`, and comparisons last.
"""

import math
import re
from difflib import get_close_matches
from functools import lru_cache

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError

from .tokens import END, SEPARATOR, Token, tokens
from .tree import COMPARISONS, CONDITIONS, DAYS_IN, NAME, NAMES, NUMBER, Node

LONGEST, DEEPEST = 1000, 50  # characters, and levels of the tree or of brackets
_BINDING = {**dict.fromkeys(COMPARISONS, 1), "+": 2, "-": 2, "*": 3, "/": 3}
_SIGN_BINDING = 4
# Each function's number of arguments, or None for two or more; and an example.
_FUNCTIONS = {
    "MIN": (None, "MIN(RATE, 5%)"),
    "MAX": (None, "MAX(0, 8% - RATE)"),
    "ABS": (1, "ABS(RATE - 3%)"),
    "IF": (3, "IF(RATE > 3%, 1%, 0)"),
    "AND": (None, "AND(RATE > 1%, RATE < 3%)"),
    "OR": (None, "OR(RATE < 1%, RATE > 3%)"),
    "NOT": (1, "NOT(RATE > 3%)"),
    DAYS_IN: (3, "DAYS_IN(RATE, 1%, 3%)"),
}
_DECIMAL_COMMA = "Use a decimal point and a space after each comma, or put ; between arguments."


@lru_cache(1024)
def parse(text: str, names: tuple[str, ...] = NAMES) -> Node:
    """The tree of a formula that may read these names. An error gives the character at fault, and the remedy."""
    if len(text) > LONGEST:
        raise LmmError(f"the formula has {len(text):,} characters. Shorten it to {LONGEST:,}.")
    return _Parser(text, names).formula()


class _Parser:
    def __init__(self, text: str, names: tuple[str, ...]) -> None:
        self._text, self._names, self._left = text, names, tokens(text)[::-1]
        self._depths: dict[int, int] = {}  # by the id of each node that has arguments

    def formula(self) -> Node:
        if self._left[-1].kind == "=":
            self._left.pop()
        tree = self._expression(0, 0)
        if (token := self._left.pop()).kind != END:
            raise _unexpected(token)
        return tree

    def _expression(self, binding: int, level: int) -> Node:
        """Operands joined by the operators that bind more tightly than `binding`."""
        if level > DEEPEST:
            raise _too_deep(self._left[-1])
        tree, has_compared = self._operand(level), False
        while (own := _BINDING.get(self._left[-1].kind, 0)) > binding:
            token = self._left.pop()
            if token.kind in COMPARISONS and has_compared:
                raise token.fault(f"two comparisons are chained. Join them as in {_FUNCTIONS['AND'][1]}.")
            has_compared |= token.kind in COMPARISONS
            tree = self._node(token, token.kind, tree, self._expression(own, level + 1))
            if token.kind == "/" and tree.args[1].op == NUMBER and not tree.args[1].number:
                raise token.fault("it divides by 0. Correct the divisor.")
        return tree

    def _operand(self, level: int) -> Node:
        token = self._left.pop()
        if token.kind == "number":
            if not math.isfinite(token.number) or token.number > 1e9:
                raise token.fault(f"{token} is too large. Write a rate like 5% or 25bp.")
            return Node(NUMBER, number=token.number, is_bare=token.text[-1] not in "%pPsS")
        if token.kind == "cms":
            return Node(NAME, name=_swap_tenor(token))
        if token.kind in ("+", "-"):
            tree = self._expression(_SIGN_BINDING, level + 1)
            return tree if token.kind == "+" else self._node(token, "-", Node(NUMBER), tree)
        if token.kind == "(":
            tree = self._expression(0, level + 1)
            self._close(token)
            return tree
        if token.kind == "word":
            return self._word(token, level)
        if token.kind == END:
            raise token.fault("the formula ends where a number or a name should follow. Complete it.")
        if token.kind in (*_BINDING, SEPARATOR, ")"):
            raise token.fault(f"a number or a name is missing before {token}. Put one there.")
        raise _unexpected(token)

    def _word(self, token: Token, level: int) -> Node:
        word = token.text.upper()
        if word in self._names:
            return Node(NAME, name=word)
        if word not in _FUNCTIONS:
            raise token.fault(f"{token} is not known. {self._known(word)}")
        if (bracket := self._left.pop()).kind != "(":
            raise token.fault(f"{word} needs brackets. Write it like {_FUNCTIONS[word][1]}.")
        args, commas = [self._expression(0, level + 1)], []
        while self._left[-1].kind == SEPARATOR:
            commas.append(self._left.pop())
            args.append(self._expression(0, level + 1))
        self._close(bracket)
        self._check_commas(word, commas)
        _check_arguments(token, word, args)
        return self._node(token, word, *args)

    def _known(self, word: str) -> str:
        if word.startswith("CMS"):
            return "Write a swap rate like CMS(10Y)."
        if re.fullmatch(r"\$?[A-Z]{1,2}\$?[0-9]+", word):
            return 'The text cannot refer to a cell. Join the cell to it, as in ="MAX(0; "&B7&" - RATE)".'
        if close := get_close_matches(word, [*self._names, *_FUNCTIONS], 1, 0.75):
            return f"Did you mean {close[0]}?"
        return f"Use {', '.join((*self._names, 'CMS', *_FUNCTIONS))}."

    def _close(self, bracket: Token) -> None:
        token = self._left.pop()
        if token.kind == END:
            raise bracket.fault("this bracket is not closed. Close it. In a CSV file, put the formula in quotes.")
        if token.kind != ")":
            raise _unexpected(token)

    def _check_commas(self, function: str, commas: list[Token]) -> None:
        """Refuse a comma between digits, if the function would also make sense with it as a decimal comma."""
        count = _FUNCTIONS[function][0]
        is_uneven = function == "IF" and any(self._text[each.place].isspace() for each in commas)
        if len(commas) >= (count or 2) or is_uneven:
            for comma in (each for each in commas if each.is_tight and function not in ("AND", "OR")):
                raise comma.fault(f"this comma may be a decimal comma. {_DECIMAL_COMMA}")

    def _node(self, token: Token, op: str, *args: Node) -> Node:
        node = Node(op, args)
        self._depths[id(node)] = depth = 1 + max(self._depths.get(id(arg), 0) for arg in args)
        if depth > DEEPEST:
            raise _too_deep(token)
        return node


def _check_arguments(token: Token, function: str, args: list[Node]) -> None:
    count, example = _FUNCTIONS[function]
    if len(args) != count if count else len(args) < 2:
        takes = {None: "2 or more arguments", 1: "1 argument"}.get(count, f"{count} arguments")
        raise token.fault(f"{function} takes {takes}, and has {len(args)}. Write it like {example}.")
    conditions = args[:1] if function == "IF" else args if function in CONDITIONS else []
    if any(arg.op not in CONDITIONS for arg in conditions):
        raise token.fault(f"{function} needs a comparison. Write it like {example}.")
    if function != DAYS_IN:
        return
    if any(node.op == DAYS_IN for arg in args for node in arg.walk()):
        raise token.fault("one DAYS_IN is inside another. Take it out.")
    if not Node(DAYS_IN, tuple(args)).daily_rates:
        raise token.fault(f"DAYS_IN needs RATE or a CMS in its first argument. Write it like {example}.")


def _swap_tenor(token: Token) -> Tenor:
    try:
        tenor = Tenor.parse(token.text)
    except LmmError:
        tenor = None
    if tenor is None or tenor.days or not tenor.months:
        raise token.fault(f"{token} is not a swap's tenor in whole months. Write it like CMS(10Y).")
    return tenor


def _too_deep(token: Token) -> LmmError:
    return token.fault(f"the formula is more than {DEEPEST} operations or brackets deep. Simplify it.")


def _unexpected(token: Token) -> LmmError:
    """The error for a token that stands where an operator should."""
    if token.kind == ")":
        return token.fault("this bracket closes nothing. Remove it, or open one.")
    if token.kind == SEPARATOR:
        return token.fault(f"{token} stands outside a function's arguments. Remove it, or check the brackets.")
    if token.kind == "%":
        return token.fault("% must follow a number. Write it like 5%.")
    if token.kind == "word" and token.text.upper() in ("AND", "OR"):
        return token.fault(f"{token} is a function. Write it like {_FUNCTIONS[token.text.upper()][1]}.")
    if token.kind in ("number", "word", "cms", "("):
        return token.fault("an operator is missing. Put one there, such as *.")
    return token.fault(f"{token} is not part of a formula. The operators are + - * / < <= > >= = <>.")
