"""How far the stochastic volatility model's laws are from some quotes: in the smiles' shapes, and at the money."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.projection import Projection
from lmm_xl.model.variance_transform import Laws
from lmm_xl.model.volatility import hats
from lmm_xl.numerics.arrays import Floats

from .problem import Problem
from .targets import by_vol_type

FLOOR = 1e-8  # per unit of annuity: added to both prices, so that a strike out of the model's reach stops pulling
FAR = 0.1  # a quote's time value over its vega times its vol, which is 1 at the money, and this at 2.7 deviations
SHORT_POWER = 3  # of an expiry under a year, in a quote's weight: those smiles are of jumps, which the model lacks


def option_of(quote: Quote) -> tuple[object, ...]:
    """What the quotes of one smile have in common."""
    return quote.instrument, quote.start, quote.length


def money_targets(problem: Problem) -> list[Quote]:
    """What the method surface fits, in its order."""
    return problem.cap_targets + problem.swaption_targets + problem.off_grid_targets


def fitted_smiles(problem: Problem) -> dict[tuple[object, ...], list[Quote]]:
    """By option, its quotes that have a weight."""
    smiles = defaultdict(list)
    for quote in problem.quotes:
        if quote.weight > 0:
            smiles[option_of(quote)].append(quote)
    return dict(smiles)


def smile_quotes(problem: Problem) -> list[Quote]:
    """The quotes that have a weight, of the options that have several."""
    return [quote for smile in fitted_smiles(problem).values() if len(smile) > 1 for quote in smile]


def last_expiry(quote: Quote) -> float:
    """In years, from its tenors. For a cap or a caplet it is the end, as an overnight rate moves until then."""
    return (quote.start if quote.instrument == "swaption" else quote.end).years


class Misses:
    """Some quotes, made of `legs`: one option of a `projection` at one strike. A cap has many, and caps share them.

    A miss is about the log of the model's vol over the quote: the log of the ratio of their prices, times `scales`.
    """

    def __init__(self, problem: Problem, quotes: Sequence[Quote]) -> None:
        from scipy.sparse import csr_array

        self.quotes, periods = quotes, problem.periods
        is_swaption = np.array([quote.instrument == "swaption" for quote in quotes])
        self._swaption_rows, self._cap_rows = np.flatnonzero(is_swaption), np.flatnonzero(~is_swaption)
        swaptions, caps = ([quotes[row] for row in rows.tolist()] for rows in (self._swaption_rows, self._cap_rows))
        distinct = {option_of(quote): quote for quote in swaptions}
        self._swaps, index = problem.swaps(list(distinct.values())), {key: row for row, key in enumerate(distinct)}
        self._swap_of = options = np.array([index[option_of(quote)] for quote in swaptions], np.int64)
        self.strikes, self.money = np.zeros((2, len(quotes)))
        self.money[is_swaption] = self._swaps.rates[options]
        self._caplets, rows, sizes = np.zeros(0, np.int64), self._swaption_rows, np.ones(len(swaptions))
        self._caps = problem.caps(caps) if caps else None
        if self._caps:
            is_cap, last = np.array([quote.instrument == "cap" for quote in caps]), self._caps.last
            self.money[~is_swaption] = np.where(is_cap, periods.cap_strikes[last], periods.forwards[last])
            owners, held, annuities = self._caps.legs
            self._caplets, held = np.unique(held, return_inverse=True)
            rows, sizes = np.append(rows, self._cap_rows[owners]), np.append(sizes, annuities)
            options = np.append(options, len(distinct) + held)
        self.strikes[:] = [money if q.strike is None else q.strike for q, money in zip(quotes, self.money, strict=True)]
        legs, columns = np.unique(options + 1j * self.strikes[rows], return_inverse=True)
        self.options, self._rates = (
            legs.real.astype(np.int64),
            np.append(self._swaps.rates, periods.forwards[self._caplets]),
        )
        self._gaps = legs.imag - self._rates[self.options]
        self._annuities = np.bincount(rows, sizes)
        self.legs = csr_array((sizes / self._annuities[rows], (rows, columns)))
        self._kinds = by_vol_type(quotes)
        self.vols = np.array([quote.vol for quote in quotes])
        self.vols = np.maximum(self.vols - problem.correction(quotes), self.vols / 2)
        self.values, self.scales = self.prices(self.vols)

    def prices(self, vols: Floats) -> tuple[Floats, Floats]:
        """At these vols: each quote's time value per unit of annuity, and that over its vega times its vol."""
        values, vegas = np.zeros((2, len(vols)))
        for kind, rows in self._kinds.items():
            own = np.isin(self._swaption_rows, rows)
            at = self._swaption_rows[own]
            terms = self.money[at], self.strikes[at], self._swaps.expiries[self._swap_of[own]], vols[at]
            values[at], vegas[at] = kind.value_and_vega(*terms)
            if self._caps and (own := np.isin(self._cap_rows, rows)).any():
                at, found = self._cap_rows[own], self._caps.values_and_vegas(kind, vols[self._cap_rows, None])
                values[at], vegas[at] = (each.sum(axis=1)[own] / self._annuities[at] for each in found)
        return values, values / (vegas * vols + 1e-300)

    def projection(self, model: Model) -> Projection:
        """The options under these quotes, on a model's vols."""
        return Projection(model, self._swaps, self._caplets)

    def of(self, laws: Laws) -> Floats:
        """Each quote's miss."""
        return self._misses(self.legs @ laws.values(self.options, self._gaps))

    def with_slopes(self, laws: Laws, law_slopes: Floats) -> tuple[Floats, Floats]:
        """The misses, and their derivatives by quote and unknown, given the laws' by option, entry and unknown."""
        values, slopes = laws.values_and_slopes(self.options, self._gaps)
        by_leg, edges = np.empty((len(values), law_slopes.shape[2])), self.options.searchsorted(range(len(laws.ks) + 1))
        for option, each in enumerate(law_slopes):
            by_leg[edges[option] : edges[option + 1]] = slopes[edges[option] : edges[option + 1]] @ each
        values = self.legs @ values
        return self._misses(values), (self.scales / (values + FLOOR))[:, None] * (self.legs @ by_leg)

    def _misses(self, values: Floats) -> Floats:
        return np.asarray(self.scales * np.log((values + FLOOR) / (self.values + FLOOR)))

    def plain(self, projection: Projection) -> tuple[Floats, Floats]:
        """The time values per unit of annuity with no smile: by quote, and their slopes in log deviations by leg."""
        model = projection.model
        shifts = np.append(np.full(len(self._swaps.rates), model.shift), model.shifts[self._caplets])
        rates, deviations = (self._rates + shifts)[self.options], projection.deviations[self.options]
        values, vegas = VolType().value_and_vega(rates, rates + self._gaps, 1.0, deviations / rates)
        return self.legs @ values, vegas * deviations / rates

    def implied(self, values: Floats, count: int) -> Floats:
        """The vols that give the first `count` quotes these time values per unit of annuity. NaN where none does."""
        vols = np.full(len(values), np.nan)
        for kind, rows in self._kinds.items():
            own = np.isin(self._swaption_rows, rows)
            at = self._swaption_rows[own]
            vols[at] = kind.implied(
                values[at], self.money[at], self.strikes[at], self._swaps.expiries[self._swap_of[own]]
            )
            if (caps := self._caps) and (own := np.isin(self._cap_rows, rows) & (self._cap_rows < count)).any():
                at, caps = (
                    self._cap_rows[own],
                    replace(caps, first=caps.first[own], last=caps.last[own], strikes=caps.strikes[own]),
                )
                vols[at] = caps.flat_vols(kind, values[at] * self._annuities[at])
        return vols[:count]


