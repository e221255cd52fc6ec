"""The part of a history that the settings select."""

import datetime as dt

import numpy as np

from lmm_xl.conventions.calendars import Dates, add_months
from lmm_xl.diagnostics import BlockId, LmmError, Log, Subject, info, warning
from lmm_xl.numerics.arrays import Flags

from .data import History
from .options import HistoryOptions

HISTORY = BlockId.HISTORY


def in_window(history: History, options: HistoryOptions, valuation_date: dt.date | None, log: Log) -> History:
    """The days in the window, and the columns that have a rate on one of them. The result says what it `holds`."""
    kind = log.chosen("history type", options.kind, history.holds or "zero rate")
    if history.holds not in ("", kind):
        cause = f"it is {kind}, but the block's title or headers say {history.holds}. Correct one."
        raise LmmError(cause, "settings, history type")
    if not (options.kind or history.holds):
        guess = "its rates are read as zero rates, but par rates or forwards would give other vols and correlations."
        log.add(warning(Subject(HISTORY, "history type"), f"{guess} Set 'history type'."))
    dates, rates = history.dates, history.rates
    inside = _days_inside(dates, options, valuation_date, log)
    # Vendors fill weekends with Friday's curve.
    copies = np.append(False, ((rates[1:] == rates[:-1]) | np.isnan(rates[1:])).all(axis=1))
    if (weekend := inside & copies & ~np.is_busday(dates)).any() and (inside & ~weekend).sum() > 1:
        log.add(info(HISTORY, f"{weekend.sum()} weekend row(s) repeat the day before, and are not used."))
        inside &= ~weekend
    quoted = np.isfinite(rates[inside]).sum(axis=0) > 0
    columns = [column for column, is_quoted in zip(history.columns, quoted, strict=True) if is_quoted]
    if not quoted.all():
        first = history.columns[quoted.argmin()].name
        log.add(info(HISTORY, f"{(~quoted).sum()} tenor(s) have no rate in the window, from {first}."))
    return History(dates[inside], columns, rates[np.ix_(inside, quoted)], kind)


def _days_inside(dates: Dates, options: HistoryOptions, valuation_date: dt.date | None, log: Log) -> Flags:
    inside = dates <= np.datetime64(options.end or valuation_date or dt.date.max)
    if options.end is None and not inside.all():
        log.add(info(HISTORY, f"{(~inside).sum()} day(s) after the valuation date are not used; see 'history end'."))
    if options.start and options.window:
        raise LmmError("'history start' is set too. Keep one of the two.", "settings, history window")
    if options.start:
        inside &= dates >= np.datetime64(options.start)
    elif (window := options.window) and inside.any():
        last = np.array(options.end or dates[inside][-1], "M8[D]")
        start = add_months(last, np.array(-window.months)) - round(window.days)
        inside &= dates >= start
        if dates[0] - 7 > start:
            log.add(warning(HISTORY, f"it starts on {dates[0]}, so it is shorter than 'history window'."))
    if inside.sum() < 2:
        raise LmmError(
            f"it runs from {dates[0]} to {dates[-1]}, and under two of its days are in the window. Check "
            "'history start', 'history window' and 'history end', which defaults to the valuation date.",
            "history",
        )
    return inside
