"""Names, keys and choices as users type them: case, spacing and underscores do not count."""

import difflib
import re
from collections.abc import Iterable
from functools import lru_cache

from lmm_xl import LmmError

from .ranges import Cell, show

_SEPARATORS = re.compile(r"[\s_\-\u200b\ufeff\u2010-\u2013]+")
_FROM_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type letters
_QUALIFIER = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PHRASES = re.compile(r"(shifted)[\s_-]*(?:log[\s_-]*normal|black)|(log)[\s_-]+(normal)|(basis)[\s_-]+(points?)")

LONGEST_LIST = 160  # characters, as a message must fit in a cell


def squash(cell: Cell) -> str:
    """Text reduced to what counts. Anything but text gives the empty string."""
    return _squash(cell) if isinstance(cell, str) else ""


@lru_cache(4096)
def _squash(text: str) -> str:
    return _SEPARATORS.sub("", text.translate(_FROM_FULL_WIDTH)).casefold()


def split_qualifiers(cell: Cell) -> tuple[Cell, tuple[str, ...]]:
    """`caps (normal) (bp)` as `caps` and its qualifiers."""
    if not isinstance(cell, str):
        return cell, ()
    text = cell if cell.isascii() else cell.translate(_FROM_FULL_WIDTH)
    if "(" not in text and "[" not in text:
        return cell, ()
    qualifiers = (squash(part) for group in _QUALIFIER.findall(text) for part in group.split(","))
    return _QUALIFIER.sub("", text).strip(), tuple(filter(None, qualifiers))


def with_qualifiers(name: str, qualifiers: Iterable[str]) -> str:
    """`caps` and its qualifiers as `caps (normal) (bp)`, each once."""
    return "".join([name, *(f" ({qualifier})" for qualifier in dict.fromkeys(qualifiers))])


def heading(cell: Cell) -> str:
    """A name or header without its qualifiers, squashed."""
    return squash(split_qualifiers(cell)[0])


@lru_cache(4096)
def tokens(text: str) -> tuple[str, ...]:
    """The words of a title or a header."""
    joined = _PHRASES.sub(lambda match: "".join(filter(None, match.groups())), text[:200].casefold())
    return tuple(re.findall(r"[^\W_]+|[%#]", joined))


def suggestion(text: Cell, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence that asks whether the nearest choice was meant, or the empty string if none is near."""
    return _suggestion(squash(text)[:60], tuple(choices), cutoff)


@lru_cache(256)
def _suggestion(text: str, choices: tuple[str, ...], cutoff: float) -> str:
    by_key = {squash(choice): choice for choice in choices}
    nearest = difflib.get_close_matches(text, by_key, n=1, cutoff=cutoff)
    return f" Did you mean '{by_key[nearest[0]]}'?" if nearest else ""


def choose(cell: Cell, choices: Iterable[str]) -> str:
    """The choice that a cell names."""
    options = list(choices)
    for option in options:
        if squash(option) == squash(cell):
            return option
    listed = ", ".join(options)
    if len(listed) > LONGEST_LIST:
        hint = suggestion(cell, options) or f" Use {', '.join(options[:3])} or another."
        raise LmmError(f"{show(cell)} is not a choice here.{hint} LMM_HELP lists them.")
    raise LmmError(f"{show(cell)} is not a choice here. Use one of: {listed}.")
