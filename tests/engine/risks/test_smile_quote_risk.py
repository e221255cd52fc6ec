"""Risk through the fit of the method stochastic volatility, against calibrating again."""

import numpy as np
import pytest

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.pricing.engines import SIMULATION, Engine
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.risks import greeks
from lmm_xl.risks.routes import book_of, snapshot_of
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import Routing
from support.cubes import ALL, market
from support.rescaled import sources_of

CASES = {
    "a cube and caps": {"parts": ALL},
    "in arrears, with no matrix": {"conventions": "SOFR", "parts": ("caps", "smiles")},
    "lognormal, with a shift and a fixed vol of vol": {"lognormal": True, "model_shift": 0.02, "vol_of_vol": 0.5},
}


@pytest.mark.parametrize("case", CASES)
def test_a_bermudans_adjoints_agree_with_bumps(case):
    """In each block: its largest bucket, and all its quotes at once."""
    sources = sources_of(market(**CASES[case]))
    terms = Terms("bermudan", side="payer", start=Tenor(months=12), end=Tenor(months=120), strike=0.04, notional=1e7)
    routing = Routing(sources, [resolve(terms, sources.quoted.curves.timeline)[0]], Engine(SIMULATION))
    (route,) = routing.groups
    book, snapshot = book_of(routing, route, [""], Sampling(paths=4096, threads=1)), snapshot_of(sources, route)
    found, bumped = greeks.by_quote(snapshot, book)
    assert not bumped
    adjoints, units = found[0].mean(axis=1), np.array([item.unit for item in snapshot.items])
    for block in {item.block for item in snapshot.items}:
        own = np.array([item.block == block for item in snapshot.items])
        largest = np.argmax(abs(adjoints) * own)
        for moved in (own, np.arange(len(own)) == largest):
            up, down = (
                book.values(book.moved(snapshot, h * units * moved).calibrated(), [0])[0] for h in (1e-3, -1e-3)
            )
            bump = np.mean(up - down) / 2e-3
            assert adjoints @ moved == pytest.approx(bump, rel=0.02, abs=0.02 * abs(adjoints[largest])), block
