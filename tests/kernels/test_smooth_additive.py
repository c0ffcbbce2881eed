import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ratevol._kernels.smooth import Axis, Backfit, Cascade
from tests.twins import semiparametric
from tests.twins.smooth import backfit, local_fit, tricube_kernel

DRAWS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "heavy": lambda rng, n: rng.standard_t(1.5, n),
    "tied": lambda rng, n: rng.normal(size=n).round(1),
    "skewed": lambda rng, n: rng.lognormal(sigma=1.5, size=n),
    "clusters": lambda rng, n: np.where(rng.random(n) < 0.4, 0.05, 5) * rng.gamma(4, 0.25, n),
}


def smooth(x, y, span, weights=None, degree=1):
    return Backfit([Axis(x, span)], np.ones(len(x)) if weights is None else weights, degree).fit(y)[
        2
    ]


@pytest.mark.parametrize("kind", DRAWS)
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("span", [0.2, 0.5, 0.9])
def test_a_smoother_matches_the_direct_sum(kind, degree, span):
    rng = np.random.default_rng(1)
    x, weights = DRAWS[kind](rng, 500), rng.exponential(size=500)
    y = np.sin(x) + 0.5 * rng.normal(size=500)
    direct = local_fit(x, y, x, tricube_kernel(x, x, span, weights), degree)
    # Backfitting leaves the constant, and with local lines the slope, to least squares.
    basis, root = np.vander(x, degree + 1), np.sqrt(weights)
    direct += basis @ np.linalg.lstsq(basis * root[:, None], (y - direct) * root, rcond=None)[0]
    assert np.abs(smooth(x, y, span, weights, degree) - direct).max() < 1e-3 * np.ptp(direct)


@pytest.mark.parametrize("degree", [0, 1])
def test_backfitting_solves_the_normal_equations(degree):
    rng = np.random.default_rng(2)
    x = np.array([[1, 0, 0], [0.7, 0.7, 0], [0.3, 0.5, 0.8]]) @ rng.standard_t(5, (3, 250))
    y, weights = x[0] ** 2 + np.sin(x[1]) + x[2] + rng.normal(size=250), rng.uniform(0.2, 2, 250)
    axes = [Axis(row, 0.5) for row in x]
    model = Backfit(axes, weights, degree)
    intercept, curves, fitted, sweeps = model.fit(y)
    constant, parts = backfit(x, y, weights, 0.5, degree)
    found = list(map(np.interp, x, [axis.knots for axis in axes], model.split(curves)))
    assert 0 < sweeps < 30
    assert intercept == pytest.approx(constant)
    assert_allclose(fitted, intercept + sum(found), atol=1e-9)
    for ours, direct in zip(found, parts, strict=True):
        assert np.abs(ours - direct).max() < 1e-3 * np.ptp(direct)
    assert model.fit(y, curves)[3] == 1


def test_leverage_is_the_diagonal_of_the_smoother():
    rng = np.random.default_rng(3)
    x, weights = rng.standard_t(3, 300), rng.uniform(0.2, 2, 300)
    diagonal = local_fit(x, np.eye(300), x, tricube_kernel(x, x, 0.4, weights), 1).diagonal()
    model = Backfit([Axis(x, 0.4)], weights)
    assert_allclose(model.leverage(0), diagonal, rtol=5e-3)
    assert model.freedom == pytest.approx([diagonal.sum() - 1], rel=1e-3)


def test_recovers_known_functions_from_a_long_sample():
    rng = np.random.default_rng(4)
    x = rng.uniform(-2, 2, (3, 50_000))
    x[1] = 0.5 * (x[0] + x[1])
    truths = (np.square, np.sin, np.tanh)
    y = sum(f(row) for f, row in zip(truths, x, strict=True)) + 0.3 * rng.normal(size=50_000)
    axes = [Axis(row, 0.15) for row in x]
    model = Backfit(axes, np.ones(50_000))
    for f, row, axis, curve in zip(truths, x, axes, model.split(model.fit(y)[1]), strict=True):
        error = np.interp(row, axis.knots, curve) - (f(row) - f(row).mean())
        assert np.sqrt(np.mean(error**2)) < 0.015


