"""The model's vol quotes, priced from the written deflators and zero rates alone, as another tool would price them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.portfolios import Portfolios
from lmm_xl.market.vanilla.quotes import Quote, caps_of
from lmm_xl.model.model import Model
from lmm_xl.model.options import cap_values, swaption_values
from lmm_xl.model.swaptions import Swaps
from lmm_xl.numerics.arrays import Floats, Ints

from .layout import Layout

TENOR_SLACK = 1.04  # holidays and day counts can make a swap this much longer than its tenor
OVERSHOOT = 0.05  # of a log price, above the highest that is written: a spline swings wildly where rates explode


@dataclass(frozen=True)
class Repriced:
    """A quote, with its vol by the model's formula and from the paths, in its own type. NaN where no vol fits."""

    quote: Quote
    strike: float
    model_vol: float
    simulated_vol: float
    error: float


class Repricing:
    """The `quotes` whose expiries are written dates, and whose rates lie within the written tenors.

    Each option is priced on its side that is out of the money, which gives its time value.
    """

    def __init__(self, model: Model, layout: Layout) -> None:
        usable = [quote for quote in model.quotes.vols if _can_price(layout, quote)]
        caps, swaptions = ([q for q in usable if (q.instrument == "swaption") == kind] for kind in (False, True))
        self.quotes = caps + swaptions
        self._parts = [part(model, layout, own) for part, own in ((_Caps, caps), (_Swaptions, swaptions)) if own]

    def sums(self, written: Floats) -> Floats:
        """Each quote's deflated payoff, summed over some written paths."""
        return np.concatenate([np.zeros(0), *(part.sums(written) for part in self._parts)])

    def results(self, means: Floats, errors: Floats) -> list[Repriced]:
        """From the means of `sums` and their standard errors."""
        found: list[Repriced] = []
        for part in self._parts:
            own, vols = slice(len(found), len(found) + len(part.quotes)), {}
            for kind in dict.fromkeys(quote.vol_type for quote in part.quotes):
                simulated = part.vols(kind, means[own])
                error = part.vols(kind, means[own] + errors[own]) - simulated
                vols[kind] = np.column_stack([part.strikes, part.vols(kind, part.by_formula), simulated, error])
            found += [Repriced(quote, *vols[quote.vol_type][i].tolist()) for i, quote in enumerate(part.quotes)]
        return found


def _can_price(layout: Layout, quote: Quote) -> bool:
    periods, times = layout.periods, layout.grid_times
    if quote.off_grid(periods.period, periods.arrears):
        return False
    first, last = quote.span(periods.period)
    if last >= len(periods):
        return False
    if quote.instrument != "swaption" and periods.arrears:
        return all(date in layout.row_of for date in range(max(first, 1), last + 2))
    spans = [(first, last + 1)] if quote.instrument == "swaption" else [(i, i + 1) for i in range(first, last + 1)]
    return all(start in layout.row_of and _reaches(layout, start, times[end] - times[start]) for start, end in spans)


def _reaches(layout: Layout, date: int, years: float) -> bool:
    """Whether that long a rate lies between the tenors that are written on a date."""
    written = layout.years[layout.known[layout.row_of[date], 1:]]
    return bool(len(written) and written[0] / TENOR_SLACK - 0.02 <= years <= written[-1] * TENOR_SLACK + 0.02)


class _Curve:
    """One written row's deflated bonds to the model's dates, from the index `date` up to `end`.

    A cubic spline through the tenors gives the log of each bond's price over its forward price today.
    """

    def __init__(self, layout: Layout, date: int, end: int) -> None:
        self._row = row = layout.row_of[date]
        self._years = years = layout.years[layout.known[row, 1:]]
        terms, discounts = layout.grid_times[date : end + 1] - layout.times[row], layout.periods.discounts
        self._spline = CubicSpline(np.append(0.0, years), np.eye(len(years) + 1))(terms)[:, 1:]
        forwards = np.log(layout.today[row, 1 : 1 + len(years)] / layout.today[row, 0])
        self._rest = (np.log(discounts[date : end + 1] / discounts[date]) - self._spline @ forwards)[:, None]

    def bonds(self, written: Floats) -> Floats:
        logs = -written[self._row, 1 : 1 + len(self._years)] * self._years[:, None]
        highest = logs.max(axis=0, initial=0.0) + OVERSHOOT
        return np.asarray(written[self._row, 0] * np.exp(np.minimum(self._spline @ logs + self._rest, highest)))


