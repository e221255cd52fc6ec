"""The schemes in plain NumPy, with whole covariance matrices: the readable statement of what the kernel does."""

import numpy as np
from scipy.special import exprel
from scipy.stats import norm

from lmm_xl.simulation import skewed
from lmm_xl.simulation.kernel import LANES


def normals_of(simulation, paths, run=0, motion=0):
    """By step, factor and path. The second motion is that of a variance."""
    own = simulation.motions[motion]
    return np.concatenate(list(own.fill(run, 0, 0, own.room(paths // LANES, len(own.ends)))), axis=2)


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


def evolve_variance(model, grid, ends, normals):
    """The variance's mean over each of the rates' steps, and its value at the end of each: by step and path.

    Its own steps end at `ends`. The kernel looks a and b up in a coarser table.
    """
    ratios = np.sinh(np.linspace(9, -2.3, 100_000))  # a / b
    second = (ratios**2 + 1) * norm.cdf(ratios) + ratios * norm.pdf(ratios)
    fourth = (ratios**4 + 6 * ratios**2 + 3) * norm.cdf(ratios) + (ratios**3 + 5 * ratios) * norm.pdf(ratios)
    speed, z, owners = model.smile.speed, np.ones(normals.shape[2]), grid.ends.searchsorted(ends)
    etas = model.smile.step_etas(model.periods)[model.resets.searchsorted(ends)]
    means, last = np.zeros((2, len(grid.ends), len(z)))
    for owner, eta, width, (normal,) in zip(owners, etas, np.diff(ends, prepend=0), normals, strict=True):
        decay = np.exp(-speed * width)
        mean = 1 + (z - 1) * decay
        variance = eta**2 * (1 - decay) / speed * (z * decay + (1 - decay) / 2)
        a, b = (np.interp(variance / mean**2, fourth / second**2 - 1, each / np.sqrt(second)) for each in (ratios, 1))
        end = mean * np.maximum(a + b * normal, 0) ** 2
        late = 1 / (1 - decay) - 1 / (speed * width)
        means[owner] += ((1 - late) * z + late * end) / np.sum(owners == owner)
        last[owner] = z = end
    return means, last


def evolve_skewed(model, grid, normals, means, measure, scheme):
    """As `evolve`, with a skew, and with each step's covariance times the variance's `means`."""
    count, skews = grid.roots.shape[1], model.smile.step_skews(model.periods)
    accruals, today = model.periods.accruals[:count, None], model.periods.forwards[:count, None]
    shifted, forwards = today + model.shifts[:count, None], np.repeat(today, normals.shape[2], axis=1)
    (i, j), history = np.indices((count, count)), []
    for end, root, live, first, normal, z in zip(
        grid.ends, grid.roots, grid.live, grid.first, normals, means, strict=True
    ):
        root = root * (np.arange(count) >= first)[:, None] * shifted  # now of the forwards themselves
        covariance = root @ root.T
        pull = covariance * ((live <= j) & (j <= i)) if measure == "spot" else -covariance * (j > i)
        k = 1 / shifted + skews[model.resets.searchsorted(end), np.maximum(np.arange(count), live), None]

        def local(rates, k=k):  # a falling rate's vol is held to 5 times that of a Gaussian model
            most = np.where(rates < today, 5 * (1 + accruals * rates) / (1 + accruals * today), np.inf)
            rise = skewed.HIGHEST_RISE if model.smile.vols_of_variance.any() else np.inf
            held = np.minimum(rates, today + rise * (1 + accruals * today))  # beyond it, as in a Gaussian model
            return np.clip((1 + k * (held - today)) * (1 + accruals * rates) / (1 + accruals * held), -most, most)

        def weights(rates, local=local):
            return accruals * local(rates) / (1 + accruals * rates)

        # Where a step could take a rate far past that, its k fades to the one at which 1 + accrual F is lognormal.
        variances, level = np.diag(covariance)[:, None] * z, local(forwards)
        weight = level * (1 + accruals * today) / (1 + accruals * forwards)
        fading = 1 - 1 / np.maximum(-k * abs(k) * variances * weight / 0.3, 1)
        own = k + (weights(forwards) - k) * fading

        def moved(shock, own=own, start=forwards, level=level):
            return start + level * shock * exprel(own * shock)

        convexity = own * variances / 2
        undrifted = np.sqrt(z) * (root @ normal) - convexity
        predicted = undrifted + z * (pull @ weights(forwards))
        early, middle, late = map(weights, (forwards, moved(predicted / 2 + convexity / 4), moved(predicted)))
        mean = {"euler": early, "predictor-corrector": (early + late) / 2, "bridge": (early + 4 * middle + late) / 6}
        forwards = moved(undrifted + z * (pull @ mean[scheme]))
        history.append(forwards)
    return np.array(history)


def deflated_bonds(model, forwards, measure):
    """From one step's forwards, by grid date and path. Under the spot measure no fixed rate may have moved on."""
    periods, count = model.periods, len(forwards)
    today = (1 + periods.accruals * periods.forwards)[:count, None]
    changes = np.cumprod(today / (1 + periods.accruals[:count, None] * forwards), axis=0)
    bonds = periods.discounts[: count + 1, None] * np.vstack([np.ones(forwards.shape[1]), changes])
    return bonds if measure == "spot" else bonds / changes[-1]
