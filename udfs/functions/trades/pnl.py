"""The P&L between two days."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.calibration.quote_checks import curve_warnings, suspecting
from lmm_xl.diagnostics import BlockId, Note, info, warning, warnings_in
from lmm_xl.numerics import progress
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.risks.book import RULE_NOISE
from lmm_xl.risks.events import Event, Line, TwoDays
from lmm_xl.risks.pnl import NOISE, Explanation, explain
from lmm_xl.workflow.routing import Route, market_warnings

from ...blocks.inputs import Inputs
from ...cells.ranges import NA, Cell, Range, Table
from ...layout.vocabulary.blocks import BOOK
from ...settings.catalogue import PRICING_KEYS
from ..registry import worksheet_function
from .risk import Position, figures

HEADER: list[Cell] = ["method", "item", "value", "standard error", "note"]
HEADER += ["event", "value before", "value after", "cash"]
LEAVES_OUT = "this leaves out"
NAMED = 5  # of the trades that a total leaves out
OTHER_TRADES = warning(
    BlockId.TRADES, "those in 'after' are not used. If they are that day's, give them as 'trades_after'."
)
RESTRUCK = warning(THIS_TRADE, "its tenors or ATM strike count from each day afresh. Type its dates and its strike.")
ON_NOISE = info(
    THIS_TRADE, "The change in the simulated prices, less the steadier change on paths that both days share."
)


def _with_trades(market: Range, held: Inputs, name: str) -> Inputs:
    """One of a P&L's two markets. The ranges may overlap, so `held` gives only the trades and their settings."""
    inputs = Inputs([market])
    blocks = [block for block in inputs.blocks if block.name not in BOOK]
    is_market = bool(held.blocks.named("curve"))
    given = {key: value for key, value in held.settings.given.items() if key in PRICING_KEYS or not is_market}
    shared = [] if is_market else ["holidays", *["fixings"] * (name == "after")]
    found = inputs.variant(given, blocks + held.blocks.named(*BOOK, *shared))
    if any(block not in held.blocks for block in inputs.blocks.named(BlockId.SCHEDULES)):
        text = f"the 'schedules' block in the range '{name}' is not used. Give it in the range of the trades."
        found.log.add(warning(BlockId.TRADES, text))
    found.log.add(*inputs.market_notes())
    found.log.add(*(note for note in held.log.notes if not is_market or note.subject.block in BOOK))
    return found


@contextmanager
def _on_market(name: str) -> Iterator[None]:
    """Say in an error which of the two markets it is about."""
    try:
        yield
    except LmmError as error:
        progress.report(0.0)  # a run that was stopped is no fault of either
        raise LmmError(error.message, ", ".join(filter(None, (name, error.place))), error.hint) from error


def _later_inputs(after: Range, held: Inputs, later_trades: Range | None) -> Inputs:
    """The later market, with its own blotter if it has one. The settings of `held` are for both days."""
    if later_trades is None:
        return _with_trades(after, held, "after")
    with _on_market("trades_after"):
        own = Inputs([later_trades])
        own.blocks.require("trades")
    if not own.blocks.named("curve"):  # otherwise its settings are its market's
        for key in (key for key, value in own.settings.given.items() if held.settings.given.get(key) != value):
            raise LmmError(f"'{key}' is not as in 'trades', whose settings serve both days. Move it.", "trades_after")
    is_market = bool(held.blocks.named("curve"))
    given = {key: value for key, value in held.settings.given.items() if key in PRICING_KEYS or not is_market}
    shared = [] if is_market else held.blocks.named("holidays", "fixings")
    shared += (
        [] if own.blocks.named("curve") else [b for b in own.blocks.named("holidays", "fixings") if b not in shared]
    )
    both = Inputs([]).variant(given, [*own.blocks.named(*BOOK), *shared])
    both.log.add(*(note for note in own.log.notes if note.subject.block in BOOK or not own.blocks.named("curve")))
    return _with_trades(after, both, "after")


def _later_warnings(days: TwoDays, index: int, position: Position, earlier: Sequence[Note]) -> list[Note]:
    """Those that the earlier day lacks. One on the later market says which market it is about."""
    routing, price, said = days.later_routing, days.later_prices[index], set(map(str, earlier))
    route, trade = routing.routes[index], routing.trades[index]
    if not (isinstance(route, Route) and isinstance(trade, ResolvedTrade) and isinstance(price, Price)):
        return []
    on_market = market_warnings(routing.sources, route, trade)
    own = warnings_in(routing.notes(index, price, position.sampling)) if days.lines[index].event else []
    found = [note for note in on_market if str(note) not in said]
    subjects = (replace(note.subject, label=f"after, {note.subject}".removesuffix(", ")) for note in found)
    named = [replace(note, subject=subject) for note, subject in zip(found, subjects, strict=True)]
    return [*named, *(note for note in own if note not in on_market)]


