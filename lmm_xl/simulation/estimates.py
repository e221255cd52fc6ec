"""A mean and its standard error, with control variates, from running sums."""

from dataclasses import dataclass, field

import numpy as np

from lmm_xl.numerics.arrays import Floats, Values


@dataclass(frozen=True)
class Estimate:
    """A value and its standard error, which is 0 for a value that is not simulated.

    `runs` are the independent parts of a simulated mean. Those of two prices on the same paths give the error of their
    difference.
    """

    value: float
    error: float = 0.0
    runs: Values = field(default=0.0, compare=False, repr=False)

    @classmethod
    def of(cls, runs: Values) -> "Estimate":
        """The mean of independent runs, and its standard error."""
        count = np.size(runs)
        return cls(float(np.mean(runs)), float(np.std(runs, ddof=1) / np.sqrt(count)) if count > 1 else 0.0, runs)

    @property
    def parts(self) -> Values:
        """The value of each run, or the one value if there are no runs."""
        return self.runs if np.size(self.runs) > 1 else self.value


class Moments:
    """Running sums of a payoff (row 0) and of control variates whose true means are 0.

    With one run, each path is an observation. With several, each run's mean is: the paths inside are not independent,
    and the best multiple of a control is not what they would suggest (Hickernell, Lemieux and Owen 2005).
    """

    def __init__(self, runs: int, paths_per_run: int, rows: int) -> None:
        self._sums, self._products, self._paths = np.zeros((runs, rows)), np.zeros((rows, rows)), paths_per_run

    def add(self, run: int, sums: Floats, products: Floats) -> None:
        """Take in some paths of one run: the sum of each row, and the sums of the rows' products."""
        self._sums[run] += sums
        self._products += products

    @property
    def finite(self) -> bool:
        """Whether every path so far was finite."""
        return bool(np.isfinite(self._products).all())

    def _observations(self) -> tuple[int, Floats, Floats]:
        """Their number, mean and centred sums of products."""
        means = self._sums / self._paths
        mean = means.mean(axis=0)
        if len(means) > 1:
            return len(means), mean, (means - mean).T @ (means - mean)
        return self._paths, mean, self._products - self._paths * np.outer(mean, mean)

    def plain(self, row: int = 0) -> Estimate:
        """The mean of one row and its standard error, with no control variates."""
        count, mean, spread = self._observations()
        error = np.sqrt(max(spread[row, row], 0) / count / (count - 1))
        return Estimate(float(mean[row]), float(error), self._sums[:, row] / self._paths)

    def controlled(self) -> Estimate:
        """The payoff's mean with control variates: the intercept of its regression on them, and its standard error."""
        count, mean, spread = self._observations()
        sizes = np.sqrt(np.maximum(np.diag(spread), 0))
        used = [row for row in range(1, len(mean)) if sizes[row] > 1e-13]
        if not used:
            return self.plain()
        scales = np.outer(sizes[used], sizes[used])
        inverse = np.linalg.pinv(spread[np.ix_(used, used)] / scales, rcond=1e-10, hermitian=True) / scales
        slopes = inverse @ spread[used, 0]
        residual = max(spread[0, 0] - slopes @ spread[used, 0], 0) / (count - 1 - len(used))
        leverage = 1 / count + mean[used] @ inverse @ mean[used]
        runs = (self._sums[:, 0] - self._sums[:, used] @ slopes) / self._paths
        return Estimate(float(mean[0] - slopes @ mean[used]), float(np.sqrt(residual * leverage)), runs)
