"""Whatever `save` accepts, `load` opens: over indexes, names and models."""

import contextlib
import datetime
import json
import warnings
import zoneinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import ratevol as rv
from ratevol.core import saving
from ratevol.core.data import dates
from ratevol.models import NAMES

HERE = Path(__file__).parent / f"format-{saving.VERSION}"
VALUES = rv.datasets.tbill()["1975":"1979"].to_numpy()
ROWS = len(VALUES)
ZONES = [
    "UTC",
    "America/New_York",
    zoneinfo.ZoneInfo("Australia/Lord_Howe"),
    tz.tzutc(),
    tz.tzlocal(),
    tz.tzoffset(None, 3600),
    tz.tzoffset("odd", -12300),
    datetime.timezone(datetime.timedelta(hours=9), "JST"),
    datetime.timezone(datetime.timedelta(hours=1), "CET"),
    datetime.timezone(-datetime.timedelta(hours=3, minutes=30)),
]
with contextlib.suppress(AttributeError):  # pandas 2 cannot use the zones of a newer dateutil
    ZONES.append(pd.date_range("2020", periods=1).tz_localize(tz.gettz("Europe/London")).tz)
PERIODS = ["Y", "Y-JUN", "Q-NOV", "M", "2M", "W-WED", "D", "3D", "h", "15min", "ms", "ns"]

texts = st.text(st.characters(), max_size=8)
names = st.one_of(st.none(), texts, st.integers(), st.tuples(texts, st.integers()))


@st.composite
def stamps(draw):
    unit, zone = (
        draw(st.sampled_from(["s", "ms", "us", "ns"])),
        draw(st.sampled_from([None, *ZONES])),
    )
    wide = zone is None and unit != "ns"
    year = draw(st.integers(1200, 3000) if wide else st.integers(1975, 2025))
    step = np.timedelta64(draw(st.sampled_from([3600, 86_400, 7 * 86_400])), "s")
    start = np.datetime64(f"{year}-03-01T{draw(st.sampled_from(['00:00', '16:30']))}", "s")
    index = pd.DatetimeIndex(start + step * np.arange(ROWS)).as_unit(unit)
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


@st.composite
def periods(draw):
    freq = draw(st.sampled_from(PERIODS))
    year = 2001 if freq == "ns" else draw(st.integers(1200, 3000))
    return pd.period_range(pd.Period(f"{year}-01-01", freq), periods=ROWS)


labels = st.sampled_from(
    [
        pd.RangeIndex(5, 5 + ROWS),
        pd.Index(np.arange(ROWS, dtype=np.uint64) + 2**63),
        pd.Index([np.nan, *np.arange(1, ROWS) / 4]),
        pd.Index([None, *range(1, ROWS)], dtype="Int64"),
        pd.Index([None, "a", *range(2, ROWS)], dtype=object),
        pd.Index(["same"] * ROWS),
        pd.date_range("2020", periods=ROWS).strftime("%d/%m/%Y"),
        pd.CategoricalIndex([f"w{row}" for row in range(ROWS)]),
        pd.timedelta_range("1D", periods=ROWS),
        pd.interval_range(0, ROWS),
        pd.MultiIndex.from_product([range(5), range(12)]),
    ]
)
indexes = st.one_of(stamps(), periods(), labels)


def assert_round_trip(fit, path, **ahead):
    fit.save(path)
    loaded, index = rv.load(path), fit.rates.index
    assert (loaded.model, loaded.dt, loaded.rates.name) == (fit.model, fit.dt, fit.rates.name)
    assert list(map(str, loaded.rates.index)) == list(map(str, index))
    assert loaded.params.equals(fit.params)
    assert_array_equal(loaded.volatility, fit.volatility)
    got, want = (each.forecast(2, paths=16, **ahead) for each in (loaded, fit))
    assert_array_equal(got, want)
    assert list(map(str, got.index)) == list(map(str, want.index))
    if dates.is_dated(index):
        assert got.index[0] > index[-1]
        # pandas 2 reads text only within the range of nanoseconds.
        as_text = isinstance(index, pd.PeriodIndex) or 1700 < index[-1].year < 2250
        keys = pd.Index(map(dates.show, got.index)) if as_text else got.index
        longer = loaded.update(pd.Series(9.0, keys), **ahead)
        assert list(longer.rates.index[-2:]) == list(got.index)


@pytest.mark.parametrize("examples", [40, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore::ratevol.DataWarning", "ignore::ratevol.ConvergenceWarning")
def test_any_index_and_name(examples, tmp_path):
    @settings(max_examples=examples)
    @given(indexes, names, names, texts)
    def check(index, name, index_name, regressor):
        index = index if isinstance(index, pd.MultiIndex) else index.rename(index_name)
        x = pd.DataFrame({regressor: np.arange(ROWS) % 3})
        fit = rv.GARCH().fit(pd.Series(VALUES, index, name=name), x=x)
        assert_round_trip(fit, tmp_path / "m.json", x=[0, 1])

    check()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.filterwarnings("ignore::ratevol.DataWarning", "ignore::ratevol.SimulationWarning")
def test_every_model_after_updates_corrections_and_rollbacks(name, tmp_path):
    first = rv.load(HERE / f"{name}.json")
    later = rv.datasets.tbill()["1990":"1990-04"]
    wrong = first.update(later.drop("1990-02-01").mask(later.index[[0, 2, 3]].month == 3, 9.0))
    fit = wrong.revise(later[1:3]).rollback("1990-03")
    assert_array_equal(fit.volatility, first.update(later[:3]).volatility)
    assert fit.revise({"1980-01-01": 11.0}).loglik != fit.loglik
    assert_round_trip(fit, tmp_path / "m.json")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            assert np.isfinite(fit.rollback("1988").forecast(1).to_numpy()).all()
        except rv.DataError as error:
            caught = [error]
    assert "estimated on quotes up to 1989-12-01" in str(getattr(caught[0], "message", caught[0]))


@pytest.mark.parametrize("zone", ZONES, ids=str)
def test_every_zone(zone, tmp_path):
    index = pd.date_range("2021-01-01", periods=ROWS, freq="W-FRI").tz_localize(zone)
    assert_round_trip(rv.GARCH().fit(pd.Series(VALUES, index)), tmp_path / "m.json")


@pytest.mark.parametrize(
    ("written", "hours"),
    [("tzutc()", 0), ("tzoffset(None, 3600)", 1), ("tzfile('/usr/share/zoneinfo/Asia/Tokyo')", 9)],
)
def test_zones_as_the_first_release_wrote_them(written, hours, tmp_path):
    document = json.loads((HERE / "garch.json").read_text())
    document["data"]["index"]["zone"] = written
    (tmp_path / "m.json").write_text(json.dumps(document))
    assert rv.load(tmp_path / "m.json").rates.index[-1].utcoffset().seconds == 3600 * hours


def test_forecasts_go_on_past_the_end_of_nanosecond_dates():
    index = pd.date_range("2202-01-01", periods=ROWS, freq="YS", unit="ns")
    assert dates.following(index, 5).year.tolist() == [2262, 2263, 2264, 2265, 2266]
    assert dates.following(index.to_period("Y"), 5).year.tolist() == [2262, 2263, 2264, 2265, 2266]
    assert dates.following(index, 9000).tolist()[:2] == [1, 2]
