"""Past swap rates in the fixings block."""

import datetime as dt

import pytest

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, flat_curve, settings

DAY, LATER = dt.date(2024, 1, 10), dt.date(2024, 1, 11)
INDEX, TEN, TWO = {None: 0.039}, {Tenor(120): 0.026}, {Tenor(24): 0.029}


def rates(rows):
    """Those of one day, by tenor; and the warnings."""
    given = settings(conventions="EUR-6M", valuation_date=dt.date(2024, 1, 15))
    inputs = Inputs([to_range(each) for each in (given, flat_curve(), rows)])
    curves = inputs.market.curves
    point = curves.timeline.point(DAY)
    found = {tenor: rate for (at, tenor), rate in curves.swap_fixings.items() if at == point}
    found |= {None: curves.fixings[point]} if curves.fixings else {}
    return found, [str(note) for note in inputs.log.notes if note.is_warning]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (block("fixings", ["date", "CMS 10Y"], [DAY, 0.026]), TEN),
        (block("fixings", ["date", "10Y"], [DAY, 2.6]), TEN),
        (block("fixings (%)", ["date", "rate", "CMS10", "2Y swap rate"], [DAY, 3.9, 2.6, 2.9]), INDEX | TEN | TWO),
        (block("fixings", ["date", "3M", "6M", "12M", "10Y"], [DAY, 3.8, 3.9, 3.7, 2.6]), INDEX | TEN),
        (block("fixings", ["date", "rate", "EUR CMS 10Y (bp)"], [DAY, 3.9, 260], [LATER, 3.9, None]), INDEX | TEN),
        (block("fixings", ["date", "CMS 1Y"], [DAY, 3.4]), {Tenor(12): 0.034}),
        (block("fixings", ["date", "tenor", "rate"], [DAY, None, 3.9], [DAY, "10Y", 2.6]), INDEX | TEN),
        (block("fixings", ["date", "tenor", "rate"], [DAY, "6M", 3.9], [DAY, "3M", 3], [DAY, 2, 2.9]), INDEX | TWO),
        (block("fixings", ["date", "tenor", "swap rate"], [DAY, "10Y", 2.6], [DAY, "2Y", 2.9]), TEN | TWO),
        (block("fixings", ["date", "cms tenor", "rate"], [DAY, "1Y", 3.4]), {Tenor(12): 0.034}),
        (block("fixings", ["date", "index", "rate"], [DAY, "EURIBOR 6M", 3.9], [DAY, "CMS 10Y", 2.6]), INDEX | TEN),
        (block("fixings (CMS 10Y)", ["date", "rate"], [DAY, 2.6]), TEN),
        (block("CMS fixings", ["date", "2Y", "10Y"], [DAY, 2.9, 2.6]), TEN | TWO),
        (block("fixings", ["date", "EURIBOR swap 10Y", "USD CMS 10Y", "ESTR swap 2Y"], [DAY, 2.6, 4.1, 2.7]), TEN),
    ],
)
def test_each_layout(rows, expected):
    assert rates(rows) == (expected, [])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (block("CMS fixings", ["date", "rate"], [DAY, 2.6]), "this swap rate has no tenor"),
        (block("fixings", ["date", "tenor", "CMS 10Y"], [DAY, "2Y", 2.6]), "this swap rate has two tenors"),
        (block("fixings", ["date", "CMS 10Y", "10Y"], [DAY, 2.6, 2.7]), "there are two rates"),
        (block("fixings", ["date", "USD CMS 10Y"], [DAY, 2.6]), "of another market than EUR-6M"),
        (block("fixings", ["date", "CMS 10Y"], [dt.date(2024, 2, 1), 2.6]), "after the valuation date"),
    ],
)
def test_what_is_refused(rows, expected):
    with pytest.raises(LmmError, match=expected):
        rates(rows)


def test_another_long_rate_is_not_taken_for_a_swap_rate():
    found, (text,) = rates(block("fixings", ["date", "rate", "Bund 10Y"], [DAY, 3.9, 2.2]))
    assert found == INDEX and "'Bund 10Y' is not read" in text


def test_a_swap_rate_far_from_the_curve_is_warned_of():
    _, found = rates(block("fixings", ["date", "CMS 10Y (bp)"], [DAY, 2.6]))
    assert any("the last 10Y swap rate is read as 0.0260%" in text for text in found)
