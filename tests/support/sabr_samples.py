"""Seeded random SABR smiles, over ranges wider than markets show."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.market.smile.sabr import lognormal_vol, normal_vol


@dataclass
class Sample:
    forwards: np.ndarray
    expiries: np.ndarray
    strikes: np.ndarray
    vols: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    rho: np.ndarray
    nu: np.ndarray

    def recovered(self, fit):
        gaps = fit.alpha / self.alpha - 1, fit.beta - self.beta, fit.rho - self.rho, fit.nu / self.nu - 1
        return (np.abs(gaps) < 1e-4).all(axis=0)


def random_smiles(count, beta, normal=False, seed=2016):
    """A `beta` of None is random too. Only the smiles that lack a positive vol at some strike are dropped."""
    random = np.random.default_rng(seed)
    forwards = np.exp(random.uniform(np.log(0.005), np.log(0.12), count))
    expiries = np.exp(random.uniform(np.log(1 / 12), np.log(30), count))
    betas = random.uniform(0, 1, count) if beta is None else np.full(count, beta)
    level, rho = random.uniform(0.08, 0.7, count), random.uniform(-0.95, 0.95, count)
    nu, alpha = random.uniform(0.05, np.minimum(2, np.sqrt(10 / expiries))), level * forwards ** (1 - betas)
    strikes = forwards * np.exp(np.minimum(level * np.sqrt(expiries), 0.8) * np.linspace(-2, 2, 9)[:, None])
    vols = (normal_vol if normal else lognormal_vol)(forwards, strikes, expiries, alpha, betas, rho, nu)
    kept = ~np.isnan(vols).any(axis=0)
    return Sample(*(each[kept] for each in (forwards, expiries, strikes.T, vols.T, alpha, betas, rho, nu)))
