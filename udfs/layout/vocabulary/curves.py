"""What a curve's header says beyond its word: a near miss of discount factors, a unit of time, a compounding."""

import re
from collections.abc import Sequence

from ...cells.words import heading, suggestion, tokens
from .headers import HEADER_SYNONYMS

_FACTOR_HEADERS = [text for text, word in HEADER_SYNONYMS["curve"].items() if word == "discount factor"]
_FACTOR_WORDS = re.compile(r"\b(disc\w*|dfs?|zcb|factors?|bond price|p 0 t|p t)\b")
_RATE_WORDS = re.compile(r"rate|yield|spread|margin")
_TIME_UNIT = re.compile(r"(?:in)?(?:(m)(?:onths?|ths?|os?)?|(w)(?:eeks?|ks?)?|(d)(?:ays?)?)")
_COMPOUNDING = re.compile(r"cont|annual|quarterly|monthly|simple")


def nearly_names_factors(text: str) -> bool:
    """Whether a header could mean discount factors, as `OIS DF` and `discout factor` do."""
    words = " ".join(tokens(text))
    is_near = _FACTOR_WORDS.search(words) or suggestion(heading(text), _FACTOR_HEADERS, 0.8)
    return bool(is_near) and not _RATE_WORDS.search(words)


def time_units(qualifiers: Sequence[str]) -> dict[str, str]:
    """Those qualifiers that are months, weeks or days, each with its letter in a tenor."""
    matches = filter(None, map(_TIME_UNIT.fullmatch, qualifiers))
    return {match[0]: "".join(filter(None, match.groups())).upper() for match in matches}


def names_compounding(words: Sequence[str]) -> bool:
    """Whether one of some squashed words says how a rate compounds."""
    return any(map(_COMPOUNDING.search, words))
