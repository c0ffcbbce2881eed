import dataclasses
import io
import re
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from tests.data import read_shared
from tests.twins import regime_garch as twin

RATES = rv.datasets.tbill().loc["1965":"2006"]
TRUE = {
    "const[low]": 0.01, "const[high]": 0.1, "slope[low]": -0.002, "slope[high]": -0.02,
    "omega[low]": 0.001, "omega[high]": 0.03, "alpha[low]": 0.1, "alpha[high]": 0.2,
    "beta[low]": 0.5, "beta[high]": 0.6, "p01": 0.02, "p10": 0.05,
}  # fmt: skip


@pytest.mark.parametrize("form", ["gray", "haas"])
def test_it_recovers_simulated_parameters_and_forecasts_its_own_paths(form):
    model = rv.RegimeGARCH(form=form, level=None, tick=None)
    fit = model.fit(model.simulate(TRUE, 4000, start=5.0, rng=1).rates[0])
    assert fit.converged
    assert np.abs((fit.params - list(TRUE.values())) / fit.std_errors).max() < 3.5
    ahead, moves = fit.forecast(1).iloc[0], fit.simulate(1, paths=200_000, rng=0).rates[:, 1]
    assert moves.mean() == pytest.approx(ahead["rate"], abs=0.01 * ahead["volatility"])
    assert moves.std() == pytest.approx(ahead["volatility"], rel=0.015)
    tail = np.sort(moves)[-2000:].mean() - fit.rates.iloc[-1]
    assert tail == pytest.approx(ahead["expected_shortfall"], rel=0.04)


def test_grays_episodes_are_a_maximum_and_the_search_does_no_worse():
    rates, model = read_shared("wtb3ms.csv")["1970":"1994-04"], rv.RegimeGARCH(tick=None)
    start = TRUE | {"level[low]": 0.01, "level[high]": 0.08, "beta[low]": 0.15, "beta[high]": 0.4}
    grays = model.fit(rates, initial=start | {"const[high]": 0.0, "slope[high]": 0.0})
    high = grays.regime_probabilities["high"]
    assert high["1979-11":"1982-08"].mean() > 0.95
    assert high["1974"].mean() > 0.9
    assert high["1991":].mean() < 0.05
    assert model.fit(rates).loglik >= grays.loglik > rv.model("garch-x").fit(rates).loglik


def test_the_regimes_are_named_at_the_maximum_and_not_at_the_start():
    rates = rv.datasets.tbill().loc[:"2007"]
    fit = rv.RegimeGARCH().fit(rates)
    again = fit.model.fit(rates, initial=dict(fit.params) | {"omega[low]": 0.02})
    assert_allclose(again.params, fit.params, atol=1e-3)


def test_held_parameters_and_swapped_starts():
    model = rv.RegimeGARCH(form="haas", drift="ols", tick=None)
    fit = model.fit(RATES)
    swap = {"low": "high", "high": "low", "p01": "p10", "p10": "p01"}
    mirror = fit.params.rename(
        lambda name: re.sub("|".join(swap), lambda found: swap[found[0]], name)
    )
    assert_allclose(model.fit(RATES, initial=mirror).params, fit.params, atol=1e-4)
    held = dataclasses.replace(model, fixed={"p01": 0.01, "beta[high]": 0.5}).fit(RATES)
    assert held.params[["p01", "beta[high]"]].tolist() == [0.01, 0.5]
    assert held.n_params == fit.n_params - 2
    assert fit.loglik - 25 < held.loglik < fit.loglik


def test_sticky_quotes_get_their_tick():
    fit = rv.RegimeGARCH().fit(read_shared("effr.csv")["2017":"2018"])
    assert fit.converged
    assert fit.loglik > 1950
    assert (np.exp(fit.loglik_obs) * 0.01 <= 1 + 1e-6).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"form": "klaassen"}, "form"),
        ({"level": None, "gamma": None}, "needs the option level"),
        ({"gamma": 0}, "level=None"),
        ({"start": "sample"}, "start"),
        ({"tick": -1}, "tick"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        rv.RegimeGARCH(**options)


def test_an_unconditional_start_needs_a_long_run_variance():
    with pytest.raises(ValueError, match="high regime has no long-run"):
        rv.RegimeGARCH(level=None).simulate(TRUE | {"beta[high]": 0.9}, 5, start=5.0)


@pytest.fixture(scope="module")
def smi():
    """The returns that MSGARCH takes from the R package DEoptim."""
    script = "data(SMI, package = 'DEoptim'); write(sprintf('%.17g', y), stdout())"
    if not shutil.which("Rscript"):
        pytest.skip("R is absent")
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if done.returncode:
        pytest.skip("the R package DEoptim is absent")
    return np.loadtxt(io.StringIO(done.stdout))


def test_msgarchs_estimates(smi):
    """MSGARCH starts from the long-run variances too, but leaves out the first return's density."""
    levels, common = np.r_[0, smi.cumsum()], {"drift": "zero", "start": "unconditional"}
    one = rv.GARCH(**common).fit(levels)
    assert_allclose(one.params, [0.085913, 0.124325, 0.796422], atol=5e-4)

    fit = rv.RegimeGARCH(form="haas", level=None, tick=None, **common).fit(levels)
    published = [0.021632, 0.020660, 0.087024, 0.005396, 0.881494, 0.994041]
    assert_allclose(fit.params.iloc[:6], published, rtol=0.025)
    assert (np.abs(fit.params.iloc[:6] - published) < 0.1 * fit.std_errors.iloc[:6]).all()
    options = {"gray": False, "level": None, "start": 0, "skip_first": True}
    held = dict(zip(fit.params.index, published, strict=False))
    theirs = dataclasses.replace(fit.model, fixed=held).fit(levels).params
    terms = twin.run(np.column_stack([smi, smi]), levels, theirs, **options)[0]
    assert 16 - 2 * terms[1:].sum() == pytest.approx(6794.5925, abs=0.005)
