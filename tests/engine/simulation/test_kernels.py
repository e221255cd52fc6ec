"""The kernel and its adjoint on bare arrays: many factors, factors that end, and poles of 0."""

import numpy as np
import pytest

from lmm_xl.simulation import kernel
from lmm_xl.simulation.adjoint_kernel import adjoint
from lmm_xl.simulation.kernel import LANES, Portfolios, Steps

PERIODS, FACTORS, BLOCKS = 6, 9, 2
LIVE, FIRST = np.array([1, 2, 2, 3, 4]), np.array([1, 1, 2, 2, 4])  # twice, a period that has fixed moves on
NEEDED = np.array([9, 7, 0, 4, 1])
SLOPES = np.linspace(0.5, 1, PERIODS)
LEVELS = {"lognormal": np.ones(PERIODS), "gaussian": np.zeros(PERIODS), "mixed": np.arange(PERIODS) % 2.0}

random = np.random.default_rng(6)
ROOTS = random.normal(0.05, 0.05, (len(LIVE), PERIODS, FACTORS)) * (np.arange(FACTORS) < NEEDED[:, None])[:, None]
START = random.uniform(0.5, 1.5, PERIODS + 1)
NORMALS = random.normal(size=(BLOCKS, len(LIVE), FACTORS, LANES))
BONDS = np.concatenate([np.arange(first, PERIODS + 1) for first in FIRST])
WEIGHTS = random.normal(size=len(BONDS))
PAYOFF = random.normal(size=(len(LIVE), BLOCKS * LANES))


def held(weights=WEIGHTS):
    """One claim at each step, on every bond."""
    steps, ends = np.arange(len(LIVE) + 1), np.cumsum([0, *(PERIODS + 1 - FIRST)])
    return Portfolios(steps, np.full(len(steps), PERIODS), steps[:-1], ends, BONDS, weights)


def steps_of(levels, roots=ROOTS, growth=1.0, scheme=kernel.PREDICTOR_CORRECTOR, terminal=False):
    return Steps.of(roots, LIVE, FIRST, levels * growth, SLOPES * growth, scheme, terminal)


def evolved(steps, start=START, weights=WEIGHTS):
    """The claims' values, and the last states."""
    states, values = np.tile(start[:, None], (BLOCKS, 1, LANES)), np.empty(PAYOFF.shape)
    kernel.evolve(tuple(steps), tuple(held(weights)), 0, NORMALS, states, values, 0)
    return values, states


@pytest.mark.parametrize("name", LEVELS)
@pytest.mark.parametrize("scheme", [kernel.EULER, kernel.PREDICTOR_CORRECTOR, kernel.BRIDGE])
@pytest.mark.parametrize("terminal", [False, True])
def test_the_short_cuts_change_no_value(name, scheme, terminal):
    steps = steps_of(LEVELS[name], scheme=scheme, terminal=terminal)
    assert (steps.factors == NEEDED).all() and steps.gaussian == (name == "gaussian")
    in_full = steps._replace(factors=np.full(len(LIVE), FACTORS), gaussian=False)
    np.testing.assert_allclose(evolved(steps)[0], evolved(in_full)[0], rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("scale", [0.001, 0.01, 0.03, 1])
def test_a_gaussian_step_is_exact_to_rounding_whether_its_moves_are_small_or_large(scale):
    """The last forward's first step, as the only one with any vol."""
    roots = np.zeros(ROOTS.shape)
    roots[0, -1] = root = scale * ROOTS[0, -1]
    expected = START[PERIODS - 1] * np.exp(root @ NORMALS[:, 0] + root @ root / 2)
    np.testing.assert_allclose(evolved(steps_of(LEVELS["gaussian"], roots))[1][:, PERIODS - 1], expected, rtol=7e-16)


def test_a_rate_of_zero_at_a_pole_of_zero_leaves_the_others_finite():
    states = evolved(steps_of(LEVELS["mixed"]), START * (np.arange(PERIODS + 1) != 4))[1]
    assert np.isfinite(states).all() and not states[:, 4].any()


@pytest.mark.parametrize("name", LEVELS)
def test_the_adjoint_is_the_derivative_of_the_kernel(name):
    levels = LEVELS[name]

    def differences(values, shape, nudge=1e-6):
        moves = nudge * np.eye(np.prod(shape)).reshape(-1, *shape)
        return np.reshape([np.sum(PAYOFF * (values(m)[0] - values(-m)[0])) / (2 * nudge) for m in moves], shape)

    found = adjoint(steps_of(levels), held(), START, NORMALS, PAYOFF)
    owners = np.repeat(np.arange(len(LIVE)), PERIODS + 1 - FIRST)
    for ours, values in (
        (found.start, lambda move: evolved(steps_of(levels), START * np.exp(move))),
        (found.growth, lambda move: evolved(steps_of(levels, growth=np.exp(move)))),
        (found.roots, lambda move: evolved(steps_of(levels, ROOTS + move * (ROOTS != 0)))),
        (found.weights[owners, BONDS], lambda move: evolved(steps_of(levels), weights=WEIGHTS + move)),
    ):
        np.testing.assert_allclose(ours, differences(values, ours.shape), rtol=0, atol=1e-7 * abs(ours).max())
