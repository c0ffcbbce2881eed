"""Each kind of input gets the right answer or an error that names the cause."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv

RATES = rv.datasets.tbill()["1970":"1999"]
MODEL = rv.GARCH(level="additive", dist="t")
NOISE = pd.Series(np.random.default_rng(0).normal(size=len(RATES)), RATES.index, name="noise")


def with_value(value):
    return RATES.mask(RATES.index == "1980-03-01", value)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (with_value(np.nan), "NaN.* at 1980-03-01"),
        (with_value(np.inf), "infinite.* at 1980-03-01"),
        (with_value(1e200), "absurd.* at 1980-03-01"),
        (with_value(np.nan).astype("Float64"), "NaN.* at 1980-03-01"),
        (np.ma.masked_greater(RATES.to_numpy(), 15), "NaN.* at row 122"),
        (np.full(100, 3.0), "constant at 3"),
        (np.arange(100) / 4, "constant amount"),
        (RATES[:10], "too few rows.* there are 10"),
        ([], "too few rows"),
        (RATES[::-1], "not in increasing order.*sort_index"),
        (pd.concat([RATES, RATES[-1:]]), "1999-12-01 is repeated"),
        (np.ones((50, 2)), "one series"),
        (pd.concat([RATES, NOISE], axis=1), "pick a column"),
        ("rates.csv", "read_rates"),
        (RATES.to_numpy() + 0j, "must be numbers"),
    ],
)
def test_bad_rates(rates, message):
    with pytest.raises(rv.DataError, match=message):
        MODEL.fit(rates)


def test_any_container_and_layout_gives_one_answer():
    points = np.round(100 * RATES.to_numpy())
    frozen = points.copy()
    frozen.flags.writeable = False
    expected = MODEL.fit(points).params
    for rates in (
        points.astype(int),
        points.astype(np.float32),
        points.astype(">f8"),
        np.repeat(points, 3)[::3],
        frozen,
        points.tolist(),
        points[:, None],
        pd.DataFrame({"bp": points}, RATES.index.to_period()),
        pd.Series(points, RATES.index.strftime("%Y-%m-%d"), dtype="Int64"),
    ):
        assert_array_equal(MODEL.fit(rates).params, expected)


def test_the_result_shares_no_memory_with_its_user():
    rates = RATES.to_numpy().copy()
    fit = MODEL.fit(rates)
    rates[:] = 0
    params, volatility = fit.params, fit.volatility
    params[:], volatility[:], params.index.name = 0, 0, "renamed"
    assert fit.rates.min() > 0
    assert fit.volatility.min() > 0
    assert fit.params["beta"] > 0
    assert fit.params.index.name is None


@pytest.mark.parametrize("model", [rv.Levels(), rv.model("tvp"), rv.GARCH(drift="nonlinear")])
def test_the_suggested_shift_serves(model):
    with pytest.raises(rv.DataError, match=r"positive rates.* at 1971-02-01; shift=") as refusal:
        model.fit(RATES - 4)
    shift = float(str(refusal.value).split("shift=")[1].split()[0])
    assert dataclasses.replace(model, shift=shift).fit(RATES - 4).converged


@pytest.mark.parametrize("drop", [6, 50])
def test_the_additive_level_runs_on_negative_rates(drop):
    fit = MODEL.fit(RATES - drop)
    assert fit.converged
    assert fit.loglik >= rv.GARCH(dist="t").fit(RATES).loglik - 1e-6
    assert np.isfinite(fit.forecast(3)).all(axis=None)
    assert "gamma" in fit.summary()


@pytest.mark.parametrize("argument", ["x", "variance_x"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (NOISE[1:], "360 rows"),
        (NOISE.shift(1, "MS"), "not aligned"),
        (NOISE.mask(NOISE > 2), "NaN"),
        (np.c_[NOISE, 2 * NOISE], "collinear"),
        (np.ones(len(RATES)), "collinear"),
        (np.zeros(len(RATES)), "zero throughout"),
    ],
)
def test_bad_regressors(argument, values, message):
    with pytest.raises(rv.DataError, match=message):
        MODEL.fit(RATES, **{argument: values})


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: rv.GARCH(distr="t"), TypeError, "did you mean 'dist'"),
        (lambda: rv.GARCH(dist="student"), ValueError, "dist must be one of"),
        (lambda: rv.GARCH(p=0), ValueError, "p must be"),
        (lambda: rv.GARCH(gamma=1), ValueError, "needs the option level"),
        (lambda: rv.GARCH(shock="scaled"), ValueError, "multiplicative"),
        (lambda: rv.GARCH(start=-1), ValueError, "start must be"),
        (lambda: rv.GARCH(tick="yes"), ValueError, "tick must be"),
        (lambda: rv.EGARCH(level="additive"), ValueError, "level must be"),
        (lambda: rv.model("garchx"), ValueError, "did you mean 'garch-x'"),
        (lambda: rv.GARCH(1, 1), TypeError, "positional"),
        (lambda: MODEL.fit(RATES, n_jobs=2), ValueError, "cannot use the argument n_jobs"),
        (lambda: MODEL.fit(RATES, dt=0), ValueError, "dt must be"),
        (lambda: MODEL.fit(RATES).cov("sandwich"), ValueError, "kind must be"),
        (lambda: rv.Levels(drift="zero").fix(RATES, {"omega": 1}), ValueError, "lacks gamma"),
        (
            lambda: rv.Levels(drift="zero").fix(RATES, {"omega": -1, "gamma": 0}),
            ValueError,
            "omega",
        ),
        (lambda: rv.Levels(drift="zero").fix(RATES, {"omega": 0, "gamma": 0}), ValueError, "omega"),
        (lambda: setattr(MODEL, "p", 2), dataclasses.FrozenInstanceError, "p"),
    ],
)
def test_bad_options(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (RATES.diff().dropna(), "looks like changes"),
        (RATES.drop(RATES["1980":"1981"].index), "long gap.*after 1979-12-01"),
        (RATES[np.arange(len(RATES)) % 3 > 0], "irregularly spaced"),
    ],
)
def test_doubtful_rates_get_a_warning_at_the_callers_line(rates, message):
    with pytest.warns(rv.DataWarning, match=message) as caught:
        rv.GARCH().fit(rates)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("freq", "steps"), [("B", 252), ("D", 365), ("W-FRI", 52), ("ME", 12), ("BME", 12), ("QS", 4)]
)
def test_dates_give_the_step_and_the_forecasts_labels(freq, steps):
    index = pd.date_range("1950-01-01", periods=len(RATES) + 9, freq=freq)
    fit = rv.Levels().fit(pd.Series(RATES.to_numpy(), index[:-9]))
    assert_allclose(fit.dt, 1 / steps)
    assert fit.forecast(9, paths=100).index.equals(index[-9:])
