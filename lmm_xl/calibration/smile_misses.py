"""How far the stochastic volatility model's laws are from some quotes: in the smiles' shapes, and at the money."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Caps
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.projected import Projected
from lmm_xl.model.projection import Projection
from lmm_xl.model.variance_transform import Laws
from lmm_xl.numerics.arrays import Floats, Ints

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
    Prices are time values per unit of annuity. `money` is each quote's strike at the money.
    """

    def __init__(self, problem: Problem, quotes: Sequence[Quote]) -> None:
        self.quotes, self._kinds = quotes, by_vol_type(quotes)
        self._is_swaption = np.array([quote.instrument == "swaption" for quote in quotes])
        swaptions = [quote for quote in quotes if quote.instrument == "swaption"]
        self._distinct = {option_of(quote): quote for quote in swaptions}
        index = {option: row for row, option in enumerate(self._distinct)}
        self._swap_of = np.array([index[option_of(quote)] for quote in swaptions], np.int64)
        caps = [quote for quote in quotes if quote.instrument != "swaption"]
        self._caps, self._is_cap = problem.caps(caps) if caps else None, [quote.instrument == "cap" for quote in caps]
        self._given_strikes = np.array([quote.strike for quote in quotes], np.float64)  # NaN at the money
        vols = np.array([quote.vol for quote in quotes])
        self.vols = np.maximum(vols - problem.correction(quotes), vols / 2)
        self._offsets = np.full(len(quotes), np.nan)  # of the strikes that go with the money
        self._lay_out(problem)

    def on(self, problem: Problem) -> "Misses":
        """The same quotes on another problem's curves. One at an offset keeps its distance from the money."""
        other = copy(self)
        other._offsets = np.where([bool(quote.offset) for quote in self.quotes], self.strikes - self.money, np.nan)
        other._lay_out(problem)
        return other

    def at(self, vols: Floats) -> "Misses":
        """The same quotes with other vols."""
        other = copy(self)
        other.vols, (other.values, other.scales) = vols, self._prices(vols)
        return other

    def _lay_out(self, problem: Problem) -> None:
        from scipy.sparse import csr_array

        periods, rows, options = problem.periods, np.flatnonzero(self._is_swaption), self._swap_of
        self._swaps, self._caplets = problem.swaps(list(self._distinct.values())), np.zeros(0, np.int64)
        self.money, self._expiries, sizes = np.zeros(len(self.quotes)), np.ones(len(self.quotes)), np.ones(len(rows))
        self.money[rows], self._expiries[rows] = self._swaps.rates[options], self._swaps.expiries[options]
        if self._caps:
            last = self._caps.last
            self.money[~self._is_swaption] = np.where(self._is_cap, periods.cap_strikes[last], periods.forwards[last])
        self.strikes = np.where(np.isnan(self._given_strikes), self.money, self._given_strikes)
        self.strikes = np.where(np.isnan(self._offsets), self.strikes, self.money + self._offsets)
        if self._caps:
            self._caps = replace(self._caps, periods=periods, strikes=self.strikes[~self._is_swaption])
            owners, held, annuities = self._caps.legs
            self._caplets, held = np.unique(held, return_inverse=True)
            rows, sizes = np.append(rows, np.flatnonzero(~self._is_swaption)[owners]), np.append(sizes, annuities)
            options = np.append(options, len(self._distinct) + held)
        legs, columns = np.unique(options + 1j * self.strikes[rows], return_inverse=True)
        self.options, self._annuities = legs.real.astype(np.int64), np.bincount(rows, sizes)
        self._rates = np.append(self._swaps.rates, periods.forwards[self._caplets])[self.options]
        self._gaps, self.legs = legs.imag - self._rates, csr_array((sizes / self._annuities[rows], (rows, columns)))
        self.values, self.scales = self._prices(self.vols)

    def _by_kind(self) -> Iterator[tuple[VolType, Ints, Ints, Caps | None]]:
        """For each type of vol: the rows of its swaptions, those of its caps, and those caps."""
        for kind, rows in self._kinds.items():
            own, caps = np.isin(np.arange(len(self.quotes)), rows), self._caps
            held = own[~self._is_swaption]
            if caps and held.any():
                caps = caps if held.all() else Caps(caps.periods, caps.first[held], caps.last[held], caps.strikes[held])
            of_caps = np.flatnonzero(own & ~self._is_swaption)
            yield kind, np.flatnonzero(own & self._is_swaption), of_caps, caps if len(of_caps) else None

    def _prices(self, vols: Floats) -> tuple[Floats, Floats]:
        """At these vols: each quote's price, and that over its vega times its vol."""
        values, vegas = np.zeros((2, len(vols)))
        for kind, at, of_caps, caps in self._by_kind():
            values[at], vegas[at] = kind.value_and_vega(self.money[at], self.strikes[at], self._expiries[at], vols[at])
            if caps:
                found = np.sum(caps.values_and_vegas(kind, vols[of_caps, None]), axis=2)
                values[of_caps], vegas[of_caps] = found / self._annuities[of_caps]
        return values, values / (vegas * vols + 1e-300)

    def implied(self, values: Floats) -> Floats:
        """The vols that give the quotes these prices. NaN where none does."""
        vols = np.zeros(len(values))
        for kind, at, of_caps, caps in self._by_kind():
            vols[at] = kind.implied(values[at], self.money[at], self.strikes[at], self._expiries[at])
            if caps:
                vols[of_caps] = caps.flat_vols(kind, values[of_caps] * self._annuities[of_caps])
        return vols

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

    def sum_slopes(self, laws: Laws, weigh: Callable[[Floats], Floats]) -> Floats:
        """The slopes of a weighted sum of the misses, by option and entry of its law. The misses give the weights."""
        values, slopes = laws.values_and_slopes(self.options, self._gaps)
        values = self.legs @ values
        by_leg = (weigh(self._misses(values)) * self.scales / (values + FLOOR)) @ self.legs
        return np.add.reduceat(by_leg[:, None] * slopes, self.options.searchsorted(range(len(laws.ks))))

    def _misses(self, values: Floats) -> Floats:
        return np.asarray(self.scales * np.log((values + FLOOR) / (self.values + FLOOR)))

    def plain(self, projection: Projection) -> tuple[Floats, Floats]:
        """On the model without its smile: the quotes' prices, and each leg's slope in its log deviation."""
        model = projection.model
        shifts = np.append(np.full(len(self._swaps.rates), model.shift), model.shifts[self._caplets])
        rates, deviations = self._rates + shifts[self.options], projection.deviations[self.options]
        values, vegas = VolType().value_and_vega(rates, rates + self._gaps, 1.0, deviations / rates)
        return self.legs @ values, vegas * deviations / rates


