"""What a user may ask of a calibration, and the defaults that fill in the rest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

from lmm_xl.calibration.loadings import FREE_FORM
from lmm_xl.calibration.methods.catalogue import METHOD_OPTIONS, METHODS, Method
from lmm_xl.calibration.options import AUTO, FULL_RANK, CorrelationOptions, Options
from lmm_xl.calibration.swaption_matrix import usable
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Log, located
from lmm_xl.market.correlation.forms import FORMS
from lmm_xl.market.correlation.rank import REDUCTIONS
from lmm_xl.market.vanilla.periods import MAX_PERIODS
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.market.vanilla.stripping import STRIPPINGS
from lmm_xl.model.model import GAUSSIAN
from lmm_xl.model.swaptions import SWAPTION_FORMULAS
from lmm_xl.settings import Between, Count, OneOf, one_of, whole_months, yes_or_no

T = TypeVar("T")

FIT_SHIFT, QUOTES_SHIFT = "fit", "shift"
SHIFT_WORDS = (FIT_SHIFT, QUOTES_SHIFT, GAUSSIAN)  # the words that `model shift` takes beside a number


def _numbers(values: object) -> tuple[float, ...]:
    if isinstance(values, str) or not isinstance(values, Sequence):
        raise LmmError(f"{values!r} is not a list of numbers. Give the form's parameters in its order.")
    return tuple(float(Between(-1e6, 1e6).check(value)) for value in values)


def _factors(value: object) -> int | str:
    is_auto = isinstance(value, str) and value.strip().lower() == AUTO
    return AUTO if is_auto else Count(1, MAX_PERIODS).check(value)


CORRELATION_CHECKS: dict[str, Callable[[object], Any]] = {
    "correlation form": OneOf((*FORMS, FREE_FORM)).check,
    "correlation parameters": _numbers,
    "long run correlation": Between(0, 1).check,
    "correlation decay": Between(0, 20).check,
    "rank reduction": OneOf(tuple(REDUCTIONS)).check,
}
# By the setting's name, the function that refuses a bad value and gives a good one its standard form.
CHECKS: dict[str, Callable[[object], Any]] = {
    "method": OneOf(tuple(METHODS)).check,
    "factors": _factors,
    "horizon": whole_months,
    "model shift": Between(0, 100, SHIFT_WORDS).check,
    "swaption formula": OneOf(tuple(SWAPTION_FORMULAS)).check,
    "stripping": OneOf(tuple(STRIPPINGS)).check,
    "first caplet": OneOf(("out", "in")).check,
    "refine": yes_or_no,
    **CORRELATION_CHECKS,
    **{name: option.allowed.check for name, option in METHOD_OPTIONS.items()},
}


class Choices:
    """The settings that a user gave for a calibration, by name, each checked. One that is None is left out."""

    def __init__(self, given: Mapping[str, object]) -> None:
        self.given: dict[str, Any] = {}
        for spelt, value in given.items():
            with located("settings"):
                name = one_of(spelt, CHECKS)
            if value is not None:
                with located(f"settings, {name}"):
                    self.given[name] = CHECKS[name](value)

    @property
    def method(self) -> Method:
        """The method that is chosen, or the default one."""
        return METHODS[self.given.get("method", Options.method)]

    @property
    def refines(self) -> bool:
        """Whether the calibration is to be corrected by simulation."""
        return bool(self.given.get("refine", self.method.refines))

    @property
    def model_shift(self) -> float | Literal["fit", "gaussian"] | None:
        """The shift that the user gave the model: a decimal, `fit` or `gaussian`. None follows that of the quotes."""
        shift: float | Literal["fit", "gaussian"] | None = self.given.get("model shift")
        return None if self.given.get("model shift") == QUOTES_SHIFT else shift

    def value(self, name: str, usual: T, log: Log | None = None) -> T:
        """The user's value, or else the method's default, or else the usual one. A `log` records a default."""
        value: T = (log or Log()).chosen(name, self.given.get(name), self.method.defaults.get(name, usual))
        return value

    def _factors(self, log: Log) -> int:
        """Under auto, a method that needs few factors reports their number among the defaults."""
        given = self.given.get("factors")
        if given not in (None, AUTO):
            return int(given)
        if not self.method.full_rank:
            return int(log.chosen("factors", None, self.method.defaults.get("factors", Options.factors)))
        log.chosen("factors", given, AUTO)
        return FULL_RANK

    def options(self, quotes: Sequence[Quote], period: Tenor, log: Log) -> Options:
        """Every option but the shift, which depends on the grid. Other methods' own options are dropped."""
        method = self.method
        own = {option.name: self.value(option.name, option.default) for option in method.options}
        options = Options(
            method=self.value("method", Options.method, log),
            factors=self._factors(log),
            swaption_formula=self.value("swaption formula", Options.swaption_formula, log),
            stripping=self.value("stripping", Options.stripping),
            horizon=self.given.get("horizon"),
            correlation=self.correlation,
            own={name: value for name, value in method.defaults.items() if name in METHOD_OPTIONS} | own,
        )
        if method.horizon and not options.horizon and (swaptions := usable(quotes, period)):
            return replace(options, horizon=method.horizon.choose(swaptions, options))
        return options

    @property
    def correlation(self) -> CorrelationOptions:
        """The options of the correlation."""
        return CorrelationOptions(
            form=self.value("correlation form", CorrelationOptions.form),
            parameters=self.given.get("correlation parameters"),
            long_run=self.given.get("long run correlation"),
            decay=self.given.get("correlation decay"),
            rank_reduction=self.value("rank reduction", CorrelationOptions.rank_reduction),
        )
