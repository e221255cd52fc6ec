"""Their marks against our values, under any guess at what the whole book does otherwise."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmm_xl import LmmError
from lmm_xl.numerics import progress
from lmm_xl.numerics.arrays import Flags, Floats, Values

from ...blocks.inputs import Inputs
from ...calculations.sources import pricing_sources
from ..changes import DISCOUNTING, HABIT, READING, Guess, apply
from .booking import confusions
from .matching import Mark
from .valuation import Valuation
from .valuing import declared_accrued, methods, premiums
from .variant import Variant, moves

KEPT = 16  # valuations


@dataclass(frozen=True, eq=False)
class Comparison:
    """By mark. `ours` is in their units, which are `scales` times our own, and is NaN where we have no price.

    A tolerance is the mark's `rounding` plus `slack`, which is what two sound systems may differ by. No match is
    counted as closer than its `grain`.
    """

    theirs: Floats
    ours: Floats
    scales: Floats
    rounding: Floats
    slack: Floats
    grains: Floats

    @classmethod
    def of(cls, marks: Sequence[Mark], guess: Guess, values: Floats, slack: Floats) -> "Comparison":
        """`values` and `slack` are in our own units."""
        theirs, rounding, grains, sizes = (
            np.array([(mark.number.value, mark.rounding, mark.grain, mark.notional) for mark in marks]).reshape(-1, 4).T
        )
        readings = {change.key: change.value for change in guess if change.what == READING}
        scales = readings.get("prices price scale", 1.0) * (readings.get("notional", sizes) / sizes)
        return cls(theirs, values * scales, scales, rounding, slack * abs(scales), grains)

    def widened(self, leeway: Values) -> "Comparison":
        return replace(self, slack=self.slack + leeway)

    @cached_property
    def gaps(self) -> Floats:
        return self.theirs - self.ours

    @cached_property
    def tolerances(self) -> Floats:
        return self.rounding + self.slack + 1e-15

    @cached_property
    def agrees(self) -> Flags:
        return abs(self.gaps) <= self.tolerances

    @cached_property
    def differs(self) -> Flags:
        """A mark that has no price neither agrees nor differs."""
        return abs(self.gaps) > self.tolerances


class Vanillas:
    """The marks of the trades that are priced off the quotes. Each guess costs a bootstrap and no calibration."""

    def __init__(self, inputs: Inputs, marks: Sequence[Mark], base: Valuation) -> None:
        self.inputs, self.marks, self.base = inputs, marks, base
        self._valuations: OrderedDict[frozenset[object], Valuation] = OrderedDict()
        self._values: dict[frozenset[object], Floats] = {}
        self._slack = np.zeros(len(marks))
        if "price tolerance" not in inputs.settings.given:
            for index in np.flatnonzero(np.isfinite(base.values)).tolist():
                self._slack[index] = base.exposure(index).slack + 3 * marks[index].number.noise

    def valuation(self, guess: Guess) -> Valuation:
        """On the market that a guess makes. It raises if there is none."""
        changes = tuple(change for change in guess if change.what not in (READING, HABIT))
        if not (key := frozenset[object](changes)):
            return self.base
        if key not in self._valuations:
            market = pricing_sources(apply(self.inputs, changes)).quoted
            if any(change.key == DISCOUNTING for change in changes):
                market = replace(market, curves=replace(market.curves, discounting=market.curves.projection))
            self._valuations[key] = self.base.on(market)
        self._valuations.move_to_end(key)
        if len(self._valuations) > KEPT:
            self._valuations.popitem(last=False)
        return self._valuations[key]

    def compare(self, guess: Guess) -> Comparison:
        """Under a guess that makes the input invalid, no trade has a price."""
        key = frozenset[object](change for change in guess if change.what != READING)
        if key not in self._values:
            progress.report(0.0)  # so that a long search can be stopped
            try:
                valuation, habits = self.valuation(guess), [change.key for change in guess if change.what == HABIT]
                self._values[key] = valuation.values - declared_accrued(valuation)
                self._values[key] += sum(habit_moves(valuation, habits).values() if habits else ())
            except LmmError:
                self._values[key] = np.full(len(self.marks), np.nan)
        return Comparison.of(self.marks, guess, self._values[key], self._slack)


def usual_variants(valuation: Valuation, index: int) -> Iterator[Variant]:
    """The ordinary ways to book or value a vanilla otherwise, apart from its size."""
    trade, _ = valuation.priced(index)
    if terms := valuation.terms[index]:
        yield from confusions(valuation.timeline, terms, trade)
    yield from premiums(valuation.market.curves, trade)
    yield from methods(valuation, index)


def habit_moves(valuation: Valuation, texts: Sequence[str] | None = None) -> dict[str, Floats]:
    """What each habit, or each with one of these texts, adds to every trade's value."""
    variants = [
        (index, variant)
        for index in np.flatnonzero(np.isfinite(valuation.values)).tolist()
        for variant in usual_variants(valuation, index)
        if variant.habit and (texts is None or variant.text in texts)
    ]
    found: dict[str, Floats] = {}
    for (index, variant), move in zip(variants, moves(valuation, variants).tolist(), strict=True):
        found.setdefault(variant.text, np.zeros(len(valuation.values)))[index] = move
    return found
