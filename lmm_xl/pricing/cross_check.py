"""For checking a price: every engine that can give it, and the lattice behind it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.options import scenarios
from lmm_xl.numerics.blas import one_thread
from lmm_xl.products.trades import ResolvedTrade

from .call_parts import as_priced
from .engines import APPROXIMATION, APPROXIMATIONS, AUTO, CLOSED_FORM, LINEAR, MARKOV, SIMULATION, TREE, Engine
from .payoffs.bermudan import Bermudan
from .payoffs.catalogue import payoff_of
from .payoffs.payoff import Payoff
from .pricer import ON_LATTICES, obstacles

if TYPE_CHECKING:
    from .lattice.one_factor import OneFactor


def engines_for(model: Model, trade: ResolvedTrade, options: Engine) -> dict[str, Engine]:
    """Each engine that prices the trade in a way of its own, by its label, and with the other choices of `options`.

    The first is the one to compare the others with.
    """
    model = scenarios(model)[0][1]  # a mixture is priced as its parts are
    trade = as_priced(model.periods.curves, trade)
    with np.errstate(all="ignore"):
        payoff = payoff_of(model, trade)
    plain, exact = replace(options, approximation=LINEAR), isinstance(payoff, Payoff) and payoff.exact is not None
    found = {CLOSED_FORM: replace(plain, name=AUTO)} if exact else {}
    for name, obstacle in obstacles(model, trade, payoff).items():
        has_own_way = name == SIMULATION or (name != APPROXIMATION and trade.product in ON_LATTICES)
        if obstacle or (exact and not has_own_way):
            continue
        if name == APPROXIMATION and trade.product == "swaption" and not model.smile:
            found |= {f"{name}, {each}": replace(plain, name=name, approximation=each) for each in APPROXIMATIONS}
        else:
            found[name] = replace(plain, name=name)
    return found


def lattice_of(model: Model, trade: ResolvedTrade, engine: Engine) -> "OneFactor":
    """The trade's calibrated Markov-functional lattice if that is the engine, and otherwise its tree."""
    from .lattice.one_factor import OneFactor  # Numba is slow to import

    with one_thread(), np.errstate(all="ignore"):
        payoff = payoff_of(model, trade := as_priced(model.periods.curves, trade))
        if model.smile or obstacles(model, trade, payoff)[TREE] or (isinstance(payoff, Payoff) and payoff.linear):
            raise LmmError(
                "it has no lattice. Give a bermudan, a swaption, a cap or a floor, on a model with no smile."
            )
        assert isinstance(payoff, Payoff | Bermudan)
        return OneFactor(model, trade, payoff, replace(engine, name=MARKOV if engine.name == MARKOV else TREE))
