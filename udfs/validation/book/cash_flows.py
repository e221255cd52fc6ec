"""Their cash flows against ours: the first that differs in each trade."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lmm_xl.diagnostics import Log, Subject, warning
from lmm_xl.pricing.cash_flows import cash_flows
from lmm_xl.pricing.market.pricer import is_linear

from ...cells.notes import UNREAD
from ...layout.vocabulary.blocks import FLOWS
from ..flows import Flow
from .comparison import Vanillas
from .exposure import RATE_SLACK
from .matching import SOLVERS, Mark
from .valuation import Valuation

MOST_NAMED = 4  # trades in one warning


class _Ours(NamedTuple):
    """One of our payments. `slack` is what another system's forward may move it by."""

    date: dt.date
    leg: str
    amount: float
    slack: float


def differing_flows(book: Vanillas, theirs: dict[str, list[Flow]], log: Log) -> dict[Mark, str]:
    """A sentence for each trade whose flows differ. Those that are not compared get a warning."""
    found, left, valuation = {}, dict(theirs), book.base
    today, names = valuation.timeline.valuation_date, [str(mark.number.key[0]) for mark in book.marks]
    for row in np.flatnonzero(np.isfinite(valuation.values)).tolist() if today and theirs else ():
        # An option's flows are only its value, spread over its periods in one of many ways.
        if names[row] in left and names.count(names[row]) == 1 and is_linear(valuation.priced(row)[0]):
            unpaid = [flow for flow in left.pop(names[row]) if today and flow.date > today]
            if text := _first_difference(unpaid, _our_flows(valuation, row)):
                found[book.marks[row]] = text
    warn_of_flows(left, log)
    return found


def warn_of_flows(left: dict[str, list[Flow]], log: Log) -> None:
    if left:
        cells = ", ".join(flows[0].cell for flows in list(left.values())[:MOST_NAMED])
        text = (
            f"those of {len(left)} trade(s) are not compared, from {cells}. Only a marked swap, FRA or zero bond's are."
        )
        log.add(warning(Subject(FLOWS, UNREAD), text))


def _our_flows(valuation: Valuation, row: int) -> list[_Ours]:
    found = []
    for leg in cash_flows(valuation.market.curves, *valuation.priced(row)):
        sizes = np.nan_to_num(abs(leg.notionals * leg.accruals))
        is_projected = leg.fixings >= valuation.timeline.today
        if valuation.priced(row)[0].product == "fra":  # both its legs are discounted at its rate
            is_projected[:] = True
        slacks = sizes * np.where(is_projected, RATE_SLACK, SOLVERS)
        for point, amount, slack in zip(leg.payments.tolist(), leg.amounts.tolist(), slacks.tolist(), strict=True):
            if amount and (date := valuation.timeline.date(point)):
                found.append(_Ours(date, leg.leg, amount, slack))
    return found


def _first_difference(theirs: Sequence[Flow], ours: Sequence[_Ours]) -> str:
    """They may give each leg or the net, leave out a leg or the later flows, and show no signs."""
    is_unsigned = len({flow.leg for flow in theirs}) > 1 and all(flow.amount >= 0 for flow in theirs)
    unmatched, faults = list(ours), []
    for flow in theirs:
        due = [each for each in unmatched if each.date == flow.date]
        for group in (*([each] for each in due), due):
            amount = sum(each.amount for each in group)
            gap = flow.amount - (abs(amount) if is_unsigned else amount)
            if abs(gap) <= flow.tolerance + sum(each.slack for each in group):
                unmatched = [each for each in unmatched if each not in group]
                break
        else:
            faults.append((flow.date, 0, _mismatch(flow, due, ours)))
    shown = {each.leg for each in ours if each not in unmatched}
    faults += [
        (each.date, 1, f"they lack our {each.leg} flow of {each.amount:,.2f} on {each.date}")
        for each in unmatched
        if each.leg in shown and each.date < max(flow.date for flow in theirs)
    ]
    return f"The first cash flow that differs: {min(faults)[2]}." if faults else ""


def _mismatch(flow: Flow, due: Sequence[_Ours], ours: Sequence[_Ours]) -> str:
    theirs = f"{flow.amount:,.2f} on {flow.date} ({flow.cell})"
    if not due:
        nearest = min((each.date for each in ours), key=lambda date: abs(date - flow.date), default=None)
        return f"{theirs}, when we pay nothing" + f"; our nearest date is {nearest}" * bool(nearest)
    choices = {f"our {each.leg} flow": each.amount for each in due}
    named = {name: amount for name, amount in choices.items() if flow.leg and flow.leg[:3].lower() == name[4:7]}
    choices = named or choices | ({"our net flow": sum(choices.values())} if len(due) > 1 else {})
    name = min(choices, key=lambda name: abs(abs(choices[name]) - abs(flow.amount)))
    return f"{theirs}, against {name} of {choices[name]:,.2f}"
