"""The smallest changes that reconcile someone else's numbers with ours.

Each kind of number is settled in turn, and a later one may not unsettle an earlier.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lmm_xl import LmmError

from . import typos
from .changes import MODEL_CHOICES, READING, SETTING, Change, Guess, candidates, effective
from .expected import Number
from .trials import Trial, Trials

ODDS = 20.0  # against a match by chance, for it to count
_OF_THE_MODEL = (*MODEL_CHOICES, "engine")
TIES = 3  # carried on to the next kind


@dataclass(frozen=True)
class Effort:
    """The most changes; how many guesses are extended by every change; and how many pairs are tried on a forecast."""

    depth: int
    beam: int
    pairs: int


EFFORTS = {"curve": Effort(5, 6, 60), "caplets": Effort(4, 3, 30)}
CALIBRATING = Effort(2, 0, 6)  # where each trial is a calibration


@dataclass(frozen=True)
class Findings:
    """`guesses` pass on the kinds in `settled`. `near` come closest on the next kind, if there is one.

    `by_chance` means that too few numbers differ, or by too little, for a match to prove anything.
    """

    guesses: list[Guess]
    settled: list[str]
    near: list[Guess]
    by_chance: bool


def explain(trials: Trials) -> Findings:
    """Every kind of number but prices, which are explained trade by trade."""
    guesses: list[Guess] = [()]
    settled: list[str] = []
    by_chance = False
    for kind, numbers in trials.expected.items():
        if kind == "prices":
            continue
        starts = [trial for guess in guesses if (trial := trials.attempt(guess, numbers))]
        passing = [trial.guess for trial in starts if trial.passes]
        if not passing:
            if not starts:
                return Findings(guesses, settled, [], by_chance)
            search = _Search(trials, min(starts, key=lambda trial: trial.misfit), numbers, settled)
            passing = search.run()
            if not passing:
                return Findings(guesses, settled, search.nearest(), by_chance)
            by_chance |= not search.is_evidence(passing[0])
        guesses, settled = passing, [*settled, kind]
    return Findings(guesses, settled, [], by_chance)


def explain_prices(
    trials: Trials, given: Guess, numbers: Sequence[Number], only_model: bool
) -> tuple[list[Guess], bool]:
    """The guesses that add to `given` and reconcile some prices on a model, and whether they are more than chance.

    With `only_model`, other prices vouch for the market, and only the model's own settings are tried.
    """
    if (start := trials.attempt(given, numbers)) is None:
        return [], False
    search = _Search(trials, start, numbers, [kind for kind in trials.expected if kind != "prices"])
    passing = search.model_settings() if only_model else search.run()
    return passing, bool(passing) and search.is_evidence(passing[0])


class _Search:
    def __init__(self, trials: Trials, start: Trial, numbers: Sequence[Number], keep: Sequence[str]) -> None:
        self.trials, self.whole_start, self.numbers, self.keep = trials, start, numbers, keep
        self.kind, self.suspects = numbers[0].kind, 0
        self.effort, self.probe = EFFORTS.get(self.kind, CALIBRATING), numbers
        strikes = {number.key[1] for number in numbers} if self.kind == "caplets" else set()
        if 1 < len(strikes) < len({number.key for number in numbers}) / 2:  # each strike is stripped on its own
            worst = numbers[int(abs(start.misses).argmax())].key[1]
            self.probe = [number for number in numbers if number.key[1] == worst]
        self.start = trials.run(start.guess, self.probe)
        self.seen: dict[object, Trial | None] = {self._identity(start.guess): self.start}

    def _identity(self, guess: Guess) -> object:
        """Guesses that come to the same settings are one."""
        try:
            settings = effective(self.trials.variant(tuple(c for c in guess if c.what == SETTING)).inputs)
        except LmmError:
            return frozenset(guess)
        others = frozenset(change for change in guess if change.what != SETTING)
        return frozenset((k, v) for k, v in settings.items() if k not in ("conventions", "name")), others

    def _attempt(self, guess: Guess) -> Trial | None:
        return self.trials.attempt(guess, self.probe, self.keep)

    def _new(self, guesses: Iterable[Guess]) -> list[Trial]:
        found = []
        for guess in guesses:
            if (identity := self._identity(guess)) not in self.seen:
                self.seen[identity] = trial = self._attempt(guess)
                found += [trial] if trial else []
        return found

    def _extensions(self, guess: Guess) -> list[Guess]:
        used = {(change.what, change.key) for change in guess}
        changes = candidates(self.trials.variant(guess).inputs, self.numbers)
        return [(*guess, change) for change in changes if (change.what, change.key) not in used]

    def _passing(self, found: Iterable[Trial]) -> list[Guess]:
        whole = (
            self.trials.attempt(t.guess, self.numbers) if self.probe is not self.numbers else t
            for t in found
            if t.passes
        )
        return [trial.guess for trial in whole if trial and trial.passes]

    def _forecast(self, parent: Trial, children: Sequence[Trial]) -> list[Guess]:
        """The pairs of changes whose effects, added up, come closest."""
        effects = {c.guess[-1]: c.misses - parent.misses for c in children if abs(c.misses - parent.misses).max() > 0.1}
        pairs = [(a, b) for a, b in combinations(effects, 2) if (a.what, a.key) != (b.what, b.key)]
        pairs.sort(key=lambda pair: float(np.sum((parent.misses + effects[pair[0]] + effects[pair[1]]) ** 2)))
        return [(*parent.guess, *pair) for pair in pairs[: self.effort.pairs]]

    def run(self) -> list[Guess]:
        if not self.effort.beam and (passing := self._likeliest()):
            return self._simplest(passing)
        frontier, forecast, best = [self.start], list[Guess](), np.array([self.start.size, self.start.misfit])
        for depth in range(self.effort.depth):
            level, forecast = self._new(forecast), []
            if not self._passing(level):
                for rank, parent in enumerate(frontier):
                    extensions = self._extensions(parent.guess)
                    self._new(extensions)
                    tried = (self.seen[self._identity(guess)] for guess in extensions)
                    children = [t for t in dict.fromkeys(tried) if t and t.guess[:-1] == parent.guess and t.guess]
                    level += children
                    forecast += self._forecast(parent, children) if rank < 2 else []
            passing = self._passing(level)
            if not depth and self.effort.beam and (not passing or self.kind == "curve"):
                passing += self._typos()
            if passing:
                return self._simplest(passing)
            frontier = self._best(level)
            before, best = best, np.min([best, *(np.array([t.size, t.misfit]) for t in level)], axis=0)
            if depth and (best > 0.95 * before).all():
                break
        return []

    def model_settings(self) -> list[Guess]:
        """The single changes of the model's own settings that pass."""
        singles = self._extensions(self.start.guess)
        return self._passing(self._new(guess for guess in singles if guess[-1].key in _OF_THE_MODEL))

    def _likeliest(self) -> list[Guess]:
        """Where trials are dear: readings of their table, then the model's own settings, then a mistyped quote."""
        singles = self._extensions(self.start.guess)
        readings = [guess for guess in singles if guess[-1].what == READING]
        own = [guess for guess in singles if guess[-1].what != SETTING or guess[-1].key in _OF_THE_MODEL]
        return self._passing(self._new(readings)) or self._passing(self._new(own)) or self._typos()

    def _best(self, level: Sequence[Trial]) -> list[Trial]:
        """By each measure in turn, and no two alike."""
        orders = sorted(level, key=lambda trial: trial.misfit), sorted(level, key=lambda trial: trial.size)
        chosen: list[Trial] = []
        for trial in (trial for pair in zip(*orders, strict=True) for trial in pair):
            if len(chosen) < self.effort.beam and all(abs(trial.misses - other.misses).max() > 0.1 for other in chosen):
                chosen.append(trial)
        return chosen

    def _typos(self) -> list[Guess]:
        if any(change.solved for change in self.start.guess):
            return []
        quotes = typos.suspects(self.trials.variant(self.start.guess).inputs, self.kind, "curve" in self.keep)
        self.suspects = len(quotes)
        solved = typos.solve(self.start, quotes, self._attempt)
        self.seen |= {trial.guess: trial for trial in solved}
        return self._passing(solved)

    def _simplest(self, passing: list[Guess]) -> list[Guess]:
        """Without any change that is not needed, and with every other change that serves as well."""
        fixed, guess = len(self.start.guess), min(passing, key=_cost)
        for change in guess[fixed:] if len(guess) > fixed + 1 else []:
            shorter = tuple(other for other in guess if other != change)
            guess = shorter if self._passing(filter(None, [self._attempt(shorter)])) else guess
        passing = [*passing, guess]
        for change in guess[fixed:] if len(guess) > fixed + 1 and self.effort.beam else []:
            passing += self._passing(self._new(self._extensions(tuple(c for c in guess if c != change))))
        least = min(map(_cost, passing))
        return sorted({frozenset(g): g for g in passing if _cost(g) < least + 0.1}.values(), key=_cost)

    def is_evidence(self, guess: Guess) -> bool:
        """A wrong guess of about the right size mends a row that is n tolerances off once in n + 1 times.

        A fitted value mends one row for nothing.
        """
        rows: dict[object, float] = {}
        for number, miss in zip(self.numbers, abs(self.whole_start.misses), strict=True):
            rows[number.key] = max(rows.get(number.key, 0.0), miss if miss > 1 else 0.0)
        logs, size = np.sort(np.log1p(list(rows.values()))), abs(self.start.misses).max()
        moves = (abs(trial.misses - self.start.misses).max() for trial in self.seen.values() if trial)
        rivals = max(1, sum(size / 10 < move < size * 10 for move in moves))
        fitted = sum(change.solved for change in guess[len(self.start.guess) :])
        return bool(logs[: len(logs) - fitted].sum() > np.log(ODDS * rivals * (1 + fitted * self.suspects)))

    def nearest(self) -> list[Guess]:
        """Those that take away at least half of the differences, each by more than its simpler rivals."""
        close = [trial for trial in self.seen.values() if trial and trial.size < self.start.size / 2]
        close.sort(key=lambda trial: trial.size * 2 ** len(trial.guess))
        return [trial.guess for trial in close[:TIES]]


def _cost(guess: Sequence[Change]) -> float:
    """A setting that the user can make beats a reading of their table that does the same."""
    return sum(
        1.2 if change.what == READING and change.key == "compounding" else 1 + 0.01 * change.solved for change in guess
    )
