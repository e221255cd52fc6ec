"""Fitting moves of quotes to the differences of a book, some of which have other causes.

The misfit is the sum of the logs of the differences. So one mark that is put right counts for much, and a mark with
an error of its own pulls on nothing.
"""

import numpy as np

from lmm_xl.numerics.arrays import Floats

ROUGH = 0.01  # of a move: how well slopes, or effects that are added up, forecast it
LEADS = 6  # trades from which a quote's move is guessed
SWEEPS = 12


def misfit(gaps: Floats, floors: Floats) -> Floats:
    """Over the last axis. A gap that is NaN counts as very large."""
    return np.asarray(np.log(np.maximum(np.nan_to_num(abs(gaps) / floors, nan=1e12), 1)).sum(axis=-1))


def forecast(gaps: Floats, moves: Floats, floors: Floats) -> Floats:
    """The misfit after some moves that are known only roughly."""
    return misfit(abs(gaps - moves) + ROUGH * abs(moves), floors)


def best_steps(gaps: Floats, slopes: Floats, floors: Floats) -> tuple[Floats, Floats]:
    """For each quote by itself, its best step and the forecast misfit. `slopes` is [quote, trade]."""
    leads = np.argsort(-abs(slopes) / floors * (abs(gaps) > floors), axis=1)[:, :LEADS]
    steps = np.nan_to_num(gaps[leads] / np.take_along_axis(slopes, leads, 1), posinf=0.0, neginf=0.0)
    best = forecast(gaps, steps[..., None] * slopes[:, None], floors).argmin(axis=1)
    steps = np.take_along_axis(steps, best[:, None], 1)
    return steps[:, 0], misfit(gaps - steps * slopes, floors)


def joint_steps(gaps: Floats, slopes: Floats, floors: Floats) -> Floats:
    """The best steps of a few quotes together, by reweighted least squares from several starts."""
    gaps = np.nan_to_num(gaps)

    def solved(weights: Floats) -> Floats:
        return np.asarray(np.linalg.lstsq((slopes * weights).T, gaps * weights)[0])

    found = []
    for steps in (*np.diag(best_steps(gaps, slopes, floors)[0]), solved(1 / np.maximum(abs(gaps), floors))):
        for sweep in range(SWEEPS):
            moves = steps @ slopes
            steps = solved(1 / (abs(gaps - moves) + floors + ROUGH * abs(moves) / 2**sweep))
        found.append(steps)
    return min(found, key=lambda steps: float(misfit(gaps - steps @ slopes, floors)))
