"""Whether one mistyped quote explains the differences, and what it should have been."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from lmm_xl import LmmError
from lmm_xl.market.vanilla.quotes import QuoteId

from ..blocks.inputs import Inputs
from ..blocks.market import VOL_BLOCKS
from ..calculations.calibration import calibration
from ..cells.ranges import Cell
from ..cells.values import bare_number, label, parse_number
from ..cells.words import heading
from .changes import EDIT, Change, Guess, apply
from .trials import Trial

LABELS = ("instrument", "tenor", "time", "date", "start", "strike")
SUSPECTS = 3  # that are solved for, of those that a first slope favours
CURVES = ("curve", "discount curve")

Attempt = Callable[[Guess], Trial | None]


@dataclass(frozen=True)
class Quoted:
    """A number of the input. One typed with its unit counts in percent."""

    position: tuple[int, int, int]  # block, row and column
    name: str
    cell: str
    value: float
    suffix: str

    def changed(self, value: float) -> Change:
        cell: Cell = f"{value!r}%" if self.suffix else value
        text = (
            f"{self.name} should be about {value:.10g}{self.suffix}, not {self.value:.10g}{self.suffix} ({self.cell})"
        )
        return Change(EDIT, self.cell, (*self.position, cell), text, solved=True)


def suspects(inputs: Inputs, kind: str, has_curve: bool) -> list[Quoted]:
    """A calibration is too dear to repeat for every vol, but a mistyped one stands out in its fit."""
    is_dear = kind in ("swaptions", "correlation")  # and these barely see the curve
    found = list(quoted_cells(inputs, *CURVES)) if not (has_curve or is_dear) else []
    if kind == "caplets":
        found += quoted_cells(inputs, "caps", "caplets")
    elif kind != "curve" and not inputs.blocks.named("model"):
        worst = sorted(
            calibration(inputs).fits.values(), key=lambda fit: -np.nan_to_num(abs(fit.error) / fit.quote.vol)
        )
        sizes = [fit.quote.vol * scale for fit in worst[:SUSPECTS] for scale in (1, 100, 1e4)]
        ill_fitted = {fit.quote.id for fit in worst[:SUSPECTS]}
        for quoted in quoted_cells(inputs, *VOL_BLOCKS):
            if np.isclose(quoted.value, sizes, 1e-9, 0).any() and ill_fitted & _read_from(inputs, quoted):
                found.append(quoted)
    return found


def _read_from(inputs: Inputs, quoted: Quoted) -> set[QuoteId]:
    """The vol quotes that a cell gives, which are those that change when it does. Only the reader knows the layout."""
    try:
        nudged = apply(inputs, (quoted.changed(quoted.value * (1 + 1e-6)),))
        return {quote.id for quote in set(inputs.market.all_quotes) - set(nudged.market.all_quotes)}
    except LmmError:  # it cannot change alone, as when a quote is given twice
        return set()


def quoted_cells(inputs: Inputs, *names: str) -> Iterator[Quoted]:
    """The numbers in the blocks of these names, apart from their labels."""
    for index, block in enumerate(inputs.blocks):
        words = [heading(cell) for cell in block.header]
        columns = [c for c, word in enumerate(words) if c and word not in LABELS] if block.name in names else []
        for r, row in enumerate(block.rows if columns else ()):
            for c in columns:
                if number := parse_number(row[c]):
                    name = " ".join(
                        label(row[i]) for i, word in enumerate(words) if not i or word in ("instrument", "tenor")
                    )
                    name = f"{block.name}, {name}" + (f", {label(block.header[c])}" if len(columns) > 1 else "")
                    suffix = "%" * (bare_number(row[c]) is None)
                    value = round(100 * number[0], 12) if suffix else number[0]
                    yield Quoted((index, r, c), name, block.address(r, c), value, suffix)


def solve(start: Trial, quotes: list[Quoted], attempt: Attempt) -> list[Trial]:
    """The best few corrections, each with as few digits as will do. They need not pass."""
    if np.isnan(start.ours).all():  # the quotes cannot be used at all, so look for a slipped decimal point
        slips = (
            attempt((*start.guess, q.changed(float(f"{q.value * f:.12g}")))) for q in quotes for f in (0.1, 0.01, 10)
        )
        return [trial for trial in slips if trial and trial.passes]
    screened = []
    for quoted in quotes:
        step = 1e-3 * abs(quoted.value) or 1e-5
        bumped = attempt((*start.guess, quoted.changed(quoted.value + step)))
        if bumped and (slope := (bumped.misses - start.misses) / step).any():
            left = start.misses - slope * (slope @ start.misses) / (slope @ slope)
            screened.append((float(left @ left), quoted, slope))
    found = []
    for _, quoted, slope in sorted(screened, key=lambda entry: entry[0])[:SUSPECTS]:
        value, trial = quoted.value, start
        for _ in range(8):
            step = -float(slope @ trial.misses / (slope @ slope))
            if not abs(step) * abs(slope).max() > 0.01:
                break
            moved = attempt((*start.guess, quoted.changed(value + step)))
            if moved is None:  # too far: such a quote is not even valid
                slope = 2 * slope
                continue
            value, slope, trial = value + step, (moved.misses - trial.misses) / step, moved
        for digits in range(1, 13) if trial.passes else [4] * (trial is not start):
            rounded = attempt((*start.guess, quoted.changed(float(f"{value:.{digits}g}"))))
            if rounded and (rounded.passes or not trial.passes):
                found.append(rounded)
                break
        if trial.passes and len(quotes) <= SUSPECTS:  # each try is a calibration
            break
    return found
