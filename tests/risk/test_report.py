import csv
import functools
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ratevol as rv
from ratevol.cli import main
from tests.data import shared

DATES = pd.bdate_range("2020-01-01", periods=400)
RATES = pd.Series(3 + 0.05 * np.random.default_rng(5).normal(size=400).cumsum(), DATES)
WALK = rv.Levels(gamma=0, drift="zero")
QUICK = ["--test", "40", "--horizon", "3", "--model", "garch"]


@functools.cache
def report(name="<script>alert(1)</script>"):
    fit = WALK.fix(RATES.rename(name), {"omega": 0.05**2})
    return rv.risk.report(fit, unit="percent", dv01=-25_000, test=60)


def test_the_limits_of_a_normal_random_walk():
    limits, deviations = report().limits.loc["levels"], 5 * np.sqrt([1, 1, 10, 10])
    assert list(limits.index) == [(1, "rise"), (1, "fall"), (10, "rise"), (10, "fall")]
    assert_allclose(limits["value_at_risk_bp"], stats.norm.ppf(0.99) * deviations)
    shortfall = stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025 * deviations
    assert_allclose(limits["expected_shortfall_bp"], shortfall)
    assert_allclose(limits["expected_shortfall_money"], 25_000 * shortfall)
    assert_allclose(report().limits.loc["fhs"], limits, rtol=0.45)
    assert_allclose(report().term_structure["normal_vol_bp"], 5 * 252**0.5)
    assert 100 * report().margin.table["plain"].iloc[-1] == pytest.approx(limits.iloc[2, 0])


@pytest.mark.parametrize(("unit", "factor"), [("decimal", 0.01), ("bp", 100)])
def test_an_assumed_unit_is_stated_and_changes_no_limit(unit, factor):
    fit = WALK.fix(RATES.round(2) * factor, {"omega": (0.05 * factor) ** 2})
    with pytest.warns(rv.DataWarning, match=f"assuming unit='{unit}'"):
        found = rv.risk.report(fit, horizon=1, test=30)
    assert found.limits["value_at_risk_bp"]["levels"].tolist() == [12, 12]
    assert "are assumed to be in" in repr(found)
    assert found.to_dict()["unit_assumed"]
    assert "assumed" not in repr(report())


def test_a_doubtful_fit_is_on_the_page():
    sticky = (RATES * 2).round() / 2
    with pytest.warns(UserWarning, match="unchanged|explo") as caught:
        found = rv.risk.report(sticky, model=rv.GARCH(dist="t"), unit="percent", horizon=1, test=30)
    assert rv.ConvergenceWarning in [each.category for each in caught]
    assert all("the fit of garch is doubtful" in text for text in (repr(found), found.to_html()))


def test_a_spreadsheet_gets_text_and_json_has_everything(tmp_path):
    found = report("=1+1")
    for suffix in ("csv", "json"):
        found.save(tmp_path / f"report.{suffix}")
    rows = list(csv.DictReader((tmp_path / "report.csv").read_text().splitlines()))
    assert [row["series"] for row in rows] == ["'=1+1"] * 8
    assert float(rows[0]["value_at_risk_bp"]) == found.limits.iloc[0, 0]
    saved = json.loads((tmp_path / "report.json").read_text())
    assert saved == found.to_dict()
    assert (saved["series"], saved["version"]) == ("=1+1", rv.__version__)
    assert [len(saved[key]) for key in ("limits", "backtest", "margin_bp")] == [8, 8, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "per cent"}, "did you mean 'percent'"),
        ({"dv01": 0}, "dv01"),
        ({"dv01": np.nan}, "dv01"),
        ({"confidence": 99}, "confidence"),
        ({"horizon": 100}, "too few rows"),
        ({"margin_rules": {"bufer": 0.1}}, "did you mean 'buffer'"),
        ({"margin_rules": {"buffer": -1}}, "buffer"),
        ({"model": "ckls", "meetings": DATES[::30]}, "cannot use meetings"),
        ({"rates": RATES.to_numpy()}, "dt="),
        ({"rates": RATES * 0 + 1}, "constant"),
        ({"rates": WALK.fit(RATES)}, "its own model"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        rv.risk.report(**{"rates": RATES, "model": "garch"} | options)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    RATES.rename("bill").to_csv("rates.csv")
    assert main(["risk", "rates.csv", *QUICK, "--dv01", "100", "--output", "page.html"]) == 0
    text = capsys.readouterr().out
    assert all(words in text for words in ("assumed to be in percent", "3-day fall", "in money"))
    assert (tmp_path / "page.html").read_text().count("<figure>") == 9
    assert main(["fit", "rates.csv", "--model", "garch", "--save", "model.json"]) == 0
    found = []
    for source in (["rates.csv", *QUICK], ["model.json", *QUICK[:4]]):
        capsys.readouterr()
        assert main(["risk", *source, "--unit", "percent", "--confidence", "0.95", "--json"]) == 0
        found.append(json.loads(capsys.readouterr().out))
    assert found[0] == found[1]
    assert (found[0]["confidence"], found[0]["unit_assumed"]) == (0.95, False)
    for target, message in {"rates.csv": "also read", "page.pdf": "end it in .html"}.items():
        assert main(["risk", "rates.csv", "--output", target]) == 1
        assert message in capsys.readouterr().err


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium or Chrome is on the path")
    with api.sync_playwright() as driver:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]
        yield driver.chromium.launch(executable_path=program, args=offline)


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "=1+1"])
def test_the_page_in_a_browser(browser, tmp_path, name):
    path = tmp_path / "report.html"
    report(name).save(path)
    page, events = browser.new_page(), []
    page.on("request", lambda request: events.append(request.url))
    # The page's policy would block a load without a request, but says so on the console.
    page.on("console", lambda message: events.append(message.text))
    page.goto(path.as_uri())
    assert page.inner_text("h1") == page.title() == f"Risk report: {name}"
    assert name in page.inner_text("pre")
    assert not page.locator("script, img, link, iframe, [href], [src]").count()
    marks = "".join(each.get_attribute("d") for each in page.locator("path.breach").all())
    assert marks.count("M") == report(name).backtest.summary()["breaches"].sum()
    for width, media in ((1200, "screen"), (375, "screen"), (690, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        boxes = [each.bounding_box() for each in page.locator("svg[role=img]").all()]
        assert len(boxes) == 9
        assert all(box["width"] > 250 and box["height"] > 100 for box in boxes)
    assert page.pdf().startswith(b"%PDF")
    assert events == [path.as_uri()]
    page.close()


@pytest.mark.slow
def test_every_series_of_the_league(capsys):
    for path in sorted(shared("league/series.json").parent.glob("*.csv")):
        assert main(["risk", str(path), "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert found["unit"] == "percent"
        assert all(0 <= row["value_at_risk_bp"] < 150 for row in found["limits"])
