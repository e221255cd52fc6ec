"""A model as rows of plain values, without a sheet."""

import csv
import datetime as dt
import io
from dataclasses import fields, replace

import numpy as np
import pytest

from lmm_xl import LmmError
from lmm_xl.conventions.markets import Conventions
from lmm_xl.diagnostics import Hint
from lmm_xl.model.model import KeptQuotes
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.model.storage import CLOSING_ROW, WIDTH, from_rows, to_rows
from lmm_xl.model.storage.format import CONVENTIONS, FORMAT
from lmm_xl_udfs import read_range
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.calculations.calibration import calibration
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, changed, flat_market, model_of
from support.models import DISCOUNTING, market
from support.paths import ROOT

STORED = ROOT / "tests" / "stored_models"


def csv_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.fixture(scope="module")
def rows():
    return to_rows(from_rows(csv_rows(STORED / "format_2_clock.csv")))


@pytest.mark.parametrize("path", sorted(STORED.glob("format_*.csv")), ids=lambda path: path.stem)
def test_the_text_of_a_released_model_reads_as_in_a_sheet(path):
    rows = to_rows(from_rows(csv_rows(path)))
    assert rows == to_rows(Inputs([read_range(path)]).model)
    assert {type(value) for row in rows for value in row} <= {float, str, dt.date}
    assert max(map(len, rows)) <= WIDTH and rows[-1] == [CLOSING_ROW]


@pytest.mark.parametrize("path", sorted(STORED.glob("format_2*.csv")), ids=lambda path: path.stem)
def test_an_older_format_is_written_again_with_every_row(path):
    stored = [[text for text in row if text] for row in csv_rows(path)]
    written = [list(map(str, row)) for row in to_rows(from_rows(stored))]
    added = [["quotes have a smile", "no"], ["model warnings", "0.0"]]
    old = [["format", "2.0"], *(row for row in written[1:] if row not in added)]
    assert old == stored[stored.index(["model"]) + 1 :][: len(written) - len(added)]


@pytest.mark.parametrize("path", sorted(STORED.glob("format_3*.csv")), ids=lambda path: path.stem)
def test_the_rows_are_still_those_that_were_stored(path):
    stored = [[text for text in row if text] for row in csv_rows(path)]
    written = [[str(value).removesuffix(".0") for value in row] for row in to_rows(from_rows(stored))]
    assert written == stored[stored.index(["model"]) + 1 :]


@pytest.mark.parametrize("given", [flat_market(horizon="3Y"), market() + DISCOUNTING], ids=["undated", "two curves"])
def test_a_model_saved_by_csv_writer_opens_in_python_and_in_a_sheet(given, tmp_path):
    rows, text = to_rows(model_of(given)), io.StringIO()
    csv.writer(text).writerows(rows)
    (path := tmp_path / "model.csv").write_text(text.getvalue(), encoding="utf-8-sig", newline="")
    assert to_rows(from_rows(rows)) == rows
    assert to_rows(from_rows(csv_rows(path))) == rows
    assert to_rows(Inputs([read_range(path)]).model) == rows


def test_only_a_sheet_reads_serial_dates(rows):
    serial = [[float((v - dt.date(1899, 12, 30)).days) if isinstance(v, dt.date) else v for v in row] for row in rows]
    assert to_rows(Inputs([to_range(serial)]).model) == rows
    with pytest.raises(LmmError, match="model, valuation date: 42643 is not a date"):
        from_rows(serial)


def test_every_convention_is_stored():
    apart = {"name", "textbook", "holidays", "spot_calendar"}  # the last is only ever a discount curve's
    assert {field.name for field in fields(Conventions)} == {*CONVENTIONS, *apart}


