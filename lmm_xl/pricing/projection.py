"""A trade's European options, and the one-factor model that is nearest to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..lattice.lattice import Forwards
from ..model.model import Model
from ..simulation.claims import Claims
from ..simulation.steps import TimeGrid
from .bonds import Bonds

LOWEST_CORRELATION = 0.3  # between one exercise date's swap rate and the next's


@dataclass(frozen=True, eq=False)
class Projection:
    """Each row of `floating` and `annuity` is one option's, in order of expiry. Of a Bermudan, these are its
    co-terminal swaptions. The last bond is that after `count` periods."""

    model: Model
    floating: Claims
    annuity: Claims
    count: int

    @property
    def times(self) -> Floats:
        return self.floating.times

    @cached_property
    def forwards(self) -> Forwards:
        periods, used, shift = self.model.periods, slice(self.count), self.model.shift
        slopes = (periods.basis * periods.accruals)[used]
        return Forwards(periods.forwards[used] + shift, periods.basis[used] - shift * slopes, slopes)

    @cached_property
    def firsts(self) -> Ints:
        """The first period that each option, or a later one, depends on."""
        own = ((self.floating.weights != 0) | (self.annuity.weights != 0)).argmax(axis=1)
        return np.asarray(np.minimum.accumulate(own[::-1])[::-1])

    @cached_property
    def _rates(self) -> tuple[Floats, Floats]:
        return Bonds(self.model.periods).slopes(self.floating.weights, self.annuity.weights)

    @property
    def rates(self) -> Floats:
        return self._rates[0]

    @cached_property
    def elasticities(self) -> Floats:
        """By option and period, as in the linear formula."""
        return self._rates[1][:, : self.count] * self.forwards.rates / (self.rates + self.model.shift)[:, None]

    @cached_property
    def _roots(self) -> tuple[Floats, Floats]:
        """The model's, by step, period and factor; and by option and step, whether it comes before expiry."""
        last = Claims(np.zeros(1), np.eye(1, len(self.model.periods) + 1, self.count))
        grid = TimeGrid.of(self.model, Claims.join([self.floating, self.annuity, last]), 1)
        return grid.roots, (grid.ends <= self.times[:, None]).astype(float)

    @cached_property
    def _exposures(self) -> Floats:
        """By option, step and factor."""
        roots, before = self._roots
        return np.asarray((self.elasticities @ roots).swapaxes(0, 1) * before[:, :, None])

    @cached_property
    def deviations(self) -> Floats:
        """Of the log of each shifted rate, at its expiry."""
        return np.asarray(np.sqrt(np.sum(self._exposures**2, axis=(1, 2))))

    def clock(self) -> Floats:
        """The variance of the one factor at each expiry, which gives each rate its correlation with the next.

        That and the options' own prices are what a Bermudan's value rests on. With constant vols, it is time.
        """
        sizes, exposures = self.deviations, self._exposures
        correlations = np.sum(exposures[:-1] * exposures[1:], axis=(1, 2)) / (sizes[:-1] * sizes[1:])
        shares = np.where(sizes[:-1] > 0, np.clip(np.nan_to_num(correlations, nan=1), LOWEST_CORRELATION, 1) ** 2, 0)
        return np.asarray(self.times[-1] * np.append(np.cumprod(shares[::-1])[::-1], 1.0))

    @cached_property
    def owners(self) -> Ints:
        """By period, the last option that covers most of it."""
        weights = abs(self.floating.weights)
        own, rows = (weights != 0).argmax(axis=1), np.arange(len(weights))
        # A swap that starts between two grid dates has its first bond split between them.
        starts = own + (weights[rows, own] < np.maximum(self.floating.weights[rows, own + 1], 0))
        return np.asarray(np.maximum(starts.searchsorted(np.arange(self.count), side="right") - 1, 0))

    def vols(self, clock: Floats) -> Floats:
        """On that clock, those that give each forward the model's variance up to its option's expiry."""
        roots, before = self._roots
        variances = np.sum(before[self.owners] * np.sum(roots**2, axis=2).T, axis=1)
        return np.asarray(np.sqrt(variances / (clock[self.owners] + 1e-300)))
