"""Vols and correlations from a history of curves."""

from ...blocks.inputs import Inputs
from ...cells.notes import notes_block, warning_count
from ...cells.ranges import Range, Table
from ..registry import worksheet_function

COMPONENTS = 10
RANGES = "Ranges that hold a history and its settings"


@worksheet_function("=LMM_CORR_HISTORY(A1:AG700)", range=RANGES)
def lmm_corr_history(*ranges: Range) -> Table:
    """Estimate from a history of curves. The result has the blocks correlation, volatilities, components, summary
    and notes."""
    inputs = Inputs(ranges)
    study = inputs.market.study()
    found, forwards = study.estimate, study.forwards
    resets = [reset.years for reset in forwards.resets]
    values, vectors = found.components()
    shares = values / values.sum()
    components = zip(values.tolist(), shares.tolist(), shares.cumsum().tolist(), vectors[:COMPONENTS], strict=False)
    notes = inputs.notes()
    return [
        ["correlation"],
        ["reset", *resets],
        *([reset, *row] for reset, row in zip(resets, found.matrix.tolist(), strict=True)),
        [],
        ["volatilities"],
        ["reset", "vol", "mean forward"],
        *map(list, zip(resets, found.vols.tolist(), forwards.levels.mean(axis=0).tolist(), strict=True)),
        [],
        ["components"],
        ["component", "eigenvalue", "share", "cumulative share", *resets],
        *([float(number), *row[:3], *row[3].tolist()] for number, row in enumerate(components, 1)),
        [],
        ["summary"],
        ["warnings", warning_count(notes)],
        ["first day", forwards.dates[0].item()],
        ["last day", forwards.dates[-1].item()],
        ["changes", float(found.changes)],
        ["changes a year", study.a_year],
        ["forwards", float(len(resets))],
        ["vols are", "normal" if study.shift is None else "shifted" if study.shift else "lognormal"],
        [],
        *notes_block(notes),
    ]


@worksheet_function("=LMM_HISTORY_FORWARDS(A1:AG700)", range=RANGES)
def lmm_history_forwards(*ranges: Range) -> Table:
    """The forwards that LMM_CORR_HISTORY estimates from: a row for each day used, and a column for each reset."""
    forwards = Inputs(ranges).market.study().forwards
    rows = zip(forwards.dates.tolist(), forwards.levels.tolist(), strict=True)
    return [["date", *(f"{reset} (forward)" for reset in forwards.resets)], *([date, *row] for date, row in rows)]
