"""Trades priced together on one set of paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, info, warning
from lmm_xl.model.model import Model
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import LONGSTAFF_SCHWARTZ, SIMULATION, Engine
from lmm_xl.pricing.exercise.call_rule import CallRule
from lmm_xl.pricing.exercise.rule import ExerciseRule
from lmm_xl.pricing.exercise.rules import Rule, under_rule
from lmm_xl.pricing.exercise.two_variable_state import Tabulated
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.cancellable import Cancellable
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.payoffs.payoff import Exercisable, Payoff
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling

from .biased_regressions import BIASED_REGRESSIONS, Batches
from .bounds import DualityGap, RuleFit
from .call_gap import CallGap
from .shared_paths import HOPELESS_DRIFT, SharedPaths, Simulated, simulate

WILD_VARIANCE = 3.0  # of a log fixing: 32% vol over 30 years, or 55% over 10
DOUBTFUL_SHORTFALL, HOPELESS_SHORTFALL = 0.005, 0.05
DOUBTFUL_UNREACHED = 0.001  # a bond then comes out two or three times this too low

Payoffs = Mapping[int, Payoff | Exercisable]  # by the trade's index
Results = dict[int, Price | LmmError]


def by_simulation(
    model: Model, trades: Sequence[ResolvedTrade], payoffs: Payoffs, sampling: Sampling, engine: Engine, dual: bool
) -> Results:
    """The price or the error of each trade that has a payoff here, by its index. `dual` adds upper bounds."""
    return _Pricer(model, trades, sampling, engine.exercise_method, dual).prices(payoffs)


@dataclass(frozen=True)
class _Extras:
    """The simulations that one Bermudan or cancellable swap needs beside the shared one."""

    fit: RuleFit
    gap: DualityGap | CallGap | None
    batches: Batches | None

    @property
    def work(self) -> float:
        return sum(part.work for part in (self.fit, self.gap, self.batches) if part)


@dataclass(frozen=True)
class _Pricer:
    model: Model
    trades: Sequence[ResolvedTrade]
    sampling: Sampling
    method: str  # of exercise
    dual: bool

    def prices(self, payoffs: Payoffs) -> Results:
        """Set up every simulation, and run them. Trades that cannot be set up are refused, and the rest start anew."""
        model, sampling = self.model, self.sampling
        options = {i: option for i, option in payoffs.items() if isinstance(option, Exercisable)}
        try:
            first = sampling.laid_out_for
            unbumped = [payoff_of(first, self.trades[i]).claims for i in payoffs] if first and first.full_rank else []
            shared = SharedPaths(model, [payoff.claims for payoff in payoffs.values()], sampling, unbumped=unbumped)
            fits = {i: RuleFit(model, option, sampling, self.method) for i, option in options.items()}
            gaps = {i: _gap(model, option, sampling) for i, option in options.items() if self.dual}
        except LmmError as fault:
            return dict.fromkeys(payoffs, fault)
        if shared.drift > HOPELESS_DRIFT:  # without the longest trades, the numeraire is a nearer bond
            refusal = LmmError("at these vols it is too long for the terminal measure. Use the spot 'measure'.")
            return self._refusing(_longest(payoffs, shared), refusal, payoffs)
        try:
            biased = BIASED_REGRESSIONS.get(self.method)
            bermudans = {i: option for i, option in options.items() if isinstance(option, Bermudan)}
            batches = {i: Batches(model, option, sampling, biased) for i, option in bermudans.items()} if biased else {}
        except LmmError as fault:
            return self._refusing(options, fault, payoffs)
        results = self._run(payoffs, shared, {i: _Extras(fits[i], gaps.get(i), batches.get(i)) for i in options})
        if shared.simulation.unreached() > DOUBTFUL_UNREACHED:  # the longest trade's; each may have less
            results = {i: self._with_unreached(found, payoffs[i]) for i, found in results.items()}
        return results

    def _with_unreached(self, found: Price | LmmError, payoff: Payoff | Exercisable) -> Price | LmmError:
        """Say so if the paths miss a part of the value of the last bond that a trade depends on."""
        share = SharedPaths(self.model, [payoff.claims], self.sampling).simulation.unreached()
        if share <= DOUBTFUL_UNREACHED:
            return found
        text = f"{share:.1%} or more of its last bond's value lies on paths of low rates that are too rare to be drawn."
        if isinstance(found, LmmError):
            return LmmError(f"{text} Lower 'vol of vol', or use another 'method'.")
        return replace(found, notes=[*found.notes, warning(THIS_TRADE, f"{text} The standard error leaves that out.")])

    def _refusing(self, refused: Payoffs, fault: LmmError, payoffs: Payoffs) -> Results:
        others = {i: payoff for i, payoff in payoffs.items() if i not in refused}
        return dict.fromkeys(refused, fault) | (self.prices(others) if others else {})

    def _run(self, payoffs: Payoffs, shared: SharedPaths, extras: Mapping[int, _Extras]) -> Results:
        """Fit each Bermudan's rule, price every trade on the shared paths, and then finish each Bermudan."""
        rows = sum(len(claims) for payoff in payoffs.values() for claims in payoff.claims.values())
        work = self.sampling.paths * (shared.simulation.work() + rows)
        stages, rules = Stages(work + sum(each.work for each in extras.values())), dict[int, Rule]()
        for i, each in extras.items():
            with stages.next(each.fit.work):
                rules[i] = each.fit.run()
        plain = [each if isinstance(each, Payoff) else under_rule(self.model, rules[i]) for i, each in payoffs.items()]
        with stages.next(work):
            simulated = simulate(self.model, shared, plain)
        results: Results = {}
        for i, found in zip(payoffs, simulated, strict=True):
            if isinstance(found, LmmError):
                results[i] = found
                continue
            notional, steps = self.trades[i].notional, shared.simulation.grid.steps_per_period
            estimate = _scaled(found.estimate, notional)
            price = Price(estimate, SIMULATION, payoffs[i].strike, found.paying, found.heavy_tailed, steps)
            if (rule := rules.get(i)) is None:
                results[i] = replace(price, flows=found.frequencies)
            elif isinstance(rule, CallRule):
                results[i] = self._cancellable(price, found, notional, rule, extras[i], stages)
            else:
                results[i] = self._bermudan(price, found, notional, rule, extras[i], stages)
        return results

    def _cancellable(
        self, price: Price, found: Simulated, notional: float, rule: CallRule, extras: _Extras, stages: Stages
    ) -> Price:
        """A cancellable swap's price on the shared paths, with its calls, its value without them and any bound."""
        assert found.without_call
        if isinstance(extras.gap, CallGap):
            with stages.next(extras.gap.work):
                price = replace(price, upper_bound=_upper_bound(found.estimate, extras.gap.run(rule), notional))
        shares, cancelled = np.split(found.frequencies, [len(rule.option.starts)])
        return replace(
            price,
            exercises=dict(zip(rule.option.starts, shares, strict=True)),
            rule=rule,
            notes=self._wild_vols(rule.option),
            flows=np.append(found.without_call.frequencies, cancelled),
            without_call=notional * found.without_call.estimate.value,
        )

    def _bermudan(
        self, price: Price, found: Simulated, notional: float, rule: ExerciseRule, extras: _Extras, stages: Stages
    ) -> Price | LmmError:
        """A Bermudan's price on the shared paths, with its exercises and its upper bound."""
        if rule.shortfall > HOPELESS_SHORTFALL and not self._is_blind(rule):
            return LmmError(
                f"the rule of {self.method} loses {rule.shortfall:.0%} of its value. "
                f"Set 'exercise method' to {LONGSTAFF_SCHWARTZ}."
            )
        if isinstance(extras.gap, DualityGap):
            with stages.next(extras.gap.work):
                price = replace(price, upper_bound=_upper_bound(found.estimate, extras.gap.run(rule), notional))
        if not extras.batches:
            shares, flows = np.split(found.frequencies, 2)
            exercises = dict(zip(rule.option.starts, shares, strict=True))
            return replace(price, exercises=exercises, rule=rule, notes=self._rule_notes(rule), flows=flows)
        # A biased regression has a price of its own. The default's run has checked the simulation, and gave the bound.
        with stages.next(extras.batches.work):
            estimate, shares = extras.batches.run(rule.scale)
        return replace(
            price,
            estimate=_scaled(estimate, notional),
            exercises=dict(zip(rule.option.starts, shares, strict=True)),
            notes=[BIASED_REGRESSIONS[self.method].note(notional)],
        )

    def _is_blind(self, rule: ExerciseRule) -> bool:
        """Whether the rule cannot see a stochastic vol. It may then lose much without having failed."""
        return self.model.has_stochastic_vol and isinstance(rule.policy, Tabulated)

    def _rule_notes(self, rule: ExerciseRule) -> list[Note]:
        blind = ", which does not see the variance" * self._is_blind(rule)
        notes = [] if self.method == LONGSTAFF_SCHWARTZ else [info(THIS_TRADE, f"Exercise by {self.method}{blind}.")]
        notes += self._wild_vols(rule.option)
        if rule.shortfall > DOUBTFUL_SHORTFALL:
            text = f"its rule earns about {rule.shortfall:.1%} less than that of {LONGSTAFF_SCHWARTZ}."
            notes.append(warning(THIS_TRADE, text))
        return notes

    def _wild_vols(self, option: Exercisable) -> list[Note]:
        if self.model.fixing_variances[self.model.periods.resets <= option.times[-1]].max() > WILD_VARIANCE:
            return [warning(THIS_TRADE, "at these vols a rule can lose several percent. Check 'upper bound'.")]
        return []


def _gap(model: Model, option: Exercisable, sampling: Sampling) -> DualityGap | CallGap:
    if isinstance(option, Cancellable):
        return CallGap(model, option, sampling)
    assert isinstance(option, Bermudan)
    return DualityGap(model, option, sampling)


def _longest(payoffs: Payoffs, shared: SharedPaths) -> Payoffs:
    """Those that hold the simulation's last bond."""
    last = shared.simulation.grid.roots.shape[1]
    return {i: each for i, each in payoffs.items() if any(held.weights[:, last].any() for held in each.claims.values())}


def _scaled(estimate: Estimate, notional: float) -> Estimate:
    return Estimate(notional * estimate.value, abs(notional) * estimate.error, notional * estimate.runs)


def _upper_bound(lower: Estimate, gap: Estimate, notional: float) -> Estimate:
    return Estimate(notional * (lower.value + gap.value), abs(notional) * float(np.hypot(lower.error, gap.error)))
