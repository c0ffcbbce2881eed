"""Published and independently computed fits of the level-GARCH family."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from tests.data import read_shared, shared


def check(fit, loglik, **params):
    assert fit.converged
    assert fit.loglik == pytest.approx(loglik, abs=0.01)
    for name, value in params.items():
        assert fit.params[name] == pytest.approx(value, rel=0.01, abs=fit.std_errors[name] / 20)


def test_fiorentini_calzolari_and_panattoni():
    returns = pd.read_csv(shared("data/dem2gbp.csv")).iloc[:, -1]
    fit = rv.GARCH(drift="constant", start="sample").fit(np.r_[0, returns].cumsum())
    assert fit.loglik == pytest.approx(-1106.6079, abs=1e-4)
    assert_allclose(fit.params, [-0.00619041, 0.0107613, 0.153134, 0.805974], rtol=1e-5)
    for kind, errors in {
        "hessian": [0.00846212, 0.00285271, 0.0265228, 0.0335527],
        "opg": [0.00843359, 0.00132298, 0.0139737, 0.0165604],
        "robust": [0.00918935, 0.00649319, 0.0535317, 0.0724614],
    }.items():
        assert_allclose(np.sqrt(np.diag(fit.cov(kind))), errors, rtol=5e-5)


@pytest.mark.parametrize(
    ("file", "loglik", "values"),
    [
        ("tb3ms_monthly.csv", 217.440, (0.6443, 0.3557, 0.05478, 0.6388, 3.554)),
        ("wtb3ms.csv", 4369.618, (0.2360, 0.7640, 0.005247, 2.257, 4.555)),
        ("dtb3.csv", 32277.173, (0.1142, 0.8858, 0.0003455, 2.122, 4.201)),
    ],
)
def test_the_default_job(file, loglik, values):
    fit = rv.GARCH(level="additive", dist="t", level_scale=10).fit(read_shared(file))
    check(fit, loglik, **dict(zip(("alpha", "beta", "level", "gamma", "nu"), values, strict=True)))
    assert "Active bound: the persistence is at its limit of 1" in fit.summary()


_ = None
# omega, alpha, asym, beta, level, gamma, nu
BRENNER = {
    "levels": (-10.317, 0.000142, _, _, _, _, 1.578, 3.033),
    "garch": (63.674, 0.001052, 0.1789, _, 0.8217, _, _, 6.040),
    "tvp": (71.692, 0.0003307, 0.02173, _, 0.8076, _, 0.4742, 6.302),
    "garch-x": (71.419, 0.001499, 0.1613, _, 0.7898, 0.00429, 3.750, 6.161),
    "asym-tvp": (71.719, 0.0003277, 0.02049, 0.0015, 0.8053, _, 0.4820, 6.282),
    "agarch-x": (71.442, 0.001464, 0.1641, -0.0107, 0.7933, 0.004179, 3.753, 6.186),
}


@pytest.mark.parametrize("name", BRENNER)
def test_brenner_harjes_and_kroner_table_1(daily, name):
    rates = daily.resample("W-FRI").last()["1973-02-09":"1990-07-06"]
    options = {} if name == "levels" else {"stationary": False, "level_scale": 10}
    fit = rv.model(name, dist="t", **options).fit(rates, x=rates.index == "1987-10-23")
    loglik, *values = BRENNER[name]
    pairs = zip(("omega", "alpha", "asym", "beta", "level", "gamma", "nu"), values, strict=True)
    check(fit, loglik, **{key: value for key, value in pairs if value is not None})
    assert fit.params["x[0]"] == pytest.approx(-1.65, abs=0.02)


@pytest.mark.parametrize(
    ("drift", "dist", "logliks"),
    [
        ("linear", "normal", (1200.393, 1225.265, 1226.833)),
        ("linear", "t", (1314.574, 1335.324, 1335.393)),
        ("linear", "skewt", (1314.847, 1335.327, 1335.412)),
        ("nonlinear", "normal", (1205.172, 1229.529, 1230.442)),
        ("nonlinear", "t", (1315.156, 1335.658, 1335.707)),
        ("nonlinear", "skewt", (1315.435, 1335.669, 1335.738)),
    ],
)
def test_hou_and_suardi_table_3(weekly, drift, dist, logliks):
    for name, loglik in zip(("garch", "garch-x", "agarch-x"), logliks, strict=True):
        model = rv.model(name, drift=drift, dist=dist, stationary=False, level_scale=10)
        check(model.fit(weekly["1973-02-09":"2007-06-08"]), loglik)


@pytest.mark.parametrize(
    ("name", "loglik", "scaled", "params"),
    [
        ("garch", 1250.784, 1265.849, {"omega": 0.000138945, "alpha": 0.03921, "beta": 0.75541}),
        ("gjr", 1250.838, 1267.852, {"alpha": 0.03855, "asym": 0.0017, "beta": 0.75449}),
        (
            "egarch",
            1259.529,
            1261.445,
            {"omega": -0.5261, "alpha": 0.14379, "asym": -0.0028, "beta": 0.93257},
        ),
    ],
)
def test_kalimipalli_and_susmel_table_4(weekly, name, loglik, scaled, params):
    rates = weekly["1960-01-08":"1998-06-05"]
    options = {"drift": "ols", "gamma": 0.5, "level": "multiplicative", "start": "unconditional"}
    check(rv.model(name, **options).fit(rates), loglik, **params)
    check(rv.model(name, shock="scaled", **options).fit(rates), scaled)


def test_kalimipalli_and_susmel_constant_variance(weekly):
    fit = rv.Levels(drift="ols", gamma=0.5).fit(weekly["1960-01-08":"1998-06-05"])
    check(fit, 582.898, omega=0.00593051)
