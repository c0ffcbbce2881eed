import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ratevol as rv
from ratevol.core import saving


@pytest.fixture(scope="module")
def fit(tbill):
    rates = tbill["1975":"1984"]
    return rv.GARCH(level="additive", dist="t").fit(rates, variance_x=rates.index.month == 12)


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "model.json")
    return tmp_path / "model.json"


def test_another_process_gives_the_same_forecast(fit, path):
    code = (
        "import sys, ratevol as rv; fit = rv.load(sys.argv[1]);"
        "print(fit.forecast(5, variance_x=[0] * 5).to_numpy().tobytes().hex())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, path], text=True)
    assert printed.strip() == fit.forecast(5, variance_x=[0] * 5).to_numpy().tobytes().hex()


@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.period_range("2000-01", periods=60, freq="M"),
        pd.date_range("2020-03-01 09:30", periods=60, freq="B", tz="Europe/London", name="day"),
        pd.Index(np.arange(60) * 2 + 7),
        pd.Index([f"week {i}" for i in range(60)]),
    ],
)
def test_every_kind_of_index_survives(tbill, index, tmp_path):
    values = tbill.to_numpy()[:60]
    fit = rv.Levels().fit(values if index is None else pd.Series(values, index, name="bill"))
    fit.save(tmp_path / "model.json")
    loaded = rv.load(tmp_path / "model.json")
    pd.testing.assert_series_equal(loaded.rates, fit.rates, check_freq=False)
    assert_array_equal(loaded.cov("opg"), fit.cov("opg"))
    assert loaded.dt == fit.dt


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-200], "truncated"),
        (lambda text: "", "not a model"),
        (lambda text: '{"weights": [1, 2]}', "not a model"),
        (lambda text: '["ratevol", ' + "[" * 200_000, "nested too deeply"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*upgrade"),
        (lambda text: text.replace('"GARCH"', '"os.system"'), "no model 'os.system'"),
        (lambda text: text.replace('"omega"', '"theta"'), "parameters should be"),
        (lambda text: text.replace('"rates": [', '"rates": [1, '), "damaged"),
    ],
)
def test_a_bad_file_is_refused(path, damage, message):
    path.write_text(damage(path.read_text()))
    with pytest.raises(rv.FormatError, match=message):
        rv.load(path)


def test_an_oversized_file_is_not_read(path):
    os.truncate(path, saving.MAX_BYTES + 1)
    with pytest.raises(rv.FormatError, match="too large"):
        rv.load(path)


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_save_leaves_the_old_file(tbill, path, monkeypatch, step):
    def fail(*_):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match=r"No space left.*model\.json"):
        rv.Levels().fit(tbill).save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
