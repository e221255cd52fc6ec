"""The spread options beside a model, and what a calibration says about them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.calibration.open_form import unsettled
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import BlockId, Log, info, warning
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.model.model import Model
from lmm_xl.products.trades import THIS_TRADE
from lmm_xl.workflow.spread_fit import why_unused
from lmm_xl.workflow.spread_vols import model_vols, spread_caps, why_left_out

SPREADS = BlockId.SPREAD_OPTIONS
POOR_FIT = 0.03  # of the quote's vol. It is strict, as nothing else checks the correlation
HELD_SPREADS = warning(
    THIS_TRADE,
    "the spread options are held at their normal vols. No scenario moves them, and their P&L is unexplained.",
)


@dataclass(frozen=True)
class SpreadFit:
    """One spread option beside the model. Its vols are flat normal ones, as decimals, and None if it is not used."""

    quote: SpreadQuote
    strike: float | None
    market_vol: float | None
    model_vol: float | None = None

    @property
    def error(self) -> float | None:
        """The model's vol less the market's."""
        return None if self.model_vol is None or self.market_vol is None else self.model_vol - self.market_vol

    @property
    def row(self) -> tuple[str, float, str, float | None, float | None, float | None, float | None]:
        """As the fit report has it. The expiry is in years, and is a cap's maturity."""
        quote = self.quote
        return quote.instrument, quote.term.years, quote.rates, self.strike, self.market_vol, self.model_vol, self.error


def spread_fits(model: Model, quoted: Sequence[SpreadQuote], used: Sequence[SpreadQuote]) -> list[SpreadFit]:
    """One for each quote. Those that are `used` have their vols and corrections."""
    caps = spread_caps(model, used) if used else []
    rows = zip(used, caps, model_vols(caps, used).tolist(), strict=True)
    fits = {
        quote: SpreadFit(quote, cap.strike, quote.vol, vol if np.isfinite(vol) else 0.0) for quote, cap, vol in rows
    }
    return [fits.get(quote, SpreadFit(quote, quote.strike, quote.vol)) for quote in quoted]


def note_spreads(problem: Problem, fits: Sequence[SpreadFit], log: Log) -> None:
    """What the spread options set, and which are not used or are missed."""
    if not fits:
        return
    if reason := why_unused(problem):
        log.add(warning(SPREADS, f"they are not used, as {reason}."))
        return
    left_out = defaultdict(list)
    for fit in fits:
        if fit.model_vol is None:
            left_out[why_left_out(fit.quote, problem.periods)].append(fit.quote)
    for reason, (first, *others) in left_out.items():
        more = f" Nor are {len(others)} more." * bool(others)
        log.add(warning(SPREADS, f"{first.term} on {first.rates} is not used, as {reason}.{more}"))
    misses = {fit: abs(fit.error) / fit.market_vol for fit in fits if fit.error is not None and fit.market_vol}
    if not misses:
        return
    names = " and ".join(f"'{name}'" for name in unsettled(problem).parameters)
    log.add(info(SPREADS, f"they set {names}. Each model vol includes a correction by simulation."))
    if any(fit.quote.is_cap for fit in misses):
        log.add(info(SPREADS, f"a cap has periods of {problem.period}, less the first. Its price is paid today."))
    if poor := [fit for fit, miss in misses.items() if miss > POOR_FIT]:
        worst = max(poor, key=misses.__getitem__)
        text = (
            f"the model gives {1e4 * (worst.model_vol or 0):.1f} bp for {1e4 * (worst.market_vol or 0):.1f} bp, at "
            f"{worst.quote.term} on {worst.quote.rates}. {len(poor)} are missed by over {POOR_FIT:.0%}. "
            "Check them or 'correlation form'."
        )
        log.add(warning(SPREADS, text))