@given(
    st.lists(
        st.sampled_from([-1e6, 0, 1e-9, 0.25, 0.25, 1, 1 + 2e-16]) | st.floats(-5, 5), min_size=1
    ),
    st.floats(0.01, 1),
)
def test_a_line_is_kept_on_any_design(values, span):
    x = np.array(values, dtype=float)
    assert_allclose(smooth(x, 2 - 3 * x, span), 2 - 3 * x, atol=1e-6 * (1 + np.ptp(x)))


def test_ties_constants_and_repeats_are_safe():
    rng = np.random.default_rng(5)
    x, y = rng.integers(3, size=300) * 0.25, rng.normal(size=300)
    means = np.array([y[x == value].mean() for value in x])
    assert_allclose(smooth(x, y, 0.2), means, atol=1e-6)
    model = Backfit([Axis(x, 0.2), Axis(np.full(300, 7.0), 0.5), Axis(2 * x, 0.2)], np.ones(300))
    _, curves, fitted, sweeps = model.fit(y)
    assert_allclose(fitted, means, atol=1e-6)
    assert sweeps > 0
    assert np.abs(curves).max() < 1
    assert model.freedom == pytest.approx([2, 0, 2], abs=1e-9)


def test_a_narrow_span_thins_the_knots_out():
    x = np.random.default_rng(6).normal(size=5000)
    assert len(Axis(x, 0.005).knots) <= 1024
    assert_allclose(smooth(x, np.sin(x), 0.005), np.sin(x), atol=0.05)


def test_refuses_what_it_cannot_fit():
    x = np.arange(10.0)
    axis = Axis(x, 0.5)
    for call, cause in [
        (lambda: Axis(x, 0), "span"),
        (lambda: Axis(x[:0], 0.5), "no data"),
        (lambda: Axis(np.append(x, np.nan), 0.5), "finite"),
        (lambda: Backfit([], x + 1), "number of axes"),
        (lambda: Backfit([axis], x[1:]), "same length"),
        (lambda: Backfit([axis], x), "positive"),
        (lambda: Backfit([axis], x + 1).fit(x[1:]), "does not match"),
        (lambda: Backfit([axis], x + 1).fit(x + np.inf), "finite"),
        (lambda: Backfit([axis], x + 1).leverage(1), "no such axis"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def tables(rng, stages):
    def table(kind, count, rows):
        return np.vstack([np.sort(DRAWS[kind](rng, count)), rng.normal(size=(rows, count))])

    variance = [table("skewed", count, 1) for count in (1024, 2, 40, 7)[:stages]]
    shock = table("heavy", 90, stages)
    shock[0, 40:45] = shock[0, 40]
    return [rng.normal(1, 1, stages), shock, variance, table("clusters", 300, stages)]


@pytest.mark.parametrize(("log_link", "stages"), [(True, 1), (False, 4)])
def test_the_cascade_matches_its_equations(log_link, stages):
    rng = np.random.default_rng(7)
    model = (log_link, 2, 0.1, *tables(rng, stages))
    data = [DRAWS[kind](rng, 300) for kind in ("heavy", "clusters", "skewed")]
    data[0][:2], data[1][1:3] = (-1e9, 1e9), (-5, 500)
    assert_allclose(Cascade(*model).filter(*data), semiparametric.cascade(*model, *data), rtol=1e-9)


@pytest.mark.parametrize(
    ("part", "damage"),
    [
        (0, lambda intercept: intercept[1:]),
        (0, lambda intercept: intercept * np.nan),
        (1, lambda table: table[1:]),
        (1, lambda table: table[:, ::-1].copy()),
        (2, lambda tables: tables[:2]),
        (3, lambda table: table[:, :1].copy()),
        (3, lambda table: table + np.inf),
    ],
)
def test_the_cascade_refuses_damaged_curves(part, damage):
    curves = tables(np.random.default_rng(8), 4)
    curves[part] = damage(curves[part])
    with pytest.raises(ValueError, match=r"stage|curves"):
        Cascade(False, 2, 0.1, *curves)
