import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.models import NAMES
from ratevol.plotting import level_curve, news_impact_curve


@pytest.mark.parametrize("name", NAMES)
def test_curves_agree_with_forecast_and_update(fitted, rates, name):
    fit = fitted(name)
    first = fit.forecast(1)
    assert level_curve(fit, rates.iloc[-1]).item() == pytest.approx(first["volatility"].item())
    after = fit.update(first["rate"] - 0.3)
    held, moved = news_impact_curve(fit, -0.3).iloc[0]
    assert moved == pytest.approx(after.forecast(1)["volatility"].item())
    assert held == pytest.approx(level_curve(after, rates.iloc[-1]).item())


@pytest.mark.parametrize("name", ["tvp", "swarch", "semiparametric", "kernel", "sv", "regime-sv"])
def test_level_curve_agrees_with_paths_from_that_level(fitted, name):
    fit = fitted(name)
    drawn = fit.simulate(1, paths=20_000, start=2.0, rng=0).volatility
    assert level_curve(fit, 2.0).item() == pytest.approx(np.mean(drawn**2) ** 0.5, rel=0.03)


@given(shock=st.floats(-2, 2), rate=st.floats(0, 20))
def test_curves_follow_the_variance_equation(rates, shock, rate):
    params = {"omega": 0.01, "alpha": 0.1, "asym": 0.2, "beta": 0.6, "level": 0.02}
    model = rv.GARCH(drift="zero", asymmetric=True, level="additive", gamma=0.5, level_scale=5)
    fit, last = model.fix(rates, params), rates.iloc[-1]
    now = fit.forecast(1)["volatility"].item() ** 2
    news = 0.01 + 0.1 * shock**2 + 0.2 * min(shock, 0) ** 2 + 0.6 * now
    expected = news + 0.02 * np.array([last, last + shock]) / 5
    assert_allclose(news_impact_curve(fit, shock).iloc[0] ** 2, expected)
    assert level_curve(fit, rate).item() ** 2 == pytest.approx(now + 0.02 * (rate - last) / 5)


def test_default_shocks_keep_a_low_rate_positive(tbill):
    fit = rv.model("tvp").fit(tbill[:"2020-05"])
    curve = news_impact_curve(fit)
    assert -tbill["2020-05-01"] - 0.1 < curve.index[0] < 0 < curve.index[-1]
    assert (curve > 0).all(axis=None)
    with pytest.raises(rv.DataError, match="shocks must be above"):
        news_impact_curve(fit, [-1.0])
    with pytest.raises(rv.DataError, match="r must be above 0, not -1"):
        level_curve(fit, [-1.0])


def test_regressors_stay_at_their_last_values(rates):
    z = pd.Series(np.arange(len(rates)) % 3.0, rates.index, name="z")
    fit = rv.GARCH().fit(rates, x=z, variance_x=z)
    last = z.to_numpy()[-1:]
    first = fit.forecast(1, x=last, variance_x=last)
    after = fit.update(first["rate"] + 0.2, x=last, variance_x=last)
    expected = after.forecast(1, x=last, variance_x=last)["volatility"].item()
    assert_allclose(news_impact_curve(fit, 0.2), expected)


@pytest.mark.parametrize("points", [[], [[1.0, 2.0]], [np.nan]])
@pytest.mark.parametrize("curve", [news_impact_curve, level_curve])
def test_bad_points_are_refused(fitted, curve, points):
    with pytest.raises(ValueError, match=r"list of numbers|finite"):
        curve(fitted("garch"), points)
