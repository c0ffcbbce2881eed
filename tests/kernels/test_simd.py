import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratevol._kernels import isa, simd

each_isa = pytest.mark.parametrize("level", range(len(isa.SUPPORTED)), ids=isa.SUPPORTED)
UNIFORM = np.random.default_rng(0).uniform(-1, 1, 20_001)


@each_isa
def test_log(level):
    x = np.r_[np.exp(700 * UNIFORM), 1 + 1e-3 * UNIFORM, 1.0]
    assert_allclose(simd.elementary(x, level)[0], np.log(x), rtol=1e-15)


@each_isa
def test_exp(level):
    x = np.r_[700 * UNIFORM, UNIFORM, 0.0]
    assert_allclose(simd.elementary(x, level)[1], np.exp(x), rtol=1e-15)


@each_isa
def test_exp_saturates(level):
    values = simd.elementary(np.array([-np.inf, -1e4, 1e4, np.inf]), level)[1]
    assert_allclose(values, np.exp([-708.0, -708, 709, 709]))


@each_isa
def test_sine(level):
    assert_allclose(simd.elementary(UNIFORM, level)[2], np.sin(UNIFORM * np.pi / 2), rtol=1e-15)


@each_isa
def test_inverse_square_root(level):
    x = np.exp(700 * UNIFORM)
    assert_allclose(simd.elementary(x, level)[3], 1 / np.sqrt(x), rtol=1e-15)
