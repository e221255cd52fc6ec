"""A history under its settings: the days used, their forwards, and the estimate. Each step leaves its notes."""

import datetime as dt
from collections.abc import Callable
from functools import cached_property

import numpy as np

from lmm_xl import LmmError
from lmm_xl.calibration.problem import MAX_PERIODS
from lmm_xl.conventions.calendars import add_months
from lmm_xl.conventions.markets import MARKETS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import located
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.curves import instruments
from lmm_xl.market.curves.curve import TIME_TOLERANCE, Scheme
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl_udfs.blocks.history import History, HistoryColumn, read_history
from lmm_xl_udfs.cells.words import squash
from lmm_xl_udfs.layout.tables.extent import Block
from lmm_xl_udfs.settings.catalogue import Settings

from . import days
from . import estimate as engine
from .checks import history_warnings

FEW_CHANGES = 50  # below this, a correlation of 0.5 has a standard error over 0.1
POOR_FIT = 0.001


class Study:
    """`horizon` is the last payment wanted. With none, the forwards go as far as the history does."""

    def __init__(self, block: Block, settings: Settings, notes: list[str], horizon: Tenor | None) -> None:
        self._settings, self._notes, self._horizon = settings, notes, horizon
        self._note: Callable[[str], None] = notes.append
        given = settings.given
        period = given.get("period", MARKETS[given.get("conventions", "simple")].period)
        history = read_history(block, [squash(str(period)), given.get("compounding", "continuous")], notes)
        self.kind = settings.get("history type", history.holds or "zero rate")
        if history.holds not in ("", self.kind):
            cause = f"it is {self.kind}, but the block's title or headers say {history.holds}. Correct one."
            raise LmmError(cause, "settings, history type")
        self._history = self._in_window(history)
        self.timeline = self._timeline()

    def _in_window(self, history: History) -> History:
        given, dates, rates = self._settings.given, history.dates, history.rates
        end_key = "history end" if "history end" in given else "valuation date"
        inside = dates <= np.datetime64(given.get(end_key, dt.date.max))
        if end_key == "valuation date" and not inside.all():
            self._note(f"history: {(~inside).sum()} day(s) after the valuation date are not used; see 'history end'.")
        if "history start" in given and "history window" in given:
            raise LmmError("'history start' is set too. Keep one of the two.", "settings, history window")
        if "history start" in given:
            inside &= dates >= np.datetime64(given["history start"])
        elif (window := given.get("history window")) and inside.any():
            last = np.array(given.get("history end", dates[inside][-1]), "M8[D]")
            start = add_months(last, np.array(-window.months)) - round(window.days)
            inside &= dates >= start
            if dates[0] - 7 > start:
                self._note(f"Warning: history: it starts on {dates[0]}, so it is shorter than 'history window'.")
        if inside.sum() < 2:
            raise LmmError(
                f"it runs from {dates[0]} to {dates[-1]}, and under two of its days are in the window. Check "
                "'history start', 'history window' and 'history end', which defaults to the valuation date.",
                "history",
            )
        # Vendors fill weekends with Friday's curve.
        copies = np.append(False, ((rates[1:] == rates[:-1]) | np.isnan(rates[1:])).all(axis=1))
        if (weekend := inside & copies & ~np.is_busday(dates)).any() and (inside & ~weekend).sum() > 1:
            self._note(f"history: {weekend.sum()} weekend row(s) repeat the day before, and are not used.")
            inside &= ~weekend
        quoted = np.isfinite(rates[inside]).sum(axis=0) > 0
        columns = [column for column, is_quoted in zip(history.columns, quoted, strict=True) if is_quoted]
        for c in np.flatnonzero(~quoted)[:1]:
            self._note(
                f"history: {(~quoted).sum()} tenor(s) have no rate in the window, from {history.columns[c].name}."
            )
        return History(dates[inside], columns, rates[np.ix_(inside, quoted)], history.holds)

    def _timeline(self) -> Timeline:
        if "valuation date" in self._settings.given:
            return self._settings.timeline()
        last = self._history.dates[-1].item()
        dated = Settings({**self._settings.given, "valuation date": last})
        timeline = dated.timeline()
        self._settings.assumed |= dated.assumed | ({} if timeline.conventions.textbook else {"valuation date": last})
        return timeline

    @cached_property
    def _scheme(self) -> Scheme:
        settings = self._settings
        interpolation = settings.get("history interpolation", settings.given.get("interpolation", "log-linear"))
        if self.kind == "zero rate" or interpolation in ("linear zero", "hermite"):
            return Scheme(interpolation, settings.get("compounding", "continuous"))
        return Scheme(interpolation)

    @cached_property
    def _roll(self) -> Tenor | None:
        """How long dates stay fixed, if they do."""
        period = self.timeline.conventions.period
        if self._settings.get("history maturity", "constant") == "constant":
            if "history roll" in self._settings.given:
                self._note("Warning: settings: 'history roll' is not used unless 'history maturity' is fixed.")
            return None
        roll = self._settings.get("history roll", period)
        if not roll.count(period):
            raise LmmError(f"it is not a whole number of {period} periods. Make it one.", "settings, history roll")
        return roll

    def _instrument(self, column: HistoryColumn) -> Instrument:
        timeline, name, tenor = self.timeline, column.name, column.tenor
        with located(f"history, {name}"):
            if self.kind == "forward":
                points = (timeline.after(timeline.spot, each) for each in (tenor, tenor + timeline.conventions.period))
                return instruments.forward_period(timeline, name, 0.0, *points)
            if column.length:
                return instruments.fra(timeline, name, 0.0, tenor, column.length)
            is_swap = column.instrument == "swap" if column.instrument else tenor.years > 1
            return (instruments.swap if is_swap else instruments.deposit)(timeline, name, 0.0, tenor)

    @cached_property
    def _count(self) -> int:
        """Of forwards."""
        period, last = self.timeline.conventions.period, self._history.columns[-1]
        reach = int(last.years / period.years + 1e-9) + (self.kind == "forward")
        wanted = -(-self._horizon.months // period.months) if self._horizon else reach
        periods = min(reach, wanted, MAX_PERIODS)
        if periods < wanted:
            limit = f"the limit is {MAX_PERIODS} periods" if periods < reach else f"its last tenor is {last.name}"
            self._note(f"Warning: history: its forwards end at {period * periods}, not {period * wanted}, as {limit}.")
        count = periods - (self._roll or period).months // period.months
        if count < 1:
            raise LmmError(
                f"no {period} forward that resets in {self._roll or period} or more ends by {period * periods}. "
                "Add longer tenors, or check 'period', 'horizon' and 'history roll'.",
                "history",
            )
        self._settings.get("horizon", self._horizon or period * periods)
        return count

    @cached_property
    def _table(self) -> tuple[list[HistoryColumn], Floats]:
        """The columns and their rates. One beyond the last forward must not cost days by its holes."""
        columns, rates, period = self._history.columns, self._history.rates, self.timeline.conventions.period
        years = np.array([column.years for column in columns])
        end = ((self._roll or period) + period * (self._count - (self.kind == "forward"))).years
        spare = (np.arange(len(years)) > years.searchsorted(end - 1e-9)) & np.isnan(rates).any(axis=0)
        if spare.any():
            self._note(f"history: {spare.sum()} tenor(s) past the horizon have holes, and are not used.")
        columns, rates = [column for column, out in zip(columns, spare, strict=True) if not out], rates[:, ~spare]
        self._notes += history_warnings(self._history.dates, [column.name for column in columns], rates)
        holes = np.isnan(rates)
        if self._settings.get("missing days", "skip") == "fill" and holes.any():
            rates = days.filled(rates, years[~spare])
            count = holes.sum() - np.isnan(rates).sum()
            self._note(
                f"{'Warning: ' * bool((holes & ~np.isnan(rates)).mean(axis=0).max() > 0.1)}history: {count} hole(s) "
                "are filled with the move of the tenors beside them, which raises their correlation."
            )
        return columns, rates

    @cached_property
    def interval(self) -> Tenor:
        return self._settings.get("history interval", days.usual_interval(self._history.dates))

    @cached_property
    def _sample(self) -> days.Sample:
        (columns, rates), dates = self._table, self._history.dates
        holes = np.isnan(rates)
        whole, worst = holes.sum(axis=1) == 0, columns[holes.sum(axis=0).argmax()].name
        remedy = "Remove that column, or set 'missing days' to fill."
        if whole.sum() < 2:
            raise LmmError(f"under two days have a rate for every tenor; {worst} has most holes. {remedy}", "history")
        if not whole.all():
            is_many = bool(whole.mean() < 0.9)
            self._note(
                f"{'Warning: ' * is_many}history: {(~whole).sum()} day(s) with a hole are left out, from "
                f"{dates[whole.argmin()]}; {worst} has most holes.{f' {remedy}' * is_many}"
            )
        scale = self._settings.get("missing days", "skip") == "scale"
        sample = days.sample(dates, whole, self.interval, self.timeline.conventions.calendar, scale)
        if len(sample.rows) < 2:
            raise LmmError(f"no two days are {self.interval} apart. Take a shorter one.", "settings, history interval")
        return sample

    @cached_property
    @one_thread()
    def forwards(self) -> engine.Forwards:
        (columns, rates), rows, timeline = self._table, self._sample.rows, self.timeline
        quotes: Floats | list[Instrument]
        if self.kind == "zero rate":
            points = [timeline.after(timeline.spot, c.tenor) if c.years else timeline.spot for c in columns]
            # A rate for a tenor of 0 anchors the interpolation of rates.
            quotes = ends = np.maximum(timeline.curve_time(np.array(points)), 10 * TIME_TOLERANCE)
        else:
            quotes = [self._instrument(column) for column in columns]
            ends = timeline.curve_time(np.array([quote.floating.points[-1] for quote in quotes]))
        for c in np.flatnonzero(np.diff(ends) < TIME_TOLERANCE):
            raise LmmError(f"it ends no later than {columns[c].name}. Keep one.", f"history, {columns[c + 1].name}")
        curves = engine.daily_curves(timeline, self._history.dates[rows], rates[rows], quotes, self._scheme)
        self._note_curves(curves, columns)
        if self._roll is None:
            return engine.constant_maturity(curves, timeline, self._count)
        self._note(
            f"history: forwards keep their dates for spells of {self._roll}, counted back from {curves.dates[-1]}. "
            "Each is named by its time to reset at the start of a spell, and the first fixes at the end."
        )
        return engine.fixed_dates(curves, timeline, self._count, self._roll)

    def _note_curves(self, curves: engine.DailyCurves, columns: list[HistoryColumn]) -> None:
        timeline, period = self.timeline, self.timeline.conventions.period
        what = {"zero rate": "zero rates", "forward": f"{period} forwards by their starts", "par": "par quotes"}
        self._note(
            f"history: {what[self.kind]} for {len(columns)} tenor(s), on {len(curves.dates)} days from "
            f"{curves.dates[0]} to {curves.dates[-1]}."
        )
        if self.kind == "par" and not all(column.instrument for column in columns):
            self._note("history: a tenor up to 1Y is a deposit and a longer one a swap, unless headed like 1Y (swap).")
        if not timeline.conventions.textbook:
            self._note(f"history: every day's curve takes the schedule and accruals of {timeline.valuation_date}.")
        if columns[0].years > (period.years if self.kind == "forward" else 2 * period.years):
            self._note(f"Warning: history: its first tenor is {columns[0].name}, so earlier forwards are extrapolated.")
        if curves.errors is not None:
            worst = curves.errors.argmax()
            self._note(
                f"{'Warning: ' * bool(not curves.errors[worst] < POOR_FIT)}history: the Svensson curves miss the rates "
                f"by {1e4 * curves.errors.mean():.2g} bp rms on average, and by {1e4 * curves.errors[worst]:.3g} bp on "
                f"{curves.dates[worst]}."
            )
        elif (inside := np.count_nonzero(curves.pillars < (self._count + 1.5) * period.years)) < self._count:
            self._note(
                f"history: {self._count} forwards rest on about {inside} tenor(s), so the correlation of neighbours "
                "comes partly from 'history interpolation'."
            )

    @cached_property
    def shift(self) -> float | None:
        """None for absolute changes."""
        if self._settings.get("history changes", "log") == "absolute":
            return None
        return float(self._settings.get("model shift", self._settings.given.get("shift", 0.0)))

    @cached_property
    def a_year(self) -> float:
        is_daily = self.interval == days.DAILY
        return days.intervals_a_year(self.interval, self._settings.get("trading days", 252.0) if is_daily else 0)

    @cached_property
    @one_thread()
    def estimate(self) -> engine.Estimate:
        forwards, lengths = self.forwards, self._sample.lengths
        if len(forwards.resets) < 2:
            raise LmmError("it gives only one forward. Add longer tenors, or check 'period' and 'horizon'.", "history")
        found = engine.estimate(forwards, lengths, self.a_year, self.shift)
        if (odd := lengths != 1).any():
            done = "are scaled to one interval" if lengths.all() else "are left out"
            self._note(
                f"{'Warning: ' * bool((lengths == 0).mean() > 0.1)}history: {odd.sum()} change(s) over missing days "
                f"{done}, the first from {forwards.dates[odd.argmax()]}. See 'missing days'."
            )
        if found.changes < max(FEW_CHANGES, len(forwards.resets) + 1):
            self._note(
                f"Warning: history: {found.changes} changes are few for {len(forwards.resets)} forwards, so the "
                "estimate is rough. Add days, or take a longer window or a shorter interval."
            )
        if self.interval == days.DAILY and found.changes >= FEW_CHANGES:
            self._note_pace(np.diff(forwards.dates).astype(np.int64), lengths)
        if self.shift is not None and (levels := forwards.levels + self.shift).min() < np.median(levels) / 20:
            day, column = np.unravel_index(levels.argmin(), levels.shape)
            self._note(
                f"Warning: history, {forwards.dates[day]}, reset {forwards.resets[column]}: the forward is so near its "
                "floor that such days outweigh the rest. Set a larger 'model shift', or 'history changes' to absolute."
            )
        return found

    def _note_pace(self, gaps: Floats, lengths: Floats) -> None:
        """Absent days pass for holidays where there is no calendar, and weekend rows for trading days."""
        pace = 365.25 * lengths.sum() / gaps[lengths > 0].sum()
        if abs(pace / self.a_year - 1) > 0.1:
            self._note(
                f"Warning: history: it has about {pace:.0f} days a year, but the vols take {self.a_year:g}. "
                "Set 'trading days', or for absent days set 'missing days' to scale."
            )

    @property
    def correlation(self) -> Correlation:
        """On the reset times that a model has for these periods."""
        timeline, resets = self.timeline, self.forwards.resets
        starts = timeline.roll(timeline.spot, np.array([reset.months for reset in resets]))
        return Correlation(timeline.expiry(starts), self.estimate.matrix, tuple(map(str, resets)))
