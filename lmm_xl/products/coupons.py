"""How a structured coupon follows from its period's rates and from the coupons before it.

A ratchet, a sticky cap, a flexi cap and a TARN are such coupons too, with formulas of their own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from .formulas.arithmetic import Value
from .formulas.doubts import is_linear_in_days
from .formulas.evaluation import Days, evaluate
from .formulas.parser import parse
from .formulas.tree import NAMES, PAID, PREVIOUS, PREVIOUS_RATE, RATE, Name, Node
from .trades import ResolvedTrade

# The names that only these rules use. `COUPON` is the rate that is paid, and `LIVE` is 0 once a target is reached.
COUPON, LIVE, HIGHEST, COUNT = "COUPON", "LIVE", "HIGHEST", "COUNT"
_ALL_NAMES = (*NAMES, COUPON, LIVE, HIGHEST, COUNT, "ACCRUAL", "SPREAD", "TARGET", "GEARING", "CAP")

PRESETS = {
    "ratchet cap": "MAX(RATE - (PREVIOUS_RATE + SPREAD), 0)",
    "sticky cap": "MAX(RATE - (PREVIOUS_RATE - PREVIOUS + SPREAD), 0)",  # a capped rate is its fixing less its caplet
    "flexi cap": "MAX(RATE - STRIKE, 0) * MIN(1, MAX(0, TARGET - COUNT))",
    "tarn": "MAX(STRIKE - GEARING * RATE, 0)",
}
# What is remembered, and how each period changes it. PAID goes on past a target, so that a path crosses that smoothly.
_MEMORY = {
    PREVIOUS: "COUPON",
    PAID: "PAID + COUPON * ACCRUAL",
    HIGHEST: "MAX(HIGHEST, PAID)",
    PREVIOUS_RATE: "RATE",
    COUNT: "COUNT + (RATE > STRIKE)",
}
_BEFORE_TARGET = (LIVE, "HIGHEST < TARGET"), ("CAP", "(TARGET - PAID) / ACCRUAL")
_CUT_TO_TARGET = COUPON, "LIVE * MIN(COUPON, CAP)"


@dataclass(frozen=True)
class CouponRule:
    """A coupon's `formula`, among the `steps` that each period takes: each gives a name a new value."""

    formula: Node
    steps: tuple[tuple[str, Node], ...]

    @cached_property
    def memory(self) -> list[str]:
        """The names whose values go from one period to the next."""
        return [name for name, _ in self.steps if name in _MEMORY]

    @cached_property
    def has_target(self) -> bool:
        """Whether the trade ends once its coupons add up to a target."""
        return HIGHEST in self.memory

    @cached_property
    def period_rates(self) -> list[Name]:
        """The rates that it reads once in a period."""
        return list(dict.fromkeys([*self.formula.period_rates, *[RATE] * (PREVIOUS_RATE in self.memory)]))

    @cached_property
    def needs_spread_of_days(self) -> bool:
        """Whether a price depends on how a DAYS_IN varies, and not only on its mean."""
        is_remembered = bool({PREVIOUS, PAID} & {*self.memory})
        return bool(self.formula.daily_rates) and (is_remembered or not is_linear_in_days(self.formula))

    def apply(self, values: Mapping[Name, Value], days: Sequence[Days] = ()) -> dict[Name, Value]:
        """One period's values: those given, with its `COUPON`, any `LIVE`, and the memory for the next period."""
        found = dict(values)
        for name, node in self.steps:
            found[name] = evaluate(node, found, days)
        return found


def coupon_rule(trade: ResolvedTrade) -> CouponRule:
    """That of a structured swap, or of a product in `PRESETS`."""
    formula = trade.formula or parse(PRESETS[trade.product], _ALL_NAMES)
    return _rule(formula, bool(trade.target) and trade.product != "flexi cap")


@lru_cache(256)
def _rule(formula: Node, has_target: bool) -> CouponRule:
    kept = {*formula.names, *(PAID, HIGHEST) * has_target}
    steps = [(name, text) for name, text in _MEMORY.items() if name in kept]
    if has_target:
        steps = [*_BEFORE_TARGET, *steps, _CUT_TO_TARGET]
    return CouponRule(formula, ((COUPON, formula), *((name, parse(text, _ALL_NAMES)) for name, text in steps)))
