import io
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from ratevol import plotting
from ratevol.models import NAMES
from ratevol.plotting._canvas import DETACHED

matplotlib = pytest.importorskip("matplotlib")

EVERY = ("volatility", "fan", "residuals", "news_impact", "level")
OWN = {
    "semiparametric": ("components",),
    "ckls": ("diffusion",),
    "kernel": ("diffusion",),
    "ait-sahalia": ("diffusion",),
    "swarch": ("smoothed", "regimes"),
    "regime-garch": ("smoothed", "regimes"),
    "sv": ("smoothed", "trace", "posterior"),
    "regime-sv": ("smoothed", "regimes", "trace", "posterior"),
    "fong-vasicek": ("smoothed", "latent_variance"),
}


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def extent(band):
    heights = band.get_paths()[0].vertices[:, 1]
    return heights.min(), heights.max()


@pytest.fixture(scope="module")
def backtest(rates):
    return rv.backtest({"_a": "garch", r"$\b$": "levels"}, rates, test=24, refit=24)


@pytest.mark.parametrize("name", NAMES)
def test_kinds(fitted, name):
    assert plotting.kinds(fitted(name)) == EVERY + OWN.get(name, ())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ratevol.SimulationWarning")
@pytest.mark.parametrize("name", NAMES)
def test_every_kind_of_every_model_renders(fitted, name):
    for kind in plotting.kinds(fitted(name)):
        axes = np.ravel(fitted(name).plot(kind, ax=DETACHED))
        assert all(ax.has_data() for ax in axes)
        axes[0].figure.savefig(io.BytesIO(), dpi=30)


def test_a_refusal_lists_what_the_result_has(fitted, rates):
    with pytest.raises(ValueError, match=r"GARCH\(\) has no 'regimes' plot; it has 'volatility'"):
        fitted("garch").plot("regimes")
    with pytest.raises(ValueError, match=r"no 'trace' plot.*'smoothed'$"):
        plotting.trace(rv.SV(method="ml").fit(rates))
    with pytest.raises(ValueError, match="did you mean 'fan'"):
        fitted("garch").plot("fans")
    with pytest.raises(TypeError, match="must be a fitted model"):
        plotting.volatility(rates)


def test_without_matplotlib(fitted, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"^plots need matplotlib: pip install 'ratevol\[plot]'$"):
        fitted("garch").plot()
    assert len(plotting.level_curve(fitted("garch"))) == 200


def test_pyplot_gets_a_figure_only_from_a_plot_without_axes(fitted, ax):
    matplotlib.use("agg")
    pyplot, fit = pytest.importorskip("matplotlib.pyplot"), fitted("garch")
    before = pyplot.get_fignums()
    assert fit.plot(ax=ax) is ax
    with pytest.raises(ValueError, match="nothing to plot from '2050'"):
        fit.plot(start="2050")
    assert pyplot.get_fignums() == before
    figure = fit.plot().figure
    assert pyplot.get_fignums() == [*before, figure.number]
    pyplot.close(figure)


def test_axes_must_fit_the_panels(fitted, ax):
    with pytest.raises(ValueError, match=r"4 panel.*has 1.*which="):
        fitted("garch").plot("residuals", ax=ax)
    with pytest.raises(TypeError, match="not Figure"):
        fitted("garch").plot(ax=ax.figure)
    grid = ax.figure.subplots(2, 2)
    assert list(fitted("garch").plot("residuals", ax=grid)) == list(grid.flat)


def test_volatility_between_dates_and_overlaid(fitted, rates, ax):
    for name in ("garch", "levels"):
        fitted(name).plot(start="1990", end="1991", ax=ax)
    expected = fitted("levels").volatility["1990":"1991"]
    assert_array_equal(ax.lines[1].get_xdata(), expected.index)
    assert_array_equal(ax.lines[1].get_ydata(), expected)
    assert extent(ax.collections[0]) == (0, rates.diff()["1990":"1991"].abs().max())
    assert legend(ax) == ["absolute change", "GARCH()", "Levels()"]


