"""The causes that trades share: conventions, habits, the valuation date, the discount curve, and mistyped quotes.

Each listed change is priced once. Their effects and the quotes' slopes then forecast every combination, and only the
best few are priced in full.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, log
from typing import NamedTuple

import numpy as np

from lmm_xl import LmmError
from lmm_xl.numerics.arrays import Flags, Floats

from ..changes import HABIT, READING, Change, Guess, market_changes, price_readings
from .comparison import Comparison, Vanillas, habit_moves
from .one_trade import LOOSE, SLIP_ODDS, USUAL_ODDS
from .quotes import Quotes, Suspect
from .robust import best_steps, forecast, joint_steps, misfit

DEPTH, BEAM = 3, 2  # changes added at once, and guesses that are carried on to a further change
TRIED = 5  # of the forecasts from one guess
LISTED = log(20 * USUAL_ODDS)  # the cost of a listed change: about 20 have an effect of any one size
PROMISING = 12  # listed changes that are each forecast together with every quote
GROSS = 0.01  # a quote is no suspect if a move of this size would show in no mark that differs
SOLVER_STEPS = 7


@dataclass(frozen=True)
class Theory:
    """Some listed changes, and some quotes with their values. `rivals` counts the quotes that might have served."""

    listed: Guess = ()
    quotes: tuple[tuple[Suspect, float], ...] = ()
    rivals: int = 1

    @property
    def guess(self) -> Guess:
        return *self.listed, *(suspect.change(value) for suspect, value in self.quotes)

    @property
    def costs(self) -> list[float]:
        """For each change of `guess`, the log of the odds that it must beat, allowing for its rivals."""
        return [LISTED] * len(self.listed) + [
            log(SLIP_ODDS * self.rivals) + each.surprise(value) for each, value in self.quotes
        ]


class _Plan(NamedTuple):
    """A step that may be worth pricing, with its forecast score: listed changes, and a quote's column to solve for."""

    score: float
    listed: Guess
    column: int | None = None
    rivals: int = 1


def _listed_plans(gaps: Floats, floors: Floats, moves: dict[Change, Floats]) -> Iterator[_Plan]:
    """Each listed change by itself, and with its best two partners."""
    changes, effects = list(moves), np.array(list(moves.values())).reshape(len(moves), len(gaps))
    for i, (change, effect) in enumerate(moves.items()):
        yield _Plan(float(misfit(gaps - effect, floors)) + LISTED, (change,))
        pairs = forecast(gaps - effect, effects[:i], floors) + 2 * LISTED
        for j in np.argsort(pairs)[:2].tolist():
            if changes[j].key != change.key and READING not in (change.what, changes[j].what):
                yield _Plan(float(pairs[j]), (changes[j], change))


