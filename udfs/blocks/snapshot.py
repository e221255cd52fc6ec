"""The quotes of some ranges, as the engine moves them for risk."""

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.market.curves.curve import Curve
from lmm_xl.market.curves.interpolation import zero_rate
from lmm_xl.risks.snapshot import QuotedCurve, Snapshot

from .curve import read_quotes_or_pillars
from .inputs import VOL_BLOCKS, Inputs


def read_snapshot(inputs: Inputs) -> Snapshot:
    if inputs.blocks("model") or not inputs.blocks(*VOL_BLOCKS):
        raise LmmError(
            "this moves the market's quotes, so it needs a curve and vols, and no 'model' block. Give those."
        )
    market, curves = inputs.market, inputs.curves
    built = {"discount curve": curves.discounting, "curve": curves.projection}
    return Snapshot(
        curves.timeline,
        curves.projection.scheme,
        [_quoted(inputs, name, curve) for name, curve in built.items() if inputs.blocks(name)],
        inputs.all_quotes,
        market.options,
        market.correlation,
        curves.fixings,
        market.periods.first_caplet,
        inputs.settings.given.get("model shift") == "fit",
        inputs.sampling if inputs.settings.get("refine", METHODS[market.options.method].refines) else None,
    )


def _quoted(inputs: Inputs, name: str, curve: Curve) -> QuotedCurve:
    timeline = inputs.timeline
    quotes, pillars = read_quotes_or_pillars(
        inputs.blocks(name), timeline, curve.scheme, [], terms=inputs.futures_terms
    )
    if quotes:
        quotes.sort(key=lambda quote: quote.pillar)
        rates = np.array([quote.rate / quote.gearing for quote in quotes])
        return QuotedCurve(name, [quote.label for quote in quotes], curve.pillars, rates, quotes)
    labels = [min(pillars, key=lambda pillar: abs(pillar[0] - time))[2] for time in curve.pillars]
    return QuotedCurve(
        name, labels, curve.pillars, zero_rate(curve.log_discounts, curve.pillars, curve.scheme.compounding)
    )
