"""What a trade is, and which way round it is held. A blotter may spread either over several columns."""

from collections.abc import Sequence
from functools import lru_cache

from lmm_xl import LmmError
from lmm_xl.diagnostics import Note, info, warning
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS, PRODUCTS
from lmm_xl.products.trades import SIDES, THIS_TRADE

from ...cells.ranges import Cell, show
from ...cells.values import bare_number
from ...cells.words import squash, suggestion, tokens
from ...layout.vocabulary.instruments import CAP_OR_FLOOR, PRODUCT_SYNONYMS, SIDE_SYNONYMS, term_of_fra
from ...layout.vocabulary.term_words import plain_word
from ...layout.vocabulary.trade_terms import direction
from ..accounting import not_read
from .term_cells import Stated

_PLAIN = ("vanilla", "plain", "plainvanilla", "standard", "fixedfloat", "option")
_BERMUDAN, _FLOOR, _DIGITAL = ("bermudan", "bermuda", "berm", "b"), ("floor", "f"), ("digital", "binary")
# Systems name a whole family by its first member. By that name and a word in another column: the member.
_MEMBERS = {
    **{("swaption", word): "bermudan" for word in (*_BERMUDAN, "bermudanswaption")},
    ("swaption", "straddle"): "straddle",
    **{(name, word): name.removesuffix("cap") + "floor" for name in ("cap", "digital cap") for word in _FLOOR},
    **{(name, word): name.removesuffix("cap") + "floor" for name in ("cms cap", "cms spread cap") for word in _FLOOR},
    **{(name, word): f"digital {name}" for name in ("cap", "floor") for word in _DIGITAL},
    **{(CAP_OR_FLOOR, word): "cap" for word in ("cap", "c")},
    **{(CAP_OR_FLOOR, word): "floor" for word in _FLOOR},
}
_OTHER_KINDS = frozenset(
    {"european", "american", "collar", "strangle", "ois", "basis", "a", "c", "e", *_BERMUDAN, *_FLOOR, *_DIGITAL}
    | set(map(plain_word, PRODUCT_SYNONYMS))
)


def read_product(cell: Cell, kinds: Sequence[Stated], is_overnight: bool, notes: list[Note]) -> str:
    """The product that a cell names, as columns such as Cap/Floor and Exercise style narrow it down."""
    word = "swap" if is_overnight and squash(cell) in ("ois", "oisswap") else squash(cell)
    product = PRODUCT_SYNONYMS.get(word) or ("fra" if term_of_fra(word) else None)
    if product is None:
        hint = f'{suggestion(cell, PRODUCTS)} LMM_HELP("products") lists them.'
        raise LmmError(f"{show(cell)} is not a product.{hint}", "product")
    for stated in (*kinds, *kinds):  # Digital may stand to the left of Floor
        member = _MEMBERS.get((product, stated.word))
        if member and not (member == "bermudan" and word.startswith("european")):
            product = member
            notes.append(info(THIS_TRADE, f"It is a {member}, by {stated}."))
    if product == CAP_OR_FLOOR:
        raise LmmError(f"{show(cell)} could be a cap or a floor. Say which, here or under Cap/Floor.", "product")
    return product


@lru_cache(64)
def _words_for(product: str, is_overnight: bool) -> frozenset[str]:
    """The words that a column such as Type may have for this product."""
    words = {*_PLAIN, *product.split(), *(text for text, name in PRODUCT_SYNONYMS.items() if name == product)}
    words |= set(_BERMUDAN) if product == "bermudan" else {"european", "e"}
    words |= {"swaption"} if product in OPTIONS_ON_SWAPS else set()
    words |= set(_DIGITAL) if product.startswith("digital") else set()
    words |= {"cap": {"c", "call", "capfloor"}, "floor": {"f", "put", "capfloor"}}.get(product.split()[-1], set())
    return frozenset(words | ({"ois"} if product == "swap" and is_overnight else set()))


def check_kind(stated: Stated, product: str, is_overnight: bool) -> list[Note]:
    """Refuse a word for another kind of trade. One that names none is only doubted."""
    if stated.word in _words_for(product, is_overnight):
        return []
    is_sided = stated.word in ("call", "put", *SIDES, *SIDE_SYNONYMS)
    if stated.word in _OTHER_KINDS or (is_sided and not PRODUCTS[product].uses("side")):
        raise stated.refusal(f"by its other cells it is a {product}")
    return [warning(THIS_TRADE, not_read(stated.column.spare, stated.cell))]


@lru_cache(256, typed=True)
def read_directions(cell: Cell, is_position: bool) -> tuple[str, ...]:
    """The side, the position or both that a cell gives. Desks put either under headers such as Side and Direction."""
    if is_position and bare_number(cell) in (1, -1):
        return ("long" if bare_number(cell) == 1 else "short",)
    words = [squash(cell)] if direction(squash(cell)) else tokens(cell) if isinstance(cell, str) else ()
    meanings = tuple(map(direction, words))
    if not meanings or not all(meanings):
        choices = "long, short, buy, sell" if is_position else ", ".join(SIDES)
        raise LmmError(f"{show(cell)} is not a choice here. Use one of: {choices}.")
    return meanings