@pytest.mark.parametrize(
    ("relabel", "first", "last"),
    [
        (lambda r: r.to_numpy(), 1, 12),
        (lambda r: r.set_axis([f"q{i}" for i in range(len(r))]), 1, 12),
        (lambda r: r.to_period("M"), np.datetime64("1985-02"), np.datetime64("2007-12")),
        (lambda r: r.tz_localize("Asia/Tokyo"), np.datetime64("1985-02"), np.datetime64("2007-12")),
    ],
)
def test_any_index(rates, ax, relabel, first, last):
    fit = rv.GARCH().fit(relabel(rates))
    assert fit.plot(ax=ax).lines[0].get_xdata()[0] == first
    fan = lines(fit.plot("fan", ax=DETACHED))
    assert fan["median"].get_xdata()[0] == fan["history"].get_xdata()[-1]
    assert fan["median"].get_xdata()[-1] == last


def test_names_show_as_written(rates, ax):
    fit, names = rv.GARCH().fit(rates.rename(r"$\nonsense$")), ["_first", r"US$ \or C$", r"a\$"]
    plotting.volatility(dict.fromkeys(names, fit), ax=ax)
    assert legend(ax)[1:] == names
    content = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(content, format="svg")
    for name in (*names, r"$\nonsense$: volatility given earlier data"):
        assert f">{name}</text>" in content.getvalue()
    assert len(ax.legend().get_texts()) == 4


def test_fan_of_a_result_is_its_forecast(fitted, rates, ax):
    fit, levels = fitted("garch"), [0.9, 0.1, 0.5, 0.99]
    fit.plot("fan", horizon=6, quantiles=levels, history=10, ax=ax)
    table = fit.forecast(6, quantiles=levels)
    assert legend(ax) == ["history", "10% to 90%", "99%", "median", "mean"]
    assert_array_equal(lines(ax)["history"].get_ydata(), rates[-10:])
    assert_array_equal(lines(ax)["mean"].get_ydata(), [rates.iloc[-1], *table["rate"]])
    assert extent(ax.collections[0]) == (table["10%"].min(), table["90%"].max())


def test_fan_of_paths(fitted, ax):
    with pytest.warns(rv.SimulationWarning):
        paths = fitted("garch").simulate(24, paths=200, rng=0, start=3.0, limit=3.5)
    plotting.fan(paths, history=fitted("garch"), lines=2, ax=ax)
    assert_array_equal(lines(ax)["median"].get_ydata(), paths.quantiles()["50%"])
    assert_array_equal(ax.lines[-1].get_ydata(), paths.rates[1])
    assert f"{paths.n_exploded} exploded" in ax.get_title().replace("\n", " ")
    median = lines(plotting.fan(paths, of="volatility", ax=DETACHED))["median"]
    assert_allclose(median.get_ydata(), np.median(paths.volatility, axis=0))


def test_fan_refuses_what_it_cannot_use(fitted, tbill):
    fit = fitted("garch")
    paths, table = fit.simulate(3, paths=10, rng=0), fit.forecast(3)
    for source, options, message in [
        (paths, {"horizon": 3}, "horizon applies to a result"),
        (paths, {"rng": 3}, "rng applies to a result"),
        (paths, {"history": 3}, "hold no history"),
        (paths, {"history": tbill}, "none after 2006-12-01"),
        (paths, {"lines": 11}, "from 0 to 10"),
        (fit, {"lines": 1}, "needs the Paths"),
        (fit, {"side": "fall"}, "value at risk"),
        (table, {"quantiles": [0.5]}, "its own quantiles"),
        (table[["rate"]], {}, "needs quantiles"),
    ]:
        with pytest.raises(ValueError, match=message):
            plotting.fan(source, **options)


def test_responses(fitted, ax):
    fit = fitted("tvp")
    held, moved = fit.plot("news-impact", shocks=[0.5, -0.5], ax=ax).lines[:2]
    expected = plotting.news_impact_curve(fit, [-0.5, 0.5])
    assert_array_equal(np.transpose([held.get_ydata(), moved.get_ydata()]), expected)
    both = plotting.level([fit, fitted("ckls")], ax=DETACHED)
    assert_array_equal(lines(both)["CKLS()"].get_ydata(), plotting.level_curve(fitted("ckls")))
    assert both.get_ylim()[0] == 0


def test_components(fitted):
    fit = fitted("semiparametric")
    for ax, curve in zip(fit.plot("components", ax=DETACHED), fit.components.values(), strict=True):
        assert_array_equal(ax.lines[1].get_xydata().T, [curve.index, curve])
        assert ax.get_ylim()[0] < curve.min() < curve.max() < ax.get_ylim()[1]


