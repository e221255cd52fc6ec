"""Tables drawn from a calibrated model."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import located
from lmm_xl.market.vanilla.quotes import Quote, cap_strike
from lmm_xl.model import views
from lmm_xl.model.ageing import terminal_correlation
from lmm_xl.model.model import Model
from lmm_xl.model.options import scenarios
from lmm_xl.model.smiles import Sabr, StochasticVolatility
from lmm_xl.model.swaptions import Swaps
from lmm_xl.numerics.arrays import Floats

from ...blocks.inputs import Inputs
from ...cells.ranges import NA, Cell, Range, Table
from ...cells.values import bare_number, read_start, read_tenor
from ...cells.words import choose
from ..arguments import single
from ..registry import worksheet_function


def _columns(header: Sequence[Cell], *columns: Iterable[Cell]) -> Table:
    return [list(header), *map(list, zip(*columns, strict=True))]


def _by_reset(resets: Floats, matrix: Floats) -> Table:
    rows = ([None if value != value else value for value in row] for row in matrix.tolist())
    return [["reset", *resets], *([reset, *row] for reset, row in zip(resets, rows, strict=True))]


def _grid(inputs: Inputs, time: float) -> Table:
    model, periods = inputs.model, inputs.model.periods
    return _columns(
        ("reset", "payment", "accrual", "forward", "discount factor", "shift"),
        model.resets,
        periods.timeline.option_time(periods.points[2:]),
        periods.accruals[1:],
        periods.forwards[1:],
        periods.discounts[2:],
        model.shifts[1:],
    )


def _terminal_correlation(of_rates: bool) -> Callable[[Inputs, float], Table]:
    def view(inputs: Inputs, time: float) -> Table:
        if time <= 0:
            raise LmmError('it accumulates up to a time. Give one: LMM_VIEW(model, "terminal correlation", 5).')
        resets = inputs.model.resets
        return _by_reset(resets[resets >= time], terminal_correlation(inputs.model, time, of_rates))

    return view


def _expiry_labels(model: Model, time: float) -> dict[int, Cell]:
    """By period, for those that have yet to fix: the tenor from `time` if that is a reset, or else years."""
    resets, now = model.periods.resets, views.current_period(model, time)
    on_grid = resets[now] == time
    return {i: str(model.periods.tenor(i - now)) if on_grid else resets[i] - time for i in range(now + 1, len(resets))}


def _caplets(inputs: Inputs, time: float) -> Table:
    labels = _expiry_labels(inputs.model, time).values()
    return _columns(("expiry", "vol"), labels, map(_or_na, views.quoted_caplet_vols(inputs.model, time)))


def _or_na(vol: float) -> Cell:
    return NA if np.isnan(vol) else vol


def _swaptions(inputs: Inputs, time: float) -> Table:
    model = inputs.model
    cells = {terms: _or_na(vol) for terms, vol in views.quoted_swaption_vols(model, time).items()}
    starts, lengths = (dict.fromkeys(tenors) for tenors in zip(*cells, strict=True))
    labels = {model.periods.tenor(i): label for i, label in _expiry_labels(model, time).items()}
    rows = ([labels.get(start, str(start)), *(cells.get((start, length)) for length in lengths)] for start in starts)
    return [["expiry", *map(str, lengths)], *rows]


def _some_periods(model: Model, years: Sequence[float], last: int) -> list[int]:
    """The periods that start after these years; on a short grid, an even spread up to `last`."""
    periods = [round(year / model.periods.timeline.conventions.period.years) for year in years]
    if periods[-1] > last or len(set(periods)) < len(periods):
        periods = [round(step) for step in np.linspace(min(periods[0], last), last, len(periods))]
    return periods


def _vol_curves(inputs: Inputs, time: float) -> Table:
    model = inputs.model
    later = _some_periods(model, (0, 1, 3, 5), len(model.resets) // 2)
    count = len(model.resets) - later[-1]
    return _columns(
        ("expiry", *(f"in {model.periods.tenor(i)}" if i else "now" for i in later)),
        model.resets[:count],
        *(views.remaining_caplet_vols(model, model.periods.resets[i])[:count] for i in later),
    )


def _correlation_curves(inputs: Inputs, time: float) -> Table:
    model = inputs.model
    chosen = [max(1, i) for i in _some_periods(model, (1, 2, 5, 10), len(model.resets))]
    header = ("reset", *(f"with {model.periods.tenor(i)}" for i in chosen))
    return _columns(header, model.resets, *(model.correlation[i - 1] for i in chosen))


def _smile_parameters(inputs: Inputs, time: float) -> Table:
    model = inputs.model
    if isinstance(model.smile, StochasticVolatility):
        found = views.forward_smiles(model, model.smile)
        return _columns(("reset", *found), model.resets, *found.values())
    if not isinstance(model.smile, Sabr):
        vols = [scenario.caplet_vols for _, scenario in scenarios(model)]
        return _columns(("reset", *(f"vol {i}" for i in range(1, len(vols) + 1))), model.resets, *vols)
    return _columns(("reset", "alpha", "beta", "rho", "nu"), model.resets, *views.forward_sabr(model))


def _skews(inputs: Inputs, time: float) -> Table:
    corner, *rows = _by_reset(inputs.model.resets, views.step_skews(inputs.model))
    return [["skew", *corner[1:]], *rows]  # a corner of reset would pass for vols


def _vol_correlation(with_rates: bool) -> Callable[[Inputs, float], Table]:
    def view(inputs: Inputs, time: float) -> Table:
        corner, *rows = _by_reset(inputs.model.resets, views.vol_correlations(inputs.model)[with_rates])
        return [["vol", *corner[1:]], *rows]  # a corner of reset would pass for the rates' correlation

    return view


def _fitted(inputs: Inputs, *instruments: str) -> list[Sequence[Cell]]:
    if not inputs.blocks.named("fit"):
        raise LmmError("this view needs the 'fit' block. Point at the whole result of LMM_CALIBRATE.")
    smiles = defaultdict(list)
    for row in inputs.blocks.one("fit").rows:
        if row[0] in instruments and len(row) >= 7:
            smiles[tuple(row[:3])].append(row)
    return [rows[0] if len(rows) == 1 else _nearest_the_money(inputs.model, rows) for rows in smiles.values()]


def _nearest_the_money(model: Model, rows: Sequence[Sequence[Cell]]) -> Sequence[Cell]:
    """Of the rows of one smile."""
    periods, (instrument, expiry, tenor, *_) = model.periods, rows[0]
    start = periods.tenor(periods.first) if instrument == "cap" else read_tenor(expiry)
    length = Tenor(max(0, read_tenor(tenor).months - start.months)) if instrument == "cap" else read_tenor(tenor)
    quote = Quote(str(instrument), start, length, None, 0.0, model.vol_type, "")
    if quote.out_of_reach(periods.period, periods.arrears) or quote.span(periods.period)[1] >= len(periods):
        return rows[0]
    money = Swaps.of(periods, [quote], "frozen").rates[0] if instrument == "swaption" else cap_strike(quote, periods)
    return min(rows, key=lambda row: abs(row[3] - money) if isinstance(row[3], float) else np.inf)


def _fit(*instruments: str) -> Callable[[Inputs, float], Table]:
    def view(inputs: Inputs, time: float) -> Table:
        rows = (row for row in _fitted(inputs, *instruments) if row[5] not in (None, NA))
        table: Table = [[row[0], read_tenor(row[1] or row[2]).years, row[4], row[5]] for row in rows]
        return [["quote", "years", "market vol", "model vol"], *table]

    return view


def _swaption_errors(inputs: Inputs, time: float) -> Table:
    errors = {(row[1], row[2]): row[6] for row in _fitted(inputs, "swaption")}
    expiries, tenors = (sorted({key[i] for key in errors}, key=lambda c: read_tenor(c).years) for i in (0, 1))
    rows: Table = [[expiry, *(errors.get((expiry, tenor)) for tenor in tenors)] for expiry in expiries]
    return [["error", *tenors], *rows]  # a corner of expiry would pass for quotes


@dataclass(frozen=True)
class View:
    help: str
    table: Callable[[Inputs, float], Table]
    takes_time: bool = False


VIEWS = {
    "grid": View("reset, payment, accrual, forward, discount factor and shift of each forward yet to fix", _grid),
    "volatilities": View(
        "The root mean square instantaneous vol of each forward (rows) in each period (columns, by their ends)",
        lambda inputs, _: _by_reset(inputs.model.resets, inputs.model.step_vols),
    ),
    "correlation": View(
        "Instantaneous correlation", lambda inputs, _: _by_reset(inputs.model.resets, inputs.model.correlation)
    ),
    "terminal correlation": View(
        "Correlation accumulated up to time, of the forwards that have not fixed before it",
        _terminal_correlation(False),
        True,
    ),
    "terminal rate correlation": View(
        "Likewise, of the forwards themselves and not their logs", _terminal_correlation(True), True
    ),
    "caplets": View("At-the-money caplet vols as seen at time, on today's forwards", _caplets, True),
    "swaptions": View("At-the-money swaption vols as seen at time, on today's forwards", _swaptions, True),
    "smile parameters": View(
        "Each forward's SABR parameters; or its normal vol, skew and vol of variance; or its vol in each scenario",
        _smile_parameters,
    ),
    "skews": View(
        "Under stochastic volatility, laid out as volatilities: the share by which a forward's normal vol rises when "
        "the forward rises 100 bp",
        _skews,
    ),
    "vol correlation": View("Of the SABR models' vols with each other", _vol_correlation(False)),
    "cross correlation": View("Of their vols (rows) with their forwards (columns)", _vol_correlation(True)),
    "vol curves": View("Caplet vols by expiry, now and in three later years, for a chart", _vol_curves),
    "correlation curves": View("The correlation of every forward with four of them, for a chart", _correlation_curves),
    "cap fit": View(
        "Market and model vols nearest the money, by years to a cap's maturity or a caplet's expiry",
        _fit("cap", "caplet"),
    ),
    "swaption fit": View("Market and model vols by years to expiry", _fit("swaption")),
    "swaption errors": View("Model less market, by expiry and tenor", _swaption_errors),
}


def _model_time(cell: Cell, model: Model) -> float:
    """A whole number of periods means that reset, which day counts put a little off the round number."""
    periods, timeline, years = model.periods, model.periods.timeline, bare_number(cell)
    anchor, tenor = read_start(cell, timeline)
    index = tenor.count(timeline.conventions.period) if anchor == timeline.spot else None
    if years is not None and abs(periods.resets - years).min() < 1e-9:
        return float(periods.resets[abs(periods.resets - years).argmin()])
    if index is not None and index < len(periods) and (years is None or abs(years - tenor.years) < 1e-4):
        return float(periods.resets[index])
    time = (
        years
        if years is not None and anchor == timeline.spot
        else float(timeline.option_time(timeline.after(anchor, tenor)))
    )
    if not 0 <= time <= model.resets[-1]:
        raise LmmError(f"the model runs from 0 to {model.resets[-1]:.4g} years. Give a time in between.")
    return time


@worksheet_function(
    '=LMM_VIEW(N1:T600, "volatilities")',
    model="The result of LMM_CALIBRATE, or its model block",
    what='grid, volatilities, correlation, terminal correlation, caplets, swaptions, or another of LMM_HELP("views")',
    time="Years, a tenor or a date, for terminal correlation, caplets and swaptions. Default 0",
)
def lmm_view(model: Range, what: Range, time: Range | None = None) -> Table:
    """One table from a calibrated model."""
    with located("LMM_VIEW, what"):
        name = choose(single(what, "LMM_VIEW, what"), VIEWS)
    inputs = Inputs([model])
    years = 0.0
    if time is not None:
        calibrated = inputs.model
        with located("LMM_VIEW, time"):
            years = _model_time(single(time, "LMM_VIEW, time"), calibrated)
            if years and not VIEWS[name].takes_time:
                raise LmmError(f"the view '{name}' is the same at every time. Leave the time out.")
    with located("LMM_VIEW"):
        return VIEWS[name].table(inputs, years)
