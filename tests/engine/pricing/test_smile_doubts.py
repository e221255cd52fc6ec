"""Under the method stochastic volatility, a row says where its price rests on no quoted smile."""

from functools import cache

from lmm_xl_udfs.blocks.model import write_model
from support.cubes import market
from support.markets import flat_market, model_of, prices, run, settings, trades
from support.models import with_variance

FEW = settings(paths=1024)


@cache
def calibrated(conventions="EUR-6M", *smiles):
    return run("CALIBRATE", market(conventions, smiles=smiles))


def rows_with(words, model, *book, columns=(), more=()):
    return [words in row[3] for row in run("PRICE", model, trades(*book, columns=columns), FEW, *more)[1:]]


def test_an_expiry_far_from_any_smiles():
    book = ["cap", None, "6M", "18M", 0.03], ["cap", None, "1Y", "5Y", 0.03], ["swaption", "payer", "1Y", "6Y", 0.03]
    assert rows_with("no smile is quoted past", calibrated("EUR-6M", ("1Y", 5)), *book) == [False, True, False]
    assert rows_with("no smile is quoted before", calibrated("EUR-6M", ("5Y", 5)), *book[:2]) == [True, False]
    assert not any(rows_with("no smile is quoted", calibrated(), *book))


def test_a_strike_far_from_any_quoted():
    book = (["cap", None, "1Y", "5Y", strike] for strike in (-0.01, 0.02, 0.04, 0.08))
    assert rows_with("far outside those quoted", calibrated(), *book) == [True, False, False, True]


def test_a_ratchet_on_a_compounded_rate_asks_for_steps():
    ratchet = ["ratchet cap", None, "1Y", "4Y", 0.03, 0.001]
    for conventions, more, said in (("SOFR", [], True), ("SOFR", [settings(steps=4)], False), ("EUR-6M", [], False)):
        assert rows_with("Set 'steps' to 4", calibrated(conventions), ratchet, columns=["spread"], more=more) == [said]


@cache
def heavy_tailed():
    """Like a fit to a dollar cube: a quarterly rate of 4%, with a normal vol of 80 bp."""
    plain = model_of(flat_market(0.04, 0.2, "32Y", fixed_period="1Y", factors=2))
    return [["model"], *write_model(with_variance(plain, 18, 2.2)), []]


def test_a_long_cms_rate_has_a_finite_value_and_a_warning():
    """Were a forward's vol to rise with it for ever, single paths would be worth 1e20 times the notional."""
    book = [["cms cap", None, start, end, 0.04, "2Y"] for start, end in (("1Y", "3Y"), ("29Y", "30Y"))]
    assert rows_with("CMS convexity depends", heavy_tailed(), *book, columns=["cms tenor"]) == [False, True]
    both = trades(book[1], ["cap", None, "29Y", "30Y", 0.04, None], columns=["cms tenor"])
    (cms, cap), (error, _) = prices(heavy_tailed(), both, settings(paths=8192))
    assert cap < cms < 1.5 * cap and error < 0.05 * cms  # paid early, a swap rate gains a convexity
