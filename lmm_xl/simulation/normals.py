"""Compiled normal variates. Each is a pure function of a key, a path number and a dimension, so paths can be made in
any order, on any thread."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from lmm_xl.numerics.arrays import Floats, Ints

from .jit import Fields, compiled, inlined

Words = NDArray[np.uint32]

# Wichura (1988), algorithm AS 241, highest power first. His formula for tails beyond 1.4e-11 is left out: down to
# the smallest uniform here, the one before it is still good to nine digits.
# fmt: off
_CENTRE_TOP = (2.5090809287301226727e3, 3.3430575583588128105e4, 6.7265770927008700853e4, 4.5921953931549871457e4,
               1.3731693765509461125e4, 1.9715909503065514427e3, 1.3314166789178437745e2, 3.3871328727963666080)
_CENTRE_BOTTOM = (5.2264952788528545610e3, 2.8729085735721942674e4, 3.9307895800092710610e4, 2.1213794301586595867e4,
                  5.3941960214247511077e3, 6.8718700749205790830e2, 4.2313330701600911252e1, 1.0)
_TAIL_TOP = (7.7454501427834140764e-4, 2.2723844989269184583e-2, 2.4178072517745061177e-1, 1.2704582524523683826,
             3.6478483247632046050, 5.7694972214606914055, 4.6303378461565452959, 1.4234371107496835773)
_TAIL_BOTTOM = (1.0507500716444168432e-9, 5.4759380849953449460e-4, 1.5198666563616457197e-2, 1.4810397642748007459e-1,
                6.8976733498510000455e-1, 1.6763848301838038494, 2.0531916266377588219, 1.0)
# fmt: on
_CENTRE = 0.425  # how far the first formula reaches from a half
ROOM = 16  # a loop of a multiple of this length leaves no odd numbers to be done one by one
_ODD_RECIPROCALS = tuple(1 / n for n in range(15, 0, -2))
_ONE, _ROOT_HALF = 0x3FF0000000000000, 0x3FE6A09E667F3BCD  # as bits
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Bridge(NamedTuple):
    """The order in which a Brownian path is filled in: each step's end from the known ends on either side."""

    targets: Ints
    sides: Ints  # by target, two steps
    weights: Floats  # by target: of the two sides, and of the new normal
    scales: Floats  # by step, one over the root of its length
    dimensions: Ints  # by target and factor


