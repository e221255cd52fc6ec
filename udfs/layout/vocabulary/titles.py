"""What people call their blocks."""

import re
from dataclasses import dataclass
from functools import lru_cache

from ...cells.qualifiers import HARMLESS, OVERNIGHT_RATES, TERM_RATES, UNITS, VOL_WORDS
from ...cells.ranges import Cell
from ...cells.values import MONTH_NAMES
from ...cells.words import heading, split_qualifiers, tokens
from .blocks import NAMES


@dataclass(frozen=True)
class Title:
    """`holds` is the column or instrument that a title such as `Zero rates` or `Deposits` promises."""

    name: str
    qualifiers: tuple[str, ...] = ()
    holds: str = ""
    exact: bool = False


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
_MEANINGS = {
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
    ("weights", ""): "weight, swaption weight, calibration weight",
    ("correlation", ""): "correlation, forward correlation, forward rate correlation, instantaneous correlation",
    ("history", ""): "history, rate history, curve history, yield curve history, interest rate history",
    ("history", "zero rate"): "zero rate history, zero curve history, spot rate history",
    ("history", "forward"): "forward history, forward rate history, forward curve history",
    ("history", "par"): "par rate history, swap rate history, par swap rate history, swap curve history",
    ("fixings", ""): "fixing, past fixing, fixing history, rate fixing, overnight fixing",
    ("trades", ""): "trade, deal, portfolio, trade list",
    ("prices", ""): "price, trade price",
}
_BY_WORDS = {frozenset(text.split()): meaning for meaning, texts in _MEANINGS.items() for text in texts.split(",")}
_CORE = frozenset().union(*_BY_WORDS)
VOCABULARY = frozenset({*_CORE, *(f"{word}s" for word in _CORE), *_SINGULAR, *NAMES})
_FILLERS = {*HARMLESS, "atm", "implied", "matrix", "surface", "grid", "table", "data", "quote", "quotes", "input"}
_FILLERS |= {"inputs", "the", "of", "and", "as", "at", "on", "for", "money", "european", "euro"}
_SIDES = ("bid", "ask", "offer")
# Alone in a cell, these are the instrument or product of a row.
_ROW_WORDS = frozenset({"swaption", "cap", "caplet", "swap", "deposit", "fra", "future", "trade", "deal", "df"})
_ROW_WORDS |= {"fixing"}  # a setting, and a header
# A matrix of tenors under one of these holds something else than the market's vols.
_NOT_VOLS = re.compile(
    r"price|premi|strike|rate|forward|fwd|weight|error|diff|model|corr|vega|delta|annuit|expect|fitted|spread|change"
)


def title(cell: Cell) -> Title | None:
    return _title(cell) if isinstance(cell, str) and len(cell) <= 200 else None


@lru_cache(4096)
def _title(text: str) -> Title | None:
    bare, qualifiers = split_qualifiers(text)
    if name := NAMES.get(heading(text)):
        return Title(name, qualifiers, exact=True)
    words = tokens(str(bare))
    core = {_singular(word) for word in words if not (_is_filler(word) or _is_qualifier(word))}
    meaning = _BY_WORDS.get(frozenset(core - {"expected"}))
    if meaning is None or (len(words) == 1 and words[0] in _ROW_WORDS):
        return None
    name = f"expected {meaning[0]}" if "expected" in core else meaning[0]
    if name in ("fixings", "discount curve"):  # their readers ask which rate they hold
        qualifiers = (*(word for word in words if word in {"ois", *OVERNIGHT_RATES, *TERM_RATES}), *qualifiers)
    if meaning[1] == "future" and "1m" in words:
        return Title(
            name, tuple(word for word in (*filter(_is_qualifier, words), *qualifiers) if word != "1m"), "1M future"
        )
    if name == "curve" and "ois" in words:
        return None  # it may be meant to discount, or to project too
    return Title(name, (*filter(_is_qualifier, words), *qualifiers), meaning[1]) if heading(name) in NAMES else None


def _singular(word: str) -> str:
    return _SINGULAR.get(word) or (word[:-1] if word.endswith("s") and word[:-1] in _CORE else word)


def _is_qualifier(word: str) -> bool:
    return word in UNITS or word in VOL_WORDS or word in _SIDES or re.fullmatch(r"\d+m", word) is not None


def _is_filler(word: str) -> bool:
    return word in _FILLERS or word.isdigit() or word in MONTH_NAMES


def caption_qualifiers(cell: Cell) -> tuple[str, ...]:
    """What a line beside or under a name says of the units and the vol type.

    Prose counts only for `normal`: were that a mistake, the size of the vols would have them refused.
    """
    words = tokens(cell) if isinstance(cell, str) else ()
    if all(_is_filler(word) or _is_qualifier(word) or _singular(word) in {*_CORE, "unit", "units"} for word in words):
        return tuple(word for word in words if word in UNITS or word in VOL_WORDS)
    return tuple(word for word in words if VOL_WORDS.get(word) == "normal")


def history_type(cell: Cell) -> str:
    """What a line over a history says that it holds. Zero rates may come from swaps, and forwards from either."""
    words = {_singular(word) for word in tokens(cell)} if isinstance(cell, str) else set()
    kinds = {"forward": {"forward"}, "zero rate": {"zero", "spot"}, "par": {"par", "swap", "deposit"}}
    return next((kind for kind, signs in kinds.items() if words & signs), "")


def casts_doubt(cell: Cell, name: str) -> bool:
    """Whether a line that names no block says that the table under it is not what its header suggests."""
    text = " ".join(tokens(cell)) if isinstance(cell, str) else ""
    if name in ("trades", "expected prices"):
        return False
    if name == "curve":
        return re.search(r"\bois\b|discount(ing)? curve|expect", text) is not None
    if name == "history":
        return re.search(r"vol|price|spread|change|return|discount|factor|\bdfs?\b", text) is not None
    others = {"swaptions": r"\bcap", "smiles": r"\bcap", "caps": "swaption|caplet", "caplets": r"swaption|\bcaps?\b"}
    if name not in others:
        return "expect" in text or "terminal" in text
    return bool(_NOT_VOLS.search(text.replace("market model", "")) or re.search(others[name], text))
