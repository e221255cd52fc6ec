"""A market as one vector of quotes, from which its curves and its model are built again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lmm_xl.calibration.methods.catalogue import calibrate
from lmm_xl.calibration.problem import Market, Options, place_quotes
from lmm_xl.calibration.shift import fit_shift
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.curves.bootstrap import bootstrap
from lmm_xl.market.curves.curve import Curve, Curves, Scheme
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.interpolation import log_discount
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.refine import refine

BASIS_POINT, VOL_POINT = 1e-4, 0.01


@dataclass(frozen=True)
class Item:
    """One quote. Risk is for a move of `unit`. `years` is a rate's maturity, a cap's, or another option's expiry."""

    block: str
    label: str
    years: float
    unit: float
    is_vol: bool


def label(quote: Quote) -> str:
    """Its place, but with a swaption's expiry first whichever way its matrix lies."""
    block = quote.place.partition(",")[0]
    return f"{block}, {quote.start}, {quote.length}" if block == "swaptions" else quote.place


@dataclass(frozen=True, eq=False)
class QuotedCurve:
    """Instruments; or with none, zero rates at `times`. A future is held as its rate, over its `gearing`."""

    name: str
    labels: Sequence[str]
    times: Floats
    rates: Floats
    instruments: Sequence[Instrument] = ()

    def build(self, timeline: Timeline, scheme: Scheme, discounting: Curve | None) -> Curve:
        if not self.instruments:
            return Curve(self.times, log_discount(self.rates, self.times, scheme.compounding), scheme)
        moved = zip(self.instruments, self.rates.tolist(), strict=True)
        return bootstrap(timeline, [replace(i, rate=rate * i.gearing) for i, rate in moved], scheme, discounting)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`quoted` has any discount curve first. `refining` is the sampling for `refine`. `near` is as in Market."""

    timeline: Timeline
    scheme: Scheme
    quoted: Sequence[QuotedCurve]
    quotes: Sequence[Quote]
    options: Options
    correlation: Correlation | None = None
    fixings: Mapping[float, float] = field(default_factory=dict)
    first_caplet: bool = False
    fits_shift: bool = False
    refining: Sampling | None = None
    since: float = 0.0
    near: Model | None = None

    @cached_property
    def items(self) -> list[Item]:
        found = [
            Item(curve.name, label, time, BASIS_POINT, False)
            for curve in self.quoted
            for label, time in zip(curve.labels, curve.times.tolist(), strict=True)
        ]
        for quote in self.quotes:
            years = quote.start.years + quote.length.years * (quote.instrument == "cap")
            unit = BASIS_POINT if quote.vol_type.normal else VOL_POINT
            found.append(Item(quote.place.partition(",")[0], label(quote), years, unit, True))
        return found

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([*(curve.rates for curve in self.quoted), [quote.vol for quote in self.quotes]])

    def at(self, values: Floats, near: Model | None = None) -> "Snapshot":
        *rates, vols = np.split(values, np.cumsum([len(curve.rates) for curve in self.quoted]))
        quoted = [replace(curve, rates=own) for curve, own in zip(self.quoted, rates, strict=True)]
        quotes = [q if q.vol == vol else replace(q, vol=vol) for q, vol in zip(self.quotes, vols.tolist(), strict=True)]
        for quote in (quote for quote in quotes if quote.vol <= 0):
            raise LmmError("this move takes the vol to zero or below. Make it smaller.", quote.place)
        return replace(self, quoted=quoted, quotes=quotes, near=near)

    @cached_property
    def curves(self) -> Curves:
        built: list[Curve] = []
        for curve in self.quoted:
            built.append(curve.build(self.timeline, self.scheme, built[0] if built else None))
        return Curves(self.timeline, built[-1], built[0], self.fixings, self.since)

    @cached_property
    def market(self) -> Market:
        periods, used, left_out = place_quotes(self.curves, self.quotes, self.options.horizon)
        periods, options = replace(periods, first_caplet=self.first_caplet), self.options
        if self.fits_shift:
            options = replace(options, shift=fit_shift(periods, used, options))
        return Market(periods, used, options, self.correlation, list(left_out), near=self.near)

    def calibrated(self) -> Model:
        return self.holding(refine(self.market, self.refining)[1] if self.refining else calibrate(self.market))

    def holding(self, model: Model) -> Model:
        """A model's vols and correlations on these curves."""
        return replace(model, periods=replace(self.market.periods, curves=self.curves, clock=model.periods.clock))
