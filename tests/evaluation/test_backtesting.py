import datetime
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ratevol as rv
from ratevol import evaluation

RATES = rv.datasets.tbill().loc["1965":"2006"]
MODELS = {"garch": rv.GARCH(dist="t"), "levels": rv.Levels()}


@pytest.fixture(scope="module")
def result():
    return rv.backtest(MODELS, RATES, test=60, refit=25)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize(
    ("options", "spans"),
    [
        ({}, [(0, 500), (0, 501), (0, 502), (0, 503)]),
        ({"window": "fixed"}, [(0, 500)] * 4),
        ({"refit": None}, [(0, 500)] * 4),
        ({"window": "rolling", "refit": 3}, [(0, 500)] * 3 + [(3, 503)]),
        ({"window": 300, "refit": 2}, [(200, 500)] * 2 + [(202, 502)] * 2),
    ],
)
def test_is_the_loop_that_a_user_would_write(options, spans, horizon):
    model = MODELS["garch"]
    rates = rv.datasets.tbill().loc["1965":].iloc[: 503 + horizon]
    result = rv.backtest({"m": model}, rates, test=4, horizon=horizon, **options)
    fits = {span: model.fit(rates.iloc[slice(*span)]) for span in set(spans)}
    forecasts = pd.concat(
        fits[span]
        .update(rates.iloc[span[1] : 500 + i])
        .forecast(horizon, quantiles=[0.1, 0.9])[-1:]
        for i, span in enumerate(spans)
    )
    assert result.volatility.index.equals(forecasts.index)
    assert_allclose(result.volatility["m"], forecasts["volatility"], rtol=1e-4)
    slack = 1e-4 if horizon == 1 else 0.05  # the later step is simulated
    assert_allclose(result.intervals(0.8)["m"], forecasts[["10%", "90%"]], atol=slack)


def test_simulated_forecasts_and_regressors():
    x = pd.DataFrame({"a": np.random.default_rng(0).random(len(RATES))}, RATES.index)
    model = rv.GARCH(level="additive")
    fit = model.fit(RATES[:-2], x=x[:-2], variance_x=x[:-2])
    expected = fit.forecast(2, x=x[-2:], variance_x=x[-2:])["volatility"]
    for horizon, rates in ((1, RATES[:-1]), (2, RATES)):
        rows = x[: len(rates)]
        result = rv.backtest(model, rates, test=1, horizon=horizon, x=rows, variance_x=rows)
        assert result.volatility.squeeze() == pytest.approx(expected.iloc[horizon - 1], rel=0.02)


def test_hou_and_suardis_losses_out_of_sample(weekly):
    models = {name: rv.model(name, dist="t", stationary=False) for name in ("garch", "agarch-x")}
    table = rv.backtest(models, weekly["1973-02-09":"2009-05-08"], window="fixed").summary()
    assert list(table["mse"]) == pytest.approx([0.0392, 0.0328], abs=2e-4)
    assert list(table["mae"]) == pytest.approx([0.153, 0.126], abs=1e-3)
    assert list(table["qlike"]) == pytest.approx([-1.47, -1.06], abs=0.01)

    rates = weekly["1973-02-09":]
    row = rv.backtest(rv.GARCH(stationary=False), rates, test=len(rates) - 801, refit=100).summary()
    assert list(row.iloc[0][["mse", "qlike"]]) == pytest.approx([0.00546, -4.923], rel=2e-3)


def test_status_and_params(result):
    status = result.status
    assert list(status["model"]) == ["garch"] * 3 + ["levels"] * 3
    assert list(status.iloc[2, 1:5]) == list(RATES.index[[0, -11, -10, -1]])
    assert set(status["status"]) == {"ok"}
    assert_allclose(result.params("levels").iloc[-1], rv.Levels().fit(RATES[:-10]).params, 1e-3)
    assert "60 changes from 2002-01-01 to 2006-12-01 in 3 window(s)" in repr(result)


def test_summary_losses_and_tests(result):
    table, losses = result.summary(), result.losses()
    best, other = table.index
    by_hand = evaluation.losses(result.volatility[other], result.changes.abs())
    assert_allclose(losses[other], by_hand["qlike"])
    assert_allclose(table.loc[other, list(by_hand)], by_hand.mean())
    assert table.loc[best, "qlike"] < table.loc[other, "qlike"]
    outcome = evaluation.diebold_mariano(losses[other], losses[best])
    assert table.loc[other, "dm_pvalue"] == outcome.pvalue
    assert result.tests().loc[other, "dm"] == outcome.statistic > 0
    fit = rv.Levels().fit(RATES[:-60]).update(RATES[-60:-35])
    assert_allclose(result.losses("log_score")["levels"][:25], -fit.loglik_obs[-25:])
    perfect = result.summary(by="mae", proxy=result.volatility[other][10:])
    assert (perfect.index[0], perfect["mae"].iloc[0], perfect["n"].iloc[0]) == (other, 0, 50)


