"""What the first screen must warn of, the gravest first, and whether the day may be rolled."""

from collections.abc import Iterator, Sequence

from lmm_xl import LmmError
from lmm_xl.diagnostics import warnings_in
from lmm_xl.risks.events import Event

from ...cells.notes import WARNING, note_text, read_warnings
from ...cells.ranges import PREFIX, Cell, shorten
from ...cells.values import label
from .day import AFRESH, DayResult, Pnl
from .history import Line
from .sheets import HISTORY, NOTES, TODAY, YESTERDAY, as_date

ALIKE = 80  # characters. A cell cuts a long warning short, so two that start alike are the same


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def restated(day: DayResult, last: Line | None) -> float | None:
    """The change in value since the history's last line, with the cash, that the P&L does not account for.

    It is zero unless yesterday's sheets, a setting or lmm-xl itself has changed since that line was written.
    """
    if not isinstance(day.pnl, Pnl) or not last or why_not_rolled(day):
        return None
    match day.totals[0], last["value"], day.pnl.total.cash, day.pnl.total.value:
        case float(value), float(before), float(cash), float(pnl):
            return round(value - before + cash - pnl, 4) + 0.0
    return None


def why_not_rolled(day: DayResult) -> str:
    """Empty if the day is whole. A line with a trade missing would spoil the history for good."""
    if failed := len(day.trades) - len(day.priced):
        return f"The value and the risk leave out {counted(failed, 'trade')} that failed."
    if isinstance(day.pnl, LmmError):
        return "The P&L failed."
    if day.pnl and day.pnl.failed:
        return f"The P&L leaves out {counted(len(day.pnl.failed), 'trade')}."
    return ""


def alerts(day: DayResult, last: Line | None) -> list[str]:
    """Each thing once. `last` is the line of the history that the day follows on from."""
    of_market = [note_text(note) for note in warnings_in(day.notes)]
    texts = [*_failures(day), *_on_the_day(day, last), *of_market, *_on_trades(day, of_market)]
    return [shorten(text) for text in dict.fromkeys(texts)]


def _failures(day: DayResult) -> Iterator[str]:
    failed = {trade.name for trade in day.trades if trade.fault}
    yield from (f"Failed: {trade.fault.removeprefix(PREFIX)}" for trade in day.trades if trade.fault)
    if isinstance(day.pnl, LmmError):
        yield f"Failed: P&L: {str(day.pnl)[:200]} {AFRESH}"
    elif day.pnl:
        rows = (row for row in day.pnl.failed if row.item not in failed)
        yield from (f"Failed: P&L: {str(row.note).removeprefix(PREFIX)}" for row in rows)
    if isinstance(day.fit, LmmError):
        yield f"Failed: calibration: {day.fit}"


def _on_the_day(day: DayResult, last: Line | None) -> Iterator[str]:
    if not isinstance(day.pnl, Pnl):
        return
    if day.pnl.unmoved and day.pnl.since != day.date:
        yield f"{WARNING}: every quote is the same as yesterday's. Put today's market on the sheet {TODAY.market}."
    if day.pnl.since == day.date:
        yield f"{WARNING}: {day.date} has been rolled already, so the P&L is only what has changed since then."
    held = {trade.name for trade in day.trades}
    cancelled = [row for row in day.pnl.of("actual") if row.event == Event.CANCELLED.value]
    if gone := [row.item for row in cancelled if row.before and row.item not in held]:
        remedy = AFRESH if len(gone) > len(held) / 2 else "To cancel a trade, keep it with the status cancelled."
        yield f"{WARNING}: {_listed(gone)}: no longer in the blotter, so taken as cancelled. {remedy}"
    # Simulated prices differ a little between computers.
    noise = sum(trade.error for trade in day.trades if isinstance(trade.error, float))
    if last and abs(restated(day, last) or 0.0) > 0.5 + noise:
        yield (
            f"{WARNING}: the P&L does not start from the value of {as_date(last['date'])} in the sheet {HISTORY}, as a "
            f"sheet of {YESTERDAY.market} or a setting has changed. The difference will go under 'restated' there."
        )


def _on_trades(day: DayResult, said: Sequence[str]) -> Iterator[str]:
    """A warning that many trades share is given once, with the first few."""
    found = [(trade.name, note) for trade in day.trades for note in warnings_in(trade.notes)]
    if isinstance(day.pnl, Pnl):
        found += [(row.item, note) for row in day.pnl.of("actual")[:-1] for note in read_warnings(row.note)]
    known = {text[:ALIKE] for text in said}
    shared: dict[str, tuple[str, dict[Cell, None]]] = {}
    for name, note in found:
        text = note_text(note)
        if text[:ALIKE] not in known and not text.endswith(" more: see LMM_NOTES."):
            shared.setdefault(text[:ALIKE], (text.removeprefix(f"{WARNING}: "), {}))[1][name] = None
    for text, names in shared.values():
        yield f"{WARNING}: {_listed(list(names))}: {text}"


def _listed(names: Sequence[Cell]) -> str:
    return ", ".join(map(label, names[:3])) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")


def first_alerts(texts: Sequence[str], room: int) -> list[Cell]:
    """As many lines as there is room for. The last says where the rest are."""
    if len(texts) > room:
        return [*texts[: room - 1], f"{WARNING}: {len(texts) - room + 1:,} more are on the sheet {NOTES}."]
    return [*texts, *[None] * (room - len(texts))]
