"""What people call their blocks. A title's synonym goes here, in `TITLE_SYNONYMS`.

Write it in the singular. The order of its words does not count, and nor do units, dates, currencies and the words in
`_FILLERS`: `swaption vol` covers `EUR ATM Swaption Volatilities (%)`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...cells.qualifiers import HARMLESS, NORMAL_IN_PROSE, OVERNIGHT_RATES, TERM_RATES, UNITS, VOL_WORDS
from ...cells.ranges import Cell
from ...cells.values import MONTH_NAMES
from ...cells.words import heading, split_qualifiers, squash, tokens
from .blocks import FLOWS, NAMES


@dataclass(frozen=True)
class Title:
    """What a title means: our `name` for the block, and what it says of units and the like.

    `holds` is the column or instrument that a title such as `Zero rates` or `Deposits` promises. `exact` marks a title
    that is our own name.
    """

    name: str
    qualifiers: tuple[str, ...] = ()
    holds: str = ""
    exact: bool = False


UNTITLED_STRIP = "caps or caplets"  # what a table of vols `holds` if no word says which of the two it is
OVERNIGHT_TITLE = "OIS"  # what a table under `ESTR OIS` holds. The market says whether it projects or discounts

_SINGULAR = {
    **dict.fromkeys(("vols", "volatility", "volatilities"), "vol"),
    **dict.fromkeys(("depo", "depos", "cash"), "deposit"),
    **dict.fromkeys(("corr", "correl"), "correlation"),
    **dict.fromkeys(("pv", "pvs", "npv", "npvs", "premiums"), "price"),
    **dict.fromkeys(("fwd", "fwds"), "forward"),
    "irs": "swap",
    **dict.fromkeys(("historical", "historic"), "history"),
    "discounting": "discount",
}
# By the block, and what the title promises that it holds.
TITLE_SYNONYMS = {
    ("settings", ""): "setting, assumption, parameter, config, configuration",
    ("curve", ""): "curve, yield curve, swap curve, rate curve, interest rate curve, interest rate, term structure, "
    "projection curve, forecast curve, curve instrument, curve rate",
    ("curve", "zero rate"): "zero curve, zero rate, zero coupon curve, zero coupon rate, spot curve, spot rate, "
    "zero rate curve",
    ("curve", "discount factor"): "discount factor, df, discount factor curve",
    ("curve", "forward"): "forward curve, forward rate",
    ("curve", "deposit"): "deposit, deposit rate",
    ("curve", "FRA"): "fra, fra rate",
    ("curve", "future"): "future, future price",
    ("curve", "swap"): "swap, swap rate, par swap rate",
    ("discount curve", ""): "discount curve",
    ("caps", ""): "cap, cap vol, cap floor, cap floor vol, flat cap vol",
    ("caplets", ""): "caplet, caplet vol, stripped caplet vol, caplet floorlet vol",
    ("swaptions", ""): "swaption, swaption vol",
    ("smiles", ""): "swaption smile, swaption vol smile, swaption cube, swaption vol cube, vol cube",
    ("spread options", ""): "spread option, cms spread option",
    ("weights", ""): "weight, swaption weight, calibration weight",
    ("correlation", ""): "correlation, forward correlation, forward rate correlation, instantaneous correlation",
    ("history", ""): "history, rate history, curve history, yield curve history, interest rate history",
    ("history", "zero rate"): "zero rate history, zero curve history, spot rate history",
    ("history", "forward"): "forward history, forward rate history, forward curve history",
    ("history", "par"): "par rate history, swap rate history, par swap rate history, swap curve history",
    ("fixings", ""): "fixing, past fixing, fixing history, rate fixing, overnight fixing",
    ("holidays", ""): "holiday date, holiday list, holiday calendar, bank holiday, public holiday, extra holiday, "
    "additional holiday",
    ("fixings", "swap"): "cms fixing, cms rate fixing, swap fixing, swap rate fixing",
    ("trades", ""): "trade, deal, portfolio, trade list, blotter, trade blotter",
    ("schedules", ""): "schedule, trade schedule, notional schedule, amortisation schedule, amortization schedule, "
    "call schedule, step schedule",
    ("prices", ""): "price, trade price",
    (FLOWS, ""): "cashflow, trade cashflow, cashflow schedule, cashflow report, projected cashflow, future cashflow",
}
_BY_WORDS = {frozenset(text.split()): meaning for meaning, texts in TITLE_SYNONYMS.items() for text in texts.split(",")}
_CORE = frozenset().union(*_BY_WORDS)
VOCABULARY = frozenset({*_CORE, *(f"{word}s" for word in _CORE), *_SINGULAR, *NAMES, "ois"})
_FILLERS = {*HARMLESS, "atm", "implied", "matrix", "surface", "grid", "table", "data", "quote", "quotes", "input"}
_FILLERS |= {"inputs", "the", "of", "and", "as", "at", "on", "for", "money", "european", "euro"}
_FILLERS |= {"eod", "cob", "closing", "mids"}
_RESPELT = {
    re.compile(pattern, re.IGNORECASE): word
    for pattern, word in ((r"cash[\s_-]+flow", "cashflow"), ("\N{EURO SIGN}str", "estr"), (r"\bnvol", "normal vol"))
}
_SIDES = ("bid", "ask", "offer")
# Alone in a cell, these are the instrument or product of a row.
_ROW_WORDS = frozenset({"swaption", "cap", "caplet", "swap", "deposit", "fra", "future", "trade", "deal", "df"})
_ROW_WORDS |= {"fixing"}  # a setting, and a header
# A matrix of tenors under one of these holds something else than the market's vols.
_NOT_VOLS = re.compile(
    r"price|premi|strike|rate|forward|fwd|weight|error|diff|model|corr|vega|delta|annuit|expect|fitted|spread|change"
)


def title(cell: Cell) -> Title | None:
    """The block that a cell names, by our own name or by a synonym."""
    if not isinstance(cell, str) or len(cell) > 200:
        return None
    bare, qualifiers = split_qualifiers(cell)
    if name := NAMES.get(squash(bare)):
        return Title(name, qualifiers, exact=True)
    text = str(bare)
    for pattern, word in _RESPELT.items():
        text = pattern.sub(word, text)
    return _by_synonym(tokens(text), qualifiers)


def _by_synonym(words: Sequence[str], in_brackets: tuple[str, ...]) -> Title | None:
    """The title that these words make, once fillers and qualifiers are set aside."""
    core = {_singular(word) for word in words if not (_is_filler(word) or _is_qualifier(word))}
    meaning = _BY_WORDS.get(frozenset(core - {"expected"}))
    if "ois" in words and core <= {"swap", "rate", "par", "curve"}:
        meaning = "curve", OVERNIGHT_TITLE
    if meaning is None or (len(words) == 1 and words[0] in _ROW_WORDS):
        return None
    name, holds = meaning
    name = f"expected {name}" if "expected" in core and name != FLOWS else name
    asks_rate = name in ("fixings", "discount curve")  # their readers ask which rate they hold
    rates = [word for word in words if asks_rate and word in {"ois", *OVERNIGHT_RATES, *TERM_RATES}]
    qualifiers = (*filter(_is_qualifier, words), *rates, *in_brackets)
    if holds == "future" and "1m" in words:
        return Title(name, tuple(word for word in qualifiers if word != "1m"), "1M future")
    return Title(name, qualifiers, holds) if heading(name) in NAMES else None


def _singular(word: str) -> str:
    return _SINGULAR.get(word) or (word[:-1] if word.endswith("s") and word[:-1] in _CORE else word)


def _is_qualifier(word: str) -> bool:
    """A unit, a vol type, a side or a period."""
    return word in UNITS or word in VOL_WORDS or word in _SIDES or re.fullmatch(r"\d+m", word) is not None


def _is_filler(word: str) -> bool:
    """A word that says nothing of which block this is, such as a currency or part of a date."""
    return word in _FILLERS or word.isdigit() or word in MONTH_NAMES


def caption_qualifiers(words: Sequence[str]) -> tuple[str, ...]:
    """What the words of a line near a title say of the units and the vol type.

    Prose counts only for `normal`: were that a mistake, the vols would be refused, as their unit is then not
    taken from their size.
    """
    if all(_is_filler(word) or _is_qualifier(word) or _singular(word) in {*_CORE, "unit", "units"} for word in words):
        return tuple(word for word in words if word in UNITS or word in VOL_WORDS)
    return tuple(NORMAL_IN_PROSE for word in words if VOL_WORDS.get(word) == "normal")


def history_type(words: Sequence[str]) -> str:
    """What a line over a history says that it holds. Zero rates may come from swaps, and forwards from either."""
    said = set(map(_singular, words))
    kinds = {"forward": {"forward"}, "zero rate": {"zero", "spot"}, "par": {"par", "swap", "deposit"}}
    return next((kind for kind, signs in kinds.items() if said & signs), "")


def casts_doubt(words: Sequence[str], name: str) -> bool:
    """Whether a line that names no block says that the table under it is not the block that its header suggests."""
    text = " ".join(words)
    if name in ("trades", "schedules", "expected prices", FLOWS):
        return False
    if name == "curve":
        return re.search(r"\bois\b|discount(ing)? curve|expect", text) is not None
    if name == "history":
        return re.search(r"vol|price|spread|change|return|discount|factor|\bdfs?\b", text) is not None
    others = {"swaptions": r"\bcap", "smiles": r"\bcap", "caps": "swaption|caplet", "caplets": r"swaption|\bcaps?\b"}
    if name not in others:
        return "expect" in text or "terminal" in text
    return bool(_NOT_VOLS.search(text.replace("market model", "")) or re.search(others[name], text))
