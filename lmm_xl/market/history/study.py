"""From a history and its settings to forwards, vols and a correlation. Each step leaves its notes in a log."""

import datetime as dt
from functools import cached_property

import numpy as np

from lmm_xl.conventions.overrides import ConventionOverrides, market_timeline
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Log, Subject, info, located, setting, warning
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.curves import instruments
from lmm_xl.market.curves.curve import TIME_TOLERANCE, Scheme
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.vanilla.periods import MAX_PERIODS
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread

from . import days
from .checks import history_warnings
from .data import History, HistoryColumn
from .estimate import DailyCurves, Estimate, Forwards, constant_maturity, daily_curves, estimate, fixed_dates
from .options import HistoryOptions, SharedSettings
from .window import in_window

FEW_CHANGES = 50  # below this, a correlation of 0.5 has a standard error over 0.1
POOR_FIT = 0.001
LOW_FORWARD, OTHER_CORRELATION = 0.01, 0.05  # below the first, log changes are checked against absolute ones


def estimate_correlation(
    history: History,
    options: HistoryOptions,
    timeline: Timeline,
    horizon: Tenor | None,
    log: Log,
    shared: SharedSettings | None = None,
) -> Correlation:
    """The correlation of a model's forwards, estimated from a history. `horizon` is the model's last payment."""
    selected = in_window(history, options, timeline.valuation_date, log)
    return Study(selected, options, timeline, horizon, log, shared or SharedSettings()).correlation


def study_history(
    history: History,
    options: HistoryOptions,
    log: Log,
    *,
    market: str | None = None,
    valuation_date: dt.date | None = None,
    overrides: ConventionOverrides | None = None,
    holidays: tuple[dt.date, ...] = (),
    horizon: Tenor | None = None,
    shared: SharedSettings | None = None,
) -> "Study":
    """The study of a history by itself, under a market's conventions. The valuation date defaults to its last day."""
    selected = in_window(history, options, valuation_date, log)
    date = valuation_date or selected.dates[-1].item()
    own = Log(defaults=log.defaults)
    timeline = market_timeline(market, date, overrides or ConventionOverrides(), own, holidays)
    log.add(*(note for note in own.notes if note.subject.block == BlockId.HOLIDAYS))
    if not timeline.conventions.textbook:
        log.chosen("valuation date", valuation_date, date)
    return Study(selected, options, timeline, horizon, log, shared or SharedSettings())


