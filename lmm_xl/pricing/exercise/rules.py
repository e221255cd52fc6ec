"""The two kinds of exercise rule, for the code that serves Bermudans and cancellable swaps alike."""

from lmm_xl.model.model import Model
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.bonds import Bonds
from lmm_xl.pricing.payoffs.cancellable import Cancellable
from lmm_xl.pricing.payoffs.payoff import ClaimValues, Exercisable, Payoff

from .call_rule import CallRule
from .rule import ExerciseRule, Regression

Rule = ExerciseRule | CallRule


def regression_rule(option: Exercisable, observed: ClaimValues) -> Rule:
    """The rule that regression finds on some simulated paths."""
    if isinstance(option, Cancellable):
        return CallRule.fit(option, observed)
    assert isinstance(option, Bermudan)
    return ExerciseRule.fit(option, observed)


def is_regression(rule: Rule) -> bool:
    """Whether `regression_rule` would find it."""
    return isinstance(rule, CallRule) or isinstance(rule.policy, Regression)


def under_rule(model: Model, rule: Rule) -> Payoff:
    """What a trade pays on this model when it is exercised by this rule."""
    if isinstance(rule, CallRule):
        return rule.payoff()
    today = {name: Bonds(model.periods).today(claims) for name, claims in rule.option.claims.items()}
    return rule.payoff(float(rule.option.swaps(today)[0]))
