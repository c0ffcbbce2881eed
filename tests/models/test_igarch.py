import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv

TRUTH = {"const": 0.01, "slope": -0.002, "omega": 1e-5, "alpha": 0.07, "beta": 0.93}


def test_it_recovers_the_truth():
    model = rv.GARCH(integrated=True, start=1e-3)
    fit = model.fit(model.simulate(TRUTH, 20_000, start=5.0, rng=0).rates[0])
    assert (np.abs(fit.params - list(TRUTH.values())) < 3.5 * fit.std_errors).all()
    assert fit.std_errors["beta"] == pytest.approx(fit.std_errors["alpha"])
    assert (fit.n_params, fit.active_bounds) == (4, ())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dist": "t", "level": "additive", "tick": "auto"},
        {"dist": "skewt", "asymmetric": True},
        {"level": "multiplicative", "dist": "t"},
        {"p": 2, "q": 2},
        {"fixed": {"beta": 0.8}},
    ],
    ids=str,
)
def test_it_is_the_stationary_fit_where_that_ends_on_its_bound(tbill, options):
    fit, free = (rv.GARCH(integrated=flag, **options).fit(tbill) for flag in (True, False))
    assert fit.converged
    assert fit.persistence == pytest.approx(1, abs=1e-9)
    assert fit.n_params == free.n_params - 1
    if free.persistence > 1 - 1e-9:
        assert_allclose(fit.loglik, free.loglik, atol=1e-4)
    else:
        assert fit.loglik < free.loglik


def test_refusals(tbill):
    with pytest.raises(ValueError, match=r"persistence of 1, not 0\.97"):
        rv.model("igarch").fix(tbill, TRUTH | {"beta": 0.9})
    with pytest.raises(ValueError, match="not all can be fixed"):
        rv.model("igarch", fixed={"alpha": 0.1, "beta": 0.9}).fit(tbill)
    with pytest.raises(ValueError, match="no long-run level"):
        rv.model("igarch", start="unconditional")
