import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import ratevol as rv
from ratevol.models.ait_sahalia.curves import Curves
from ratevol.models.ait_sahalia.matching import Matching
from tests.numerics import jacobian
from tests.twins import diffusion as twin

ZEROS = dict.fromkeys(Curves._fields, 0.0)
CIR = ZEROS | {"alpha0": 1.5, "alpha1": -0.3, "beta1": 0.4}
NONLINEAR = Curves(-1.0, 0.4, -0.08, 4.0, 0.8, -0.25, 0.05, 2.0)


@pytest.fixture(scope="module")
def paper(weekly):
    return weekly["1970":][:2165] / 100


@pytest.fixture(scope="module")
def fit(tbill):
    return rv.AitSahalia().fit(tbill, rng=0)


def total(density):
    u = np.linspace(-25, 20, 45_001)
    return integrate.simpson(density(np.exp(u)) * np.exp(u), x=u)


def assert_constraints_hold(fit):
    p = Curves(*fit.params)
    assert 2 * p.alpha3 >= p.beta0 > 0 > p.alpha2
    assert p.beta2 > 0
    assert 1 < p.beta3 <= 3
    assert (p.variance(np.geomspace(1e-9, 1e6, 999)) > 0).all()
    assert fit.drift(fit.rates.max()) < 1e-6 * fit.diffusion(fit.rates.max())


@pytest.mark.parametrize("bandwidth", ["stanton", "silverman", "cv"])
def test_the_papers_sample(paper, bandwidth):
    fit, rates = rv.AitSahalia(bandwidth=bandwidth).fit(paper), paper.to_numpy()
    assert_constraints_hold(fit)
    assert total(fit.density) == pytest.approx(1, abs=1e-8)
    assert np.mean(fit.volatility**2) == pytest.approx(np.mean(np.diff(rates) ** 2), rel=1e-10)

    assert fit.bandwidth == rv.KernelDiffusion(bandwidth=bandwidth).fit(paper).bandwidth
    target = fit.kernel_density(rates)
    assert_allclose(target[::50], twin.kernel_density(rates, fit.bandwidth, rates[::50]))
    grid, seen = np.geomspace(1e-9, 3, 8001), np.unique(rates.round(4), return_inverse=True)
    kernels = stats.norm.pdf(seen[0][:, None], grid, fit.bandwidth) * np.gradient(grid)

    def gaps(density):
        return (kernels @ density(grid))[seen[1]] - target

    assert fit.distance == pytest.approx(np.mean(gaps(fit.density) ** 2), rel=1e-3)
    best_gamma = optimize.least_squares(
        lambda at: gaps(stats.gamma(at[0], scale=at[1]).pdf), [3, 0.02], bounds=(0, 99), ftol=1e-3
    )
    assert fit.distance < np.mean(best_gamma.fun**2)


@given(
    shape=st.floats(0.1, 3000),
    mean=st.floats(0.01, 500),
    by_power=st.booleans(),
    shift=st.sampled_from([0.0, 2.0]),
)
def test_the_square_root_case_is_the_gamma_distribution(tbill, shape, mean, by_power, shift):
    sigma2 = 2 * 0.3 * mean / shape
    variance = {"beta2": sigma2, "beta3": 1.0} if by_power else {"beta1": sigma2}
    params = ZEROS | {"alpha0": 0.3 * mean, "alpha1": -0.3} | variance
    fit, dist = rv.AitSahalia(shift=shift).fix(tbill, params), stats.gamma(shape, 0, mean / shape)
    points = dist.ppf([0.2, 0.5, 0.9, 0.9999]) - shift
    assert_allclose(fit.density(points), dist.pdf(points + shift), rtol=1e-7)
    assert fit.density(-shift) == 0


def test_the_density_solves_the_forward_equation(tbill):
    fit = rv.AitSahalia().fix(tbill, NONLINEAR._asdict())
    assert total(fit.density) == pytest.approx(1, abs=1e-9)
    points = np.array([1.5, 3.0, 6.0, 12.0])
    flux = jacobian(lambda r: fit.diffusion(r) ** 2 * fit.density(r) / 2, points).diagonal()
    assert_allclose(flux, fit.drift(points) * fit.density(points), rtol=1e-7)


