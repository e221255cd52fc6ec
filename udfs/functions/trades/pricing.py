"""Prices, and the evidence for them."""

from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import SIMULATION
from lmm_xl.pricing.results import Price
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.sampling import FEWEST_PATHS

from ...blocks.inputs import Inputs
from ...calculations.pricing import Pricing
from ...cells.notes import row_note
from ...cells.ranges import NA, Cell, Range, Table, message
from ..registry import worksheet_function

RANGES = "Ranges that hold a model or a market, trades, and any settings"
CONVERGENCE = (256, 64, 16, 4, 1)
PERCENTILES = (5, 25, 50, 75, 95)


@worksheet_function("=LMM_PRICE(N1:T600, V1:AB20)", range=RANGES)
def lmm_price(*ranges: Range) -> Table:
    """Today's price of each trade, with its standard error. A market is calibrated if a trade needs the model."""
    pricing = Pricing(Inputs(ranges))
    table: Table = [["trade", "price", "standard error", "note", "upper bound", "without call", "call value"]]
    for row, found in pricing.prices(pricing.sampling, pricing.upper_bound):
        if isinstance(found, LmmError):
            table.append([row.name, NA, NA, message(LmmError(found.message, found.place or row.place)), NA, NA, NA])
        else:
            bound = found.upper_bound.value if found.upper_bound else None
            note = row_note(pricing.notes(row, found))
            value, without = found.estimate.value, found.without_call
            call = None if without is None else value - without
            table.append([row.name, value, found.estimate.error, note, bound, without, call])
    has_calls = any(row.terms and row.terms.call_right for row in pricing.rows)
    return table if has_calls else [row[: 4 + pricing.upper_bound] for row in table]


@worksheet_function("=LMM_EXERCISE(N1:T600, V1:AB20)", range=RANGES)
def lmm_exercise(*ranges: Range) -> Table:
    """For each Bermudan or cancellable swap, the share of paths on which a swap starts or is called on each date."""
    pricing = Pricing(Inputs(ranges))
    timeline = pricing.curves.timeline
    table: Table = [["trade", "expiry", "start", "probability"]]
    for row, found in pricing.prices(pricing.sampling, pricing.upper_bound):
        if isinstance(found, Price) and isinstance(row.trade, ResolvedTrade):
            expiries = timeline.option_time(exercise_dates(timeline, row.trade).expiries) if found.exercises else ()
            for expiry, (start, share) in zip(expiries, found.exercises.items(), strict=True):
                table.append([row.name, max(0.0, float(expiry)), timeline.date(start), share])
        elif row.product == "bermudan" or (row.terms and row.terms.call_right):
            table.append([row.name, NA, NA, NA])
    return table


@worksheet_function("=LMM_CONVERGENCE(N1:T600, V1:AB20)", range=RANGES)
def lmm_convergence(*ranges: Range) -> Table:
    """Each simulated price at five numbers of paths, up to the setting, with two standard errors either side."""
    pricing = Pricing(Inputs(ranges))
    runs, stages = {}, Stages(sum(1 / share for share in CONVERGENCE))
    for share in CONVERGENCE if pricing.routing.needs_model else CONVERGENCE[-1:]:
        sampling = replace(pricing.sampling, paths=max(FEWEST_PATHS, pricing.sampling.paths // share))
        with stages.next(1 / share):
            prices = pricing.prices(sampling, pricing.upper_bound and share == 1)
        runs[sampling.total_paths] = prices
    table: Table = [["trade", "paths", "price", "standard error", "low", "high"]]
    for index, (row, last) in enumerate(runs[max(runs)]):
        for paths, prices in runs.items() if isinstance(last, Price) and last.engine == SIMULATION else []:
            found, cells = prices[index][1], list[Cell]([NA] * 4)
            if isinstance(found, Price):
                value, error = found.estimate.value, found.estimate.error
                cells = [value, error, value - 2 * error, value + 2 * error]
            table.append([row.name, paths, *cells])
    return table


@worksheet_function("=LMM_FAN(N1:T600)", range="Ranges that hold a model or a market, and any settings")
def lmm_fan(*ranges: Range) -> Table:
    """Each period's forward, and percentiles of its simulated fixing under the spot measure."""
    from lmm_xl.pricing.monte_carlo.fan import fixing_quantiles

    pricing = Pricing(Inputs(ranges))
    header = ["reset", "forward", *(f"{level}th" for level in PERCENTILES)]
    if pricing.is_model_free:  # the price report has a fan, which must not cost such a book a calibration
        return [list(header), ["No trade needs a model."]]
    periods = pricing.model.periods
    quantiles = fixing_quantiles(pricing.model, [level / 100 for level in PERCENTILES], pricing.sampling)
    rows = np.column_stack([periods.resets, periods.forwards, quantiles.T]).tolist()
    return [list(header), *([cell if np.isfinite(cell) else NA for cell in row] for row in rows)]
