"""What each product of `products/catalogue.py` pays: the claims that it needs, and an array function of them."""

from collections.abc import Callable
from functools import partial

from lmm_xl.model.model import Model
from lmm_xl.pricing.call_parts import as_priced
from lmm_xl.products.trades import ResolvedTrade

from .bermudan import bermudan
from .cancellable import cancellable
from .cms import cms_cap, cms_swap
from .payoff import Exercisable, Payoff
from .strips import cap
from .structured import structured
from .swaps import swap, zero_bond
from .swaptions import swaption

PAYOFFS: dict[str, Callable[[Model, ResolvedTrade], Payoff | Exercisable]] = {
    "zero bond": zero_bond,
    "swap": swap,
    "cap": cap,
    "floor": partial(cap, sign=-1.0),
    "digital cap": partial(cap, digital=True),
    "swaption": swaption,
    "bermudan": bermudan,
    "ratchet cap": structured,
    "sticky cap": structured,
    "cms cap": cms_cap,
    "cms floor": partial(cms_cap, sign=-1.0),
    "cms spread cap": cms_cap,
    "tarn": structured,
    "fra": swap,
    "straddle": swaption,
    "digital floor": partial(cap, sign=-1.0, digital=True),
    "cms swap": cms_swap,
    "cms spread floor": partial(cms_cap, sign=-1.0),
    "flexi cap": structured,
    "structured swap": structured,
}


def payoff_of(model: Model, trade: ResolvedTrade) -> Payoff | Exercisable:
    """The trade's payoff on this model's grid, per unit of notional. It leaves out the trade's known flows."""
    trade = as_priced(model.periods.curves, trade)
    if trade.call_right:
        return cancellable(model, trade)
    return PAYOFFS[trade.product](model, trade)