def test_long_paths_settle_to_the_density():
    model, params = rv.AitSahalia(shift=1.0), NONLINEAR._asdict()
    ends = model.simulate(params, 500, paths=10_000, start=3.0, dt=1 / 50, rng=0).rates[:, -1]
    grid = np.linspace(-1, 30, 3001)
    density = model.fix([3.0, 3.1], params, dt=1).density(grid)
    below = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert stats.kstest(ends, lambda r: np.interp(r, grid, below)).statistic < 0.02


@pytest.mark.parametrize("truth", [NONLINEAR, Curves(**CIR)], ids=["nonlinear", "square root"])
def test_it_recovers_the_truth(truth):
    model = rv.AitSahalia(bandwidth="silverman")
    rates = model.simulate(truth._asdict(), 400_000, start=4.0, dt=1 / 52, rng=0).rates[0]
    fit, points = model.fit(rates, dt=1 / 52), np.quantile(rates, np.linspace(0.05, 0.95, 19))
    assert_constraints_hold(fit)
    assert_allclose(fit.diffusion(points) ** 2, truth.variance(points), rtol=0.04)
    drift = truth.drift(points)
    assert_allclose(fit.drift(points), drift, atol=0.07 * np.ptp(drift))
    density = model.fix(rates[:99], truth._asdict(), dt=1 / 52).density(points)
    assert_allclose(fit.density(points), density, atol=0.05 * density.max())


def test_without_the_anchor_the_density_is_closer_still(tbill, fit):
    free, tied = (rv.AitSahalia(anchor=anchor).fit(tbill) for anchor in (0, 1))
    assert free.distance < fit.distance < tied.distance


def test_the_search_coordinates(tbill):
    matching = Matching(tbill.to_numpy(), 1.0, 0.01, 1 / 12)
    point = np.array([0.5, 0.3, -0.2, 0.1, -1.0, 0.4, -2.0, 2.7])
    expected = jacobian(lambda at: matching._natural(at)[0], point)
    assert_allclose(matching._natural(point)[1], expected, atol=1e-9)


def test_the_filter_is_the_euler_step(tbill):
    fit = rv.AitSahalia(shift=0.5).fix(tbill, NONLINEAR._asdict())
    x = tbill.to_numpy()[:-1] + 0.5
    assert_allclose(fit.residuals, np.diff(tbill) - NONLINEAR.drift(x) / 12, atol=1e-12)
    assert_allclose(fit.volatility**2, NONLINEAR.variance(x) / 12)
    derivatives = jacobian(lambda at: np.log(Curves(0, 0, 0, 0, *at).variance(x)), NONLINEAR[4:])
    assert_allclose(fit._variance_gradient().T, derivatives, atol=1e-7)


def test_a_path_from_near_zero_is_not_thrown_out(tbill):
    fit = rv.AitSahalia().fix(tbill["1960":"2000"], NONLINEAR._asdict())
    assert fit.simulate(1, start=1e-9, rng=0).rates.max() < 2


@pytest.mark.parametrize(
    ("dates", "shift"), [(slice("1995", "1997"), 0), (slice("2009", "2015"), 0.1), (slice(None), 1)]
)
def test_narrow_and_zero_bound_samples(weekly, dates, shift):
    fit = rv.AitSahalia(shift=shift).fit(weekly[dates])
    assert_allclose(total(lambda x: fit.density(x - shift)), 1, atol=1e-6)
    assert fit.distance < 0.01 * np.mean(fit.kernel_density(fit.rates) ** 2)
    assert 0.8 < fit.std_residuals.std() < 1.2
    other = rv.AitSahalia(shift=100 * shift).fit(100 * weekly[dates])
    assert_allclose(other.volatility, 100 * fit.volatility, rtol=1e-3)


