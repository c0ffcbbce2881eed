import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

import ratevol as rv
from tests.data import shared

TRUTH = {"const": 0.01, "slope": -0.002, "omega": 1e-4, "alpha": 0.08, "beta": 0.9, "nu": 1.3}


def test_it_agrees_with_arch():
    returns = np.loadtxt(shared("data/dem2gbp.csv"), skiprows=1)
    theirs = arch_model(returns, dist="ged", rescale=False).fit(disp="off", tol=1e-12)
    ours = rv.GARCH(drift="constant", dist="ged").fit(np.append(0, returns.cumsum()))
    assert ours.converged
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=1e-4)
    assert_allclose(ours.params, theirs.params, rtol=2e-3, atol=1e-4)


def test_estimates_scatter_as_their_standard_errors_say():
    model = rv.GARCH(dist="ged")
    fits = [model.fit(path) for path in model.simulate(TRUTH, 4000, paths=60, start=5, rng=0).rates]
    assert all(fit.converged for fit in fits)
    ratios = np.array([(fit.params - list(TRUTH.values())) / fit.std_errors for fit in fits])
    assert_allclose(ratios.std(axis=0), 1, atol=0.3)
    assert np.abs(ratios[:, 2:].mean(axis=0)).max() < 0.6


@pytest.mark.parametrize("name", ["garch-x", "tvp", "egarch", "levels", "swarch", "semiparametric"])
@pytest.mark.parametrize("tick", [None, "auto"])
def test_every_family_takes_it(tbill, name, tick):
    options = {"tick": tick} if tick and name != "swarch" else {}
    fit, normal = (
        rv.model(name, dist=dist, **options).fit(tbill["1965":"2006"]) for dist in ("ged", "normal")
    )
    assert fit.converged
    assert fit.loglik > normal.loglik
    assert np.isfinite(fit.forecast(3)).all(axis=None)
