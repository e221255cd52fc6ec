"""A calibration's problem after a nudge of its market, made without laying out any date again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.quoted.par_rates import ParRates
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.portfolios import Portfolios
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.swaptions import Swaps
from lmm_xl.numerics.arrays import Floats

from .problem import Problem

LOCAL_STRIPPINGS = ("interpolated", "piecewise constant")  # the first caplet depends on the shortest quote alone


@dataclass(frozen=True, eq=False)
class Nudged(Problem):
    """A problem that is given its swaps, with their `rows` by start and length, and its first vol. None is checked."""

    given_swaps: Swaps | None = None
    rows: Mapping[tuple[Tenor, Tenor], int] = field(default_factory=dict)
    given_first_vol: float | None = None

    def __post_init__(self) -> None:
        pass

    def swaps(self, quotes: Sequence[Quote]) -> Swaps:
        """The swaps under these swaption quotes."""
        assert self.given_swaps
        return self.given_swaps.only([self.rows[quote.start, quote.length] for quote in quotes])

    @property
    def first_vol(self) -> float | None:
        """As given."""
        return self.given_first_vol


class Nearby:
    """Makes the problems that lie a nudge away from one, whose own numbers are in `base`."""

    def __init__(self, problem: Problem) -> None:
        # A smile counts only where its swaption has no quote at the money.
        at_the_money = {(q.start, q.length) for q in problem.quotes if q.instrument == "swaption" and q.strike is None}
        smiles = [quote for quote in problem.smile_quotes if (quote.start, quote.length) not in at_the_money]
        quotes = [quote for quote in problem.quotes if quote.instrument != "swaption" or quote.strike is None] + smiles
        swaptions = {(quote.start, quote.length): quote for quote in quotes if quote.instrument == "swaption"}
        swaps, rows = problem.swaps(list(swaptions.values())), {terms: row for row, terms in enumerate(swaptions)}
        self.base = Nudged(
            problem.periods, quotes, problem.options, given_swaps=swaps, rows=rows, given_first_vol=problem.first_vol
        )
        self._swaps = _MovingSwaps(swaps, list(swaptions), problem.options.swaption_formula) if swaptions else None
        self._near, self._first_vol = problem.near, 0.0
        if problem.first_vol:
            self._first_vol = self._stripped(problem.periods, problem.cap_targets)

    def with_swaps_on(self, periods: Periods) -> Nudged:
        """`base` with the periods and the swaps of a nudged curve. Its first vol has not moved."""
        return replace(self.base, periods=periods, given_swaps=self._swaps.on(periods) if self._swaps else None)

    def on(self, periods: Periods) -> Nudged:
        """The same quotes on the periods of a nudged curve."""
        moved = self.with_swaps_on(periods)
        targets = moved.cap_targets
        first_vol = self.first_vol(periods, targets)
        return replace(moved, quotes=targets + moved.swaption_quotes, given_first_vol=first_vol)

    def first_vol(self, periods: Periods, cap_targets: Sequence[Quote]) -> float | None:
        """The vol of a compounded rate in the first period, for nudged periods or targets."""
        base = self.base.first_vol
        return base and base * self._stripped(periods, cap_targets) / self._first_vol

    def _stripped(self, periods: Periods, targets: Sequence[Quote]) -> float:
        if self.base.options.stripping in LOCAL_STRIPPINGS:
            targets = [min(targets, key=lambda quote: (quote.instrument == "cap", quote.end.years))]
        return Problem(periods, targets, self.base.options, near=self._near).first_vol or 0.0


class _NestedLegs:
    """Some legs, most of which are the first periods of a longer one. Only the longest are valued."""

    def __init__(self, legs: Sequence[Leg]) -> None:
        self._longest: list[Leg] = []
        self._lengths, self._owners = [len(leg.accruals) for leg in legs], [0] * len(legs)
        for row in np.argsort(self._lengths)[::-1]:
            points = legs[row].points
            holds = [np.array_equal(points, leg.points[: len(points)]) for leg in self._longest]
            self._owners[row] = [*holds, True].index(True)
            self._longest += [legs[row]] * (not any(holds))

    def totals(self, by_period: Callable[[Leg], Floats]) -> Floats:
        """Each leg's portfolio of bonds, from a function that gives those of its periods."""
        sums = [by_period(leg).cumsum(axis=0) for leg in self._longest]
        return np.array([sums[owner][length - 1] for owner, length in zip(self._owners, self._lengths, strict=True)])


class _MovingSwaps:
    """Some swaps, laid out once. On a nudged curve their rates and slopes change as those of these layouts do."""

    def __init__(self, swaps: Swaps, terms: Sequence[tuple[Tenor, Tenor]], formula: str) -> None:
        periods, self._swaps = swaps.periods, swaps
        line, grid = periods.timeline, periods.points
        legs = [line.swap_legs(line.spot, start, length) for start, length in terms]
        self._par_rates = ParRates(line, [Instrument("", 0.0, *pair) for pair in legs])
        starts, ends = np.array([floating.points[[0, -1]] for floating, _ in legs]).T
        self._held = np.diff(np.clip(grid, starts[:, None], ends[:, None])) / np.diff(grid)
        owners = np.repeat(np.arange(len(legs)), [len(fixed.accruals) for _, fixed in legs])
        accruals = np.concatenate([fixed.accruals for _, fixed in legs])
        later, shares = Portfolios(periods).locate(np.concatenate([fixed.points[1:] for _, fixed in legs]))
        self._fixed = np.zeros(self._held.shape)  # what is paid at each period's end, for a rate of 1
        np.add.at(self._fixed, (owners, later - 1), accruals * (1 - shares))
        np.add.at(self._fixed, (owners, np.maximum(later - 2, 0)), accruals * shares)
        self._discounted = (self._held > 0) * (formula == "exact")
        self._between = np.flatnonzero(swaps.between)
        self._between_legs = [_NestedLegs([legs[row][side] for row in self._between]) for side in (0, 1)]
        self._rates, self._slopes = self._rates_and_slopes(periods)

    def _rates_and_slopes(self, periods: Periods) -> tuple[Floats, Floats]:
        rates, floating = self._par_rates.on(periods.curves), self._held * periods.annuities
        fixed = self._fixed * periods.paid
        later = np.cumsum((floating * periods.forwards - rates[:, None] * fixed)[:, ::-1], axis=1)[:, ::-1]
        discounting = self._discounted * later * (periods.accruals / (1 + periods.accruals * periods.forwards))
        slopes = (floating - discounting) / fixed.sum(axis=1, keepdims=True)
        if len(self._between):
            bonds, (coupons, payments) = Portfolios(periods), self._between_legs
            slopes[self._between] = bonds.slopes(coupons.totals(bonds.coupons), payments.totals(bonds.annuities))[1]
        return rates, slopes

    def on(self, periods: Periods) -> Swaps:
        """The annuities stay as they were: no target depends on them."""
        swaps, (rates, slopes) = self._swaps, self._rates_and_slopes(periods)
        rates, slopes = swaps.rates + (rates - self._rates), swaps.slopes + (slopes - self._slopes)
        return replace(swaps, periods=periods, rates=rates, slopes=slopes)