def test_the_true_model_covers_and_wins():
    params = {"omega": 0.02, "alpha": 0.15, "beta": 0.83, "nu": 6.0}
    true = rv.GARCH(drift="zero", dist="t")
    rates = true.simulate(params, 6000, start=500.0, rng=0).rates[0]
    result = rv.backtest({"flat": rv.Levels(gamma=0), "true": true}, rates, test=3000, refit=1500)
    coverage = result.coverage(0.9)
    assert result.volatility.index.equals(pd.RangeIndex(3001, 6001))
    assert result.summary().loc["flat", "dm_pvalue"] < 0.01
    assert coverage.loc["true", "coverage"] == pytest.approx(0.9, abs=0.015)
    assert coverage.loc["flat", "christoffersen_pvalue"] < 0.01
    assert coverage.loc["true", "christoffersen_pvalue"] > 0.05


@pytest.mark.parametrize(("horizon", "refit"), [(1, 1), (1, 8), (2, 8)])
def test_a_refused_rate_fails_only_what_follows_it(horizon, refit):
    spoilt = RATES.copy()
    spoilt.iloc[-6] = -1.0
    options = {"test": 12, "refit": refit, "horizon": horizon}
    with pytest.warns(rv.ConvergenceWarning, match="levels: .* windows failed .*2006-07-01"):
        result = rv.backtest(MODELS, spoilt, **options)
    known = 6 + horizon
    clean = rv.backtest(MODELS, RATES, **options)
    assert_allclose(result.volatility[:known], clean.volatility[:known], rtol=1e-12)
    for column in (result.volatility["levels"], result.intervals()["levels", "lower"]):
        assert list(column.notna()) == [True] * known + [False] * (12 - known)
    assert result.volatility["garch"].notna().all()
    table = result.summary()
    assert list(table["n"]) == [known, known]
    assert table.loc["levels", "failed"] == (result.status["status"] == "failed").sum() > 0


def test_a_model_that_always_fails_comes_last():
    with pytest.warns(rv.ConvergenceWarning, match="levels: 5 of 5 windows failed"):
        result = rv.backtest(["levels", "garch"], RATES - 3, test=5)
    assert result.summary()["n"].to_dict() == {"garch": 5, "levels": 0}
    assert result.params("levels").isna().all(axis=None)
    assert result.coverage().loc["levels", "n"] == result.tests().loc["levels", "n"] == 0
    with pytest.warns(rv.ConvergenceWarning):
        result = rv.backtest("levels", RATES - 3, test=2)
    with pytest.raises(rv.DataError, match=r"no model has a forecast.*shift="):
        result.summary()


def test_a_doubtful_fit_keeps_its_forecast(monkeypatch):
    monkeypatch.setattr("ratevol.core.estimation.degeneracy.warning", lambda *_: "it looks wrong")
    with pytest.warns(rv.ConvergenceWarning, match=r"2 of 2 windows not converged \(it looks"):
        table = rv.backtest("levels", RATES, test=2).summary()
    assert list(table.loc["levels", ["n", "failed", "not_converged"]]) == [2, 0, 2]


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_the_same_at_any_n_jobs(backend):
    options = {"test": 20, "horizon": 1 if backend == "threading" else 2, "window": 100}
    serial = rv.backtest(rv.Levels(), RATES, **options)
    with joblib.parallel_config(backend):
        spread = rv.backtest(rv.Levels(), RATES, n_jobs=2, **options)
    assert_frame_equal(spread.volatility, serial.volatility, check_exact=True)


def test_dates_units_and_pickling(result):
    dated = rv.backtest(MODELS, RATES.to_period() / 100, test="2002", refit=25)
    assert_allclose(100 * dated.volatility, result.volatility, rtol=1e-4)
    assert len(rv.backtest("levels", RATES, test=datetime.date(2006, 10, 15)).volatility) == 2
    assert_frame_equal(pickle.loads(pickle.dumps(result)).summary(), result.summary())
    edited = result.volatility
    edited.iloc[0] = 0.0
    assert (result.volatility > 0).all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": 0}, "test must be"),
        ({"test": 0.2}, "test must be"),
        ({"test": "soon"}, "or a date"),
        ({"test": "2030"}, "after the last rate"),
        ({"test": 600}, "too few rows"),
        ({"window": 450}, "only 404 come before"),
        ({"window": "roling"}, "did you mean 'rolling'"),
        ({"window": "fixed", "refit": 5}, "cannot go with refit"),
        ({"refit": 0}, "refit must be"),
        ({"horizon": 0}, "horizon must be"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        rv.backtest(MODELS, RATES, **options)


def test_a_fit_is_not_a_model():
    with pytest.raises(TypeError, match=r"pass fit\.model"):
        rv.backtest({"fit": rv.Levels().fit(RATES)}, RATES)
