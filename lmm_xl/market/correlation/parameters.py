"""The parameters of the correlation forms, and the ranges in which they are sought."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.numerics.arrays import Floats

LONG_RUN, DECAY, POWER = "long run correlation", "correlation decay", "correlation power"
ALPHA, ETA = "correlation alpha", "correlation eta"

Lookup = Callable[[str], float]


@dataclass(frozen=True, eq=False)
class Axis:
    """Where a form is read, in years or in indices. `end` is the last reset's place, and `step` the years in a unit."""

    points: Floats
    end: float
    step: float


@dataclass(frozen=True)
class Parameter:
    """One parameter of a form. A search moves a coordinate, and the parameter is that times `unit`.

    The unit may depend on the other parameters and on the axis. So a form's constraints become a box, and one prior
    serves every grid. `sane` bounds the coordinate in a fit to swaptions, and `wide` in a fit to a matrix.
    """

    name: str
    typical: float
    sane: tuple[float, float]
    wide: tuple[float, float]
    log: bool = False
    unit: Callable[[Lookup, Axis], float] = lambda value, axis: 1.0

    def encode(self, *coordinates: float) -> Floats:
        """The optimiser's variables for some coordinates: their logs if `log`, and else themselves."""
        return np.log(coordinates) if self.log else np.array(coordinates)

    def decode(self, x: float) -> float:
        """The coordinate for one of the optimiser's variables."""
        return float(np.exp(x) if self.log else x)


def _at_five_years(power: float, axis: Axis) -> float:
    """The unit of decay in time ** power that makes the coordinate the decay per year at a reset of 5Y."""
    return float(axis.step**power * 5 ** (1 - power) / power)


FLOOR = Parameter(LONG_RUN, 0.4, (0.0, 0.9), (-1.0, 1.0))
CORNER = Parameter(LONG_RUN, 0.4, (0.02, 0.9), (1e-9, 1.0))

RATE = Parameter(DECAY, 0.1, (0.01, 1.0), (1e-7, 70.0), True, lambda value, axis: axis.step)
# With no floor under it, a correlation must fall more slowly.
SLOW_RATE = replace(RATE, typical=0.04, sane=(0.004, 0.4))
END_RATE = replace(RATE, typical=0.02, sane=(0.002, 0.2))
ROOT_RATE = replace(RATE, unit=lambda value, axis: _at_five_years(0.5, axis))
POWER_RATE = replace(RATE, unit=lambda value, axis: _at_five_years(value(POWER), axis))

EXPONENT = Parameter(POWER, 0.5, (0.05, 1.5), (1e-3, 5.0), True)
MAX_SLOPE = Parameter(ALPHA, 0.2, (0.0, 0.45), (-50.0, 1.0), unit=lambda value, axis: value(DECAY) / axis.end)
MIN_SLOPE = Parameter(ALPHA, 0.25, (0.0, 0.7), (-15.0, 15.0), unit=lambda value, axis: 2 / axis.end)
BEND = Parameter(ETA, 0.4, (0.0, 0.9), (-1.0, 1.0), unit=lambda value, axis: -float(np.log(value(LONG_RUN))))
NEAR_BEND = Parameter(f"{ALPHA} 1", 0.1, (0.0, 1.0), (-50.0, 50.0), unit=lambda value, axis: axis.step / axis.end)
FAR_BEND = replace(NEAR_BEND, name=f"{ALPHA} 2", typical=0.03)
