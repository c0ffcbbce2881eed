import pytest

import ratevol as rv
from ratevol import evaluation


@pytest.fixture(scope="module")
def fits(tbill):
    models = {"constant": rv.Levels(gamma=0), "garch": rv.GARCH(), "t": rv.GARCH(dist="t")}
    return {name: model.fit(tbill) for name, model in models.items()}


def test_rows_are_the_public_scores(fits, tbill):
    table, fit, proxy = rv.compare(fits), fits["garch"], evaluation.absolute_change(tbill)
    assert table["qlike"].is_monotonic_increasing
    expected = evaluation.losses(fit.volatility, proxy).mean().to_dict() | {
        "log_score": -fit.loglik / fit.nobs,
        "r2_absolute": evaluation.r2_absolute(fit.volatility, fit.residuals),
        "r2_regression": evaluation.r2_regression(fit.volatility, proxy),
        "proxy_aic": evaluation.proxy_aic(fit.volatility, proxy, 5),
        "bic": fit.bic,
        "log_odds": evaluation.posterior_odds(fit, fits["t"]),
    }
    assert table.loc["garch", list(expected)].to_dict() == pytest.approx(expected)


def test_ranking_baseline_and_proxy(fits):
    table = rv.compare(fits, by="log_odds", baseline="constant")
    assert list(table.index) == ["t", "garch", "constant"]
    assert table.loc["t", "log_odds"] == (fits["constant"].bic - fits["t"].bic) / 2
    assert rv.compare(fits, proxy=fits["t"].volatility["1990":]).loc["t", "mae"] == 0
    assert "GARCH(dist='t')" in rv.compare(list(fits.values())).index


def test_hou_and_suardis_losses_in_sample(weekly):
    rates = weekly["1973-02-09":"2007-06-08"]
    fits = {n: rv.model(n, dist="t", stationary=False).fit(rates) for n in ("garch", "agarch-x")}
    table = rv.compare(fits).loc[list(fits)]
    assert list(table["mse"]) == pytest.approx([0.0345, 0.0311], abs=1e-4)
    assert list(table["mae"]) == pytest.approx([0.107, 0.102], abs=1e-3)
    assert list(table["qlike"]) == pytest.approx([-3.18, -3.20], abs=0.01)


def test_refusals(fits, tbill):
    with pytest.raises(rv.DataError, match="different rates"):
        rv.compare(fits | {"short": rv.Levels().fit(tbill[:100])})
    with pytest.raises(TypeError, match="fitted model"):
        rv.compare([rv.GARCH()])
    with pytest.raises(ValueError, match="same name"):
        rv.compare([fits["t"], fits["t"]])
    with pytest.raises(ValueError, match="no fits"):
        rv.compare({})
    with pytest.raises(ValueError, match="did you mean 'qlike'"):
        rv.compare(fits, by="qlik")
