"""The martingale test: the mean of each deflated bond, beside its price today."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from lmm_xl.numerics.arrays import Flags, Floats

from .layout import Layout

FALSE_ALARMS = 0.001  # the chance that sound paths fail anywhere, if the runs' means are normal
ALLOWED_YIELD = 1e-5  # for the time steps and the rounding, which more paths do not lessen


def deflated_bond_sums(layout: Layout, written: Floats) -> Floats:
    """By row and bond, the sum over some written paths of the deflator times the bond's price."""
    prices = np.exp(-written[:, 1:] * layout.years[:, None])
    return np.column_stack([written[:, 0].sum(axis=1), np.einsum("rp,rtp->rt", written[:, 0], prices)])


def mean_and_error(sums: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The mean over all paths and its standard error, from each independent run's sums over so many paths.

    Sobol paths within a run are not independent, so only the runs can give an error.
    """
    means = sums.sum(axis=0) / counts.sum()
    misses = sums - np.multiply.outer(counts, means)
    return means, np.sqrt(np.sum(misses**2, axis=0) * len(counts) / (len(counts) - 1)) / counts.sum()


@dataclass(frozen=True, eq=False)
class Martingale:
    """By row and bond: the means, their standard errors, and whether each is `tested` and whether it `fails`.

    One fails if it misses today's price by `limit` standard errors and ALLOWED_YIELD more.
    """

    means: Floats
    errors: Floats
    tested: Flags
    fails: Flags
    limit: float

    @classmethod
    def of(cls, layout: Layout, sums: Floats, counts: Floats) -> "Martingale":
        """From each run's `deflated_bond_sums`. The limit grows with the number of bonds (Bonferroni)."""
        means, errors = mean_and_error(sums, counts)
        tested = layout.known & (layout.times > 0)[:, None]
        limit = float(stdtrit(len(counts) - 1, 1 - FALSE_ALARMS / 2 / tested.sum()))
        allowed = limit * errors + ALLOWED_YIELD * layout.maturities * layout.today
        return cls(means, errors, tested, tested & ~(abs(means - layout.today) <= allowed), limit)
