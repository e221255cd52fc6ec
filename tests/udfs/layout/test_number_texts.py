"""A number typed as text is light, and means what any other text of those characters would."""

import datetime as dt
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmm_xl_udfs.cells.notation import number_readings
from lmm_xl_udfs.cells.ranges import to_range
from lmm_xl_udfs.cells.values import bare_number
from lmm_xl_udfs.layout.cell_types import DECIMAL_MARK, NumberText, Text, typed
from lmm_xl_udfs.layout.passes import read_blocks

PIECES = (
    ["", "-", "+", "("],
    ["0", "7", "07", "1234"],
    ["", ".", ",", "/", " "],
    ["", "5", "229", "2305"],
    ["", "%", "bp", "e-3", ")"],
)


@pytest.mark.parametrize("form", ["0.0{}", "0,0{}", "3.{}%"])
def test_distinct_numbers_as_text_take_under_240_bytes_each(form):
    days = [
        [dt.date(2020, 1, 1) + dt.timedelta(r), *(form.format(10**6 + 20 * r + c) for c in range(20))]
        for r in range(1000)
    ]
    cells = to_range([["history"], ["date", *(f"{years}Y" for years in range(1, 21))], *days])
    tracemalloc.start()
    try:
        read_blocks([cells], [])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / (20 * len(days)) < 240


@given(st.tuples(*map(st.sampled_from, PIECES)).map("".join))
def test_the_short_ways_give_the_same_answers(text):
    cell = typed(text)
    assert isinstance(cell, NumberText)
    if numbers := number_readings(text):
        values = {mark: plain if bare_number(plain) is None else bare_number(plain) for mark, plain in numbers.items()}
        assert cell.readings == (DECIMAL_MARK, values)
        assert cell.may_begin_table == Text(text).may_begin_table
