"""The random streams, on numpy's own SFC64."""

import numpy as np

_MASK = 2**64 - 1


def _splitmix(seed, position):
    z = (seed + (position + 1) * 0x9E3779B97F4A7C15) & _MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & _MASK
    return z ^ (z >> 31)


def stream(key, number):
    generator = np.random.SFC64()
    words = np.array([*(_splitmix(int(part), number) for part in key), 1], dtype=np.uint64)
    generator.state = generator.state | {"state": {"state": words}}
    generator.random_raw(12)
    return generator


def unit(words):
    return ((words >> np.uint64(12)).astype(float) + 0.5) / 2**52


def _sign(words):
    return 1 - 2 * (words & np.uint64(1)).astype(float)


def normals(generator, count):
    size, turn = generator.random_raw(count + count % 2).reshape(-1, 2).T
    radius, angle = np.sqrt(-2 * np.log(unit(size))), unit(turn) * np.pi / 2
    pairs = radius * [_sign(turn) * np.sin(angle), _sign(size) * np.cos(angle)]
    return pairs.T.ravel()[:count]


def students(generator, count, nu):
    size, turn = generator.random_raw(2 * count).reshape(-1, 2).T
    radius = np.sqrt((nu - 2) * (unit(size) ** (-2 / nu) - 1))
    return _sign(turn) * radius * np.sin(unit(turn) * np.pi / 2)
