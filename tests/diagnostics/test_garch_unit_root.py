import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.diagnostics import seo, seo_critical_values
from ratevol.models.garch import slope_ratios

PARAMS = {"omega": 0.01, "alpha": 0.14, "beta": 0.85}


def t_ratio(fit, kind):
    return fit.params["slope"] / fit.cov(kind).loc["slope", "slope"] ** 0.5


def test_simulated_fits_are_those_of_the_model():
    walks = rv.GARCH(drift="zero").simulate(PARAMS, 1500, paths=4, start=500.0, rng=0).rates
    fits = [rv.GARCH().fit(walk) for walk in walks]
    expected = [[t_ratio(fit, kind) for kind in ("hessian", "robust")] for fit in fits]
    assert_allclose(slope_ratios(walks, *PARAMS.values()), expected, atol=0.02)


@pytest.mark.parametrize(("robust", "kind"), [(False, "hessian"), (True, "robust")])
def test_statistic_is_the_t_ratio_in_any_unit(tbill, robust, kind):
    percent, points = (seo(tbill * unit, 2, robust=robust, simulations=100) for unit in (1, 100))
    assert percent.statistic == pytest.approx(t_ratio(rv.GARCH(lags=2).fit(tbill), kind))
    assert points.statistic == pytest.approx(percent.statistic, abs=1e-4)
    assert dict(points.critical_values) == pytest.approx(percent.critical_values, abs=1e-3)


def test_rejects_mean_reversion():
    params = PARAMS | {"const": 10.0, "slope": -0.1}
    rates = rv.GARCH().simulate(params, 400, start=100.0, rng=0).rates[0]
    outcome = seo(rates, 0, simulations=199, innovations="resampled")
    assert outcome.pvalue == 1 / 200
    assert outcome.statistic < outcome.critical_values[0.01] < outcome.critical_values[0.1]


def test_without_garch_the_distribution_is_dickey_and_fullers():
    values = seo_critical_values(300, 0.0, 0.0, levels=[0.1], simulations=800)
    assert_allclose(values, -2.57, atol=0.15)


def test_one_seed_gives_one_result(monkeypatch):
    monkeypatch.setattr("ratevol.core.simulation._SLICE", 1)
    one, two, other = (
        seo_critical_values(60, 0.1, 0.8, simulations=200, rng=rng, n_jobs=jobs)
        for rng, jobs in ((3, 1), (3, 2), (4, 1))
    )
    assert one.equals(two)
    assert not one.equals(other)


def test_refusals(tbill):
    with pytest.raises(ValueError, match=r"alpha \+ beta"):
        seo_critical_values(500, 0.2, 0.8)
    with pytest.raises(ValueError, match="simulations"):
        seo(tbill, simulations=10)
    with pytest.raises(rv.DataError, match="too few"):
        seo(tbill[:25], 0)


@pytest.mark.slow
def test_critical_values_at_hou_and_suardis_settings():
    values = seo_critical_values(1892, 0.14, 0.85, levels=[0.01, 0.05, 0.1, 0.22])
    print(values)
    assert_allclose(values.loc[0.01], [-3.40, -3.35], atol=0.15)
    assert_allclose(values.loc[[0.05, 0.1]], [[-2.73, -2.70], [-2.37, -2.36]], atol=0.08)
    # What the paper gives as the 5% value rejects about 22% of the time.
    assert values.loc[0.22, "plain"] == pytest.approx(-1.91, abs=0.08)
