"""A fit that is updated through a spike or a long calm keeps a volatility that a desk could use."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from tests.data import read_shared, shared

pytestmark = pytest.mark.filterwarnings("ignore::ratevol.DataWarning")


@pytest.fixture(scope="module")
def sofr():
    return pd.read_csv(shared("league/sofr.csv"), index_col=0, parse_dates=True).iloc[:, 0]


@pytest.mark.parametrize("name", ["garch-x", "agarch-x", "tvp", "levels", "egarch", "ckls"])
def test_the_day_after_the_repo_spike(sofr, name):
    """SOFR rose by 2.82 points on 2019-09-17."""
    options = {} if name == "ckls" else {"dist": "t", "tick": "auto"}
    fit = rv.model(name, **options).fit(sofr[:"2019-09-16"])
    assert fit.update(sofr["2019-09-17":"2019-09-18"]).volatility.iloc[-1] < 2.1 * 2.82


def test_a_vague_gamma_is_kept_at_the_limit_for_the_range(sofr):
    rates = sofr[:"2019-09-16"]
    fit = rv.GARCH(level="additive", dist="t", tick="auto").fit(rates)
    assert fit.params["gamma"] == pytest.approx(4 * np.log(rates.max() / rates.min()))
    assert "this range of rates" in fit.active_bounds[-1]
    assert fit.n_params == len(fit.params)


def test_a_large_gamma_stands_where_the_data_determine_it():
    model, truth = rv.Levels(), {"const": 0.25, "slope": -0.05, "omega": 1e-11, "gamma": 6.0}
    fit = model.fit(model.simulate(truth, 5000, start=5.0, rng=0).rates[0])
    assert fit.params["gamma"] == pytest.approx(6, abs=1)
    assert not fit.active_bounds


@pytest.mark.parametrize("options", [{}, {"p": 2}, {"level": "multiplicative", "shift": 1}])
def test_egarch_through_a_long_calm(options):
    rates = read_shared("effr.csv")
    fit = rv.EGARCH(dist="t", tick="auto", **options).fit(rates["2004":"2013"])
    later = fit.update(rates["2014":"2022"])
    assert later.volatility["2014":].max() < 4 * rates["2014":"2022"].diff().abs().max()
    assert_allclose(later.volatility[: fit.nobs], fit.volatility, rtol=1e-14)


def test_the_guard_lifts_the_variance_to_four_squared_shocks():
    model, params = (
        rv.EGARCH(drift="zero", start=1.0),
        {"omega": 0, "alpha": 0.5, "asym": 0, "beta": 1},
    )
    fit = model.fix([0.0, 0.8, 0.0], params).update([100.0, 100.0])
    before, after = fit.volatility.iloc[-2:]
    assert after**2 == pytest.approx(4 * (before**2 + 100**2))