def _notes(days: TwoDays, index: int, first: Position, second: Position | None) -> list[Note]:
    """What happened to a trade, and the warnings on its prices. `second` has the later blotter, if there is one."""
    line, notes = days.lines[index], list[Note]()
    if line.earlier is not None:
        row = first.rows[line.earlier]
        notes += (note for note in first.warnings(row, days.prices[line.earlier]) if note not in row.life_notes)
    if line.later is not None:
        notes += _later_warnings(days, index, first, notes)
    if second and line.later is not None:
        row = second.rows[line.later]
        notes += (note for note in warnings_in(second.with_row_notes(row, [])) if note not in row.life_notes)
        if line.event == Event.AMENDED and line.earlier is not None:
            old = first.rows[line.earlier]
            notes += [RESTRUCK] * (old.terms == row.terms and old.record == row.record)
    return [*line.notes, *notes]


def _left_out(lines: Sequence[Line]) -> list[Note]:
    if not (names := [line.name[:24] for line in lines if line.fault]):
        return []
    listed = ", ".join(names[:NAMED]) + (f" and {len(names) - NAMED:,} more" if len(names) > NAMED else "")
    count = "1 trade" if len(names) == 1 else f"{len(names):,} trades"
    return [warning(THIS_TRADE, f"{LEAVES_OUT} {count}: {listed}. See each one's row.")]


def _table(found: Explanation, first: Position, second: Position | None) -> Table:
    table, lines = [list(HEADER)], found.days.lines
    every, sums = _left_out(lines), [0.0, 0.0, 0.0]
    for index, (line, change) in enumerate(zip(lines, found.changes, strict=True)):
        row = first.rows[line.earlier] if line.earlier is not None else (second or first).rows[line.later or 0]
        event = line.event.value if line.event else None
        if isinstance(change, LmmError):
            table.append(["actual", row.name, *figures(change), None, NA, NA, NA])
            continue
        notes, amounts = _notes(found.days, index, first, second), [line.before.value, line.after.value, line.cash]
        table.append(["actual", row.name, *figures(change, notes), event, *amounts])
        every += warnings_in(notes)
        sums = [total + amount for total, amount in zip(sums, amounts, strict=True)]
    table.append(["actual", "total", *figures(found.total, every), None, *sums])
    on_items = {NOISE: [ON_NOISE]} | dict.fromkeys(("gamma", "volga", "vanna"), [RULE_NOISE] * found.hides_rule_noise)
    for method, each in found.methods.items():
        table += ([method, item, *figures(amount, on_items.get(item, ())), *[None] * 4] for item, amount in each.items)
        table.append([method, "total", *figures(each.total, every), *[None] * 4])
    return table


@worksheet_function(
    "=LMM_PNL(Monday!A1:L100, Tuesday!A1:L100, N1:T20)",
    before="The range that holds the earlier market",
    after="The range that holds the later market, and any fixings since",
    trades="The range that holds the trades, and any settings for both markets",
    trades_after="The range that holds the later day's trades, if they are not the same",
)
def lmm_pnl(before: Range, after: Range, trades: Range, trades_after: Range | None = None) -> Table:
    """The change in the trades' value with what they paid, explained by prediction, waterfall, and bump and reset."""
    held = Inputs([trades])
    held.blocks.require("trades")
    earlier, later = _with_trades(before, held, "before"), _later_inputs(after, held, trades_after)
    if trades_after is None and any(block not in held.blocks for block in Inputs([after]).blocks.named("trades")):
        earlier.log.add(OTHER_TRADES)
    with _on_market("before"):
        first = Position(earlier, dealt_only=True)
    with _on_market("after"):
        second = Position(later, dealt_only=True)
    book = [row.booked for row in first.rows]
    with _on_market("trades_after"):
        later_book = None if trades_after is None else [row.booked for row in second.rows]
    with _on_market("before"):
        routing = first.routing
    curves, each_quote = earlier.market.curve_quotes, earlier.settings.get("pnl items", "block") == "quote"
    with suspecting(curves if curve_warnings(curves) else later.market.curve_quotes):
        found = explain(routing, book, second.sources, later_book, first.sampling, each_quote)
    return _table(found, first, None if trades_after is None else second)
