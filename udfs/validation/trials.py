"""Trying a guess: how far their numbers then are from ours."""

from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lmm_xl import LmmError
from lmm_xl.numerics import progress
from lmm_xl.numerics.arrays import Floats

from ..blocks.inputs import Inputs
from .changes import READING, Guess, apply
from .expected import Number
from .recompute import Recomputation

FAR = 1e6  # tolerances, for a number that we cannot compute
KEPT = 24
TYPICAL_TRIALS = 60


@dataclass(frozen=True, eq=False)
class Trial:
    """`misses` are their values less ours, in tolerances."""

    guess: Guess
    ours: Floats
    tolerances: Floats
    misses: Floats

    @property
    def passes(self) -> bool:
        return bool(abs(self.misses).max() <= 1)

    @property
    def size(self) -> float:
        return float(np.sqrt(np.mean(self.misses**2)))

    @property
    def misfit(self) -> float:
        """Unlike `size`, this rewards a guess that puts some of the numbers right."""
        return float(np.log1p(abs(self.misses)).mean())


class Trials:
    def __init__(self, inputs: Inputs, expected: Mapping[str, Sequence[Number]]) -> None:
        self.inputs, self.expected, self.count = inputs, expected, 0
        self._variants: OrderedDict[frozenset[object], Recomputation] = OrderedDict()
        self._base, self._stages = Recomputation(inputs), progress.Stages(1.0)
        self.refusals: dict[str, LmmError] = {}

    def variant(self, guess: Guess) -> Recomputation:
        key = frozenset(change for change in guess if change.what != READING)
        if not key:
            return self._base
        if key not in self._variants:
            self._variants[key] = Recomputation(apply(self.inputs, guess))
        self._variants.move_to_end(key)
        if len(self._variants) > KEPT:
            self._variants.popitem(last=False)
        return self._variants[key]

    def run(self, guess: Guess, numbers: Sequence[Number]) -> Trial:
        """The numbers are of one kind."""
        variant, readings = self.variant(guess), {c.key: c.value for c in guess if c.what == READING}
        try:
            ours = variant.values(numbers, readings)
        except LmmError as error:
            if guess or numbers[0].kind not in ("curve", "caplets"):
                raise
            # Quotes that cannot be used as they stand may have a slip in them, or be of another vol type.
            ours, self.refusals[numbers[0].kind] = np.full(len(numbers), np.nan), error
        tolerances = variant.tolerances(numbers, readings)
        misses = (np.array([number.value for number in numbers]) - ours) / tolerances
        lost = ~np.isfinite(misses)
        moved = any(key.startswith(numbers[0].kind) and key.endswith("offset") for key in readings)
        unmoved = {key: value for key, value in readings.items() if not key.endswith("offset")}
        excused = moved and _is_edge(numbers, lost) and np.isfinite(variant.values(numbers, unmoved)[lost]).all()
        return Trial(guess, ours, tolerances, np.where(lost, 0.0 if excused else FAR, misses))

    def attempt(self, guess: Guess, numbers: Sequence[Number], keep: Sequence[str] = ()) -> Trial | None:
        """None if the guess makes the input invalid, or spoils the kinds that it must keep right."""
        self.count += 1
        # A search has no known length, so progress only tends to 1.
        with self._stages.next(TYPICAL_TRIALS / (self.count + TYPICAL_TRIALS) / (self.count + TYPICAL_TRIALS - 1)):
            try:
                kept = all(self.run(guess, self.expected[kind]).passes for kind in keep)
                trial = self.run(guess, numbers) if kept else None
            except LmmError:
                trial = None
            progress.report(1.0)
        return trial


def _is_edge(numbers: Sequence[Number], lost: NDArray[np.bool_]) -> bool:
    """Moving a column by a period leaves the numbers of one label without a counterpart."""
    width = 1 if numbers[0].kind == "caplets" else 2
    labels = [set(number.key[:width]) - {None} for number, gone in zip(numbers, lost, strict=True) if gone]
    return bool(labels) and not lost.all() and bool(set.intersection(*labels))
