"""The table of products, and the terms of each. What they pay is in `pricing/payoffs/catalogue.py`."""

from dataclasses import dataclass

from lmm_xl.market.doubts import Depends


@dataclass(frozen=True)
class Product:
    """One product's description and terms. `needs` are those that a trade must give, and `takes` those that it may.

    Every trade also needs an end or a tenor, and takes a notional. `depends` is how much of the market its price
    depends on, and so which warnings it shows.
    """

    help: str
    needs: tuple[str, ...] = ("start", "strike")
    takes: tuple[str, ...] = ()
    depends: Depends = Depends.CORRELATION

    def uses(self, term: str) -> bool:
        """Whether it needs or takes a term."""
        return term in self.needs or term in self.takes


COMMON_TERMS = ("start", "end", "tenor", "notional")  # every product takes these
# The terms that only some products have. On any other product, one is a mistake.
SPECIAL_TERMS = ("spread", "cms tenor", "second tenor", "target", "gearing")
SWAPS = ("swap", "tarn")  # nobody holds an option, so the side alone says which way they go
_SIDED, _CMS = ("start", "strike", "side"), ("start", "strike", "cms tenor")

PRODUCTS = {
    "zero bond": Product("The notional, paid at end.", (), depends=Depends.RATES),
    "swap": Product("Floating against strike. A payer pays fixed.", _SIDED, depends=Depends.RATES),
    "cap": Product("Every period from start to end, so one period makes a caplet.", depends=Depends.VOLS),
    "floor": Product("As a cap.", depends=Depends.VOLS),
    "digital cap": Product("Pays notional x accrual for each fixing above strike.", depends=Depends.VOLS),
    "swaption": Product("Expires at start, into the swap to end. Physically settled.", _SIDED),
    "bermudan": Product("Exercisable at start and at each later start of a fixed period.", _SIDED),
    "ratchet cap": Product("Each strike is the previous fixing plus spread.", ("start",), ("spread",)),
    "sticky cap": Product(
        "Each strike is the previous capped rate plus spread.",
        ("start",),
        ("spread",),
    ),
    "cms cap": Product("A cap on the swap rate of cms tenor, fixed in advance.", _CMS),
    "cms floor": Product("As a cms cap.", _CMS),
    "cms spread cap": Product(
        "A cap on the swap rate of cms tenor less that of second tenor.", (*_CMS, "second tenor")
    ),
    "tarn": Product(
        "A receiver gets max(strike - gearing x fixing, 0) and pays fixing + spread, until the coupons add up to "
        "target. The last is cut to it; a shortfall is not made up.",
        (*_SIDED, "target"),
        ("spread", "gearing"),
    ),
}