def _anchors(misses: Misses, smiles: Sequence[Sequence[int]]) -> Floats:
    """By smile and quote, the weights that give its miss at the money from those at the strikes either side.

    So a straight line between two quotes is compared with the same line on the model. `smiles` are rows of `misses`.
    """
    weights, strikes, money = (
        np.zeros((len(smiles), len(misses.quotes))),
        misses.strikes.tolist(),
        misses.money.tolist(),
    )
    for found, rows in zip(weights, smiles, strict=True):
        below = max((row for row in rows if strikes[row] <= money[row]), key=strikes.__getitem__, default=None)
        above = min((row for row in rows if strikes[row] > money[row]), key=strikes.__getitem__, default=None)
        if below is None or above is None:
            found[[row for row in (below, above) if row is not None]] = 1.0
        else:
            found[above] = (money[above] - strikes[below]) / (strikes[above] - strikes[below])
            found[below] = 1 - found[above]
    return weights


def _rows_of(quotes: Sequence[Quote], targets: Sequence[Quote]) -> list[list[int]]:
    """For each target, the rows of the quotes that are on its option."""
    rows = defaultdict(list)
    for row, quote in enumerate(quotes):
        rows[option_of(quote)].append(row)
    return [rows[option_of(target)] for target in targets]


class Shapes:
    """The smiles that have several strikes. `less_money` takes from each miss its own smile's at the money.

    A quote counts less if it expires within a year or lies many deviations out, as there a vol is little money.
    """

    def __init__(self, problem: Problem, targets: Sequence[Quote]) -> None:
        quotes = smile_quotes(problem)
        if not quotes:
            raise LmmError(
                "stochastic volatility needs a smile, and no option is quoted at two strikes. "
                "Add a 'smiles' block or caps by strike, or use the method surface.",
                "settings, method",
            )
        self._smiles = [[], *filter(None, _rows_of(quotes, targets))]  # the first is for smiles that have no target
        self._smile_of = np.zeros(len(quotes), np.int64)
        for index, rows in enumerate(self._smiles):
            self._smile_of[rows] = index
        given = np.array([quote.weight * min(last_expiry(quote), 1.0) ** SHORT_POWER for quote in quotes])
        self._given = np.sqrt(given / given.sum())
        self._take(Misses(problem, quotes))

    def _take(self, misses: Misses) -> None:
        from scipy.sparse import csr_array, eye_array

        self.misses, self.weights = misses, self.weights_at(misses.scales)
        self.less_money = eye_array(len(misses.quotes)) - csr_array(_anchors(misses, self._smiles))[self._smile_of]

    def on(self, problem: Problem) -> "Shapes":
        """The same on another problem's curves."""
        other = copy(self)
        other._take(self.misses.on(problem))
        return other

    def weights_at(self, scales: Floats) -> Floats:
        """What multiplies each shape's miss, for quotes with these `scales`."""
        return np.asarray(self._given * scales**2 / np.sqrt(scales**4 + FAR**4))


