"""A calibration's options, once every default is settled. A method declares those that are its own in its own file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.settings import Between, Option

T = TypeVar("T")

AUTO = "auto"  # in place of a number of factors
FULL_RANK = 1_000_000  # as a number of factors: the correlation is not reduced

SMOOTHING = Option(
    "smoothing",
    1.0,
    Between(0.01, 100),
    "For the least-squares methods: above the default of 1, steadier vols and a looser fit.",
)


@dataclass(frozen=True)
class CorrelationOptions:
    """The form of the correlation, where no matrix is given, and how it is reduced to the model's factors.

    A parameter that is None is fitted to the swaptions. `decay` is per year.
    """

    form: str = "exponential"
    parameters: tuple[float, ...] | None = None
    long_run: float | None = None
    decay: float | None = None
    rank_reduction: str = "optimum"


@dataclass(frozen=True)
class Options:
    """What every method takes, and in `own` the values of the method's own options, by name.

    The model is lognormal in forward + `shift`, a decimal. With no `horizon`, it goes as far as the quotes.
    `factors` is a number or `FULL_RANK`. Its default here is that of a method that needs few.
    For a `gaussian` model, a method works with one over the nominal period as its shift: see `Model`.
    """

    method: str = "surface"
    factors: int = 3
    shift: float = 0.0
    stripping: str = "interpolated"
    swaption_formula: str = "exact"
    horizon: Tenor | None = None
    correlation: CorrelationOptions = CorrelationOptions()
    own: Mapping[str, Any] = field(default_factory=dict)
    gaussian: bool = False

    def __getitem__(self, option: Option[T]) -> T:
        """The value of a method's own option. One that the method does not take stays at its default."""
        value: T = self.own.get(option.name, option.default)
        return value

    def with_own(self, values: Mapping[Option[Any], Any]) -> "Options":
        """A copy with other values for some of the method's own options."""
        return replace(self, own={**self.own, **{option.name: value for option, value in values.items()}})
