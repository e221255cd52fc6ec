import mpmath
import numpy as np
import pytest
import QuantLib as ql

from support.markets import refusal, run, value

SIDES = {"call": ql.Option.Call, "put": ql.Option.Put}


@pytest.mark.parametrize("side", SIDES)
def test_prices_agree_with_quantlib(side):
    random = np.random.default_rng(5)
    for _ in range(300):
        shift = random.choice([0.0, 0.03])
        forward, strike = random.uniform(0.001, 0.1, 2) - shift
        expiry, vol, annuity = random.uniform(0.01, 30), random.uniform(0.02, 1.5), random.uniform(0.2, 15)
        black = ql.blackFormula(SIDES[side], strike, forward, vol * expiry**0.5, annuity, shift)
        assert value("BLACK", forward, strike, expiry, vol, side, annuity, shift) == pytest.approx(black, abs=1e-14)
        normal = ql.bachelierBlackFormula(SIDES[side], strike, forward, vol / 50 * expiry**0.5, annuity)
        assert value("BACHELIER", forward, strike, expiry, vol / 50, side, annuity) == pytest.approx(normal, abs=1e-14)


def exact_price(vol_type, forward, strike, deviation):
    """Of the side that is out of the money, to 60 digits."""
    with mpmath.workdps(60):
        f, k, s = map(mpmath.mpf, (forward, strike, deviation))
        sign = 1 if k >= f else -1
        if vol_type == "normal":
            return float(s * mpmath.npdf((f - k) / s) + sign * (f - k) * mpmath.ncdf(sign * (f - k) / s))
        d1 = mpmath.log(f / k) / s + s / 2
        return float(sign * (f * mpmath.ncdf(sign * d1) - k * mpmath.ncdf(sign * (d1 - s))))


@pytest.mark.parametrize("distance", [-35, -20, -8, -3, -1, -1e-3, 0, 1e-6, 0.3, 1, 3, 8, 20, 35])
@pytest.mark.parametrize("vol_type", ["lognormal", "normal"])
def test_prices_and_implied_vols_keep_their_digits_far_from_the_money(vol_type, distance):
    for vol in [0.001, 0.02, 0.2, 1.0, 4.0] if vol_type == "lognormal" else [1e-5, 0.006, 0.05]:
        strike = 0.03 * np.exp(distance * vol) if vol_type == "lognormal" else 0.03 + distance * vol
        price, side = exact_price(vol_type, 0.03, strike, vol), "call" if distance >= 0 else "put"
        formula = "BLACK" if vol_type == "lognormal" else "BACHELIER"
        assert value(formula, 0.03, strike, 1, vol, side) == pytest.approx(price, rel=1e-10, abs=0)
        assert value("IMPLIED_VOL", price, 0.03, strike, 1, side, 1, vol_type) == pytest.approx(vol, rel=1e-11, abs=0)


def test_implied_vol_in_the_money_with_a_shift_and_an_annuity():
    price = ql.blackFormula(ql.Option.Put, 0.01, -0.002, 0.25 * 2, 4.5, 0.03)
    assert value("IMPLIED_VOL", price, -0.002, 0.01, 4, "receiver", 4.5, "shifted", 0.03) == pytest.approx(
        0.25, abs=1e-12
    )


def test_no_vol_no_time_or_no_strike_gives_intrinsic_value():
    assert run("BLACK", 0.05, [0.04, 0.05, 0.06], 0, 0.2)[0] == pytest.approx([0.01, 0, 0])
    assert run("BACHELIER", 0.05, [0.04, 0.05, 0.06], 1, 0, "floor")[0] == pytest.approx([0, 0, 0.01])
    assert value("BLACK", 0.05, 0, 1, 0.2) == 0.05


def test_ranges_give_their_shape():
    table = run("BLACK", 0.05, [[0.04, 0.05, 0.06]], [[1], [2]], 0.2)
    assert np.shape(table) == (2, 3)
    assert table[1][2] == value("BLACK", 0.05, 0.06, 2, 0.2)


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("IMPLIED_VOL", (0.009, 0.05, 0.04, 1), "below the intrinsic value of 0.01"),
        ("IMPLIED_VOL", (-0.001, 0.05, 0.06, 1), "below the intrinsic value of 0"),
        ("IMPLIED_VOL", (0.05 - 0.04, 0.05, 0.04, 1), "does not determine a vol"),
        ("IMPLIED_VOL", (0.06, 0.05, 0.04, 1), "the most that any lognormal vol gives"),
        ("IMPLIED_VOL", (0.01, 0.05, 0.05, 0), "expired"),
        ("IMPLIED_VOL", (0.01, 0.05, 0.05, 1, None, None, "lognormal", 0.02), "has no shift"),
        ("BLACK", (-0.01, 0.02, 1, 0.2), "needs a forward above 0"),
        ("BLACK", (0.01, -0.02, 1, 0.2), "needs a strike above 0"),
        ("BLACK", (0.05, [0.04, None], 1, 0.2), "row 1, column 2, strike: a blank is not a number"),
        ("BLACK", (0.05, 0.04, 1, -0.2), "vol: it is negative"),
        ("BLACK", (0.05, 0.04, 1, 0.2, "straddle"), "side: 'straddle' is not a choice"),
        ("BLACK", (0.05, [0.04, 0.05], [1, 2, 3], 0.2), "ranges of one shape"),
        ("BLACK", (0.05, 0.04, 1), "the argument vol is missing"),
        ("BACHELIER", (0.05, 0.04, 1, 0.01, "call", 1, 0.02), "too many arguments"),
        ("BLAK", (), "Did you mean 'LMM_BLACK'?"),
    ],
)
def test_bad_arguments_are_refused(name, arguments, expected):
    assert expected in refusal(name, *arguments)
