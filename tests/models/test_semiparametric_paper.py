"""Hou and Suardi's data and study, and other people's additive fits."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from scipy.interpolate import BSpline

import ratevol as rv
from examples import hou_suardi, hou_suardi_study, hou_suardi_windows
from ratevol._kernels.smooth import Axis, Backfit
from tests.twins.smooth import backfit


@pytest.fixture(scope="module")
def additive():
    """Correlated covariates, a response, weights, and our components at the data."""
    rng = np.random.default_rng(0)
    x = np.array([[1, 0, 0], [0.5, 1, 0], [0, 0.5, 1]]) @ rng.uniform(-1.5, 1.5, (3, 2000))
    weights = rng.uniform(0.3, 3, 2000)
    y = x[0] ** 2 + 2 * np.sin(x[1]) + np.exp(x[2] / 2) + 0.3 * rng.normal(size=2000) / weights**0.5
    axes = [Axis(row, 0.15) for row in x]
    model = Backfit(axes, weights)
    parts = map(np.interp, x, [axis.knots for axis in axes], model.split(model.fit(y)[1]))
    return x, y, weights, list(parts)


def assert_near(parts, others):
    for ours, theirs in zip(parts, others, strict=True):
        assert np.std(ours - theirs) < 0.01 * np.ptp(theirs)


def test_agrees_with_regression_splines(additive):
    x, y, weights, parts = additive
    bases = [
        BSpline.design_matrix(row, np.pad(np.quantile(row, np.linspace(0, 1, 5)), 3, "edge"), 3)
        for row in x
    ]
    design, root = np.hstack([basis.toarray() for basis in bases]), np.sqrt(weights)
    solution = np.linalg.lstsq(design * root[:, None], y * root, rcond=1e-10)[0]
    assert_near(parts, [b @ c for b, c in zip(bases, np.split(solution, 3), strict=True)])


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is absent")
def test_agrees_with_the_gam_package_of_r(additive):
    x, y, weights, parts = additive
    script = """if (!suppressMessages(require(gam))) quit(status = 3)
        d <- read.table(file("stdin"))
        fit <- gam(V4 ~ s(V1, 7) + s(V2, 7) + s(V3, 7), data = d, weights = V5)
        write.table(predict(fit, type = "terms"), row.names = FALSE, col.names = FALSE)"""
    table = io.StringIO()
    np.savetxt(table, np.vstack([x, y, weights]).T)
    done = subprocess.run(
        ["Rscript", "-e", script], input=table.getvalue(), capture_output=True, text=True
    )
    if done.returncode == 3:
        pytest.skip("R has no gam package")
    assert done.returncode == 0, done.stderr
    assert_near(parts, np.loadtxt(io.StringIO(done.stdout)).T)


@pytest.mark.slow
def test_binning_is_within_a_thousandth_on_the_papers_regression(weekly):
    rates = weekly[hou_suardi.FIRST : hou_suardi.LAST_FITTED]
    pilot = rv.GARCH().fit(rates)
    e, h = pilot.residuals.to_numpy(), pilot.volatility.to_numpy() ** 2
    for x in (e[:-1], h[:-1], rates.to_numpy()[1:-1]):
        constant, parts = backfit([x], e[1:] ** 2, 1 / h[1:], 0.5)
        fitted = Backfit([Axis(x, 0.5)], 1 / h[1:]).fit(e[1:] ** 2)[2]
        assert np.abs(fitted - constant - parts[0]).max() < 1e-3 * np.ptp(parts)


def test_the_identity_link_fits_the_papers_sample_best(weekly):
    rates = weekly[hou_suardi.FIRST : hou_suardi.LAST_FITTED]
    models, sizes = hou_suardi.contenders(), rates.diff().abs().iloc[1:]
    ours, *others = (
        rv.evaluation.losses(models[name].fit(rates).volatility, sizes).mean()[["mse", "mae"]]
        for name in ("identity", "garch-t", "agarch-x-t")
    )
    assert ours["mse"] <= 0.029
    assert all((ours < other).all() for other in others)


def expanding(rates):
    names = "garch", "garch, stationary=False", "identity", "log link"
    models = {name: hou_suardi_windows.MODELS[name] for name in names}
    return hou_suardi_windows.backtest(rates, models).summary()[["mse", "mae", "qlike"]]


def test_the_default_forecasts_better_than_garch(weekly):
    table = expanding(weekly[hou_suardi.FIRST :])
    assert np.isfinite(table).all(axis=None)
    for garch in ("garch", "garch, stationary=False"):
        assert table.loc["log link", "qlike"] <= table.loc[garch, "qlike"]
        assert table.loc["log link", "mse"] <= 0.85 * table.loc[garch, "mse"]


@pytest.mark.slow
def test_on_friday_quotes_the_gain_is_in_qlike(daily):
    table = expanding(daily.resample("W-FRI").last()[:"1989"])
    for garch in ("garch", "garch, stationary=False"):
        assert table.loc["log link", "qlike"] <= table.loc[garch, "qlike"]
        assert table.loc["log link", "mse"] <= 1.05 * table.loc[garch, "mse"]


@pytest.mark.slow
@pytest.mark.parametrize("process", hou_suardi_study.PROCESSES)
def test_the_study_ranks_the_log_link_between_the_wrong_model_and_the_right_one(process):
    median = hou_suardi_study.study(process, 30)[0]["median"]
    assert median["agarch-x"] < median["log link"] < median["garch"]
    assert median["agarch-x"] < median["final"] < 1.5 * median["garch"]
