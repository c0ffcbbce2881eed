"""The layer's filter and step, and the rolling quantiles, against plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol._kernels import history
from ratevol._kernels.layer import Layer
from ratevol.models._layer.meetings import NONE
from ratevol.models._past_shocks import LEVELS
from tests.twins import layer as twin

DAYS = pd.bdate_range("1999-06-01", periods=601)
RATES = 5 + 0.02 * np.random.default_rng(0).standard_t(5, 600).cumsum()
OPTIONS = {"weights": (0.5, 0.4, 0.1), "start": 0.02, "floor": 0.001}


def run(rates, days=DAYS, *, jumps=False):
    numbers = days.values.astype("M8[D]").astype(float)
    parts = {"jumps": jumps, "calendar": True, "momentum": True, "reversal": True}
    return Layer(rates, numbers, NONE, **parts, **OPTIONS, step=0.0, peak=5.0)


def test_the_noise_is_its_twins():
    layer = run(RATES)
    expected = twin.noise(np.diff(RATES), DAYS[:-1], **OPTIONS)
    assert_allclose(
        np.array([layer.mean, layer.multiplier, layer.scale])[:, :-1], expected, 1e-8, 1e-12
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.dictionaries(st.integers(0, 599), st.floats(-3, 3), max_size=40))
def test_any_jumps_leave_a_distribution(jumps):
    steps = np.zeros(600)
    steps[list(jumps)] = list(jumps.values())
    layer = run(RATES / 20 + steps.cumsum(), jumps=True)
    assert (layer.chances >= 0).all()
    assert_allclose(layer.chances.sum(axis=1), 1)
    assert np.isfinite([*layer.sizes.ravel(), *layer.mean, *layer.shocks]).all()


def test_a_path_moves_the_scale_as_the_filter_does():
    fit = rv.Auto(calendar=False, momentum=False, reversal=False, tick=None).fit(RATES)
    paths = fit.simulate(2, paths=5, rng=0)
    for rates, volatility in zip(paths.rates, paths.volatility, strict=True):
        scale = fit.update([rates[1]])._layer.scale
        assert volatility[1] / volatility[0] == pytest.approx(scale[-1] / scale[-2], rel=1e-3)


def test_rolling_quantiles_with_ties_and_an_outlier():
    shocks = np.random.default_rng(1).normal(size=300).round(1)
    shocks[70] = 1e9
    last = np.r_[60:200, 290:301]
    levels = LEVELS[(LEVELS > 0.02) & (LEVELS < 0.98)]
    knots, means, variances = history.roll(shocks, last - 60, last, levels)
    windows = np.array([shocks[end - 60 : end] for end in last])
    assert_allclose(knots, np.quantile(windows, levels, axis=1, method="weibull").T, 1e-9, 1e-9)
    assert_allclose([means, variances], [windows.mean(axis=1), windows.var(axis=1)], 1e-9, 1e-9)


def test_a_table_inverts_and_its_density_is_its_derivative():
    knots = np.sort(np.random.default_rng(2).normal(size=(1, len(LEVELS))))
    levels = np.array([1e-7, 0.003, 0.52, 0.9993, 1 - 1e-7])
    x = history.invert(LEVELS, knots, levels)
    assert_allclose(x[1:-1], np.interp(levels[1:-1], LEVELS, knots[0]))
    (cdf, density), (higher, _) = (history.evaluate(LEVELS, knots, at) for at in (x, x + 1e-5))
    assert_allclose(cdf, levels)
    assert_allclose(density, (higher - cdf) / 1e-5, rtol=0.01)


def test_bad_shapes_are_refused():
    with pytest.raises(ValueError, match="needs a day"):
        run(RATES, DAYS[:-1])
    with pytest.raises(ValueError, match="in order"):
        run(RATES, DAYS[::-1])
    with pytest.raises(ValueError, match="within the shocks"):
        history.roll(RATES, np.array([0]), np.array([601]), LEVELS)