@pytest.mark.parametrize(
    ("damage", "words", "hint"),
    [
        (lambda rows: [], "the row 'format' is missing", Hint.WHOLE_MODEL),
        (lambda rows: rows[:-1], "cut off before its closing row", Hint.LONGER_MODEL),
        (lambda rows: [row[:4] for row in rows], "the column 'discount factor' is missing", Hint.WIDER_MODEL),
        (lambda rows: rows[:-2] + rows[-1:], "a table has lost rows", Hint.WHOLE_MODEL),
        (lambda rows: rows + rows, "there are 2 models", None),
        (lambda rows: changed(rows, ["format"], 1, str(FORMAT + 1)), "Upgrade lmm-xl", None),
        (lambda rows: changed(rows, ["model shift"], 1, "nan"), "'nan' is not a number", None),
        (lambda rows: changed(rows, ["model shift"], 1, "0,04"), "'0,04' is not a number", None),
        (lambda rows: changed(rows, ["model shift"], 1, ""), "the row 'model shift' is missing", Hint.WHOLE_MODEL),
        (lambda rows: changed(rows, ["spot lag"], 1, 2.5), "spot lag: 2.5 is not a whole number from 0 to 10", None),
        (lambda rows: changed(rows, ["period"], 1, "2Y"), "period: '2Y' is not from 1 to 12 whole months", None),
        (lambda rows: changed(rows, ["period"], 1, "soon"), "period: 'soon' is not a tenor", None),
        (lambda rows: changed(rows, ["calendar"], 1, "Mars"), "calendar: 'Mars' is not a choice", None),
        (lambda rows: changed(rows, ["real dates"], 1, "maybe"), "Use one of: yes, no", None),
        (lambda rows: changed(rows, ["spot"], 1, "04/10/2016"), "Write it like 2009-12-31", None),
    ],
)
def test_damaged_rows_are_refused(rows, damage, words, hint):
    with pytest.raises(LmmError, match=words) as caught:
        from_rows(damage(rows))
    assert caught.value.hint is hint and caught.value.place.startswith("model")


@pytest.fixture(scope="module")
def with_quotes():
    """A model whose market has every kind of quote, and enough of them for two rows of lines."""
    wings = [[f"{m}M", "2Y", *(90 + m / 7 + abs(bp) / 30 for bp in (-50, 50))] for m in range(12, 40)]
    given = market(stripping="spline", first_caplet="in", method="constant", shift=0.01)
    given += block("smiles (normal) (bp) (offsets)", ["expiry", "tenor", "-50bp", "50bp"], *wings)
    given += block("caplets (shifted) (%)", ["expiry", "strike", "vol"], ["66M", 4.25, 18])
    return calibration(Inputs([to_range(given)])).model_with([])


def test_the_markets_quotes_come_back_from_a_few_rows(with_quotes):
    rows, kept = to_rows(with_quotes), with_quotes.quotes
    found = from_rows(rows).quotes
    assert (found.stripping, found.first_caplet, len(found.vols)) == ("spline", True, 63)
    for own, other in zip(kept.vols, found.vols, strict=True):
        assert (own.instrument, own.block, own.start, own.length) == (other.instrument, other.block, *other.id[1:3])
        assert own.vol_type == other.vol_type
        for name in ("vol", "strike", "offset"):
            assert (getattr(other, name) or 0) == pytest.approx(getattr(own, name) or 0, rel=1e-9)
    assert len(rows) - len(to_rows(replace(with_quotes, quotes=KeptQuotes()))) == 8
    assert max(len(str(cell)) for row in rows for cell in row) <= 255


@pytest.mark.parametrize(
    ("old", "new"), [("caps ", "cups "), (" | ", " "), ("atm 0.2", "atm -0.2"), (" | 1Y 3Y atm 0.225", "")]
)
def test_edited_quotes_are_refused(with_quotes, old, new):
    rows = [[cell.replace(old, new) if isinstance(cell, str) else cell for cell in row] for row in to_rows(with_quotes)]
    with pytest.raises(LmmError, match="the market's quotes"):
        from_rows(rows)


def test_a_smile_on_a_surface_comes_back_and_is_never_lost_in_silence():
    knots, skews = np.arange(9.0), np.arange(18.0).reshape(2, 9) / 7 - 1
    smile = StochasticVolatility(0.3, knots[:2], knots, skews, knots[:3], np.array([1.5, 1.0, 0.0]))
    rows = to_rows(replace(model_of(market()), smile=smile))
    found = from_rows(rows).smile
    assert all(np.array_equal(getattr(found, each.name), getattr(smile, each.name)) for each in fields(smile))
    for damaged, words in (
        ([row for row in rows if row[0] != "smile"], "the row 'smile' is missing"),
        (changed(rows, ["smile skews 8"], 0, None), "its smile is cut off"),
        (changed(rows, ["smile speed"], 1, -0.3), "its smile is cut off"),
    ):
        with pytest.raises(LmmError, match=words):
            from_rows(damaged)
