import pickle
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratevol as rv
from ratevol.batch import _series
from tests.batch.panels import assert_identical, panel

MODELS = {"plain": rv.GARCH(), "level": rv.GARCH(level="additive", dist="t")}


@pytest.fixture(scope="module")
def rates():
    return panel(6)


@pytest.fixture(scope="module")
def table(rates):
    return rv.fit_many(MODELS, rates).table


def test_each_row_is_the_single_fit(rates, table):
    keys = [(name, label) for name in rates for label in MODELS]
    assert list(zip(table["series"], table["model"], strict=True)) == keys
    for (name, label), (_, row) in zip(keys, table.iterrows(), strict=True):
        fit = MODELS[label].fit(rates[name])
        assert (row["status"], row["error"], row["warning"]) == ("ok", "", "")
        assert (row["nobs"], row["loglik"]) == (fit.nobs, fit.loglik)
        assert (row["aic"], row["bic"]) == (fit.aic, fit.bic)
        assert row["next_volatility"] == fit.forecast(1)["volatility"].iloc[0]
        assert row[fit.params.index].tolist() == fit.params.tolist()
    assert table.loc[table["model"] == "plain", ["level", "gamma", "nu"]].isna().all(axis=None)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: dict(frame.items()),
        lambda frame: {name: column.tolist() for name, column in frame.items()},
        lambda frame: {name: column.to_dict() for name, column in frame.items()},
        lambda frame: {name: frame[[name]] for name in frame},
        lambda frame: frame.to_numpy(),
        lambda frame: list(frame.to_numpy().T),
        lambda frame: frame.astype("Float64"),
        lambda frame: frame.astype(object),
        lambda frame: frame.set_axis(pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]]), axis=1),
    ],
)
def test_every_kind_of_input_gives_the_same_figures(rates, table, convert):
    other = rv.fit_many(MODELS, convert(rates)).table
    assert_identical(other.drop(columns="series"), table.drop(columns="series"))


def test_models_are_named_as_they_were_given(rates):
    def names(models):
        return rv.fit_many(models, rates["s0"]).table["model"].tolist()

    assert names("gjr") == ["gjr"]
    assert names(rv.GARCH(dist="t")) == ["GARCH(dist='t')"]
    assert names(["levels", rv.GARCH()]) == ["levels", "GARCH()"]
    assert names({"mine": "garch"}) == ["mine"]


@given(st.integers(0, 100), st.integers(200, 300))
def test_padding_is_not_part_of_a_series(rates, first, last):
    padded = rates[["s0"]].iloc[first:last].reindex(rates.index)
    expected = rv.GARCH().fit(rates["s0"].iloc[first:last]).loglik
    for series in (padded, padded.to_numpy()):
        row = rv.fit_many("garch", series).table.iloc[0]
        assert (row["nobs"], row["loglik"], row["warning"]) == (last - first - 1, expected, "")


def test_a_dated_frame_may_mix_calendars(rates):
    holed = rates[["s0", "s1"]].copy()
    holed.iloc[[50, 90], 0] = np.nan
    table = rv.fit_many("garch", holed).table
    assert table["loglik"][0] == rv.GARCH().fit(holed["s0"].dropna()).loglik
    assert table["warning"].tolist() == ["2 inner date(s) without a quote were dropped", ""]


def test_a_bad_series_fails_alone(rates):
    good = rates["s0"]
    bad = {
        "only missing": [np.nan] * 50,
        "missing value .NaN. at 2000-03-17": good.mask(good.index == "2000-03-17"),
        "missing value .NaN. at row 12": np.r_[np.nan, np.nan, good[:10], np.nan, good],
        "infinite": np.r_[good, np.inf],
        "constant": np.ones(100),
        "too few rows": good[:5],
        "there are 0": [],
        "must be numbers": ["a", "b"],
        "must be numbers .float": (rate for rate in good),
        "one series": np.ones((50, 2)),
        "increasing order": good[::-1],
    }
    table = rv.fit_many("garch", {"before": good, **bad, "after": good}).table
    assert table["status"].tolist() == ["ok", *["failed"] * len(bad), "ok"]
    assert table["loglik"].iloc[[0, -1]].tolist() == [rv.GARCH().fit(good).loglik] * 2
    failed = table[1:-1]
    assert failed.loc[:, "loglik":].isna().all(axis=None)
    for cause in bad:
        assert failed.loc[failed["series"] == cause, "error"].str.contains(cause).all(), cause


def test_a_column_of_text_fails_alone(rates):
    table = rv.fit_many("garch", rates[["s0"]].assign(note="x")).table
    assert table["status"].tolist() == ["ok", "failed"]