class _Swaptions:
    def __init__(self, model: Model, layout: Layout, quotes: Sequence[Quote]) -> None:
        periods, line, bonds = model.periods, model.periods.timeline, Portfolios(model.periods)
        self.quotes, self._swaps = quotes, Swaps.of(periods, quotes, model.swaption_formula)
        rates = self._swaps.rates
        self.strikes = np.array([rate if q.strike is None else q.strike for q, rate in zip(quotes, rates, strict=True)])
        self.by_formula = swaption_values(model, self._swaps, self.strikes) * self._swaps.annuities
        legs = {terms: line.swap_legs(line.spot, *terms) for terms in {(q.start, q.length) for q in quotes}}
        held = {terms: (bonds.coupons(a).sum(axis=0), bonds.annuities(b).sum(axis=0)) for terms, (a, b) in legs.items()}
        floating, annuity = np.array([held[quote.start, quote.length] for quote in quotes]).swapaxes(0, 1)
        weights = np.where(self.strikes < rates, -1, 1)[:, None] * (floating - self.strikes[:, None] * annuity)
        firsts, lasts = np.array([quote.span(periods.period) for quote in quotes]).T
        self._by_expiry: list[tuple[Ints, _Curve, Floats]] = []
        for first in np.unique(firsts).tolist():
            rows = np.flatnonzero(firsts == first)
            end = int(lasts[rows].max()) + 1
            self._by_expiry.append((rows, _Curve(layout, first, end), weights[rows, first : end + 1]))

    def sums(self, written: Floats) -> Floats:
        sums = np.zeros(len(self.quotes))
        for rows, curve, weights in self._by_expiry:
            sums[rows] = np.maximum(weights @ curve.bonds(written), 0).sum(axis=1)
        return sums

    def vols(self, kind: VolType, values: Floats) -> Floats:
        swaps = self._swaps
        return kind.implied(
            np.where(values > 0, values, np.nan) / swaps.annuities, swaps.rates, self.strikes, swaps.expiries
        )


class _Caps:
    def __init__(self, model: Model, layout: Layout, quotes: Sequence[Quote]) -> None:
        periods, bonds = model.periods, Portfolios(model.periods)
        self.quotes, self._caps, self._layout = quotes, caps_of(quotes, periods), layout
        self.strikes, self.by_formula = self._caps.strikes, cap_values(model, self._caps)
        self._cap_of, held, _ = self._caps.legs
        caplets, self._caplet_of = np.unique([held, self.strikes[self._cap_of]], axis=1, return_inverse=True)
        own, strikes, leg = caplets[0].astype(np.int64), caplets[1], periods.timeline.leg(periods.points)
        weights = bonds.coupons(leg)[own] - strikes[:, None] * bonds.annuities(leg)[own]
        weights *= np.where(strikes < periods.forwards[own], -1, 1)[:, None]
        self._at_start, self._at_end = (weights[np.arange(len(own)), own + i, None] for i in (0, 1))
        self._periods, self._period_of = np.unique(own, return_inverse=True)
        self._curves = [] if periods.arrears else [_Curve(layout, i, i + 1) for i in self._periods.tolist()]

    def sums(self, written: Floats) -> Floats:
        if self._curves:
            starts, ends = np.array([curve.bonds(written) for curve in self._curves]).swapaxes(0, 1)
        else:  # a compounded rate is the fall of the deflator over its period
            layout = self._layout
            deflators = np.full((len(layout.grid_times), written.shape[2]), layout.periods.discounts[0])
            deflators[layout.dates] = written[1:, 0]
            starts, ends = deflators[self._periods], deflators[self._periods + 1]
        paid = np.maximum(self._at_start * starts[self._period_of] + self._at_end * ends[self._period_of], 0)
        return np.asarray(np.bincount(self._cap_of, paid.sum(axis=1)[self._caplet_of.ravel()]), np.float64)

    def vols(self, kind: VolType, values: Floats) -> Floats:
        return self._caps.flat_vols(kind, values)