@inlined
def _polynomial(c: tuple[float, ...], x: float) -> float:
    return ((((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]) * x + c[6]) * x + c[7]


@inlined
def log(x: float) -> float:
    """The natural logarithm of a positive number, in a form that vectorises."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return float(np.int32(exponent) * math.log(2) + 2 * ratio * _polynomial(_ODD_RECIPROCALS, ratio * ratio))


@inlined
def to_normals(uniforms: Floats, places: Ints, tails: Floats) -> None:
    """The inverse of the normal distribution, in place. The other two arrays are scratch, longer by ROOM.

    The tails are dear, and have only 15% of the numbers. So they are gathered, and each formula gets a loop of its own
    that vectorises.
    """
    count = 0
    for first in range(0, len(uniforms), 64):
        some, flags = uniforms[first : first + 64], 0
        for p in range(len(some)):
            flags |= int(abs(some[p] - 0.5) > _CENTRE) << p
        while flags:
            p = trailing_zeros(flags)
            places[count], tails[count] = first + p, some[p]
            count, flags = count + 1, flags & (flags - 1)
    for p in range(len(uniforms)):
        q = uniforms[p] - 0.5
        r = _CENTRE**2 - q * q
        uniforms[p] = q * _polynomial(_CENTRE_TOP, r) / _polynomial(_CENTRE_BOTTOM, r)
    for k in range(ROOM):
        tails[count + k] = 0.01
    for k in range((count + ROOM - 1) // ROOM * ROOM):
        q = tails[k] - 0.5
        r = math.sqrt(-log(0.5 - abs(q))) - 1.6
        tails[k] = math.copysign(_polynomial(_TAIL_TOP, r), q) / _polynomial(_TAIL_BOTTOM, r)
    for k in range(count):
        uniforms[places[k]] = tails[k]


@inlined
def _hash(key: np.uint64, counter: int) -> np.uint64:
    """That output of the SplitMix64 generator (Steele, Lea and Flood 2014) from that seed."""
    x = key + np.uint64(counter + 1) * _GOLDEN
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def _uniform(bits: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return float(np.uint64((bits >> np.uint64(12)) | np.uint64(_ONE)).view(np.float64) - (1 - 2.0**-53))


@compiled
def pseudo_normals(key: np.uint64, first_path: int, first_step: int, out: Floats, needed: Ints) -> None:
    """Fill `out` (block, step, factor, lane) with pseudo-random normals. Each path has a generator of its own.

    `needed` is the number of factors by step of the whole path. The later ones are set to 0.
    """
    blocks, steps, factors, lanes = out.shape
    seeds = np.empty(lanes, np.uint64)
    places, tails = np.empty(factors * lanes + ROOM, np.int64), np.empty(factors * lanes + ROOM)
    for block in range(blocks):
        for p in range(lanes):
            seeds[p] = _hash(key, first_path + block * lanes + p)
        for step in range(steps):
            rows, count = out[block, step], needed[first_step + step]
            for factor in range(count):
                for p in range(lanes):
                    rows[factor, p] = _uniform(_hash(seeds[p], (first_step + step) * factors + factor))
            to_normals(rows.reshape(-1)[: count * lanes], places, tails)
            for factor in range(count, factors):
                for p in range(lanes):
                    rows[factor, p] = 0.0


@inlined
def _scrambled(x: np.uint32, add: np.uint32, multiply: np.uint32) -> float:
    """A nested scrambling (Laine and Karras 2011) of a coordinate that comes with its bits reversed.

    In each operation a bit changes only higher ones, which are the later digits.
    """
    u = np.uint32
    x = u(x ^ u(x * u(0x3D20ADEA)))
    x = u(u(x + add) * multiply)
    x = u(x ^ u(x * u(0x05526C56)))
    x = u(x ^ u(x * u(0x53A22864)))
    x = u(((x >> u(1)) & u(0x55555555)) | ((x & u(0x55555555)) << u(1)))
    x = u(((x >> u(2)) & u(0x33333333)) | ((x & u(0x33333333)) << u(2)))
    x = u(((x >> u(4)) & u(0x0F0F0F0F)) | ((x & u(0x0F0F0F0F)) << u(4)))
    x = u(((x >> u(8)) & u(0x00FF00FF)) | ((x & u(0x00FF00FF)) << u(8)))
    return float((u((x >> u(16)) | (x << u(16))) + 0.5) * 2.0**-32)


@compiled
def sobol_normals(
    key: np.uint64, first_path: int, directions: Words, start: Words, fields: Fields, out: Floats, needed: Ints
) -> None:
    """Fill `out` (block, step, factor, lane) with the normal steps of scrambled Sobol paths, by a Brownian bridge.

    `start` is the first block of points, by dimension. Dimensions beyond those of `directions` are pseudo-random.
    `needed` is the number of factors by step. The later ones are set to 0.
    """
    blocks, steps, factors, lanes = out.shape
    bridge, origin = Bridge(*fields), np.zeros((factors, lanes))
    places, tails = np.empty(factors * lanes + ROOM, np.int64), np.empty(factors * lanes + ROOM)
    for block in range(blocks):
        path, levels = first_path + block * lanes, out[block]
        for node in range(steps):
            left, right, count = bridge.sides[node, 0], bridge.sides[node, 1], 0
            for step in range(left + 1, right + 1 if node else steps):
                count = max(count, needed[step])
            rows = levels[bridge.targets[node]]
            for factor in range(count):
                dimension = bridge.dimensions[node, factor]
                seed = _hash(key, dimension)
                if dimension < len(directions):
                    base = np.uint32(0)
                    for bit in range(32):
                        base = np.uint32(base ^ (directions[dimension, bit] * ((path >> bit) & 1)))
                    add, multiply = np.uint32(seed), np.uint32((seed >> np.uint64(32)) | np.uint64(1))
                    points = start[dimension]
                    for p in range(lanes):
                        rows[factor, p] = _scrambled(np.uint32(base ^ points[p]), add, multiply)
                else:
                    for p in range(lanes):
                        rows[factor, p] = _uniform(_hash(seed, path + p))
            to_normals(rows.reshape(-1)[: count * lanes], places, tails)
            before, after = levels[left] if left >= 0 else origin, levels[right] if right >= 0 else origin
            early, late, own = bridge.weights[node, 0], bridge.weights[node, 1], bridge.weights[node, 2]
            for factor in range(count):
                for p in range(lanes):
                    rows[factor, p] = own * rows[factor, p] + early * before[factor, p] + late * after[factor, p]
        for step in range(steps - 1, -1, -1):
            rows, before, scale = levels[step], levels[step - 1] if step else origin, bridge.scales[step]
            for factor in range(needed[step]):
                for p in range(lanes):
                    rows[factor, p] = (rows[factor, p] - before[factor, p]) * scale
            for factor in range(needed[step], factors):
                for p in range(lanes):
                    rows[factor, p] = 0.0