class Study:
    """The forwards, vols and correlation of a history that `in_window` has selected, each found when first asked for.

    `horizon` is the last payment wanted. With none, the forwards go as far as the history does.
    """

    def __init__(
        self,
        history: History,
        options: HistoryOptions,
        timeline: Timeline,
        horizon: Tenor | None,
        log: Log,
        shared: SharedSettings,
    ) -> None:
        self._history, self._options, self._horizon, self._log, self._shared = history, options, horizon, log, shared
        self.timeline, self.kind = timeline, history.holds

    def _note(self, text: str, warn: bool = False) -> None:
        self._log.add(info(BlockId.HISTORY, text, warn=warn))

    @cached_property
    def _scheme(self) -> Scheme:
        log, shared = self._log, self._shared
        usual = shared.interpolation or "log-linear"
        interpolation = log.chosen("history interpolation", self._options.interpolation, usual)
        if self.kind == "zero rate" or interpolation in ("linear zero", "hermite"):
            return Scheme(interpolation, log.chosen("compounding", shared.compounding, "continuous"))
        return Scheme(interpolation)

    @cached_property
    def _missing_days(self) -> str:
        return self._log.chosen("missing days", self._options.missing_days, "skip")

    @cached_property
    def _roll(self) -> Tenor | None:
        """How long dates stay fixed, if they do."""
        period, options, log = self.timeline.conventions.period, self._options, self._log
        if log.chosen("history maturity", options.maturity, "constant") == "constant":
            if options.roll:
                unused = "'history roll' is not used unless 'history maturity' is fixed."
                log.add(warning(setting("history roll"), unused))
            return None
        roll = log.chosen("history roll", options.roll, period)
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
        """The number of forwards."""
        period, last = self.timeline.conventions.period, self._history.columns[-1]
        reach = int(last.years / period.years + 1e-9) + (self.kind == "forward")
        wanted = -(-self._horizon.months // period.months) if self._horizon else reach
        periods = min(reach, wanted, MAX_PERIODS)
        if periods < wanted:
            limit = f"the limit is {MAX_PERIODS} periods" if periods < reach else f"its last tenor is {last.name}"
            self._note(f"its forwards end at {period * periods}, not {period * wanted}, as {limit}.", warn=True)
        count = periods - (self._roll or period).months // period.months
        if count < 1:
            raise LmmError(
                f"no {period} forward that resets in {self._roll or period} or more ends by {period * periods}. "
                "Add longer tenors, or check 'period', 'horizon' and 'history roll'.",
                "history",
            )
        self._log.chosen("horizon", self._horizon, period * periods)
        return count

    @cached_property
    def _table(self) -> tuple[list[HistoryColumn], Floats]:
        """The columns and their rates. Those with holes past the last forward go, or their days would be lost."""
        columns, rates, period = self._history.columns, self._history.rates, self.timeline.conventions.period
        years = np.array([column.years for column in columns])
        end = ((self._roll or period) + period * (self._count - (self.kind == "forward"))).years
        spare = (np.arange(len(years)) > years.searchsorted(end - 1e-9)) & np.isnan(rates).any(axis=0)
        if spare.any():
            self._note(f"{spare.sum()} tenor(s) past the horizon have holes, and are not used.")
        columns, rates = [column for column, out in zip(columns, spare, strict=True) if not out], rates[:, ~spare]
        self._log.add(*history_warnings(self._history.dates, [column.name for column in columns], rates))
        holes = np.isnan(rates)
        if self._missing_days == "fill" and holes.any():
            rates = days.filled(rates, years[~spare])
            count = holes.sum() - np.isnan(rates).sum()
            self._note(
                f"{count} hole(s) are filled with the move of the tenors beside them, which raises their correlation.",
                warn=bool((holes & ~np.isnan(rates)).mean(axis=0).max() > 0.1),
            )
        return columns, rates

    @cached_property
    def interval(self) -> Tenor:
        """The time that each change spans."""
        return self._log.chosen("history interval", self._options.interval, days.usual_interval(self._history.dates))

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
                f"{(~whole).sum()} day(s) with a hole are left out, from "
                f"{dates[whole.argmin()]}; {worst} has most holes.{f' {remedy}' * is_many}",
                warn=is_many,
            )
        scale = self._missing_days == "scale"
        sample = days.sample(dates, whole, self.interval, self.timeline.conventions, scale)
        if len(sample.rows) < 2:
            raise LmmError(f"no two days are {self.interval} apart. Take a shorter one.", "settings, history interval")
        return sample

    @cached_property
    @one_thread()
    def forwards(self) -> Forwards:
        """The forwards on each day that is used."""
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
        curves = daily_curves(timeline, self._history.dates[rows], rates[rows], quotes, self._scheme)
        self._note_curves(curves, columns)
        if self._roll is None:
            return constant_maturity(curves, timeline, self._count)
        self._note(
            f"forwards keep their dates for spells of {self._roll}, counted back from {curves.dates[-1]}. "
            "Each is named by its time to reset at the start of a spell, and the first fixes at the end."
        )
        return fixed_dates(curves, timeline, self._count, self._roll)

    def _note_curves(self, curves: DailyCurves, columns: list[HistoryColumn]) -> None:
        timeline, period = self.timeline, self.timeline.conventions.period
        what = {"zero rate": "zero rates", "forward": f"{period} forwards by their starts", "par": "par quotes"}
        self._note(
            f"{what[self.kind]} for {len(columns)} tenor(s), on {len(curves.dates)} days from "
            f"{curves.dates[0]} to {curves.dates[-1]}."
        )
        if self.kind == "par" and not all(column.instrument for column in columns):
            self._note("a tenor up to 1Y is a deposit and a longer one a swap, unless headed like 1Y (swap).")
        if not timeline.conventions.textbook:
            self._note(f"every day's curve takes the schedule and accruals of {timeline.valuation_date}.")
        if columns[0].years > (period.years if self.kind == "forward" else 2 * period.years):
            self._note(f"its first tenor is {columns[0].name}, so earlier forwards are extrapolated.", warn=True)
        if curves.errors is not None:
            worst = curves.errors.argmax()
            self._note(
                f"the Svensson curves miss the rates by {1e4 * curves.errors.mean():.2g} bp rms on average, and by "
                f"{1e4 * curves.errors[worst]:.3g} bp on {curves.dates[worst]}.",
                warn=not curves.errors[worst] < POOR_FIT,
            )
        elif (inside := np.count_nonzero(curves.pillars < (self._count + 1.5) * period.years)) < self._count:
            self._note(
                f"{self._count} forwards rest on about {inside} tenor(s), so the correlation of neighbours "
                "comes partly from 'history interpolation'."
            )

    @cached_property
    def shift(self) -> float | None:
        """The decimal that is added to a forward before its log is taken, or None for absolute changes."""
        if self._log.chosen("history changes", self._options.changes, "log") == "absolute":
            return None
        given = self._shared.model_shift
        if given == "gaussian":  # under so large a shift, changes of the log are absolute ones
            return None
        if given == "fit":
            raise LmmError(
                "log changes of a history need the shift before it can be fitted. Give it as a number, or set "
                "'history changes' to absolute.",
                "settings, model shift",
            )
        return float(self._log.chosen("model shift", given, self._shared.shift or 0.0))

    @cached_property
    def a_year(self) -> float:
        """The number of changes in a year, by which the vols are annualised."""
        is_daily = self.interval == days.DAILY
        trading_days = self._log.chosen("trading days", self._options.trading_days, 252.0) if is_daily else 0
        return days.intervals_a_year(self.interval, trading_days)

    @cached_property
    @one_thread()
    def estimate(self) -> Estimate:
        """The vols and the correlation matrix of the forwards."""
        forwards, lengths = self.forwards, self._sample.lengths
        if len(forwards.resets) < 2:
            raise LmmError("it gives only one forward. Add longer tenors, or check 'period' and 'horizon'.", "history")
        found = estimate(forwards, lengths, self.a_year, self.shift)
        if (odd := lengths != 1).any():
            done = "are scaled to one interval" if lengths.all() else "are left out"
            self._note(
                f"{odd.sum()} change(s) over missing days {done}, the first from {forwards.dates[odd.argmax()]}. "
                "See 'missing days'.",
                warn=bool((lengths == 0).mean() > 0.1),
            )
        if found.changes < max(FEW_CHANGES, len(forwards.resets) + 1):
            self._note(
                f"{found.changes} changes are few for {len(forwards.resets)} forwards, so the "
                "estimate is rough. Add days, or take a longer window or a shorter interval.",
                warn=True,
            )
        if self.interval == days.DAILY and found.changes >= FEW_CHANGES:
            self._note_pace(np.diff(forwards.dates).astype(np.int64), lengths)
        if self.shift is not None and (levels := forwards.levels + self.shift).min() < np.median(levels) / 20:
            day, column = np.unravel_index(levels.argmin(), levels.shape)
            date, reset = forwards.dates[day], forwards.resets[column]
            text = (
                "the forward is so near its floor that such days outweigh the rest. Set a larger 'model shift', or "
                "'history changes' to absolute."
            )
            self._log.add(
                warning(Subject(BlockId.HISTORY, (date.item(), reset), f"history, {date}, reset {reset}"), text)
            )
        elif self.shift is not None and self._options.changes is None:
            self._note_low_forwards(found, self.shift)
        return found

    def _note_low_forwards(self, found: Estimate, shift: float) -> None:
        """Near zero a forward's moves do not shrink with its level, so in logs its lowest days count for most."""
        if (lowest := self.forwards.levels.min()) + shift < LOW_FORWARD:
            absolute = estimate(self.forwards, self._sample.lengths, self.a_year, None)
            if (gap := abs(absolute.matrix - found.matrix).max()) > OTHER_CORRELATION:
                self._note(
                    f"forwards fall to {lowest:.2%}, where log changes mislead: absolute ones move a correlation by "
                    f"up to {gap:.2f}. Set 'history changes' to absolute, or to log to keep these.",
                    warn=True,
                )

    def _note_pace(self, gaps: Floats, lengths: Floats) -> None:
        """Warn if the history has more or fewer days in a year than the vols are annualised with.

        Absent days pass for holidays where there is no calendar, and weekend rows for trading days.
        """
        pace = 365.25 * lengths.sum() / gaps[lengths > 0].sum()
        if abs(pace / self.a_year - 1) > 0.1:
            self._note(
                f"it has about {pace:.0f} days a year, but the vols take {self.a_year:g}. "
                "Set 'trading days', or for absent days set 'missing days' to scale.",
                warn=True,
            )

    @property
    def correlation(self) -> Correlation:
        """The estimated matrix, on the reset times in years that a model has for these periods."""
        timeline, resets = self.timeline, self.forwards.resets
        starts = timeline.roll(timeline.spot, np.array([reset.months for reset in resets]))
        return Correlation(timeline.expiry(starts), self.estimate.matrix, tuple(map(str, resets)))
