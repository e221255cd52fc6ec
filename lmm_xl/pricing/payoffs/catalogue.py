"""The table of products. Each names the claims that it needs, and gives its payoff as an array function of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from lmm_xl.model.model import Model
from lmm_xl.pricing.exercise.rule import Bermudan, bermudan
from lmm_xl.products.trades import Trade

from .cms import cms_cap
from .path_dependent import ratchet_cap, tarn
from .payoff import Payoff
from .strips import cap
from .swaps import swap, swaption, zero_bond


@dataclass(frozen=True)
class Product:
    """`needs` are the terms that a trade must give, beside its end, and `takes` those that it may."""

    build: Callable[[Model, Trade], Payoff | Bermudan]
    help: str
    needs: tuple[str, ...] = ("start", "strike")
    takes: tuple[str, ...] = ()


_SIDED, _CMS = ("start", "strike", "side"), ("start", "strike", "cms tenor")

PRODUCTS = {
    "zero bond": Product(zero_bond, "The notional, paid at end.", ()),
    "swap": Product(swap, "Floating against strike. A payer pays fixed.", _SIDED),
    "cap": Product(cap, "Every period from start to end, so one period makes a caplet."),
    "floor": Product(partial(cap, sign=-1.0), "As a cap."),
    "digital cap": Product(partial(cap, digital=True), "Pays notional x accrual for each fixing above strike."),
    "swaption": Product(swaption, "Expires at start, into the swap to end. Physically settled.", _SIDED),
    "bermudan": Product(bermudan, "Exercisable at start and at each later start of a fixed period.", _SIDED),
    "ratchet cap": Product(ratchet_cap, "Each strike is the previous fixing plus spread.", ("start",), ("spread",)),
    "sticky cap": Product(
        partial(ratchet_cap, sticky=True),
        "Each strike is the previous capped rate plus spread.",
        ("start",),
        ("spread",),
    ),
    "cms cap": Product(cms_cap, "A cap on the swap rate of cms tenor, fixed in advance.", _CMS),
    "cms floor": Product(partial(cms_cap, sign=-1.0), "As a cms cap.", _CMS),
    "cms spread cap": Product(
        cms_cap, "A cap on the swap rate of cms tenor less that of second tenor.", (*_CMS, "second tenor")
    ),
    "tarn": Product(
        tarn,
        "A receiver gets max(strike - gearing x fixing, 0) and pays fixing + spread, until the coupons add up to "
        "target. The last is cut to it; a shortfall is not made up.",
        (*_SIDED, "target"),
        ("spread", "gearing"),
    ),
}