class Money:
    """The `targets` of the method surface, and in `misses` the quotes next to each. Both have the same projection."""

    def __init__(self, problem: Problem, targets: Sequence[Quote]) -> None:
        every = [quote for smile in fitted_smiles(problem).values() for quote in smile]
        weights = _anchors(Misses(problem, every), _rows_of(every, targets))
        quotes = [every[row] for row in np.nonzero(weights)[1].tolist()]
        self._smiles = _rows_of(quotes, targets)
        self.targets, self.misses = Misses(problem, targets), Misses(problem, quotes)
        self.anchors = _anchors(self.misses, self._smiles)

    def on(self, problem: Problem) -> "Money":
        """The same on another problem's curves."""
        other = copy(self)
        other.targets, other.misses = self.targets.on(problem), self.misses.on(problem)
        other.anchors = _anchors(other.misses, self._smiles)
        return other

    def aims(self, projected: Projected) -> Floats:
        """The vols for a model with no smile to aim at, so that with the smile it meets the quotes."""
        plain = self.targets.implied(self.targets.plain(projected.projection)[0])
        for row in np.flatnonzero(np.isnan(plain)).tolist():
            place = self.targets.quotes[row].place
            raise LmmError("no vol of this type gives the model's price. Check the quote.", place)
        return np.asarray(plain * np.exp(-self.anchors @ self.misses.of(projected.laws)))

    def aim_slopes(self, projected: Projected, law_slopes: Floats, frozen_slopes: Floats | None = None) -> Floats:
        """The derivatives of the aims' logs, by target and unknown, given the laws' and the frozen log deviations'."""
        found: Floats = -self.anchors @ self.misses.with_slopes(projected.laws, law_slopes)[1]
        if frozen_slopes is None:
            return found
        targets, (values, by_leg) = self.targets, self.targets.plain(projected.projection)
        by_value = targets.at(targets.implied(values)).scales / values
        return np.asarray(
            found + by_value[:, None] * (targets.legs @ (by_leg[:, None] * frozen_slopes[targets.options]))
        )
