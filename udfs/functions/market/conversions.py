"""Quotes carried to other tenors and expiries."""

from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.options import Options
from lmm_xl.calibration.quote_checks import curve_warnings, vol_warnings
from lmm_xl.calibration.swaption_matrix import MATRIX_FILLING, MATRIX_SMOOTHING, Matrix
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import timeline
from lmm_xl.diagnostics import BlockId, info, located, warning
from lmm_xl.market.vanilla.conversion import Compounding
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quote_sets import nearest_the_money
from lmm_xl.market.vanilla.stripping import strip_caplets
from lmm_xl.numerics.arrays import Floats

from ...blocks.inputs import Inputs
from ...blocks.vol_types import default_vol_type
from ...cells.notes import notes_block
from ...cells.ranges import Cell, Range, Table
from ...settings.catalogue import SETTINGS
from ...settings.setting import between
from ..arguments import single
from ..registry import worksheet_function

LONGEST_MONTHS = 1200


def _title(name: str, kind: VolType, inputs: Inputs) -> list[Cell]:
    """It keeps a type that the settings would not give back."""
    return [name if kind == default_vol_type(inputs.settings) else f"{name} ({kind.name})"]


@worksheet_function(
    '=LMM_CONVERT_CAPLETS(A1:C60, "1Y")',
    curve="The range that holds a curve, its settings, and caps or caplets on its period",
    period="The period of the caplets that you want: a multiple of the quoted one, or a whole fraction of it",
    infra_correlation="Between the short forwards inside a long one, from 0 to 1. Default 1",
)
def lmm_convert_caplets(curve: Range, period: Range, infra_correlation: Range | None = None) -> Table:
    """At-the-money caplet vols on another period. The result has the blocks caplets, conversion and notes."""
    inputs = Inputs([curve])
    inputs.blocks.require("curve")
    if inputs.market.timeline.conventions.arrears:
        raise LmmError("this converts term rates only. Set it to advance, if they are.", "settings, fixing")
    grid = inputs.market.grid(inputs.market.quotes("caplets", "caps"))
    periods, quotes = grid.periods, grid.quotes
    quoted, kind = inputs.market.timeline.conventions.period, quotes[-1].vol_type
    with located(place := "LMM_CONVERT_CAPLETS, period"):
        wanted = SETTINGS["period"].read(single(period, place))
        each = wanted.count(quoted) or quoted.count(wanted)
        if not each or each == 1:
            raise LmmError(f"the quotes are on {quoted}. Give a multiple or a whole fraction of that, or set 'period'.")
    correlation = 1.0
    if infra_correlation is not None:
        with located(place := "LMM_CONVERT_CAPLETS, infra_correlation"):
            correlation = between(0, 1, "").read(single(infra_correlation, place))
    inputs.log.add(*curve_warnings(inputs.market.curve_quotes), *vol_warnings(quotes, periods))
    stripping = inputs.settings.get("stripping", Options.stripping)
    vols = strip_caplets(periods, nearest_the_money(quotes, periods), stripping, kind).caplet_vols

    if longer := wanted.months > quoted.months:
        count = (len(vols) + 1) // each - 1
        if count < 1:
            raise LmmError(
                f"a {wanted} caplet needs quotes that reach {wanted * 2}. Add longer ones.", quotes[-1].place
            )
        compounding = Compounding.of(periods, each, count, kind)
        short = vols[each - 1 : each * (count + 1) - 1].reshape(count, each)
        long = compounding.long_vols(short, correlation)
    else:
        line = timeline(
            replace(inputs.market.timeline.conventions, period=wanted), inputs.market.timeline.valuation_date
        )
        finer = Periods.on(replace(inputs.market.curves, timeline=line), each * (len(vols) + 1))
        with located("curve"):
            kind.check(float(finer.forwards[each:].min()), f"lowest {wanted} forward")
        compounding, long = Compounding.of(finer, each, len(vols), kind), vols
        short = compounding.short_vols(long, correlation)
    found = enumerate(long, 1) if longer else enumerate(short.ravel(), each)
    conversion = _conversion(inputs, compounding, short, long, wanted if longer else quoted, kind if longer else None)
    text = (
        f"converted from {quoted} to {wanted}, at an infra-correlation of {correlation:g}, with constant vols "
        f"and no basis between the tenors. Calibrate to them with 'period' set to {wanted}."
    )
    inputs.log.add(info(BlockId.CAPLETS, text))
    return [
        _title("caplets", kind, inputs),
        ["expiry", "vol"],
        *([str(wanted * index), vol] for index, vol in found),
        [],
        ["conversion"],
        *conversion,
        [],
        *notes_block(inputs.notes()),
    ]


