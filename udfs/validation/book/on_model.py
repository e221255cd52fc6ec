"""The marks of trades that are priced on a model. Each guess may cost a calibration and a simulation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl import LmmError

from ..changes import HABIT, READING, Guess
from ..trials import Trials
from .comparison import Comparison
from .matching import Mark


def compare_on_model(trials: Trials, marks: Sequence[Mark], guess: Guess) -> Comparison:
    """The slack is three standard errors, theirs and ours combined. No match is closer than one."""
    numbers = [mark.number for mark in marks]
    if not marks:
        return Comparison.of(marks, guess, np.zeros(0), np.zeros(0))
    try:
        trial = trials.run(tuple(change for change in guess if change.what not in (READING, HABIT)), numbers)
    except LmmError as error:
        if not guess and len(numbers) == len(trials.expected["prices"]):
            raise
        if not guess:  # the vanillas can still be compared
            trials.variant(()).faults.update(dict.fromkeys(numbers, error))
        return Comparison.of(marks, guess, np.full(len(marks), np.nan), np.zeros(len(marks)))
    found = Comparison.of(marks, guess, trial.ours, trial.tolerances - [number.tolerance for number in numbers])
    return replace(found, grains=np.maximum(found.grains, found.slack / 3))
