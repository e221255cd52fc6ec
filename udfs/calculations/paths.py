"""The paths that some ranges ask for, and their checks as cells."""

from math import isfinite

import numpy as np

from lmm_xl import LmmError
from lmm_xl.export.layout import Layout
from lmm_xl.export.repricing import Repriced
from lmm_xl.export.run import Checks, Writer, export_paths
from lmm_xl.simulation.sampling import Sampling

from ..blocks.inputs import Inputs
from ..cells.notes import notes_block, warning_count
from ..cells.ranges import NA, Cell, Table, message
from .sources import pricing_sources

PASS, FAIL = "pass", "fail"
MARTINGALE = "time", "tenor", "price today", "mean", "standard error", "difference", "result"
REPRICING = "instrument", "expiry", "tenor", "strike", "quoted vol", "model vol", "simulated vol", "standard error"


class Paths:
    """Those of the ranges' model or market. `usual_count` applies if the setting `paths` is not given."""

    def __init__(self, inputs: Inputs, usual_count: int) -> None:
        self.inputs, self.model, settings = inputs, pricing_sources(inputs).model(), inputs.settings
        self.sampling = settings.fill(Sampling(usual_count), ("paths", "seed", "sequence", "scheme"))
        inputs.log.defaults.update({} if "paths" in settings.given else {"paths": usual_count})
        step, end, tenors = map(settings.given.get, ("path step", "path end", "path tenors"))
        self.layout = Layout.of(self.model.periods, step, end, tenors, inputs.log)

    @property
    def header(self) -> list[Cell]:
        return ["path", "time", "deflator", *(f"zero {tenor}" for tenor in self.layout.tenors)]

    def run(self, write: Writer | None = None) -> Checks:
        return export_paths(self.model, self.layout, self.sampling, write)

    def check_blocks(self, checks: Checks) -> Table:
        """The blocks summary, martingale, repricing and notes."""
        notes = [*checks.notes, *self.inputs.notes()]
        repricing: Table = [[*REPRICING, "difference", "note"], *map(_repriced_row, checks.repriced)]
        return [
            ["summary"],
            *summary(checks),
            ["warnings", warning_count(notes)],
            [],
            ["martingale"],
            list(MARTINGALE),
            *_martingale_rows(checks),
            [],
            ["repricing"],
            *repricing,
            [],
            *notes_block(notes),
        ]


def summary(checks: Checks) -> Table:
    """Keys and values. A difference in the repricing is the simulated vol less the model's."""
    test, layout = checks.martingale, checks.layout
    noisy = test.tested & (test.errors > 1e-12 * layout.today)
    misses = abs(test.means - layout.today)
    rows: Table = [
        ["paths", float(checks.paths)],
        ["rows a path", float(len(layout.times))],
        ["martingale test", FAIL if test.fails.any() else PASS],
        ["bonds tested", float(test.tested.sum())],
        ["largest miss", float(np.max(misses[test.tested] / layout.today[test.tested]))],
        ["most standard errors", float(np.max(misses[noisy] / test.errors[noisy], initial=0.0))],
        ["standard errors allowed", test.limit],
    ]
    gaps = {each.quote.place: each.simulated_vol - each.model_vol for each in checks.repriced if _is_priced(each)}
    rows.append(["quotes repriced", float(len(gaps))])
    if gaps:
        worst = max(gaps, key=lambda place: abs(gaps[place]))
        rows += [["largest difference", gaps[worst]], ["largest at", worst]]
        rows.append(["rms difference", float(np.sqrt(np.mean(np.square(list(gaps.values())))))])
    return rows


def _martingale_rows(checks: Checks) -> Table:
    test, layout = checks.martingale, checks.layout
    tenors, table = ["deflator", *map(str, layout.tenors)], []
    for row, bond in np.argwhere(test.tested).tolist():
        today, mean, error = (float(each[row, bond]) for each in (layout.today, test.means, test.errors))
        result = FAIL if test.fails[row, bond] else PASS
        cells: list[Cell] = [float(layout.times[row]), tenors[bond], today, mean, error, mean - today, result]
        table.append(cells)
    return table


def _is_priced(found: Repriced) -> bool:
    return isfinite(found.model_vol + found.simulated_vol + found.error)


def _repriced_row(found: Repriced) -> list[Cell]:
    quote = found.quote
    terms: list[Cell] = [quote.instrument, quote.expiry, quote.tenor, found.strike, quote.vol]
    if _is_priced(found):
        return [*terms, found.model_vol, found.simulated_vol, found.error, found.simulated_vol - found.model_vol]
    if not isfinite(found.model_vol):
        return [*terms, *[NA] * 4, message(LmmError("the model gives this strike no time value.", quote.place))]
    fault = LmmError("no vol gives its mean over so few paths. Raise 'paths'.", quote.place)
    return [*terms, found.model_vol, *[NA] * 3, message(fault)]