def test_standard_errors_come_on_request(fit, tmp_path):
    assert "std error" not in fit.summary()
    errors = fit.bootstrap(12)
    assert_array_equal(errors.params, fit.params)
    assert (errors.std_errors > 0).all()
    assert "bootstrap, 12 draws in blocks of 103" in errors.summary()
    assert_array_equal(fit.bootstrap(12, n_jobs=2).cov(), errors.cov())
    errors.save(tmp_path / "fit.json")
    bands = rv.load(tmp_path / "fit.json").bands([3.0, 8.0], level=0.99)
    assert bands.equals(errors.bands([3.0, 8.0], level=0.99))
    for name in ("drift", "diffusion", "density"):
        assert bands[name].between(bands[f"{name}_lower"], bands[f"{name}_upper"]).all()


@pytest.mark.slow
def test_the_first_use_of_standard_errors_runs_the_bootstrap(tbill):
    fit = rv.AitSahalia().fit(tbill[:-1], rng=3)
    before = fit.summary()
    assert_array_equal(fit.std_errors, fit.update(tbill[-1:]).bootstrap().std_errors)
    assert fit.summary() == before


@pytest.mark.slow
def test_bands_have_the_width_of_the_sampling_error():
    model, points = rv.AitSahalia(bandwidth="silverman"), [3.0, 4.0, 5.5]
    paths = model.simulate(NONLINEAR._asdict(), 10_000, paths=60, start=4.0, dt=1 / 52, rng=0)
    fits = [model.fit(path, dt=1 / 52) for path in paths.rates]
    bands = sum(fit.bootstrap(60).bands(points, level=0.68) for fit in fits[:4]) / 4
    for name in ("drift", "diffusion", "density"):
        spread = np.std([fit.curves(points)[name] for fit in fits], axis=0)
        assert_allclose((bands[f"{name}_upper"] - bands[f"{name}_lower"]) / 2, spread, rtol=0.4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpha2": 0.1}, "alpha2 must be"),
        ({"alpha3": -0.1}, "alpha3 must be"),
        ({"beta1": 0.0}, "must be positive"),
        ({"beta0": 1.0, "beta1": -2.1, "beta2": 1.0, "beta3": 2.0}, "must be positive"),
        ({"beta0": 1.0, "beta1": 1.0, "beta2": -2.1, "beta3": 0.5}, "must be positive"),
        ({"alpha1": 0.1}, "does not come back"),
        ({"alpha0": -0.1}, "absorbed at zero"),
    ],
)
def test_bad_parameters_are_refused(tbill, changes, message):
    with pytest.raises(ValueError, match=message):
        rv.AitSahalia().fix(tbill, CIR | changes).density(1.0)


def test_bad_calls_are_refused(tbill, fit):
    with pytest.raises(rv.DataError, match=r"needs positive rates.*shift="):
        rv.AitSahalia().fit(tbill - 1)
    with pytest.raises(ValueError, match="anchor must be"):
        rv.AitSahalia(anchor=-1)
    with pytest.raises(rv.DataError, match="exist only above 0, so not at -1"):
        fit.drift([1, -1])
    with pytest.raises(ValueError, match="kind must be"):
        fit.cov("robust")
    with pytest.raises(ValueError, match="no standard errors"):
        rv.AitSahalia().fix(tbill, CIR).bands()


@pytest.mark.parametrize(
    ("first", "last", "freq", "shift"),
    [
        ("1982", "2007", "W", 0),
        ("1954", "2007", "ME", 0),
        ("1954", "2023", "ME", 0.2),  # the kernel spills much of its mass below zero
        ("1995", "1997", "W", 0),  # and here much beyond both ends
        ("1960", "1962", "ME", 0),  # the drift is too stiff for a whole Euler step
        ("2012", "2014", "W", 0.05),
    ],
)
def test_long_paths_have_the_spread_of_the_sample(daily, first, last, freq, shift):
    rates, levels = daily[first:last].resample(freq).last(), [0.1, 0.5, 0.9, 0.95]
    fit = rv.AitSahalia(shift=shift).fit(rates)
    horizon = 3 * len(rates)
    later = fit.simulate(horizon, paths=256, rng=0).rates[:, horizon // 2 :]
    found = np.quantile(later, levels)
    assert_allclose(found, rates.quantile(levels), atol=0.7 * rates.std())
    atoms, shares = fit._stationary.atoms()
    assert_allclose(np.interp(found + shift, atoms, shares.cumsum()), levels, atol=0.03)
