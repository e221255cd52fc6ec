"""The schemes in plain NumPy, with whole covariance matrices: the readable statement of what the kernel does."""

import numpy as np

from lmm_xl.simulation.kernel import LANES


def normals_of(simulation, paths, run=0):
    """By step, factor and path."""
    out = np.empty((paths // LANES, len(simulation.grid.ends), simulation.factors, LANES))
    simulation.fill_normals(run, 0, 0, out)
    return np.concatenate(list(out), axis=2)


def evolve(model, grid, normals, measure, scheme):
    """Forwards by step, period and path. A forward keeps its value once it has stopped moving."""
    count = grid.roots.shape[1]
    accruals, shift = model.periods.accruals[:count, None], model.shifts[:count, None]
    shifted = np.repeat(model.periods.forwards[:count, None] + shift, normals.shape[2], axis=1)
    i, j = np.indices((count, count))

    def weights(rates):
        return accruals * rates / (1 + accruals * (rates - shift))

    history = []
    for root, live, first, normal in zip(grid.roots, grid.live, grid.first, normals, strict=True):
        root = root * (np.arange(count) >= first)[:, None]
        covariance = root @ root.T
        pull = covariance * ((live <= j) & (j <= i)) if measure == "spot" else -covariance * (j > i)
        variances = np.diag(covariance)[:, None]
        undrifted = shifted * np.exp(root @ normal - variances / 2)
        predicted = undrifted * np.exp(pull @ weights(shifted))
        middle = np.sqrt(shifted * predicted) * np.exp(variances / 8)
        mean = {
            "euler": weights(shifted),
            "predictor-corrector": (weights(shifted) + weights(predicted)) / 2,
            "bridge": (weights(shifted) + 4 * weights(middle) + weights(predicted)) / 6,
        }[scheme]
        shifted = undrifted * np.exp(pull @ mean)
        history.append(shifted - shift)
    return np.array(history)


def evolve_sabr(model, grid, normals, measure, scheme):
    """Likewise with stochastic vol, one forward after another. Period i is the smile's forward i - 1."""
    smile, count, factors = model.smile, *grid.roots.shape[1:]
    accruals, shift, late = model.periods.accruals, model.shift, 0.5 * (scheme != "euler")
    today = model.periods.forwards[:count, None] + shift
    rates, ks = np.repeat(today, normals.shape[2], axis=1), np.ones((count, normals.shape[2]))
    gamma, history = smile.beta - 1, []
    vols_of_vol = smile.vol_of_vol.at(model.resets, grid.ends).T
    for root, h, width, live, normal in zip(
        grid.roots, vols_of_vol, np.diff(grid.ends, prepend=0), grid.live, normals, strict=True
    ):
        drifted, decay = normal[:factors].copy(), np.exp(-smile.speed * width / 2)
        for i in range(live, count) if measure == "spot" else reversed(range(live, count)):
            size, eta, rho = np.linalg.norm(root[i]), h[i - 1] * np.sqrt(width), smile.rhos[i - 1]
            rest = np.sqrt(1 - rho**2)

            def weight_and_deviation(i=i, size=size):
                weight = accruals[i] * rates[i] / (1 + accruals[i] * (rates[i] - shift))
                return weight, np.minimum(size * ks[i] * (rates[i] / today[i]) ** gamma, 1)

            ks[i] = 1 + (ks[i] - 1) * decay
            weight, s = weight_and_deviation()
            w, v = root[i] / size @ drifted, smile.loadings[i - 1] @ normal[factors:]
            if measure == "spot":  # its own pull, as it is expected to be halfway
                growth = eta * (rho * w + rest * v) + (smile.beta - weight) * s * w
                w = w + weight * s * np.maximum(1 + late * growth, 0)
            a = s * (1 + gamma * (gamma - 3) * s**2 / 4 + (gamma - 1) * rho * eta * s / 2 + (eta * rest) ** 2 / 8)
            b, c = gamma * s**2 + rho * eta * s, s * eta * rest / 2
            room = 1 - b - c**2
            mean = np.exp((a - c**2 * s) ** 2 / (2 * room) + (c * s) ** 2 / 2) / np.sqrt(room)
            rates[i] *= np.exp(a * w + b * w**2 / 2 + c * v * (w - s)) / mean
            ks[i] *= np.exp(eta * (rho * w + rest * v) - eta**2 / 2)
            pull = (1 - late) * weight * s + late * np.prod(weight_and_deviation(), axis=0)
            drifted += (1 if measure == "spot" else -1) * np.outer(root[i] / size, pull)
            ks[i] = 1 + (ks[i] - 1) * decay
        history.append(rates - shift)
    return np.array(history)


def deflated_bonds(model, forwards, measure):
    """From one step's forwards, by grid date and path. Under the spot measure no fixed rate may have moved on."""
    periods, count = model.periods, len(forwards)
    today = (1 + periods.accruals * periods.forwards)[:count, None]
    changes = np.cumprod(today / (1 + periods.accruals[:count, None] * forwards), axis=0)
    bonds = periods.discounts[: count + 1, None] * np.vstack([np.ones(forwards.shape[1]), changes])
    return bonds if measure == "spot" else bonds / changes[-1]
