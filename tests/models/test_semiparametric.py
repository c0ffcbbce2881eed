import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from tests.twins.semiparametric import hou_suardi

Model = rv.SemiparametricGARCH
each_link = pytest.mark.parametrize("link", ["log", "identity"])


@pytest.fixture(scope="module")
def rates(tbill):
    return tbill.loc["1960":"1999"]


def test_the_identity_link_is_the_papers_algorithm(rates):
    rates = rates.iloc[:250]
    fit = Model(link="identity").fit(rates)
    pilot = fit.pilot.volatility.to_numpy() ** 2
    direct = hou_suardi(fit.residuals.to_numpy(), rates.to_numpy()[:-1], pilot, 8, 4, 0.5, 0.25)
    stages = fit.iteration_volatility
    assert list(stages) == ["pilot", *range(1, 9), "average", "final"]
    assert_allclose(stages.T, direct, rtol=0.01)
    assert_array_equal(stages["final"], fit.volatility)
    at_floor = np.isclose(direct**2, 0.25 * pilot).sum(axis=1)
    assert at_floor[-1] > 0
    assert_allclose(fit.floor_hits, np.delete(at_floor, [0, 9]), atol=1)


@each_link
def test_the_components_add_up_to_the_variance(rates, tbill, link):
    fit = Model(link=link).fit(rates).update(tbill.loc["2000":])
    stages, levels = fit.iteration_volatility**2, fit.rates.to_numpy()[1:-1]
    pilot = stages["pilot"].to_numpy()[1:]
    if link == "log":
        arguments = fit.pilot.std_residuals[:-1], pilot, levels
    else:
        arguments = fit.residuals[:-1], stages["average"][:-1], levels
    total = fit.intercept + sum(
        np.interp(x, curve.index, curve)
        for x, curve in zip(arguments, fit.components.values(), strict=True)
    )
    variance = pilot * np.exp(total) if link == "log" else np.maximum(total, 0.25 * pilot)
    assert levels.min() < fit.components["level"].index[0]
    assert_allclose(fit.volatility[1:] ** 2, variance, rtol=1e-10)


@each_link
def test_recovers_a_level_effect_and_an_asymmetry_that_the_pilot_lacks(link):
    truth = rv.GARCH(level="additive", gamma=1, level_scale=5, asymmetric=True)
    params = {"const": 0.05, "slope": -0.01, "omega": 0.001, "alpha": 0.02, "asym": 0.25}
    params |= {"beta": 0.3, "level": 0.02}
    path = truth.simulate(params, 20_000, start=5.0, rng=1)
    fit = Model(link=link).fit(path.rates[0])
    ours, pilots = (np.mean((f.volatility - path.volatility[0]) ** 2) for f in (fit, fit.pilot))
    assert ours < 0.25 * pilots
    assert fit.bic < fit.pilot.bic
    if link == "identity":
        for name, points, rise in [
            ("shock", [0, -0.4], 0.27 * 0.16),
            ("variance", [0.02, 0.06], 0.3 * 0.04),
            ("level", [4, 7], 0.02 * (49 - 16) / 25),
        ]:
            curve = fit.components[name]
            assert np.diff(np.interp(points, curve.index, curve)) == pytest.approx(rise, rel=0.25)


@pytest.mark.parametrize(("dist", "shape"), [("normal", {}), ("skewt", {"nu": 4, "skew": 0.3})])
def test_the_log_link_leaves_a_right_pilot_alone(dist, shape):
    params = {"const": 0.05, "slope": -0.01, "omega": 0.001, "alpha": 0.1, "beta": 0.85}
    path = rv.GARCH(dist=dist).simulate(params | shape, 20_000, start=5.0, rng=2)
    fit = Model(dist=dist).fit(path.rates[0])
    assert np.abs(np.log(fit.volatility / fit.pilot.volatility)).mean() < 0.02
    assert -1 < fit.loglik - fit.pilot.loglik < 15


def test_local_scoring_has_settled_by_default(tbill):
    assert_allclose(
        Model().fit(tbill).volatility, Model(iterations=60).fit(tbill).volatility, rtol=0.02
    )


@pytest.mark.parametrize("options", [{}, {"dist": "skewt"}, {"dist": "t", "tick": 0.01}])
def test_the_density_is_the_pilots(rates, options):
    fit = Model(**options).fit(rates)
    pilot = fit.pilot
    terms = fit._distribution.log_density(*pilot._run[0][:2], pilot.tick)[0]
    assert_allclose(terms, pilot.loglik_obs, atol=1e-4)
    assert fit.n_params == pytest.approx(len(pilot.params) + 1 + fit.degrees_of_freedom.sum())
    assert fit.aic == pytest.approx(2 * fit.n_params - 2 * fit.loglik)


@each_link
@pytest.mark.parametrize(
    "pilot",
    [
        rv.GARCH(dist="t", lags=1, p=2),
        rv.GARCH(level="multiplicative", shock="scaled", drift="nonlinear"),
        rv.EGARCH(drift="zero"),
        rv.Levels(drift="ols"),
        rv.Levels(gamma=0),
    ],
)
def test_simulation_takes_the_same_step_as_the_filter(rates, link, pilot):
    fit = Model(link=link, pilot=pilot).fit(rates.to_numpy())
    assert fit.converged
    assert_array_equal(fit.params, fit.pilot.params[: len(fit.params)])
    assert_array_equal(fit.std_errors, fit.pilot.std_errors[: len(fit.params)])
    paths = fit.simulate(12, paths=130, rng=0)
    for i in (0, 129):
        assert_allclose(fit.update(paths.rates[i, 1:]).volatility[-12:], paths.volatility[i], 1e-7)