@pytest.mark.parametrize(("name", "options"), [("ckls", {}), ("kernel", {"draws": 10})])
def test_diffusion(fitted, ax, name, options):
    fit, r = fitted(name), [2.0, 4.0, 6.0]
    fit.plot("diffusion", r=r, which="drift", level=0.8, ax=ax, **options)
    bands = fit.bands(r, level=0.8, **options)
    assert_array_equal(ax.lines[0].get_ydata(), bands["drift"])
    assert extent(ax.collections[0]) == (bands["drift_lower"].min(), bands["drift_upper"].max())


def test_fixed_parameters_have_no_bands(fitted, rates):
    drift, diffusion = rv.CKLS().fix(rates, fitted("ckls").params).plot("diffusion", ax=DETACHED)
    assert not drift.collections
    assert not diffusion.collections


def test_latent_states(fitted):
    fit = fitted("swarch")
    smooth = lines(fit.plot("smoothed", ax=DETACHED))["given the whole sample"]
    assert_array_equal(smooth.get_ydata(), fit.smoothed_volatility)
    shaded = fit.plot("regimes", ax=DETACHED).collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(fit.regime_probabilities["high"], shaded).all()
    table = fitted("fong-vasicek").latent_variance("kalman", level=0.5)
    ax = fitted("fong-vasicek").plot("latent_variance", estimator="kalman", level=0.5, ax=DETACHED)
    assert extent(ax.collections[0]) == (table["lower"].min(), table["upper"].max())


def test_draws(fitted, ax):
    fit = fitted("sv")
    fit.plot("trace", which="phi", ax=ax)
    assert_array_equal(np.concatenate([line.get_ydata() for line in ax.lines]), fit.draws["phi"])
    marks = fit.plot("posterior", which="phi", level=0.8, ax=DETACHED).lines
    expected = [fit.params["phi"], *fit.conf_int(0.8).loc["phi"]]
    assert_allclose([line.get_xdata()[0] for line in marks], expected)


def test_residuals(rates):
    from scipy import stats

    fit = rv.GARCH(dist="t").fit(rates)
    shocks, nu, n = fit.std_residuals, fit.params["nu"], fit.nobs
    _, qq, plain, squared = fit.plot("residuals", lags=5, ax=DETACHED)
    expected = stats.t.ppf((np.arange(n) + 0.5) / n, nu) * np.sqrt((nu - 2) / nu)
    assert_allclose(qq.lines[0].get_xydata().T, [expected, np.sort(shocks)], atol=1e-8)
    for ax, values in ((plain, shocks), (squared, shocks**2)):
        heights = np.array([bar.get_height() for bar in ax.containers[0]])
        statistic = n * (n + 2) * np.sum(heights**2 / (n - np.arange(1, 6)))
        assert statistic == pytest.approx(rv.diagnostics.ljung_box(values, 5).statistic)


def test_series(rates):
    level, change = plotting.series(rates, ax=DETACHED)
    assert_array_equal(level.lines[0].get_ydata(), rates)
    assert_array_equal(change.lines[0].get_ydata(), rates.diff())


def test_backtest(backtest, ax):
    plotting.cumulative_loss(backtest, "mse", against=r"$\b$", ax=ax)
    first, second = backtest.losses("mse").to_numpy().T
    assert_allclose(ax.lines[0].get_ydata(), np.cumsum(first - second))
    assert legend(ax) == ["_a", r"$\b$"]
    ax.figure.draw_without_rendering()
    forecasts = plotting.volatility(backtest, ax=DETACHED)
    assert_array_equal(forecasts.lines[0].get_ydata(), backtest.volatility["_a"])


def test_cumulative_loss_says_what_it_leaves_out(rates, ax):
    with pytest.warns(UserWarning, match="failed"):
        study = rv.backtest({"a": "garch", "b": "levels"}, rates - 2, test=24, refit=24)
    proxy = pd.Series(0.1, study.changes.index[4:])
    plotting.cumulative_loss(study, proxy=proxy, ax=ax)
    assert "4 of 24 dates" in ax.get_title()
    assert ax.get_title().endswith("forecasts: b")
    total = 20 * study.summary(proxy=proxy).loc["a", "qlike"]
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(total)
