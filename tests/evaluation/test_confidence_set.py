import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.evaluation import confidence_set


def losses():
    noise = pd.DataFrame(np.random.default_rng(4).normal(size=(400, 6)), columns=list("abcdef"))
    return noise.ewm(alpha=0.5).mean() + np.array([0, 0.02, 0.08, 0.15, 0.2, 0.5])


@pytest.mark.parametrize(("method", "theirs"), [("range", "R"), ("max", "max")])
def test_it_agrees_with_arch(method, theirs):
    reference = MCS(losses(), size=0.1, reps=10_000, method=theirs, seed=0)
    reference.compute()
    table = confidence_set(losses(), method=method, draws=10_000)
    assert_allclose(table["pvalue"], reference.pvalues["Pvalue"][table.index], atol=0.03)
    assert sorted(table.index[table["included"]]) == sorted(reference.included)
    assert 1 < len(reference.included) < 6


def test_equal_losses_stay_together_and_a_constant_gap_is_certain():
    base = losses()["a"]
    table = confidence_set(pd.DataFrame({"one": base, "same": base, "worse": base + 0.01}))
    assert table["pvalue"].to_dict() == {"one": 1, "same": 1, "worse": 0}


def test_missing_dates_and_the_scale_change_nothing():
    gappy = pd.concat([losses(), losses()[:5].assign(c=np.nan)]) * 1e-200
    assert_allclose(confidence_set(gappy)["pvalue"], confidence_set(losses())["pvalue"])


@pytest.mark.parametrize("bad", [np.ones(50), np.ones((3, 2)), np.full((50, 2), np.inf)])
def test_bad_losses(bad):
    with pytest.raises(rv.DataError):
        confidence_set(bad)