def anchors(misses: Misses, targets: Sequence[Quote], first: int = 0) -> Floats:
    """By target and quote, the weights that give a smile's miss at the money from those at the strikes either side.

    So a straight line between two quotes is compared with the same line on the model. Quotes before `first` have none.
    """
    rows = defaultdict(list)
    for row in first + np.argsort(misses.strikes[first:]):
        rows[option_of(misses.quotes[row])].append(row)
    weights = np.zeros((len(targets), len(misses.quotes)))
    for target, found in zip(targets, weights, strict=True):
        if own := rows.get(option_of(target)):
            found[own] = hats(misses.strikes[own], misses.money[own[0]]) if len(own) > 1 else 1.0
    return weights


class Shapes:
    """The smiles that have several strikes. A shape's miss is a quote's, less its own smile's at the money.

    A quote counts less if it expires within a year or lies many deviations out, as there a vol is little money.
    """

    def __init__(self, problem: Problem, targets: Sequence[Quote]) -> None:
        from scipy.sparse import csr_array, eye_array

        quotes = smile_quotes(problem)
        if not quotes:
            raise LmmError(
                "stochastic volatility fits a smile, and no option is quoted at two strikes. "
                "Add a 'smiles' block or caps by strike, or use the method surface.",
                "settings, method",
            )
        self.misses = misses = Misses(problem, quotes)
        rows = {option_of(target): row for row, target in enumerate(targets)}
        weights = csr_array(np.pad(anchors(misses, targets), ((0, 1), (0, 0))))  # a last row for smiles with no target
        self.less_money = eye_array(len(quotes)) - weights[[rows.get(option_of(quote), -1) for quote in quotes]]
        given = np.array([quote.weight for quote in quotes])
        given = given * np.minimum([last_expiry(quote) for quote in quotes], 1.0) ** SHORT_POWER
        self._given = np.sqrt(given / given.sum())
        self.weights = self.weights_at(misses.scales)

    def weights_at(self, scales: Floats) -> Floats:
        """What multiplies each shape's miss, for quotes with these `scales`."""
        return np.asarray(self._given * scales**2 / np.sqrt(scales**4 + FAR**4))


class Money:
    """The targets of the method surface, with the quotes next to each."""

    def __init__(self, problem: Problem, targets: Sequence[Quote], quotes: Sequence[Quote] | None = None) -> None:
        if quotes is None:
            every = Misses(problem, [quote for smile in fitted_smiles(problem).values() for quote in smile])
            quotes = [every.quotes[row] for row in np.flatnonzero(anchors(every, targets).any(axis=0)).tolist()]
        self.targets, self.quotes, self.misses = targets, quotes, Misses(problem, [*targets, *quotes])
        self.anchors = anchors(self.misses, targets, len(targets))

    def aims(self, projection: Projection, laws: Laws) -> Floats:
        """The vols for a model with no smile to aim at, so that with the smile it meets the quotes."""
        plain = self.misses.implied(self.misses.plain(projection)[0], len(self.targets))
        for row in np.flatnonzero(np.isnan(plain)).tolist():
            raise LmmError("no vol of this type gives the model's price. Check the quote.", self.targets[row].place)
        return np.asarray(plain * np.exp(-self.anchors @ self.misses.of(laws)))
