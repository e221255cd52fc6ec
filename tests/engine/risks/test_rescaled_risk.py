"""Risk under the engine `market`, through the rescaling of the model to each trade's Europeans."""

import numpy as np
import pytest

from lmm_xl.pricing.engines import MARKET, Engine
from lmm_xl.risks import greeks
from lmm_xl.risks.market_greeks import market_slopes
from lmm_xl.risks.routes import book_of, snapshot_of
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import Routing
from support.quoted import curves, swaptions, trade
from support.rescaled import KINDS, screen, sources, sources_of

BERMUDAN = {"product": "bermudan", "side": "payer", "start": "1Y", "end": "6Y", "strike": 0.034}
OTHERS = [
    BERMUDAN | {"side": "receiver", "start": "14M", "end": "50M", "strike": 0.045, "notice": 10, "spread": 0.002},
    {"product": "sticky cap", "start": "1Y", "end": "4Y", "spread": 0.001},
    {"product": "cms cap", "start": "1Y", "end": "3Y", "strike": 0.03, "cms_tenor": "3Y"},
    {"product": "cms spread cap", "start": "1Y", "end": "3Y", "strike": 0.001, "cms_tenor": "3Y", "second_tenor": "1Y"},
]


def booked(given, *terms, paths=4096):
    routing = Routing(given, [trade(given.quoted, **each) for each in terms], Engine(MARKET))
    (route,) = routing.groups
    return snapshot_of(given, route), book_of(routing, route, [""] * len(terms), Sampling(paths=paths))


def gaps_over_allowed(snapshot, book, wanted):
    """By trade and quote. A bucket may miss by 1% of itself, 0.1% of the largest, and 4 errors of the difference."""
    quick, bumped = greeks.by_quote(snapshot, book)
    assert not bumped and not book.faults
    is_vol, found = np.array([item.is_vol for item in snapshot.items]), []
    for index, runs in greeks.by_quote(snapshot, book, "bump", wanted)[0].items():
        sizes, gaps = abs(quick[index].mean(axis=1)), quick[index][wanted] - runs
        largest = np.where(is_vol, sizes[is_vol].max(), sizes[~is_vol].max())[wanted]
        errors = gaps.std(axis=1, ddof=1) / np.sqrt(gaps.shape[1])
        found.append(abs(gaps.mean(axis=1)) / (0.01 * sizes[wanted] + 0.001 * largest + 4 * errors))
    return np.array(found)


@pytest.mark.parametrize("kind", KINDS)
def test_a_bermudans_vega_lies_on_the_quotes_of_its_coterminals(kind):
    given = sources(*kind)
    snapshot, book = booked(given, BERMUDAN)
    is_vol = np.array([item.is_vol for item in snapshot.items])
    vegas = greeks.by_quote(snapshot, book)[0][0].mean(axis=1) * is_vol
    hedges = [trade(given.quoted, **BERMUDAN | {"product": "swaption", "start": f"{n}Y"}) for n in range(1, 6)]
    slopes = abs(market_slopes(snapshot, given.quoted, hedges)) * is_vol
    is_read = (slopes > 0.05 * slopes.max(axis=1, keepdims=True)).any(axis=0)
    assert is_read.sum() < is_vol.sum() / 2
    assert 0.75 < vegas[is_read].sum() / vegas.sum() < 1.25


@pytest.mark.parametrize("kind", KINDS)
def test_adjoints_match_bumps(kind):
    """Each market takes every fourth quote, so that each kind of quote is tried on some."""
    snapshot, book = booked(sources(*kind), BERMUDAN, OTHERS[KINDS.index(kind)])
    assert gaps_over_allowed(snapshot, book, list(range(KINDS.index(kind), len(snapshot.items), 4))).max() < 1


def test_small_deltas_on_two_curves_match_their_bumps_on_the_same_paths():
    """A bump must keep the base market's factors, and the adjoint must follow the swaps between grid dates."""
    given = sources_of(curves("EUR-6M", (1, 3, 6, 12)) + swaptions(("1M", "1Y", "3Y", "5Y"), (1, 3, 5)))
    snapshot, book = booked(given, BERMUDAN)
    wanted = [index for index, item in enumerate(snapshot.items) if not item.is_vol]
    quick, bumped = (greeks.by_quote(snapshot, book, way, wanted)[0][0].mean(axis=1) for way in ("auto", "bump"))
    assert quick == pytest.approx(bumped, rel=2e-4, abs=2e-7 * abs(bumped).max())


def test_adjoints_match_bumps_where_no_scale_fits():
    snapshot, book = booked(sources_of(screen(bumps={(3, 3): 0.45})), BERMUDAN)
    assert book.rescaled[0].match.scale.is_held
    labels = [item.label for item in snapshot.items]
    wanted = [2, *(labels.index(f"swaptions, {each}") for each in ("3Y, 3Y", "2Y, 3Y", "1Y, 1Y"))]
    assert gaps_over_allowed(snapshot, book, wanted).max() < 1


def test_a_method_with_no_adjoint_is_bumped_through_the_rescaling():
    snapshot, book = booked(sources_of(screen(method="abcd")), BERMUDAN | {"start": "3Y", "call_period": "3Y"})
    labels = [item.label for item in snapshot.items]
    wanted = [labels.index(f"swaptions, {each}") for each in ("3Y, 3Y", "1Y, 5Y")]
    found, reasons = greeks.by_quote(snapshot, book, wanted=wanted)
    european = trade(book.market, **BERMUDAN | {"product": "swaption", "start": "3Y"})
    own = market_slopes(snapshot, book.market, [european])[0, wanted]
    assert "no adjoint" in reasons[0] and found[0].mean(axis=1) == pytest.approx(own, abs=0.01 * own[0])


@pytest.mark.parametrize("kind", KINDS[1:3])
def test_a_bermudan_with_one_date_has_the_risk_of_its_swaption_off_the_quotes(kind):
    given = sources(*kind)
    snapshot, book = booked(given, BERMUDAN | {"start": "3Y", "call_period": "3Y"}, paths=32768)
    european = trade(given.quoted, **BERMUDAN | {"product": "swaption", "start": "3Y"})
    found, own = (
        greeks.by_quote(snapshot, book)[0][0].mean(axis=1),
        market_slopes(snapshot, given.quoted, [european])[0],
    )
    is_vol = np.array([item.is_vol for item in snapshot.items])
    for part in (is_vol, ~is_vol):
        assert found[part] == pytest.approx(own[part], abs=0.01 * abs(own[part]).max())
