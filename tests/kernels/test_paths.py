import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from ratevol._kernels.streams import words
from tests.twins import streams

KEY = np.random.default_rng(3).integers(2**64, size=3, dtype=np.uint64)


def test_streams_are_sfc64_bit_for_bit():
    drawn = words(KEY, 256, 50)
    for lane in (0, 1, 77, 127):
        assert_array_equal(drawn[:, lane], streams.stream(KEY, 256 + lane).random_raw(50))


@pytest.mark.parametrize("shape", [{}, {"nu": 4.5}])
@pytest.mark.parametrize("at_zero", ["free", "reflect", "floor"])
def test_paths_match_a_plain_euler_scheme(shape, at_zero):
    model = rv.GARCH(
        level="additive", level_scale=2, lags=1, start=0.3, dist="t" if shape else "normal"
    )
    params = {"const": 0.01, "slope": -0.02, "ar[1]": 0.2, "omega": 0.02, "alpha": 0.1}
    params |= {"beta": 0.8, "level": 0.05, "gamma": 0.7, **shape}
    paths = model.simulate(params, 25, paths=131, start=0.5, at_zero=at_zero, rng=3)
    rule = {"free": float, "reflect": abs, "floor": lambda rate: max(rate, 0.0)}[at_zero]
    for path in (0, 5, 130):
        generator = streams.stream(KEY, path)
        generator.random_raw(1)  # picks the starting state
        draws = streams.students(generator, 25, 4.5) if shape else streams.normals(generator, 25)
        rates, h, square, change = [0.5], 0.3, 0.3, 0.0
        for z in draws:
            r = rates[-1]
            h = 0.02 + 0.1 * square + 0.8 * h + 0.05 * (max(r, 0) / 2) ** 1.4
            rates.append(rule(r + 0.01 - 0.02 * r + 0.2 * change + np.sqrt(h) * z))
            square, change = h * z * z, rates[-1] - r
        assert_allclose(paths.rates[path], rates, rtol=1e-9, atol=1e-10)
    assert (paths.rates.min() < 0) == (at_zero == "free")
