import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ratevol as rv
from ratevol.models._one_factor import bootstrap, smoothing
from tests.twins import diffusion as twin


def test_stantons_estimates(weekly):
    fit = rv.KernelDiffusion().fit(weekly["1970":][:2165] / 100)
    assert fit.bandwidth == pytest.approx(0.0269648, rel=2e-6)
    expected = {
        "drift": [-0.00143562, -0.00074609, -0.00110052, -0.00728592, -0.02586656],
        "diffusion": [0.00824476, 0.01095031, 0.02040427, 0.03871166, 0.04579592],
        "density": [5.551482, 10.157328, 4.594215, 1.163871, 0.585826],
    }
    points = [0.01, 0.05, 0.10, 0.14, 0.16]
    for name, values in expected.items():
        assert_allclose(getattr(fit, name)(points), values, rtol=1e-5)
        assert_allclose(fit.curves(points)[name], values, rtol=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("bandwidth", ["silverman", 2.0])
def test_the_curves_are_the_direct_regressions(tbill, bandwidth, degree, order):
    fit = rv.KernelDiffusion(bandwidth=bandwidth, degree=degree, order=order).fit(tbill)
    rates, points = tbill.to_numpy(), np.linspace(tbill.min(), tbill.max(), 41)
    drift, variance = twin.kernel_curves(rates, fit.bandwidth, points, 1 / 12, degree, order)
    floor = 0.05 * twin.kernel_curves(
        rates[: len(rates) + 1 - order], fit.bandwidth, points, 1 / 12
    )
    assert_allclose(fit.drift(points), drift, atol=1e-5 * np.ptp(drift))
    # Interpolation rounds the kink at which a variance meets its floor.
    clear = variance > 3 * floor[1]
    assert_allclose(fit.diffusion(points[clear]) ** 2, variance[clear], rtol=1e-4)
    assert_allclose(fit.diffusion(points) ** 2, np.maximum(variance, floor[1]), rtol=0.05)
    assert_allclose(fit.density(points), twin.kernel_density(rates, fit.bandwidth, points))
    assert_allclose(fit.volatility, fit.diffusion(rates[:-1]) / 12**0.5)
    assert_allclose(fit.residuals, np.diff(rates) - fit.drift(rates[:-1]) / 12, atol=1e-14)


def test_effective_parameters_reach_those_of_a_global_fit(tbill):
    counts = [rv.KernelDiffusion(bandwidth=300.0, degree=d).fit(tbill).n_params for d in (0, 1)]
    assert_allclose(counts, [2, 4], rtol=0.01)
    assert rv.KernelDiffusion(bandwidth=0.5).fit(tbill).n_params > 20


@pytest.mark.parametrize("options", [{"bandwidth": "cv"}, {"bandwidth": "cv", "degree": 1}])
def test_it_recovers_nonlinear_curves(options):
    def drift(r):
        return 2 * (5 - r) ** 3 + 2 * (5 - r)

    def diffusion(r):
        return 2 + 0.5 * abs(r - 5) ** 1.5

    rates = twin.euler(drift, diffusion, 5.0, 60_000, 1 / 100, 0)
    fit = rv.KernelDiffusion(cv_gap=5, **options).fit(rates, dt=1 / 100)
    points = np.linspace(3.8, 6.2, 13)
    assert_allclose(fit.drift(points), drift(points), atol=0.1 * np.ptp(drift(points)))
    assert_allclose(fit.diffusion(points), diffusion(points), rtol=0.05)


def test_higher_orders_remove_the_bias_of_long_steps():
    rates, errors = twin.exact_vasicek(0.0, -1.0, 2.0, 400_000, 0.4, 0), []
    for order in (1, 2, 3):
        fit = rv.KernelDiffusion(bandwidth=0.3, degree=1, order=order).fit(rates, dt=0.4)
        errors.append([np.diff(fit.drift([1, -1]))[0] / 2 - 1, fit.diffusion(0) ** 2 / 2 - 1])
    errors = np.abs(errors)
    assert (errors[1:] < 0.6 * errors[:-1]).all()
    assert errors[2].max() < 0.06


def test_cross_validation_minimises_the_direct_loss(tbill):
    rates = tbill["1975":"1999"].to_numpy()
    levels, changes = rates[:-1], np.diff(rates)
    apart = np.abs(np.subtract.outer(*[np.arange(len(levels))] * 2)) > 4

    def loss(bandwidth):
        weights = apart * np.exp(-0.5 * (np.subtract.outer(levels, levels) / bandwidth) ** 2)
        mean, variance = (weights @ row / weights.sum(axis=1) for row in (changes, changes**2))
        squares = (changes - mean) ** 2 / variance
        tamed = np.where(squares > 25, 25 * (1 + np.log(np.maximum(squares, 1) / 25)), squares)
        return np.mean(np.log(variance) + tamed)

    chosen = rv.KernelDiffusion(bandwidth="cv").fit(rates, dt=1 / 12).bandwidth
    assert smoothing.Regression(rates).loss(chosen, 4) == pytest.approx(loss(chosen))
    assert loss(chosen) < min(map(loss, np.geomspace(0.3, 10, 25))) + 2e-3


def test_leaving_out_neighbours_guards_against_clustered_volatility():
    """The level tells nothing of the variance here, though nearby days share both."""
    rng = np.random.default_rng(0)
    rates = np.cumsum(np.repeat(np.exp(rng.normal(size=60)), 40) * rng.normal(size=2400))
    alone, apart = (
        rv.KernelDiffusion(bandwidth="cv", cv_gap=gap).fit(rates, dt=1 / 252).bandwidth
        for gap in (0, None)
    )
    assert apart > 3 * alone


@pytest.mark.parametrize("degree", [0, 1])
def test_far_from_the_data_it_warns_and_follows_its_rule(tbill, degree):
    rates = np.concatenate([tbill[:200] + 50, tbill[:200]])
    fit = rv.KernelDiffusion(bandwidth=0.5, degree=degree).fit(rates, dt=1 / 12)
    with pytest.warns(rv.DataWarning, match="7 of 8 rates, the first being -1e.50, lie over 4"):
        curves = fit.curves([-1e50, -9, 4, 20, 30, 40, 70, 1e50]).to_numpy()
    assert_array_equal(curves[0], curves[1])
    assert_array_equal(curves[-1], curves[-2])
    bridge = curves[3:6, :2] ** [1, 2]
    assert_allclose(bridge[1], bridge[[0, 2]].mean(axis=0))
    assert np.isfinite(curves).all()
    assert (curves[:, 1] > 0).all()
    assert np.count_nonzero(curves[:, 2]) == 1
    with pytest.warns(rv.DataWarning, match="refit the model"):
        later = fit.update([500.0, -500.0, 3.0])
    assert np.isfinite(later.loglik)
    assert later.density(4.0) == fit.density(4.0)


@given(
    seed=st.integers(0, 99),
    size=st.integers(20, 300),
    stuck=st.sampled_from([0, 0.5, 0.9]),
    bandwidth=st.sampled_from(["stanton", "silverman", "cv", 0.02, 50.0]),
    degree=st.integers(0, 1),
    order=st.integers(1, 3),
)
@pytest.mark.filterwarnings("ignore::ratevol.DataWarning", "ignore::ratevol.ConvergenceWarning")
def test_awkward_series_give_finite_curves(seed, size, stuck, bandwidth, degree, order):
    rng = np.random.default_rng(seed)
    steps = rng.standard_t(2, size) * (rng.uniform(size=size) > stuck)
    steps[[3, 7]] = 1, -2
    model = rv.KernelDiffusion(bandwidth=bandwidth, degree=degree, order=order)
    fit = model.fit(np.cumsum(steps), dt=1 / 252)
    bands = fit.bands(np.linspace(-99, 99, 51), draws=10)
    assert np.isfinite(bands).all(axis=None)
    assert (bands["diffusion_lower"] > 0).all()
    assert np.isfinite(fit.aic)


def test_a_variance_that_collapses_on_a_stuck_rate_gets_a_warning(tbill):
    rates = np.concatenate([tbill[:300] + 5, np.arange(5, 0, -0.25), np.full(200, -9.0)]).round(2)
    with pytest.warns(rv.ConvergenceWarning, match="collapsed"):
        assert not rv.KernelDiffusion(bandwidth=0.5).fit(rates, dt=1 / 12).converged


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_trend_does_not_carry_on_far_past_the_data(daily, degree, sign):
    rates = sign * daily["2020":"2023-04"]
    fit = rv.KernelDiffusion(degree=degree).fit(rates)
    end = rates.iloc[-1]
    assert sign * fit.drift(end) > 2
    ends = fit.simulate(2520, paths=500, rng=0).rates[:, -1]
    spread = fit.diffusion(end) * 10**0.5
    assert sign * (np.median(ends) - end) < 1 + spread


def test_paths_follow_the_curves(tbill):
    fit = rv.KernelDiffusion().fit(tbill)
    paths = fit.simulate(1, paths=100, start=14.0, antithetic=True, rng=0)
    assert paths.rates[:, 1].mean() == pytest.approx(14 + fit.drift(14) / 12)
    assert_allclose(paths.volatility, fit.diffusion(14) / 12**0.5)
    fine = fit.simulate(1, paths=4000, start=14.0, substeps=8, rng=0)
    assert fine.rates[:, 1].std() == pytest.approx(fit.diffusion(14) / 12**0.5, rel=0.1)


@given(size=st.integers(2, 200), share=st.floats(0, 0.5), seed=st.integers(0, 9))
def test_bootstrap_weights_count_the_joined_blocks(size, share, seed):
    block = max(int(share * size), 1)
    starts = np.random.default_rng(seed).integers(size, size=-(-size // block))
    rows = (starts[:, None] + np.arange(block)).ravel()[:size] % size
    assert_array_equal(bootstrap.counts(starts, block, size), np.bincount(rows, minlength=size))


def test_bands_repeat_and_widen_with_dependence(tbill):
    fit, points = rv.KernelDiffusion().fit(tbill), [2.0, 5.0, 9.0]
    bands = fit.bands(points, draws=60)
    pd.testing.assert_frame_equal(bands, fit.bands(points, draws=60, n_jobs=2), check_exact=True)
    assert not bands.equals(fit.bands(points, draws=60, rng=1))
    for name in ("drift", "diffusion", "density"):
        assert bands[name].between(bands[f"{name}_lower"], bands[f"{name}_upper"]).all()
    widths = [
        table["density_upper"] - table["density_lower"]
        for table in (bands, fit.bands(points, draws=60, block=1))
    ]
    assert (widths[0] > 3 * widths[1]).all()


@pytest.mark.slow
def test_bands_cover_the_smoothed_truth():
    points, model = np.array([4.0, 5.0, 6.0]), rv.KernelDiffusion(bandwidth=0.3)
    whole = twin.exact_cir(5.0, -1.0, 0.4, 5000 * 150, 1 / 52, 0)
    truth, covered = model.fit(whole, dt=1 / 52).curves(points), []
    for rates in whole[1:].reshape(150, -1):
        bands = model.fit(rates, dt=1 / 52).bands(points, draws=100, level=0.9)
        covered.append([truth[c].between(bands[f"{c}_lower"], bands[f"{c}_upper"]) for c in truth])
    assert_allclose(np.mean(covered, axis=(0, 2)), 0.9, atol=0.07)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": "scott"}, "bandwidth must be"),
        ({"bandwidth": 0}, "above 0"),
        ({"bandwidth": 1e-9}, "too small for rates that span"),
        ({"degree": 2}, "degree must be"),
        ({"order": 0}, "order must be"),
        ({"cv_gap": 3}, "needs bandwidth='cv'"),
        ({"cv_gap": 300, "bandwidth": "cv"}, "too few rows"),
    ],
)
def test_bad_options_are_refused(tbill, options, message):
    with pytest.raises(ValueError, match=message):
        rv.KernelDiffusion(**options).fit(tbill)


def test_bad_calls_are_refused(tbill):
    model = rv.KernelDiffusion()
    with pytest.raises(rv.DataError, match="pass dt="):
        model.fit(tbill.to_numpy())
    with pytest.raises(rv.DataError, match="constant at 1 until its end"):
        model.fit([1.0] * 30 + [2.0], dt=1)
    with pytest.raises(ValueError, match="fit it to data"):
        model.fix(tbill, {})
    fit = model.fit(tbill)
    assert fit.std_errors.empty
    with pytest.raises(rv.DataError, match="NaN"):
        fit.diffusion(np.nan)
    for options in ({"level": 95}, {"draws": 2}, {"block": 800}):
        with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
            fit.bands(**options)