@each_link
def test_the_units_change_nothing(rates, link):
    percent = Model(link=link, span="auto").fit(rates)
    for unit in (1e-2, 1e2, 1e-20):
        other = Model(link=link, span="auto").fit(rates * unit)
        assert_allclose(other.volatility / unit, percent.volatility, rtol=1e-3)
        assert other.n_params == pytest.approx(percent.n_params, abs=0.01)


@each_link
def test_saves_loads_and_pickles(rates, link, tmp_path):
    x = pd.DataFrame({"crash": rates.index == "1980-05-01"}, rates.index).astype(float)
    x.iloc[100] = 1
    model = Model(link=link, pilot="garch-x", span=[0.4, 1, 0.7], degree=0, dist="t")
    fit = model.fit(rates, x=x, variance_x=x)
    fit.save(tmp_path / "fit.json")
    for copy in (rv.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.model == model
        assert copy.summary() == fit.summary()
        assert_array_equal(copy.iteration_volatility, fit.iteration_volatility)
    future = {"x": np.zeros((3, 1)), "variance_x": np.zeros((3, 1))}
    assert np.isfinite(fit.forecast(3, paths=200, **future)).all(axis=None)
    assert list(fit.params.index) == ["const", "slope", "x[crash]"]


@pytest.mark.parametrize(
    "key", ["pilot", "intercept", "shock", "variance", "level", "spans", "freedom"]
)
def test_a_damaged_file_is_refused(rates, key, tmp_path):
    path = tmp_path / "fit.json"
    Model().fit(rates).save(path)
    document = json.loads(path.read_text())
    for value in (None, {"type": "array", "shape": [2], "values": [1, "nan"]}):
        document["estimate"]["fields"]["extra"]["items"][key] = value
        path.write_text(json.dumps(document))
        with pytest.raises(rv.FormatError, match="damaged"):
            rv.load(path)


@each_link
@pytest.mark.filterwarnings("ignore:.*refit the model:ratevol.DataWarning")
@settings(max_examples=10)
@given(st.lists(st.sampled_from([0.0, -0.75, 80.0]) | st.floats(-5, 30), min_size=2, max_size=40))
def test_later_rates_change_no_earlier_volatility_and_keep_it_positive(rates, link, later):
    fit = Model(link=link).fit(rates.to_numpy()[:150])
    updated = fit.update(later)
    assert (updated.volatility > 0).all()
    assert np.isfinite([*updated.volatility, updated.loglik]).all()
    for cut in (1, len(later) // 2):
        other = fit.update([*later[:cut], 3.0])
        assert_allclose(other.volatility, updated.volatility[: other.nobs], rtol=1e-13)
    assert np.isfinite(updated.forecast(1)).all(axis=None)


def test_automatic_spans_follow_the_wiggles():
    rng = np.random.default_rng(3)
    rates = np.full(6000, 5.0)
    for t in range(1, 6000):
        r = rates[t - 1]
        rates[t] = r + 0.1 * (5 - r) + 0.5 * np.exp(0.5 * np.sin(4 * r)) * rng.normal()
    chosen, default = Model(span="auto").fit(rates), Model().fit(rates)
    assert chosen.spans["level"] <= 0.3
    assert chosen.aic < default.aic - 200
    assert chosen.degrees_of_freedom["level"] > 2 * default.degrees_of_freedom["level"]


@each_link
def test_short_negative_and_sticky_series(rates, link):
    for series in (rates[:50], rates - 20, rates - 6, (rates * 2).round() / 2):
        fit = Model(link=link).fit(series)
        assert fit.converged
        assert 0.8 < fit.std_residuals.std() < 1.25
    with pytest.raises(rv.DataError, match="at least 50"):
        Model(link=link).fit(rates[:49])


def test_a_collapsed_pilot_is_reported_and_a_tick_cures_it(rates):
    with pytest.warns(rv.ConvergenceWarning, match="degenerate"):
        assert not Model(dist="t").fit(rates.round()).converged
    assert Model(dist="t", tick="auto").fit(rates.round()).converged


def test_results_hand_out_copies(rates):
    fit = Model().fit(rates)
    before = fit.summary(), fit.components["level"].to_numpy().copy()
    for handed in (fit.components["level"], fit.spans, fit.iteration_volatility):
        handed.iloc[:] = 0
    assert fit.summary() == before[0]
    assert_array_equal(fit.components["level"], before[1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"link": "logit"}, "link must be"),
        ({"pilot": "sv"}, "pilot must be"),
        ({"pilot": rv.GARCH}, "pilot must be"),
        ({"iterations": 0}, "iterations must be"),
        ({"iterations": 3}, "lower average"),
        ({"span": 0.01}, "span must be"),
        ({"span": "cv"}, "span must be"),
        ({"span": (0.5, 0.5)}, "one each"),
        ({"degree": 2}, "degree must be"),
        ({"floor": 0}, "floor must be"),
        ({"dist": "cauchy"}, "dist must be"),
        ({"pilot": rv.GARCH(dist="t"), "dist": "normal"}, "contradicts"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        Model(**options)


def test_what_needs_parameters_alone_is_refused(rates):
    params = {"const": 0.0, "slope": 0.0}
    with pytest.raises(ValueError, match="fit it to data"):
        Model().fix(rates, params)
    with pytest.raises(ValueError, match="cannot use the argument initial"):
        Model().fit(rates, initial=params)
    with pytest.raises(rv.DataError, match="positive rates"):
        Model(drift="nonlinear").fit(rates - 6)
