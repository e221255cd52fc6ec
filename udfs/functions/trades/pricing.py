"""Prices, and the evidence for them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.problem import Market
from lmm_xl.diagnostics import BlockId, Note, info, warning, warnings_first, warnings_in
from lmm_xl.model.model import Model
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import SIMULATION, Engine
from lmm_xl.pricing.notes import price_notes
from lmm_xl.pricing.pricer import price
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.sampling import FEWEST_PATHS, Sampling

from ...blocks.inputs import VOL_BLOCKS, Inputs
from ...blocks.trades import TradeRow, read_trades
from ...cells.notes import row_note
from ...cells.ranges import NA, Cell, Range, Table, message
from ...settings.catalogue import PRICING_KEYS
from ..memory import remembered
from ..model.calibration import calibration
from ..registry import worksheet_function

RANGES = "Ranges that hold a model or a market, trades, and any settings"
CONVERGENCE = (256, 64, 16, 4, 1)
PERCENTILES = (5, 25, 50, 75, 95)


class Pricing:
    """The model and the trades of some ranges. `warning` goes beside every price."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.warning = inputs, ""
        self.market: Market | None = None  # once the model has been calibrated from one

    @property
    def sampling(self) -> Sampling:
        return self.inputs.sampling

    @property
    def engine(self) -> Engine:
        settings = self.inputs.settings
        engine: Engine = settings.fill(Engine(settings.get("engine", "auto")), ())
        return engine

    @property
    def upper_bound(self) -> bool:
        return self.inputs.settings.get("upper bound", False)

    @cached_property
    def model(self) -> Model:
        periods = (model := self._model()).periods
        curves = periods.curves
        fixings = self.inputs.fixings_on(periods.timeline)
        return replace(model, periods=replace(periods, curves=replace(curves, fixings=fixings))) if fixings else model

    def _model(self) -> Model:
        inputs = self.inputs
        if not inputs.blocks("model"):
            if not inputs.blocks(*VOL_BLOCKS):
                raise LmmError(
                    "there is no 'model' block, nor vols to calibrate one to. Add LMM_CALIBRATE's result or input."
                )
            done = calibration(inputs)
            model, self.market = done.model, done.market
            if count := sum(note.startswith("Warning") for note in inputs.notes()):
                self.warning = f"Warning: the input or its calibration has {count} warning(s): see LMM_NOTES."
            return model
        model, given = inputs.model, inputs.settings.given
        dated = model.periods.timeline.valuation_date
        if dated and given.get("valuation date", dated) != dated:
            raise LmmError(f"the model is of {dated}. Calibrate again, or remove this.", "settings, valuation date")
        unused = [
            block.name for block in inputs.blocks("curve", "discount curve", "correlation", "history", *VOL_BLOCKS)
        ]
        unused += [key for key in given if key not in (*PRICING_KEYS, "valuation date")]
        if unused:
            self.warning = f"Warning: priced on the model block, so '{unused[0]}' is not used."
            inputs.note(f"Warning: model: as there is one, these are not used: {', '.join(unused)}.")
        return model

    @cached_property
    def rows(self) -> list[TradeRow]:
        blocks, timeline, notes = self.inputs.require("trades"), self.model.periods.timeline, list[Note]()
        rows = read_trades(blocks, timeline, notes)
        for note in (*notes, info(BlockId.TRADES, f"{len(rows)} read.")):
            self.inputs.note(note)
        _ = self.engine, self.sampling  # so that their defaults are noted
        if not self.warning and warnings_in(self.inputs.notes()):
            self.warning = "Warning: the input has a warning: see LMM_NOTES."
        return rows

    def prices(self, sampling: Sampling, upper_bound: bool) -> list[tuple[TradeRow, Price | LmmError]]:
        trades = [row.trade for row in self.rows if isinstance(row.trade, ResolvedTrade)]
        content = "prices", self.inputs.content(), sampling, upper_bound
        found = iter(remembered(content, lambda: price(self.model, trades, sampling, self.engine, upper_bound)))
        return [(row, next(found) if isinstance(row.trade, ResolvedTrade) else row.trade) for row in self.rows]

    @cached_property
    def _has_smile(self) -> bool:
        """Whether the quotes have one that the model lacks."""
        inputs = self.inputs
        if self.model.smile:
            return False
        if inputs.blocks("model"):
            return any(row[0] == "smile rms error" for block in inputs.blocks("summary") for row in block.rows)
        return len(inputs.market.cap_quotes) > len(inputs.market.cap_targets) or bool(inputs.market.smile_quotes)

    def notes(self, row: TradeRow, found: Price) -> list[Note]:
        """Those on the input, on the price and on the trade's terms, with the warnings first."""
        assert isinstance(row.trade, ResolvedTrade)
        on_input = [warning(THIS_TRADE, self.warning.removeprefix("Warning: "))] if self.warning else []  # LEGACY
        on_price = price_notes(
            self.model, row.trade, found, self.sampling, self.engine, self.upper_bound, self._has_smile
        )
        return warnings_first([*on_input, *on_price, *row.notes])


@worksheet_function("=LMM_PRICE(N1:T600, V1:AB20)", range=RANGES)
def lmm_price(*ranges: Range) -> Table:
    """Today's price of each trade, with its standard error. A market is calibrated first."""
    pricing = Pricing(Inputs(ranges))
    table: Table = [["trade", "price", "standard error", "note", "upper bound"]]
    for row, found in pricing.prices(pricing.sampling, pricing.upper_bound):
        if isinstance(found, LmmError):
            table.append([row.name, NA, NA, message(LmmError(found.message, found.place or row.place)), NA])
        else:
            bound = found.upper_bound.value if found.upper_bound else None
            note = row_note(pricing.notes(row, found))
            table.append([row.name, found.estimate.value, found.estimate.error, note, bound])
    return table if pricing.upper_bound else [row[:-1] for row in table]


@worksheet_function("=LMM_EXERCISE(N1:T600, V1:AB20)", range=RANGES)
def lmm_exercise(*ranges: Range) -> Table:
    """For each Bermudan, the share of paths that exercise into the swap of each start date."""
    pricing = Pricing(Inputs(ranges))
    timeline = pricing.model.periods.timeline
    table: Table = [["trade", "expiry", "start", "probability"]]
    for row, found in pricing.prices(pricing.sampling, pricing.upper_bound):
        if isinstance(found, Price):
            for start, share in found.exercises.items():
                table.append([row.name, max(0.0, float(timeline.expiry(start))), timeline.date(start), share])
        elif row.product == "bermudan":
            table.append([row.name, NA, NA, NA])
    return table


@worksheet_function("=LMM_CONVERGENCE(N1:T600, V1:AB20)", range=RANGES)
def lmm_convergence(*ranges: Range) -> Table:
    """Each simulated price at five numbers of paths, up to the setting, with two standard errors either side."""
    pricing = Pricing(Inputs(ranges))
    runs, stages = {}, Stages(sum(1 / share for share in CONVERGENCE))
    for share in CONVERGENCE:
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
    periods = pricing.model.periods
    quantiles = fixing_quantiles(pricing.model, [level / 100 for level in PERCENTILES], pricing.sampling)
    header = ["reset", "forward", *(f"{level}th" for level in PERCENTILES)]
    rows = np.column_stack([periods.resets, periods.forwards, quantiles.T]).tolist()
    return [list(header), *([cell if np.isfinite(cell) else NA for cell in row] for row in rows)]
