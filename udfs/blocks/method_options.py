"""A calibration's options: the user's settings, over the defaults of the method."""

from collections.abc import Sequence
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.calibration.methods.catalogue import METHODS, OWN_OPTIONS
from lmm_xl.calibration.problem import Options
from lmm_xl.calibration.shift import LARGEST_SHIFT, MARGIN, fit_shift
from lmm_xl.calibration.swaption_matrix import usable
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import Quote

from ..settings.catalogue import Settings


def chooses_shift(settings: Settings, quotes: Sequence[Quote]) -> bool:
    """Normal quotes do not say how low rates can go, and the model must."""
    return not {"shift", "model shift"} & settings.given.keys() and all(quote.vol_type.normal for quote in quotes)


def read_options(settings: Settings, quotes: Sequence[Quote], period: Tenor) -> Options:
    method = METHODS[settings.get("method", Options.method)]
    options: Options = settings.fill(Options(**method.defaults), ("factors", "swaption formula"))
    # What the method does not read must not act by another road, such as the horizon.
    idle = [name for name in OWN_OPTIONS if name not in method.options]
    options = replace(options, **{name: getattr(Options(**method.defaults), name) for name in idle})
    if method.horizon and not options.horizon and (swaptions := usable(quotes, period)):
        options = replace(options, horizon=method.horizon(swaptions, options))
    shift = options.shift if chooses_shift(settings, quotes) else settings.get("model shift", options.shift)
    if shift != "fit":  # type: ignore[comparison-overlap]
        options = replace(options, shift=shift)
    if (options.earliest_hump or 0) > (options.latest_hump or float("inf")):
        raise LmmError("it is after 'latest hump'. Swap the two.", "settings, earliest hump")
    return options


def with_fitted_shift(options: Options, periods: Periods, quotes: Sequence[Quote], notes: list[str]) -> Options:
    if METHODS[options.method].smile:
        raise LmmError(f"{options.method} has a skew of its own, so give a number.", "settings, model shift")
    shift = fit_shift(periods, quotes, options)
    limit = ", the most allowed: the skew is at least as steep as a normal model's" * (shift > LARGEST_SHIFT - 1e-6)
    limit += ", the least allowed: the skew is no steeper than a lognormal model's" * (shift < 1e-6)
    notes.append(f"model: the shift is fitted to the skew, and is {shift:.3%}{limit}.")
    lowest = min(periods.forwards[1:].min(), *(quote.strike for quote in quotes if quote.strike is not None))
    if shift > 0 and shift + lowest < 1.001 * MARGIN:
        notes.append(
            "Warning: model: that shift is the least that the lowest rate allows, as the vols rise with the strike "
            "more than any shift can follow. Set a number, or use a method with a smile."
        )
    return replace(options, shift=shift)