def test_a_fault_in_a_model_fails_only_its_own_rows(rates):
    class Faulty(rv.GARCH):
        def _estimate(self, sample, options):
            raise ZeroDivisionError("oh")

    table = rv.fit_many([Faulty(), "garch"], rates["s0"]).table
    assert table["error"].tolist() == ["ZeroDivisionError: oh", ""]


def test_warnings_are_in_the_table_and_not_warned(rates):
    rng = np.random.default_rng(0)
    sticky = 5 + np.cumsum(0.01 * rng.integers(-3, 4, 1500) * (rng.random(1500) < 0.1))
    series = {
        "sticky": sticky,
        "changes": rates["s0"].diff(),
        "gap": rates["s0"].drop(rates.index[9:30]),
    }
    batch = rv.fit_many(rv.GARCH(dist="t"), series)
    assert batch.table["status"][0] == "doubtful"
    assert "degenerate" in batch.table["error"][0]
    assert "looks like changes" in batch.table["warning"][1]
    assert "long gap" in batch.table["warning"][2]
    assert repr(batch) == "<Batch of 3 fits: 2 ok, 1 doubtful, 0 failed>"


def test_fits_are_kept_on_request_and_pickle(rates):
    series = {("us", 3): rates["s0"], "bad": [1.0]}
    with pytest.raises(AttributeError, match="keep_fits=True"):
        _ = rv.fit_many("garch", series).fits
    batch = pickle.loads(pickle.dumps(rv.fit_many("garch", series, keep_fits=True, dt=0.5)))
    assert list(batch.fits) == [(("us", 3), "garch")]
    fit = batch.fits[("us", 3), "garch"]
    assert (fit.loglik, fit.dt) == (batch.table["loglik"][0], 0.5)
    assert fit.rates.index.equals(rates.index)


def test_a_seed_depends_on_the_name_alone(rates):
    class Random(rv.GARCH):
        def _estimate(self, sample, options):
            omega = np.random.default_rng(options.rng).uniform(1e-4, 1e-3)
            return self._fixed(sample, np.array([omega, 0.1, 0.8]))

    def draws(names, rng=1):
        table = rv.fit_many(Random(drift="zero"), dict.fromkeys(names, rates["s0"]), rng=rng).table
        return table.set_index("series")["omega"]

    whole = draws("abc")
    assert whole.nunique() == 3
    assert draws("cxa")[["a", "c"]].tolist() == whole[["a", "c"]].tolist()
    assert (draws("abc", rng=2) != whole).all()
    assert (draws("abc", rng=None) != draws("abc", rng=None)).all()


def test_two_processes_give_the_same_table_and_fits(rates, table):
    batch = rv.fit_many(MODELS, rates, n_jobs=2, keep_fits=True)
    assert_identical(batch.table, table)
    assert [fit.loglik for fit in batch.fits.values()] == table["loglik"].tolist()


def test_threads_give_the_same_table(rates, table):
    with joblib.parallel_config("threading", n_jobs=3):
        assert_identical(rv.fit_many(MODELS, rates).table, table)


def test_no_series_give_an_empty_table(table):
    empty = rv.fit_many("garch", {}, n_jobs=2).table
    assert empty.empty
    assert list(empty) == list(table.loc[:, :"next_volatility"])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"models": []}, ValueError, "empty"),
        ({"models": ["garch", "garch"]}, ValueError, "twice"),
        ({"models": "grach"}, ValueError, "did you mean 'garch'"),
        ({"models": rv.GARCH}, TypeError, "GARCH()"),
        ({"series": "rates.csv"}, TypeError, "read_panel"),
        ({"series": [1.0, 2.0]}, TypeError, "mapping"),
        ({"series": {1: [], "1": []}}, rv.DataError, "named '1'"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"n_jobs": 1.5}, ValueError, "n_jobs"),
        ({"dt": 0}, ValueError, "dt"),
        ({"keep_fits": "yes"}, ValueError, "keep_fits"),
    ],
)
def test_a_bad_argument_is_refused(rates, change, error, message):
    with pytest.raises(error, match=message):
        rv.fit_many(**{"models": "garch", "series": rates} | change)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_series():
    def peak(columns):
        rates = panel(columns, 2000)
        tracemalloc.start()
        rv.fit_many("garch", rates)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(2)
    # A series takes 16,000 bytes, and its row of the table about 200.
    assert (peak(3000) - peak(600)) / 2400 < 2000


@pytest.mark.parametrize("protocol", [4, 5])
def test_a_strided_series_reaches_a_worker_whole(protocol):
    values = np.arange(20.0)[::-2]
    (sent,) = _series.sources([("bill", values)])
    received = pickle.loads(pickle.dumps(sent, protocol))
    assert (received.name, received.values.tolist()) == ("bill", values.tolist())
