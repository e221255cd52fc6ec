"""Someone else's cash flows, by trade."""

import datetime as dt
from dataclasses import dataclass

from lmm_xl.diagnostics import LmmError, Subject, located, warning

from ..blocks.accounting import ignored_headers, is_ignored
from ..blocks.book.schedules import trade_key
from ..blocks.inputs import Inputs
from ..cells.notes import UNREAD
from ..cells.ranges import show
from ..cells.values import is_hole, is_number, label, read_date
from ..cells.words import heading, split_qualifiers
from ..layout.block import Block
from ..layout.vocabulary.blocks import FLOWS
from ..layout.vocabulary.figures import SCALES, amount_words, says_total
from ..layout.vocabulary.harmless import is_harmless
from ..settings.catalogue import IGNORE_COLUMNS
from .marks import read_amounts

# These go into the amount, so they are checked with it.
_TERMS = ("trade", "leg", "fixingdate", "start", "end", "paymentdate", "accrual", "notional", "rate", "amount")


@dataclass(frozen=True)
class Flow:
    """One payment, as they sign it. `leg` is their own word. `cell` and `tolerance` are those of the amount."""

    date: dt.date
    amount: float
    cell: str
    leg: str = ""
    tolerance: float = 0.0


def read_flows(inputs: Inputs) -> dict[str, list[Flow]]:
    """By `trade_key`, in their order. A warning about unread cells names each column and row that is left out."""
    found: dict[str, list[Flow]] = {}
    for block in inputs.blocks.named(FLOWS):
        for key, flow in _read(block, inputs):
            found.setdefault(key, []).append(flow)
    return found


def _read(block: Block, inputs: Inputs) -> list[tuple[str, Flow]]:
    columns = {heading(cell): c for c, cell in enumerate(block.header)}
    when = columns.get("paymentdate", columns.get("end"))
    if "trade" not in columns or "amount" not in columns or when is None:
        _warn(inputs, f"the table at {block.address(0, 0)} is not compared. It needs trade, payment date and amount.")
        return []
    said = amount_words(" ".join(split_qualifiers(block.header[columns["amount"]])[1] + block.qualifiers))
    scale = max((SCALES.get(word, 0) for word in said), default=0)
    amounts, flows, unread = read_amounts(block.spare(columns["amount"]), scale, inputs), [], []
    for r, row in enumerate(block.rows):
        if row[when] is None and any(map(says_total, row)):
            continue
        if r not in amounts or row[0] is None or is_hole(row[when]):
            unread.append(block.address(r, columns["amount"]))
            continue
        with located(f"{FLOWS}, {block.address(r, when)}"):
            date = read_date(row[when])
        leg = row[columns["leg"]] if "leg" in columns else None
        amount = amounts[r]
        flows.append((trade_key(row[0]), Flow(date, amount.value, amount.cell, label(leg or ""), amount.tolerance)))
    if not flows:
        raise LmmError("no row has a trade, a payment date and an amount. Add them, or leave it out.", FLOWS)
    if unread:
        _warn(
            inputs, f"{len(unread)} row(s) lack a trade, a date or an amount, and are not compared, from {unread[0]}."
        )
    ignored = ignored_headers(inputs.settings)
    for column in (block.spare(c) for word, c in columns.items() if word not in _TERMS):
        if any(map(is_number, column.filled)) and not (
            is_harmless(column.header) or is_ignored(column.header, ignored)
        ):
            remedy = f"To leave it out of the verdict, list it in '{IGNORE_COLUMNS}'."
            _warn(inputs, f"the column under {show(column.header)} is not compared. {remedy}")
    return flows


def _warn(inputs: Inputs, text: str) -> None:
    inputs.log.add(warning(Subject(FLOWS, UNREAD), text))