class SharedSearch:
    """`given` are changes that other numbers have proved, and `keeps` says whether a guess leaves those right."""

    def __init__(self, book: Vanillas, given: Guess, keeps: Callable[[Guess], bool]) -> None:
        self.book, self.given, self.keeps = book, given, keeps
        self.origin = book.compare(given)
        self.used: Flags = np.isfinite(self.origin.ours)

    def compare(self, theory: Theory) -> Comparison:
        return self.book.compare((*self.given, *theory.guess))

    @cached_property
    def effects(self) -> dict[Change, Floats]:
        """What each listed change adds to our values, in our own units."""
        base = self.book.valuation(self.given)
        found = {Change(HABIT, text, True, text): move for text, move in habit_moves(base).items()}
        for change in market_changes(self.book.inputs, base.timeline, base.market.quotes):
            if all((change.what, change.key) != (other.what, other.key) for other in self.given):
                found[change] = (self.book.compare((*self.given, change)).ours - self.origin.ours) / self.origin.scales
        return {change: move for change, move in found.items() if (abs(move) > self.origin.grains).any()}

    @cached_property
    def quotes(self) -> Quotes | None:
        try:
            return Quotes(self.book.inputs, self.book.base)
        except LmmError:
            return None

    def extend(self, theory: Theory, settled: Flags) -> Theory | None:
        """With the fewest further changes that are proved. The `settled` marks have causes of their own."""
        self.used = np.isfinite(self.origin.ours) & ~settled
        start, frontier = self.compare(theory), [theory]
        for _ in range(DEPTH):
            children = {frozenset(child.guess): child for parent in frontier for child in self._children(parent)}
            ranked = sorted(dict.fromkeys(map(self._pruned, children.values())), key=self._score)
            for child in ranked:
                # A theory that is proved may yet be a poor stand-in for part of a far better one.
                if self._score(child) >= min(self._score(ranked[0]) + LISTED, self._score(theory)):
                    break
                if self._is_proved(child, start):
                    return child
            least = min(map(self._score, frontier))
            if not (frontier := [child for child in ranked if self._score(child) < least][:BEAM]):
                break
        return None

    def twins(self, theory: Theory, change: Change) -> list[Change]:
        """The other listed changes that fit as well in its place."""
        own, found = self.effects.get(change, np.nan), []
        for other, effect in self.effects.items():
            if other != change and (abs(effect - own) <= self.origin.tolerances)[self.used].all():
                swapped = replace(theory, listed=tuple(other if each == change else each for each in theory.listed))
                found += [other] * (self._score(swapped) < self._score(theory) + 1)
        return found

    def _floors(self, comparison: Comparison) -> Floats:
        """Differences below these count as none. So does any of a mark that is not in use."""
        return np.where(self.used, np.maximum(comparison.grains, comparison.slack / 1000), np.inf)

    def _gaps(self, comparison: Comparison) -> Floats:
        return np.where(self.used, comparison.gaps, 0.0)

    def _score(self, theory: Theory) -> float:
        found = self.compare(theory)
        return float(misfit(self._gaps(found), self._floors(self.origin))) + sum(theory.costs)

    def _pruned(self, theory: Theory) -> Theory:
        """Without the changes that it does as well without."""
        shorter = [replace(theory, listed=tuple(c for c in theory.listed if c != each)) for each in theory.listed]
        shorter += [replace(theory, quotes=tuple(q for q in theory.quotes if q != each)) for each in theory.quotes]
        best = min(shorter, key=self._score, default=theory)
        return self._pruned(best) if self._score(best) < self._score(theory) else theory

    def _children(self, parent: Theory) -> Iterator[Theory]:
        """The parent with one more change, or with two that are forecast to do better together."""
        now = self.compare(parent)
        gaps, floors, moves = self._gaps(now), self._floors(self.origin), self._moves(parent)
        plans = [*_listed_plans(gaps, floors, moves), *self._quote_plans(parent, moves)]
        plans = sorted((plan for plan in plans if plan.score < misfit(gaps, floors)), key=lambda plan: plan.score)
        for _, listed, column, rivals in plans[:TRIED]:
            child = replace(parent, listed=(*parent.listed, *listed), rivals=max(parent.rivals, rivals))
            if column is not None and self.quotes and (suspect := self.quotes.suspect(column)):
                child = replace(child, quotes=(*child.quotes, (suspect, suspect.quoted.value)))
            elif column is not None:
                continue
            child = self._solved(child) if child.quotes else child
            yield child
            if self.compare(child).agrees[self.used].all() and self._score(child) < sum(child.costs) + 1:
                return  # nothing can fit better

    def _moves(self, parent: Theory) -> dict[Change, Floats]:
        """What each listed change that the parent may yet take would add to our values, in their units."""
        now, taken = self.compare(parent), {(change.what, change.key) for change in (*self.given, *parent.listed)}
        moves = {change: now.scales * effect for change, effect in self.effects.items()}
        for reading in price_readings() if all(change.what != READING for change in parent.listed) else ():
            moves[reading] = self.compare(replace(parent, listed=(*parent.listed, reading))).ours - now.ours
        return {c: np.where(self.used, move, 0.0) for c, move in moves.items() if (c.what, c.key) not in taken}

    def _quote_plans(self, parent: Theory, moves: dict[Change, Floats]) -> Iterator[_Plan]:
        """The best few quotes by themselves, and the best one after each of the most promising listed changes."""
        if not self.quotes:
            return
        now = self.compare(parent)
        gaps, floors = self._gaps(now), self._floors(self.origin)
        slopes = self.quotes.slopes.T * now.scales * self.used
        reach = (abs(slopes[:, now.differs]) * GROSS > now.tolerances[now.differs]).sum(axis=1)
        reach[[suspect.column for suspect, _ in parent.quotes]] = 0
        columns = np.flatnonzero(reach)
        nearest = sorted(moves, key=lambda change: float(misfit(gaps - moves[change], floors)))[:PROMISING]
        for first in ((), *((change,) for change in nearest if change.what != READING)) if len(columns) else ():
            left = gaps - sum(moves[change] for change in first)
            steps, scores = best_steps(left, slopes[columns], floors)
            gains = misfit(left, floors) - scores
            for j in np.lexsort((abs(steps), scores.round()))[: 1 if first else TRIED].tolist():
                if gains[j] > 2 and abs(steps[j]) < 1:
                    score = float(scores[j]) + LISTED * len(first) + log(SLIP_ODDS)
                    yield _Plan(score, first, int(columns[j]), int(np.sum(gains > gains[j] - 1)))

    def _solved(self, theory: Theory) -> Theory:
        """With its quotes fitted by Broyden's method, and then given as few digits as will do."""
        assert self.quotes
        suspects, values = [each for each, _ in theory.quotes], np.array([value for _, value in theory.quotes])

        def at(values: Floats) -> Theory:
            pairs = zip(suspects, values.tolist(), strict=True)
            return replace(theory, quotes=tuple((each, value) for each, value in pairs if value != each.quoted.value))

        now, floors = self.compare(at(values)), self._floors(self.origin)
        slopes = np.array([self.quotes.slopes[:, each.column] * each.per_unit for each in suspects])
        slopes, gaps = slopes * now.scales * self.used, self._gaps(now)
        units = np.array([10.0**-each.decimals for each in suspects])
        for _ in range(SOLVER_STEPS):
            steps = joint_steps(gaps, slopes, floors)
            if (abs(steps) < units / 20).all():
                values, gaps = values + steps, gaps - steps @ slopes
                break
            moved = self._gaps(self.compare(at(values + steps)))
            if np.isnan(moved).sum() > np.isnan(gaps).sum():  # too far: such a quote is not even valid
                slopes = 2 * slopes
                continue
            scaled = steps / units**2
            slopes = slopes + np.outer(scaled, np.nan_to_num(gaps - moved - steps @ slopes)) / (scaled @ steps)
            values, gaps = values + steps, moved
        for i, suspect in enumerate(suspects):
            short = [*suspect.slips, *(round(float(values[i]), digits) for digits in range(suspect.decimals + 2))]
            short = [value for value in short if value != suspect.quoted.value] or [suspect.quoted.value]
            scores = misfit(gaps - np.outer(np.array(short) - values[i], slopes[i]), floors)
            best = short[int(np.argmin(scores + [suspect.surprise(value) for value in short]))]
            gaps, values[i] = gaps - (best - values[i]) * slopes[i], best
        return at(values)

    def _is_proved(self, theory: Theory, start: Comparison) -> bool:
        """It spoils no mark, and each of its changes beats the odds by itself."""
        found, guess = self.compare(theory), theory.guess
        if (start.agrees & ~found.agrees).any():
            return False
        after = np.maximum(abs(found.gaps), found.grains)
        for change, cost in zip(guess, theory.costs, strict=True):
            without = self.book.compare((*self.given, *(other for other in guess if other != change)))
            before = np.maximum(abs(found.theirs - np.nan_to_num(without.ours)), found.grains)
            mended = self.used & found.agrees & ~without.agrees
            moved = self.used & found.agrees & ~(abs(found.ours - without.ours) < after / 2)
            missed = self.used & found.differs & ~(abs(found.ours - without.ours) < found.tolerances)
            if change.what == READING:  # a mark near 0 is near any small multiple of our price
                before = np.minimum(before, np.maximum(abs(found.theirs), after))
            # Chance alone brings a mark nearer by a factor of about e, and may choose which marks it mends.
            evidence = np.log(before / after)[moved].sum() - max(int(moved.sum()) - 1, 0)
            evidence -= log(comb(int(mended.sum() + missed.sum()), int(mended.sum())))
            is_loose = not (after <= 1.2 * found.grains)[moved].any()
            if evidence < cost + log(LOOSE) * is_loose or (change.solved and not mended.any()):
                return False
        from_one_mark = np.sum(found.agrees & self.origin.differs) < 2
        if from_one_mark and any(value not in suspect.slips for suspect, value in theory.quotes):
            return False
        return self.keeps((*self.given, *guess))
