"""A cube of 200 smiles fitted beside QuantLib's SABRInterpolation, and how often a fit recovers known parameters.

Both sides fit alpha, rho and nu at a beta of 0.5, by unweighted least squares. QuantLib starts from numbers and from
a good alpha. Our worksheet function also reads the cells, builds the curve, checks densities and writes the report.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import QuantLib as ql
from timing import best, fresh, machine

from lmm_xl.market.smile.fitting import fit_smiles
from lmm_xl.market.smile.sabr import lognormal_vol
from lmm_xl_udfs import call

EXPIRIES = [1, 2, 3, 6, 9, 12, 18, 24, 36, 48, 60, 72, 84, 96, 108, 120, 144, 180, 240, 360]  # months
TENORS = [1, 2, 3, 4, 5, 7, 10, 15, 20, 30]
OFFSETS = [-200, -150, -100, -50, -25, 0, 25, 50, 100, 150, 200]
CURVE = [["settings"], ["period", "6M"], [], ["curve"], ["time", "zero rate"], [1, 0.035], [10, 0.042], [60, 0.045], []]
BETA, NOISE = 0.5, 0.002  # of each vol


def speed() -> None:
    print(f"{machine()}, QuantLib {ql.__version__}")
    labels = [(f"{months}M", f"{years}Y") for months in EXPIRIES for years in TENORS]
    forwards = np.array([call("SWAP_RATE", CURVE, *swap)[0][0] for swap in labels])
    expiries, random = np.repeat(EXPIRIES, len(TENORS)) / 12, np.random.default_rng(1)
    alpha, rho = random.uniform(0.15, 0.35, 200) * forwards ** (1 - BETA), random.uniform(-0.6, 0.3, 200)
    nu = random.uniform(0.4, 0.8, 200) / (1 + expiries) ** 0.35
    strikes = forwards[:, None] + np.array(OFFSETS) / 1e4
    vols = lognormal_vol(forwards, strikes.T, expiries, alpha, BETA, rho, nu).T
    vols = (vols * (1 + NOISE * random.normal(size=vols.shape))).round(6)
    cells = [*CURVE, ["smiles (offsets)"], ["expiry", "tenor", *OFFSETS]]
    cells += [[*swap, *row] for swap, row in zip(labels, vols.tolist(), strict=True)]
    smiles = list(zip(strikes.tolist(), vols.tolist(), expiries.tolist(), forwards.tolist(), strict=True))

    def quantlib() -> list[list[float]]:
        found = []
        for at, quoted, expiry, forward in smiles:
            guess = quoted[OFFSETS.index(0)] * forward ** (1 - BETA), BETA, 0.4, 0.0
            smile = ql.SABRInterpolation(at, quoted, expiry, forward, *guess, False, True, False, False, False)
            found.append([smile(strike) for strike in at])
        return found

    tasks = {
        "fit_smiles, from numbers": lambda: fit_smiles(forwards, expiries, strikes, vols, BETA).vols,
        "LMM_SABR_CUBE, from cells to cells": lambda: fresh("SABR_CUBE", cells),
        "QuantLib, from numbers": quantlib,
    }
    engine, sheet, theirs = (task() for task in tasks.values())
    errors = engine - vols, np.array([row[-1] for row in call("PART", sheet, "fit")[1:]]), theirs - vols
    seconds = best(*tasks.values(), repeats=15)
    for name, time, error in zip(tasks, seconds, errors, strict=True):
        print(
            f"{name}: {1e3 * time:.1f} ms, {seconds[-1] / time:.1f} times QuantLib's speed; in vol points, "
            f"rms error {100 * np.sqrt(np.mean(error**2)):.6f} and largest {100 * abs(error).max():.6f}"
        )


def recovery() -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.sabr_samples import random_smiles

    for normal in (False, True):
        for beta in (0.0, 0.5, 1.0, None):
            sample = random_smiles(10_000, beta, normal)
            for matched in (False, True):
                fit = fit_smiles(sample.forwards, sample.expiries, sample.strikes, sample.vols, beta, normal, matched)
                same_smile = (abs(fit.vols / sample.vols - 1) < 1e-7).all(axis=1)
                print(
                    f"{'normal' if normal else 'lognormal'}, beta {'free' if beta is None else beta}"
                    f"{', money matched' * matched}: of {len(same_smile)} smiles, the parameters in "
                    f"{sample.recovered(fit).mean():.2%} and the vols in {same_smile.mean():.2%}"
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recovery", action="store_true", help="fit random smiles of known parameters, instead")
    recovery() if parser.parse_args().recovery else speed()
