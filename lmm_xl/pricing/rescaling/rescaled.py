"""One trade's model under the engine `market`, and what its row says about that."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, info, warning, warnings_in
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.model.model import Model
from lmm_xl.numerics.blas import one_thread
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.results import Price
from lmm_xl.products.calls import has_call_left
from lmm_xl.products.formulas.tree import RATE
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade

from .europeans import Europeans, europeans_of, has_quotes, kind_of
from .formula import Formula, ForwardRates, largest_convexity
from .marks import Marks, implied_logs
from .scale import LARGEST_SCALE, Scale, ScaleFit, Shapes

MISS = 0.005  # of a European's vol
STRAINED = 0.02  # a convexity at which the formula is out by about that much
MATERIAL = 0.2  # of the Europeans' time value


@dataclass(frozen=True, eq=False)
class Match:
    """The Europeans that a model was rescaled to, what the market says of them, and the scale."""

    europeans: Europeans
    marks: Marks
    scale: Scale

    @property
    def at_strike(self) -> bool:
        """Whether most are matched at the strikes that the trade wants."""
        return bool(self.marks.brought_in.mean() < 0.5)


@dataclass(frozen=True, eq=False)
class Rescaled:
    """The model for one trade. With no `match` it is the calibrated one."""

    model: Model
    notes: Sequence[Note] = ()
    match: Match | None = None

    def noted(self, found: Price | LmmError) -> Price | LmmError:
        """A price on this model, with the notes."""
        if isinstance(found, LmmError):
            return found
        return replace(found, notes=[*self.notes, *found.notes], matched=bool(self.match and self.match.at_strike))


def why_not_rescaled(model: Model, market: QuotedMarket, trade: ResolvedTrade) -> Note | None:
    """For a trade that is not a vanilla, the note that it stays on the calibrated model; or None if it need not."""
    kind = kind_of(trade)
    if not has_quotes(market, trade):
        quoted = "cap or caplet" if kind == "caplet" else "swaption"
        return warning(THIS_TRADE, f"the market quotes no {quoted}, so the model is not rescaled to its {kind}s.")
    if model.smile:
        text = f"a smile model is not rescaled, so its {kind}s may miss the quotes. The price is as for 'engine' auto."
        return warning(THIS_TRADE, text)
    return None


def rescaled(model: Model, market: QuotedMarket, trade: ResolvedTrade) -> Rescaled:
    """The model with its vols scaled so that the trade's Europeans have their prices off the market's quotes."""
    if reason := why_not_rescaled(model, market, trade):
        return Rescaled(model, [reason])
    with one_thread(), np.errstate(all="ignore"):
        try:
            return _rescaled(model, market, trade)
        except LmmError:  # in its terms, so pricing it gives the same error
            return Rescaled(model, [warning(THIS_TRADE, f"the model could not be rescaled to its {kind_of(trade)}s.")])


def _rescaled(model: Model, market: QuotedMarket, trade: ResolvedTrade) -> Rescaled:
    payoff, kind = payoff_of(model, trade), kind_of(trade)
    if not (europeans := europeans_of(model, trade, payoff)):
        return Rescaled(model)
    notes: list[Note] = []
    while True:  # a second time without those that the quotes give no vol
        legs = europeans.legs(model, payoff)
        rates = ForwardRates.of(model, *legs)
        marks = Marks.of(model, market, europeans, rates)
        targets = implied_logs(rates, marks.strikes, marks.calls, marks.prices)
        if (usable := np.isfinite(targets)).all():
            break
        cause = next((f": {each}" for each in marks.results if isinstance(each, LmmError)), ".")
        notes.append(warning(THIS_TRADE, f"{np.sum(~usable)} of its {kind}s have no market vol to match{cause}"))
        if not usable.any():
            return Rescaled(model, notes)
        europeans = europeans.only(usable)
    formula = Formula(model, *legs)
    scale = ScaleFit(formula, Shapes.of(model, europeans), rates, marks.strikes, targets).run()
    if not scale:
        return Rescaled(model, [warning(THIS_TRADE, f"no scale fits its {kind}s, so the model is not rescaled.")])
    steps, periods = formula.shape
    if largest_convexity(rates, formula.covariances(rates, scale.values[:steps, :periods])) > STRAINED:
        notes.append(warning(THIS_TRADE, f"at these vols and lengths, its {kind}s may be missed by 1% or more."))
    match = Match(europeans, marks, scale)
    return Rescaled(replace(model, scales=scale.values), [*notes, *_notes(model, trade, match)], match)


def _notes(model: Model, trade: ResolvedTrade, match: Match) -> Iterator[Note]:
    kind, marks, misses = kind_of(trade), match.marks, abs(np.expm1(match.scale.misses))
    count, where = len(misses), " at the money" if np.isnan(marks.wanted).all() else ""
    if far := int(marks.brought_in.sum()):
        where = f", {far} of them nearer the money"
    where += ", a period of the model apart" * match.europeans.is_thinned
    yield info(THIS_TRADE, f"Rescaled to {count} {kind}{'s' * (count > 1)}{where}.")
    if misses.max() > MISS or match.scale.is_held:
        scale = f"no scale within a factor of {LARGEST_SCALE:g}" if match.scale.is_held else "no smooth scale"
        worst = f"that of {match.europeans.expiries[misses.argmax()]:.3g} years is missed by {misses.max():.1%}"
        yield warning(THIS_TRADE, f"{scale} fits all its {kind}s: {worst} of its vol. Check the quotes there.")
    if model.quotes_have_smile and kind != "co-terminal" and match.at_strike:
        yield warning(THIS_TRADE, f"it depends on the whole smile, and each {kind} is matched at one strike.")
    if trade.formula and trade.swap_tenors and RATE in trade.formula.rates:
        yield warning(THIS_TRADE, "its coupon also reads RATE, whose caplets are not matched.")
    if kind != "co-terminal" and has_call_left(model.periods.timeline, trade):
        yield warning(THIS_TRADE, "its call also depends on the co-terminals, which are not matched.")
    yield from (replace(note, text=f"for a {kind}, {note.text}") for note in _guesses(marks))


def _guesses(marks: Marks) -> list[Note]:
    """The warnings on the Europeans' market prices, but for those that bear on little of their value."""
    shares: dict[Note, float] = defaultdict(float)
    for each, share in zip(marks.results, marks.prices / marks.prices.sum(), strict=True):
        assert isinstance(each, Price)
        for note in warnings_in(each.notes):
            shares[note] += share
    return [note for note, share in shares.items() if share > MATERIAL]
