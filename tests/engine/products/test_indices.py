"""The names that desks give to floating rates."""

import pytest

from lmm_xl.conventions.markets import MARKET_RATES, MARKETS
from lmm_xl.products.indices import is_own_index


def test_each_real_market_has_a_currency_and_a_rate():
    assert set(MARKET_RATES) == set(MARKETS) - {"simple"}


@pytest.mark.parametrize(
    ("market", "own", "others"),
    [
        (
            "EUR-6M",
            "EURIBOR 6M, EUR-EURIBOR-6M, 6m Euribor, EUR006M Index, EUR-EURIBOR-Reuters",
            "EURIBOR3M, ESTR, EUR",
        ),
        ("EUR-3M", "EURIBOR3M, Euribor 3 months, EUR3M", "EURIBOR 6M, EUR-LIBOR-3M, EURIBOR 1W, EURIBOR 1Y"),
        ("ZAR", "JIBAR3M, ZAR-JIBAR-SAFEX, JIBA3M", "JIBAR 6M, ZARONIA, Prime"),
        ("SOFR", "SOFR, USD-SOFR-COMPOUND, USD-SOFR-OIS Compound, SOFRRATE", "Term SOFR, SOFR 3M, SOFR average, EFFR"),
        ("ESTR", "\N{EURO SIGN}STR, EUR-EuroSTR-COMPOUND, ESTER", "EONIA, EURIBOR 3M"),
        ("SONIA", "GBP-SONIA-COMPOUND, SONIO/N", "USD-SONIA, GBP-LIBOR-6M"),
        ("simple", "LIBOR 3M, anything", "EURIBOR 6M"),
    ],
)
def test_a_rate_is_known_by_its_usual_names(market, own, others):
    assert [name for name in own.split(", ") if not is_own_index(name, MARKETS[market])] == []
    assert [name for name in others.split(", ") if is_own_index(name, MARKETS[market])] == []
