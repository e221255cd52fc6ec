"""A Svensson curve, fitted to the quotes or from given parameters."""

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.quote_checks import curve_warnings
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, Subject, info, located, warning
from lmm_xl.market.curves import svensson
from lmm_xl.market.curves.curve import TIME_TOLERANCE, Scheme
from lmm_xl.market.curves.interpolation import zero_rate
from lmm_xl.market.curves.quoted import ParRates, ProjectedRates, Quoted, ZeroRates
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread

from ...blocks.inputs import Inputs
from ...cells.notes import notes_block, warning_count
from ...cells.ranges import Range, Table
from ...cells.units import RATE
from ...settings.history import SVENSSON_SETTINGS
from ..registry import worksheet_function

POOR_FIT = 0.001
HORIZON = Tenor(360)  # with no quotes to say
SVENSSON = Subject(BlockId.CURVE, label="svensson")


@worksheet_function("=LMM_SVENSSON(A1:C40)", range="Ranges that hold a curve and its settings")
@one_thread()
def lmm_svensson(*ranges: Range) -> Table:
    """Fit Svensson's curve, or use given parameters. The result has the blocks summary, fit, curve and notes."""
    inputs = Inputs(ranges)
    given = _given(inputs)
    is_given = len(given) == len(SVENSSON_SETTINGS)
    parameters, end, fit, errors = given, 0.0, Table(), Table()
    if not is_given or inputs.blocks.named("curve"):
        quoted, names, rates = _quotes(inputs)
        parameters = given if is_given else _fitted(inputs, quoted, rates, given)
        end, (errors, fit) = float(quoted.ends.max()), _against_quotes(inputs, parameters, quoted, names, rates)
    curve = _curve(inputs, parameters, end, is_given)
    notes = inputs.notes()
    return [
        ["summary"],
        *map(list, zip(svensson.PARAMETERS, parameters.tolist(), strict=True)),
        *errors,
        ["warnings", warning_count(notes)],
        [],
        *fit,
        ["curve"],
        *curve,
        [],
        *notes_block(notes),
    ]


def _given(inputs: Inputs) -> Floats:
    """No parameter, the two taus, or all six."""
    given, keys = inputs.settings.given, list(SVENSSON_SETTINGS)
    found = [key for key in keys if key in given]
    if found not in ([], keys[4:], keys):
        missing = next(key for key in reversed(keys) if key not in given)
        raise LmmError(f"'{missing}' is missing. Give all six parameters, or the two taus alone, or none.", "settings")
    return np.array([given[key] for key in found])


def _quotes(inputs: Inputs) -> tuple[Quoted, list[str], Floats]:
    curves, timeline = inputs.market.curves, inputs.market.timeline
    for note in curve_warnings(inputs.market.curve_quotes):
        inputs.log.add(note)
    curve = curves.projection
    quotes = list(inputs.market.curve_quotes[-1].instruments)
    if not quotes:
        zeros = ZeroRates(curve.pillars, curve.scheme.compounding)
        return zeros, [f"zero rate at {time:.4g}" for time in curve.pillars], zeros.rates(curve.log_discounts)
    quotes.sort(key=lambda quote: quote.floating.points[-1])
    names, rates = [quote.label.removeprefix("curve, ") for quote in quotes], np.array([q.rate for q in quotes])
    if curves.discounting is curve:
        return ParRates(timeline, quotes), names, rates
    return ProjectedRates(timeline, quotes, curves.discounting), names, rates


def _fitted(inputs: Inputs, quoted: Quoted, rates: Floats, taus: Floats) -> Floats:
    with located("curve"):
        parameters: Floats = svensson.fit(quoted, rates[None], taus if taus.size else None)[0]
    text = "least squares on the quoted rates. Very different parameters can give much the same curve."
    inputs.log.add(info(SVENSSON, text))
    for name, tau in zip(svensson.PARAMETERS[4:], parameters[4:], strict=True) if not taus.size else ():
        if np.isclose(tau, svensson.tau_limits(quoted)).any():
            inputs.log.add(info(SVENSSON, f"{name} is at its bound, {tau:.4g} years."))
    return parameters


def _against_quotes(
    inputs: Inputs, parameters: Floats, quoted: Quoted, names: list[str], rates: Floats
) -> tuple[Table, Table]:
    """The summary's rows of errors, and the block `fit`."""
    model = quoted.rates(svensson.log_discounts(parameters, quoted.times))
    misses = model - rates
    worst = abs(misses).argmax()
    if abs(misses[worst]) > POOR_FIT:
        quote = Subject(BlockId.CURVE, float(quoted.ends[worst]), f"curve, {names[worst]}")
        cause = f"the Svensson curve misses it by {1e4 * misses[worst]:.3g} bp."
        inputs.log.add(warning(quote, f"{cause} Check the quote, or use LMM_BOOTSTRAP to reprice every one."))
    columns = names, quoted.ends.tolist(), rates.tolist(), model.tolist(), misses.tolist()
    return (
        [["rms error", float(np.sqrt(np.mean(misses**2)))], ["largest error", float(misses[worst])]],
        [["fit"], ["quote", "time", "market rate", "model rate", "error"], *map(list, zip(*columns, strict=True)), []],
    )


def _curve(inputs: Inputs, parameters: Floats, end: float, is_given: bool) -> Table:
    """As LMM_BOOTSTRAP lays it out: to the horizon, or else to the period that holds the last quote."""
    timeline, period = inputs.market.timeline, inputs.market.timeline.conventions.period
    grid = timeline.curve_time(timeline.schedule(int(end / period.years * 1.02) + 1))
    covering = period * max(int(grid.searchsorted(end - TIME_TOLERANCE)), 1)
    horizon = inputs.settings.get("horizon", covering if end else HORIZON)
    if end and horizon.months > covering.months:
        inputs.log.add(warning(SVENSSON, f"the curve is extrapolated from the last quote, at {end:.4g} years."))
    leg = timeline.leg(timeline.schedule(-(-horizon.months // period.months)))
    times = timeline.curve_time(leg.points)
    logs = svensson.log_discounts(parameters, times)
    largest = abs(logs[1:] / times[1:]).max()
    if is_given and largest > RATE.decimals_to:
        cause = f"these betas give zero rates of up to {largest:.0%}. Give them as decimals, or as text such as 4.2%."
        if largest > RATE.percent_from:
            raise LmmError(cause, "settings")
        inputs.log.add(warning(BlockId.SETTINGS, cause))
    zeros = zero_rate(logs[1:], times[1:], inputs.settings.get("compounding", Scheme.compounding))
    dates, forwards = map(timeline.date, leg.points[1:].tolist()), np.expm1(-np.diff(logs)) / leg.accruals
    columns = times[1:].tolist(), dates, np.exp(logs[1:]).tolist(), zeros.tolist(), forwards.tolist()
    return [["time", "date", "discount factor", "zero rate", "forward"], *map(list, zip(*columns, strict=True))]
