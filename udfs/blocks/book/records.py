"""The cells of a blotter that say what has happened to a trade: its status, its exercise and its trade date."""

import datetime as dt

from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS
from lmm_xl.products.life import Record, Stage
from lmm_xl.products.terms import Terms
from lmm_xl.products.trades import PHYSICAL

from ...cells.ranges import show
from .term_cells import Stated

_STATUSES = {
    **dict.fromkeys(("exercised", "assigned", "called"), Stage.EXERCISED),
    **dict.fromkeys(("expired", "lapsed", "abandoned", "unexercised"), Stage.EXPIRED),
    **dict.fromkeys(("cancelled", "canceled", "terminated", "unwound", "void"), Stage.CANCELLED),
}
RECORD_TERMS = ("exercised on", "settlement amount")
_NOTHING_YET = Record()


def read_record(cells: list[Stated], terms: Terms, trade_date: dt.date | None) -> Record:
    """It takes what it reads out of `cells`, and leaves any other status to be checked."""
    product, settlement, given = terms.product, terms.settlement, {}
    status, is_option = Stage.LIVE, product in OPTIONS_ON_SWAPS
    for stated in list(cells):
        term = stated.column.term
        meant = _STATUSES.get(stated.word) if term == "status" else None
        if meant and (is_option or meant == Stage.CANCELLED or (terms.call_right and meant == Stage.EXERCISED)):
            status = meant
        elif term not in RECORD_TERMS:
            continue
        elif not stated.is_none:
            if not is_option and not (terms.call_right and term == "exercised on"):
                raise stated.refusal(f"a {product} is not exercised")
            if term == "settlement amount" and settlement in (None, PHYSICAL):
                raise stated.fault("its 'settlement' is physical. Clear this, or make that cash.")
            given[term] = stated
        cells.remove(stated)
    if not given:
        return Record(status, trade_date=trade_date) if trade_date or status != Stage.LIVE else _NOTHING_YET
    for stated in given.values() if status == Stage.EXPIRED else ():
        raise stated.fault(
            f"{show(stated.cell)} says that it was exercised, and its status that it expired. Clear one."
        )
    day, amount = (given[term].value if term in given else None for term in RECORD_TERMS)
    return Record(Stage.EXERCISED if status == Stage.LIVE else status, day, amount, trade_date)
