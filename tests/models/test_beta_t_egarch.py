import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv

TRUTH = {"const": 0.01, "slope": -0.002, "omega": -0.2, "alpha": 0.1, "asym": 0.02, "beta": 0.97}


@pytest.mark.parametrize(
    ("options", "own"),
    [
        ({}, {"nu": 4}),
        ({"level": "multiplicative", "dist": "skewt"}, {"gamma": 0.5, "nu": 6, "skew": 0.2}),
    ],
)
def test_it_recovers_the_truth(options, own):
    model, truth = rv.BetaTEGARCH(asymmetric=True, **options), TRUTH | own
    fit = model.fit(model.simulate(truth, 30_000, start=5.0, rng=1).rates[0])
    assert fit.converged
    assert (np.abs(fit.params - list(truth.values())) < 3.5 * fit.std_errors).all()
    assert_allclose(np.diag(fit.cov("hessian")), np.diag(fit.cov("opg")), rtol=0.25)


def test_no_spike_can_blow_the_variance_up(tbill):
    fit = rv.BetaTEGARCH().fit(tbill.to_numpy())
    p, last = fit.params, tbill.iloc[-1]
    with pytest.warns(rv.DataWarning, match="far outside"):
        spiked = fit.update([last + 1e6, last + 1e6])
    before, after = 2 * np.log(spiked.volatility.iloc[-2:])
    assert after == pytest.approx(p["omega"] + p["alpha"] * p["nu"] + p["beta"] * before)


def test_the_forecast_is_the_mean_variance_of_its_paths(tbill):
    fit = rv.BetaTEGARCH(asymmetric=True, p=2).fix(
        tbill, TRUTH | {"alpha[2]": 0.03, "asym[2]": 0, "nu": 4}
    )
    paths = fit.simulate(12, paths=200_000, rng=0)
    assert_allclose(
        fit.forecast(12)["volatility"], np.sqrt(np.mean(paths.volatility**2, axis=0)), rtol=4e-3
    )


def test_it_needs_t_errors():
    with pytest.raises(ValueError, match="dist must be one of 't', 'skewt'"):
        rv.BetaTEGARCH(dist="normal")
