"""How often each test rejects a true null at the 5% level; docs/diagnostics.md has the table.

Run with ``pytest -m slow -s`` to see the rates. A test should reject 3 to 8% of the time. Where it
does not, its expected range here is the one that the docs state.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import ratevol as rv
from ratevol import diagnostics, evaluation
from ratevol.diagnostics._garch_unit_root import both_tests

pytestmark = pytest.mark.slow

RIGHT, NEARLY, RARELY, OFTEN = (0.03, 0.08), (0.02, 0.1), (0.0, 0.03), (0.08, 1.0)


def check(pvalues, exceptions=None):
    rates = (pd.DataFrame(pvalues) <= 0.05).mean()
    print(f"\n{len(pvalues)} runs\n{rates.to_string()}")
    ranges = dict.fromkeys(rates.index, RIGHT) | (exceptions or {})
    assert {
        name: rates[name] for name, span in ranges.items() if not within(rates[name], span)
    } == {}


def within(rate, span):
    return span[0] <= rate <= span[1]


def walks(runs, nobs, alpha=0.1, beta=0.85, nu=None):
    params = {"omega": 1 - alpha - beta, "alpha": alpha, "beta": beta} | ({"nu": nu} if nu else {})
    model = rv.GARCH(drift="zero", dist="t" if nu else "normal")
    return model.simulate(params, nobs, paths=runs, start=0.0, rng=0).rates


def test_tests_of_a_series():
    def pvalues(noise):
        return {
            "Jarque-Bera": diagnostics.jarque_bera(noise).pvalue,
            "Ljung-Box": diagnostics.ljung_box(noise).pvalue,
            "ARCH-LM": diagnostics.arch_lm(noise).pvalue,
            "ADF": diagnostics.adf(noise.cumsum()).pvalue,
            "DF-GLS": diagnostics.dfgls(noise.cumsum()).pvalue,
        }

    check([pvalues(noise) for noise in np.random.default_rng(0).normal(size=(1500, 1000))])


def test_tests_of_a_series_under_strong_garch():
    def pvalues(rates):
        return {
            "Ljung-Box": diagnostics.ljung_box(np.diff(rates)).pvalue,
            "ADF": diagnostics.adf(rates).pvalue,
        }

    check([pvalues(rates) for rates in walks(1000, 1000, 0.14, 0.85)], {"Ljung-Box": OFTEN})


@pytest.mark.parametrize("nu", [None, 6.0])
def test_tests_of_a_fit(nu):
    model = rv.GARCH(dist="t" if nu else "normal", drift="constant")
    own = np.random.default_rng(1).normal(size=1000)

    def pvalues(rates):
        table = diagnostics.diagnose(model.fit(rates), period=(300, 500), indicators={"Own": own})
        return table["pvalue"].drop(["Jarque-Bera"] if nu else [])

    exceptions = dict.fromkeys(["Jarque-Bera", "Ljung-Box, squares", "ARCH-LM", "Break"], NEARLY)
    check([pvalues(rates) for rates in walks(1000, 1000, nu=nu)], {} if nu else exceptions)


def test_likelihood_ratio():
    def pvalues(rates):
        small, large = (rv.GARCH(drift="zero", asymmetric=a).fit(rates) for a in (False, True))
        return {"Likelihood ratio": diagnostics.likelihood_ratio(small, large).pvalue}

    check([pvalues(rates) for rates in walks(600, 1000)])


def test_vuong():
    """Each model has one of two regressors that matter equally."""
    model = rv.Levels(gamma=0, drift="constant")

    def pvalues(draws):
        rates = 1000 + draws.sum(axis=0).cumsum()
        return {"Vuong": diagnostics.vuong(*(model.fit(rates, x=x) for x in draws[:2])).pvalue}

    check([pvalues(draws) for draws in np.random.default_rng(0).normal(size=(800, 3, 300))])


@pytest.mark.parametrize(
    ("nu", "innovations"), [(None, "normal"), (4.0, "normal"), (4.0, "resampled")]
)
def test_seo(nu, innovations):
    def pvalues(seed, rates):
        plain, robust = both_tests(rates, 0, innovations, 119, seed, None, False)
        return {"plain": plain.pvalue, "robust": robust.pvalue}

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rv.ConvergenceWarning)
        results = [pvalues(*each) for each in enumerate(walks(500, 300, 0.14, 0.85, nu))]
    check(results, {"plain": OFTEN} if nu else {})


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_tests_of_equal_accuracy(memory):
    """Two forecasts err equally, by independent factors that persist at the rate `memory`."""
    rng = np.random.default_rng(0)

    def pvalues():
        shocks = rng.normal(scale=0.2 * (1 - memory**2) ** 0.5, size=(2, 300))
        volatility = np.exp(signal.lfilter([1], [1, -memory], shocks)[:, -250:])
        losses = 2 * np.log(volatility) + (rng.normal(size=250) / volatility) ** 2
        tests = (evaluation.diebold_mariano, evaluation.sign_test, evaluation.wilcoxon)
        return {test.__name__: test(*losses).pvalue for test in tests}

    check(
        [pvalues() for _ in range(2000)], {"sign_test": OFTEN, "wilcoxon": OFTEN} if memory else {}
    )


@pytest.mark.parametrize(
    ("nobs", "level", "exceptions"),
    [
        (1000, 0.95, {"independence": NEARLY}),
        (100, 0.95, {"independence": RARELY, "conditional": RARELY}),
        (250, 0.99, {"Kupiec": NEARLY, "independence": RARELY, "conditional": RARELY}),
    ],
)
def test_tests_of_coverage(nobs, level, exceptions):
    def pvalues(misses):
        return {
            "Kupiec": evaluation.kupiec(misses, level).pvalue,
            "independence": evaluation.christoffersen(misses).pvalue,
            "conditional": evaluation.christoffersen(misses, level).pvalue,
        }

    runs = np.random.default_rng(0).random((3000, nobs)) > level
    check([pvalues(misses) for misses in runs], exceptions)
