"""Warnings about quotes that look wrong, and silence about those that do not."""

import pytest

from support.markets import block, changed, flat_curve, flat_market, notes, run, sample, summary


def warnings(*ranges):
    return [row[0] for row in run("NOTES", *ranges) if row[0].startswith("Warning") and "edge" not in row[0]]


def caps(*rows):
    return flat_curve() + block("caps", ["maturity", "3%", "4%", "5%"], *rows)


def test_sound_markets_have_no_warning():
    flat = block("swaptions", ["expiry", 1, 2, 3, 4, 5], *([years, *[0.2] * 5] for years in range(1, 6)))
    sloped = block("swaptions", ["expiry", 1, 2, 3], *([years, 0.2, 0.19, 0.18] for years in range(1, 6)))
    smiles = caps(*([years, 0.3, 0.25, 0.27] for years in range(1, 8)))
    for market in (sample("ZAR"), sample("EUR"), flat_market() + flat, flat_market() + sloped, smiles):
        assert warnings(market) == []


def test_the_misprint_of_table_8_1_is_flagged():
    result = run("CALIBRATE", changed(sample("ZAR"), ["FRA", "18x21"], 2, 8.822))
    assert notes(result).startswith("Warning: curve, FRA 18x21: its rate of 8.822% is out of line")
    assert "suggest about 8.26%" in notes(result) and summary(result)["warnings"] == 1


@pytest.mark.parametrize(
    ("market", "first", "column", "new", "place"),
    [
        ("ZAR", ["swap", "8Y"], 2, 8.076, "curve, swap 8Y"),
        ("ZAR", ["5Y", 0.13702], 1, 0.17302, "caplets, 5Y"),
        ("EUR", ["4Y", 0.195], 4, 0.128, "swaptions, 4Y, 4Y"),
        ("EUR", ["10Y", 0.145], 10, 0.214, "swaptions, 10Y, 10Y"),
    ],
)
def test_a_quote_out_of_line_is_named_alone(market, first, column, new, place):
    (found,) = (text for text in warnings(changed(sample(market), first, column, new)) if "out of line" in text)
    assert found.startswith(f"Warning: {place}: ")


def test_a_mistyped_discount_factor():
    rows = [[*row[:1], 0.8628486, *row[2:]] if 0.8262486 in row else row for row in sample("EUR")]
    assert any("curve, 2011-01-25: its zero rate" in text for text in warnings(rows))


def test_a_kink_is_not_an_outlier():
    rates = [0.01, 0.02, 0.03, 0.04, 0.04, 0.04, 0.04, 0.04]
    assert warnings(block("curve", ["start", "forward"], *zip(range(1, 9), rates, strict=True))) == []


def test_repeated_rows():
    again = block("curve", ["instrument", "tenor", "rate"], ["swap", "5Y", 8.52])
    assert "curve, swap 5Y: it is repeated" in warnings(sample("ZAR"), again)[0]
    again = block("caps", ["maturity", "vol"], ["24M", 0.2137])
    assert "caps, 24M: it is repeated" in warnings(sample("EUR"), again)[0]
    rows = sample("EUR")
    rows[-4] = [rows[-4][0], *rows[-5][1:]]
    assert warnings(rows) == ["Warning: swaptions, 8Y: the row repeats that of 7Y. Check both."]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["5Y", 0.2, 0.2, 0.6]], "5Y, 5%: arbitrage: this cap costs more than the one struck at 4%"),
        ([["5Y", 0.7, 0.2, 0.2]], "5Y, 4%: arbitrage: its floor costs less than the one struck at 3%"),
        ([["5Y", 0.2, 0.32, 0.2]], "5Y, 4%: arbitrage: the butterfly"),
        ([["4Y", 0.2, 0.2, 0.25], ["5Y", 0.2, 0.2, 0.15]], "5Y, 5%: arbitrage: this cap costs less than the shorter"),
    ],
)
def test_arbitrage_among_caps(rows, expected):
    assert expected in " ".join(warnings(caps(*rows)))


def test_a_swaption_dearer_than_its_parts():
    (found,) = warnings(flat_market(), block("swaptions", ["expiry", "1Y"], ["5Y", 0.24]))
    assert "swaptions, 5Y, 1Y: arbitrage: it costs 15% more than the caplets over the same periods" in found
    (found,) = warnings(flat_curve(), block("swaptions", ["expiry", "1Y", "2Y"], ["5Y", 0.2, 0.24], ["6Y", 0.2]))
    assert "more than its parts, 5Y into 1Y and 6Y into 1Y" in found
