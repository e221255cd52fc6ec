"""The kernel and its random numbers."""

import os
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import lmm_xl
from lmm_xl.simulation import kernel, normals, sobol
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.estimates import Moments
from lmm_xl.simulation.paths import Chunk, Simulation
from lmm_xl.simulation.sampling import MEASURES, SCHEMES, Sampling
from support.markets import flat_market, model_of, sample, settings
from support.models import TWO_CURVES, every_bond
from support.plain_evolver import deflated_bonds, evolve, normals_of

MODELS = {
    "one factor": lambda: model_of(flat_market(vol=0.4, horizon="4Y", factors=1)),
    "large drift": lambda: model_of(flat_market(0.2, 0.9, "8Y", period="1Y")),
    "shifted": lambda: model_of(sample("EUR"), settings(horizon="4Y", model_shift=0.02, factors=3), TWO_CURVES),
    "gaussian": lambda: model_of(sample("EUR"), settings(horizon="4Y", model_shift="gaussian", factors=5), TWO_CURVES),
    "abcd": lambda: model_of(sample("ZAR"), settings(horizon="4Y", method="abcd", factors=2)),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_kernel_agrees_with_the_plain_evolver_path_by_path(name, measure, scheme):
    model = MODELS[name]()
    pairs, claims = every_bond(model, model.resets)
    simulation = Simulation(model, claims, Sampling(measure=measure, scheme=scheme, steps=2, sequence="pseudo"))
    forwards = evolve(model, simulation.grid, normals_of(simulation, 256), measure, scheme)
    at = dict(zip(simulation.grid.ends, forwards, strict=True))
    expected = [deflated_bonds(model, at[time], measure)[bond] for time, bond in pairs]
    assert len(forwards) == 2 * len(model.resets)
    np.testing.assert_allclose(simulation.values(Chunk(0, 0, 200)), np.array(expected)[:, :200], rtol=1e-12)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_period_that_has_fixed_moves_on_for_a_claim_between_resets(measure):
    model = MODELS["shifted"]()
    periods, time = model.periods, 1.1
    claims = Claims(np.array([time] * 3), np.eye(len(periods) + 1)[[4, 5, 9]])
    simulation = Simulation(model, claims, Sampling(measure=measure, steps=3))
    forwards = evolve(model, simulation.grid, normals_of(simulation, 128), measure, "predictor-corrector")
    before, after, _ = simulation.values(Chunk(0, 0, 128))
    assert forwards[-1, 4] != pytest.approx(forwards[11, 4], rel=1e-3)
    np.testing.assert_allclose(
        before / after, periods.basis[4] * (1 + periods.accruals[4] * forwards[-1, 4]), rtol=1e-13
    )


@pytest.mark.parametrize("method", ["surface", "time to maturity", "abcd", "abcd-g"])
def test_step_covariances_are_exact(method):
    model = model_of(sample("ZAR"), settings(horizon="5Y", method=method))
    ends = np.union1d(model.resets, [0.1, 1.3])
    for start, end, root in zip([0, *ends], ends, model.covariance_roots(ends), strict=False):
        np.testing.assert_allclose(root @ root.T, model.covariance(start, end), rtol=0, atol=1e-13)


def test_the_exponential():
    xs = np.append(np.random.default_rng(1).normal(size=20_000), [0, 300, -300])
    ours = numba.njit(lambda xs: np.array([kernel.exp(x) for x in xs]))(xs)
    assert (abs(ours / np.exp(xs) - 1) <= 3e-16 * (1 + abs(xs))).all()


def test_the_inverse_normal():
    uniforms = np.concatenate([np.linspace(0, 1, 10_001)[1:-1], 2.0 ** -np.arange(1, 54), 1 - 2.0 ** -np.arange(1, 54)])
    ours = uniforms.copy()
    room = len(ours) + normals.ROOM
    numba.njit(lambda a, b, c: normals.to_normals(a, b, c))(ours, np.empty(room, np.int64), np.empty(room))
    far = np.minimum(uniforms, 1 - uniforms) < 1e-11
    np.testing.assert_allclose(ours[~far], ndtri(uniforms[~far]), rtol=1e-13, atol=1e-15)
    np.testing.assert_allclose(ours[far], ndtri(uniforms[far]), rtol=1e-9)


def test_sobol_points_are_scipys():
    reversed_bits = sobol.first_points(512).astype(np.int64)
    ours = sum((reversed_bits >> bit & 1) / 2.0 ** (bit + 1) for bit in range(32)).T
    order = np.arange(512) ^ (np.arange(512) >> 1)  # SciPy takes them in Gray code order
    assert (ours[order] == stats.qmc.Sobol(sobol.DIMENSIONS, scramble=False).random(512)).all()
    engine = stats.qmc.Sobol(sobol.DIMENSIONS, scramble=False).fast_forward(2**16 - 1)
    late = sum((sobol.directions()[:, 15].astype(np.int64) >> bit & 1) / 2.0 ** (bit + 1) for bit in range(32))
    assert (late == engine.random(1)[0]).all()


def test_every_dimension_has_scipys_polynomial_and_the_released_numbers():
    """No polynomial's degree is over 13, so the first 14 direction numbers settle all the later ones."""
    directions = sobol.directions()
    ours = sum((directions.astype(np.int64) >> bit & 1) / 2.0 ** (bit + 1) for bit in range(32))
    for bit in range(15):  # in Gray code order, this point is one direction number alone
        engine = stats.qmc.Sobol(sobol.DIMENSIONS, scramble=False).fast_forward(2 ** (bit + 1) - 1)
        assert (ours[:, bit] == engine.random(1)[0]).all()
    assert zlib.crc32(directions.astype("<u4").tobytes()) == 294666502


def assert_standard(z):
    """By dimension and draw."""
    assert abs(np.cov(z) - np.eye(len(z))).max() < 6 / np.sqrt(z.shape[1])
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.001


def test_pseudo_random_normals_are_independent_and_standard():
    model = MODELS["shifted"]()
    simulation = Simulation(model, every_bond(model, model.resets)[1], Sampling(sequence="pseudo"))
    z = normals_of(simulation, 2**16).reshape(-1, 2**16)
    assert_standard(z)
    assert_standard(np.vstack([z[:, ::2], z[:, 1::2]]))


@pytest.mark.parametrize("steps", [15, 400])
def test_a_bridged_sobol_path_is_standard_over_its_scramblings(steps):
    """At 400 steps the Sobol dimensions run out."""
    ends = np.cumsum(np.random.default_rng(3).uniform(0.01, 0.3, steps))
    tables = sobol.directions(), sobol.first_points(2), tuple(sobol.brownian_bridge(ends, np.array([1, 0.1, 0.01])))
    draws = np.empty((8192, 1, steps, 3, 2))
    for key, out in zip(np.random.SeedSequence(4).generate_state(len(draws), np.uint64), draws, strict=True):
        normals.sobol_normals(key, 6, *tables, out, np.full(steps, 3))
    assert_standard(draws[..., 1].reshape(len(draws), -1).T[:: steps // 30 + 1])


@pytest.mark.parametrize("sequence", ["sobol", "pseudo"])
def test_leaving_factors_out_of_some_steps_changes_no_other_normal(sequence):
    random, key = np.random.default_rng(5), np.uint64(7)
    bridge = sobol.brownian_bridge(np.cumsum(random.uniform(0.1, 1, 23)), np.ones(6))
    tables = sobol.directions(), sobol.first_points(kernel.LANES), tuple(bridge)

    def drawn(needed):
        out = np.full((2, 23, 6, kernel.LANES), np.nan)
        if sequence == "sobol":
            normals.sobol_normals(key, 0, *tables, out, needed)
        else:
            normals.pseudo_normals(key, 0, 0, out, needed)
        return out

    every = drawn(np.full(23, 6))
    for needed in (random.integers(0, 7, 23), 6 - np.arange(23) // 4, np.arange(23) // 4):
        assert (drawn(needed) == every * (np.arange(6) < needed[:, None])[:, :, None]).all()


def test_scrambled_points_stay_evenly_spread():
    model = MODELS["shifted"]()
    simulation = Simulation(model, every_bond(model, model.resets[:1])[1], Sampling())
    first, second, _ = ndtr(normals_of(simulation, 1024)[0])
    assert (np.histogram2d(first, second, 32, [[0, 1], [0, 1]])[0] == 1).all()


def test_a_controlled_estimate_is_the_intercept_of_a_regression():
    random = np.random.default_rng(2)
    control = random.normal(size=500)
    rows = np.array([3 + 2 * control + random.normal(size=500), control, 5 * control, 0 * control])
    moments = Moments(1, 500, 4)
    for part in np.hsplit(rows, 5):
        moments.add(0, part.sum(axis=1), part @ part.T)
    fit = stats.linregress(control, rows[0])
    assert moments.controlled().value == pytest.approx(fit.intercept, abs=1e-12)
    assert moments.controlled().error == pytest.approx(fit.intercept_stderr, rel=0.002)
    assert moments.plain().error == pytest.approx(stats.sem(rows[0]))


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_it_compiles_where_the_package_cannot_be_written(tmp_path, home_is_writable):
    """A file in the place of each cache folder stops even an administrator from writing there."""
    package = shutil.copytree(
        Path(lmm_xl.__file__).parent, tmp_path / "lmm_xl", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "simulation" / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(home))
    code = "from lmm_xl.simulation import kernel; print(kernel.__file__, len(kernel.aligned(5)))"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == [str(package / "simulation" / "kernel.py"), "5"], done.stderr
    assert bool(list(tmp_path.rglob("*.nbi"))) == home_is_writable