def _conversion(
    inputs: Inputs, compounding: Compounding, short: Floats, long: Floats, period: Tenor, kind: VolType | None
) -> Table:
    """By long period. A swaption on one such period, in the vol type `kind`, implies an infra-correlation."""
    quotes = inputs.market.quotes("swaptions") if kind and inputs.blocks.named("swaptions") else []
    quoted = {quote.start: quote.vol for quote in quotes if (quote.length, quote.vol_type) == (period, kind)}
    starts = [period * index for index in range(1, len(long) + 1)]
    implied = compounding.infra_correlations(short, np.array([quoted.get(start, np.nan) for start in starts]))
    if beyond := [str(start) for start, value in zip(starts, implied, strict=True) if abs(value) > 1]:
        text = (
            f"the infra-correlation is outside -1 to 1 at {', '.join(beyond[:8])}, so "
            "constant vols cannot fit both markets there."
        )
        inputs.log.add(warning(BlockId.SWAPTIONS, text))
    header: list[Cell] = ["start", "long forward", "long vol", "swaption vol", "infra correlation"]
    rows = zip(starts, compounding.forwards, long, implied, compounding.weights, strict=True)
    return [
        [*header, *(f"weight {i}" for i in range(1, short.shape[1] + 1))],
        *(
            [str(start), forward, vol, quoted.get(start), None if np.isnan(value) else value, *weights]
            for start, forward, vol, value, weights in rows
        ),
    ]


@worksheet_function(
    "=LMM_FILL_SWAPTIONS(A1:L20)", range="Ranges that hold swaptions, and settings for filling and smoothing"
)
def lmm_fill_swaptions(*ranges: Range) -> Table:
    """The swaption matrix as a cascade sees it. The result has the blocks summary, swaptions and notes."""
    inputs = Inputs(ranges)
    quotes = inputs.market.weighted(inputs.market.quotes("swaptions"))
    for quote in quotes:
        if quote.start.days or quote.length.days or max(quote.start.months, quote.length.months) > LONGEST_MONTHS:
            raise LmmError("expiries and tenors must be whole months, up to 100 years. Remove this one.", quote.place)
    if not (quotes := [quote for quote in quotes if quote.weight > 0]):
        raise LmmError("every weight is zero, so there is nothing to fill from. Give some quotes weight.", "weights")
    inputs.log.add(*vol_warnings(quotes))
    filling = inputs.settings.get(MATRIX_FILLING.name, MATRIX_FILLING.default)
    matrix = Matrix.of(quotes, filling, inputs.settings.get(MATRIX_SMOOTHING.name, MATRIX_SMOOTHING.default))
    errors = (matrix.vols - matrix.quoted)[~np.isnan(matrix.quoted)]
    found: dict[str, Cell] = {
        "quotes": float(len(quotes)),
        "filled": float(np.isfinite(matrix.vols).sum() - len(quotes)),
        "rms error": float(np.sqrt(np.mean(errors**2))),
        "largest error": float(errors[abs(errors).argmax()]),
        **matrix.parameters,
    }
    rows = zip(matrix.expiries.tolist(), matrix.vols.tolist(), strict=True)
    return [
        ["summary"],
        *([key, value] for key, value in found.items()),
        [],
        _title("swaptions", quotes[0].vol_type, inputs),
        ["expiry", *(str(Tenor(months)) for months in matrix.tenors.tolist())],
        *([str(Tenor(months)), *(None if np.isnan(vol) else vol for vol in vols)] for months, vols in rows),
        [],
        *notes_block(inputs.notes()),
    ]
