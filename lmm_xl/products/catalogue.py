"""The table of products, and the terms of each. What they pay is in `pricing/payoffs/catalogue.py`."""

from dataclasses import dataclass

from lmm_xl.market.doubts import Depends


@dataclass(frozen=True)
class Product:
    """One product's description and terms.

    `needs` are the terms that a trade must give. `takes` are its own optional ones, whose defaults are reported.
    `leg_terms` are the terms of its legs and its exercise, which default to the market's conventions. Every trade also
    needs an end or a tenor, and takes the `COMMON_TERMS`. `depends` is how much of the market its price depends on,
    and so which warnings it shows.
    """

    help: str
    needs: tuple[str, ...]
    leg_terms: tuple[str, ...]
    takes: tuple[str, ...] = ()
    depends: Depends = Depends.CORRELATION

    def uses(self, term: str) -> bool:
        """Whether a trade of this product may have a term that is not one of the `COMMON_TERMS`."""
        return term in self.needs or term in self.leg_terms or term in self.takes


_PERIODS = ("period", "day count", "roll", "stub", "schedule")
_FLOATING = (*_PERIODS, "lookback", "lockout")
_SWAP = (*_FLOATING, "spread", "fixed period", "fixed day count")
_OPTION = (*_SWAP, "expiry", "notice", "settlement")
_BERMUDAN = (*_OPTION, "first call", "call period")
CALL_TERMS = ("first call", "call period", "notice")  # a swap has these only with a call right
_CANCELLABLE = (*_SWAP, "call right", *CALL_TERMS)

COMMON_TERMS = ("start", "end", "tenor", "notional", "premium", "premium date")  # every product takes these
# The terms that only some products have. On any other product, one is a mistake.
SPECIAL_TERMS = (*_BERMUDAN, "cms tenor", "second tenor", "target", "gearing", "coupon", "call right")
LINEAR = ("zero bond", "swap", "fra")  # the curves alone price these
OPTIONS_ON_SWAPS = ("swaption", "straddle", "bermudan")
PATH_DEPENDENT = ("ratchet cap", "sticky cap", "flexi cap", "tarn")
# Nobody holds an option, so the side alone says which way these go.
SWAPS = ("swap", "fra", "cms swap", "tarn", "structured swap")

_STRUCK, _SIDED = ("start", "strike"), ("start", "strike", "side")
_CMS, _CMS_SPREAD = (*_STRUCK, "cms tenor"), (*_STRUCK, "cms tenor", "second tenor")
_RATES, _VOLS = Depends.RATES, Depends.VOLS

PRODUCTS = {
    "zero bond": Product("The notional, paid at end.", (), (), depends=_RATES),
    "swap": Product("Floating plus spread, against strike. A payer pays fixed.", _SIDED, _CANCELLABLE, depends=_RATES),
    "cap": Product("Every period from start to end, so one period makes a caplet.", _STRUCK, _FLOATING, depends=_VOLS),
    "floor": Product("As a cap.", _STRUCK, _FLOATING, depends=_VOLS),
    "digital cap": Product("Pays notional x accrual for each fixing above strike.", _STRUCK, _FLOATING, depends=_VOLS),
    "swaption": Product(
        "The option on the swap from start to end. Give its expiry, its start or both; they are the spot lag apart.",
        _SIDED,
        _OPTION,
    ),
    "bermudan": Product(
        "Exercisable into the rest of the swap on each call date: by default, the start of each fixed period.",
        _SIDED,
        _BERMUDAN,
    ),
    "ratchet cap": Product("Each strike is the previous fixing plus spread.", ("start",), _FLOATING, ("spread",)),
    "sticky cap": Product("Each strike is the previous capped rate plus spread.", ("start",), _FLOATING, ("spread",)),
    "cms cap": Product("A cap on the swap rate of cms tenor, fixed in advance.", _CMS, _PERIODS),
    "cms floor": Product("As a cms cap.", _CMS, _PERIODS),
    "cms spread cap": Product("A cap on the swap rate of cms tenor less that of second tenor.", _CMS_SPREAD, _PERIODS),
    "tarn": Product(
        "A receiver gets max(strike - gearing x fixing, 0) and pays fixing + spread, until the coupons add up to "
        "target. The last is cut to it; a shortfall is not made up.",
        (*_SIDED, "target"),
        _FLOATING,
        ("spread", "gearing"),
    ),
    "fra": Product(
        "One period of floating against strike, settled at its start. A payer pays fixed.",
        _SIDED,
        ("day count",),
        depends=_RATES,
    ),
    "straddle": Product("A payer and a receiver swaption at one strike.", _STRUCK, _OPTION),
    "digital floor": Product(
        "Pays notional x accrual for each fixing that is not above strike.", _STRUCK, _FLOATING, depends=_VOLS
    ),
    "cms swap": Product(
        "A payer pays the swap rate of cms tenor, fixed in advance, and receives floating plus spread.",
        ("start", "side", "cms tenor"),
        _CANCELLABLE,
    ),
    "cms spread floor": Product("As a cms spread cap.", _CMS_SPREAD, _PERIODS),
    "flexi cap": Product("The first target caplets that end in the money.", (*_STRUCK, "target"), _FLOATING),
    "structured swap": Product(
        "A receiver gets coupon, which is a formula, and pays floating plus spread. With target, it ends as a tarn.",
        ("start", "side", "coupon"),
        (*_CANCELLABLE, "strike", "target"),
    ),
}
