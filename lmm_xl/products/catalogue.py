"""The table of products, and the terms of each. What they pay is in `pricing/payoffs/catalogue.py`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Product:
    """One product's description and terms. `needs` are those that a trade must give, and `takes` those that it may.

    Every trade also needs an end or a tenor, and takes a notional.
    """

    help: str
    needs: tuple[str, ...] = ("start", "strike")
    takes: tuple[str, ...] = ()

    def uses(self, term: str) -> bool:
        """Whether it needs or takes a term."""
        return term in self.needs or term in self.takes


COMMON_TERMS = ("start", "end", "tenor", "notional")  # every product takes these
# The terms that only some products have. On any other product, one is a mistake.
SPECIAL_TERMS = ("spread", "cms tenor", "second tenor", "target", "gearing")
_SIDED, _CMS = ("start", "strike", "side"), ("start", "strike", "cms tenor")

PRODUCTS = {
    "zero bond": Product("The notional, paid at end.", ()),
    "swap": Product("Floating against strike. A payer pays fixed.", _SIDED),
    "cap": Product("Every period from start to end, so one period makes a caplet."),
    "floor": Product("As a cap."),
    "digital cap": Product("Pays notional x accrual for each fixing above strike."),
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
