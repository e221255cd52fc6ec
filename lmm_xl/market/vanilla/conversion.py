"""Caplet vols of one period from those of another (Klynsmith 2011, 10.1.2; Gatarek et al. 2006, 9.2; Brigo).

A long forward compounds the short ones inside it. Their weights are frozen, and their vols constant.
"""

from dataclasses import dataclass

import numpy as np

from lmm_xl.numerics.arrays import Floats

from .formulas import VolType
from .periods import Periods


@dataclass(frozen=True, eq=False)
class Compounding:
    """Long forwards, each compounded from the short forwards inside it.

    `forwards` are the long ones, as decimals. `weights`, [long period, short period in it], turn the short vols into
    shares of the long vol.
    """

    forwards: Floats
    weights: Floats

    @classmethod
    def of(cls, short: Periods, each: int, count: int, vol_type: VolType) -> "Compounding":
        """The first `count` long forwards that have a caplet, each made of `each` short periods."""
        accruals, forwards = (
            a[each : each * (count + 1)].reshape(count, each) for a in (short.accruals, short.forwards)
        )
        growth, length = np.prod(1 + accruals * forwards, axis=1), accruals.sum(axis=1)
        long = (growth - 1) / length
        slopes = (growth / length)[:, None] * accruals / (1 + accruals * forwards)
        return cls(
            long, slopes if vol_type.normal else slopes * (forwards + vol_type.shift) / (long[:, None] + vol_type.shift)
        )

    def _parts(self, vols: Floats) -> tuple[Floats, Floats]:
        """The long variance without correlation, and what a correlation of 1 adds."""
        shares = self.weights * vols
        alone = np.sum(shares**2, axis=1)
        return alone, shares.sum(axis=1) ** 2 - alone

    def long_vols(self, short_vols: Floats, correlation: float) -> Floats:
        """The vol of each long forward, from short vols shaped as `weights` and one correlation among them."""
        alone, together = self._parts(short_vols)
        return np.asarray(np.sqrt(alone + correlation * together))

    def short_vols(self, long_vols: Floats, correlation: float) -> Floats:
        """The short vols, shaped as `weights`, that give the long vols. Those in one long period are equal."""
        ones = np.ones(self.weights.shape)
        return ones * (long_vols / self.long_vols(ones, correlation))[:, None]

    def infra_correlations(self, short_vols: Floats, long_vols: Floats) -> Floats:
        """For each long period, the correlation among its short forwards that reconciles the two sets of vols."""
        alone, together = self._parts(short_vols)
        return np.asarray((long_vols**2 - alone) / together)
