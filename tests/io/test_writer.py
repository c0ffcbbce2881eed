import csv
import io

import pandas as pd
import pytest

import ratevol as rv
from ratevol.io.writer import to_csv


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =x", "\t=x"])
def test_formulas_stay_text(text):
    table = pd.DataFrame({text: [-1.5], "note": [text]}, pd.Index([text], name=text))
    rows = list(csv.reader(io.StringIO(to_csv(table))))
    assert rows == [[f"'{text}", f"'{text}", "note"], [f"'{text}", "-1.5", f"'{text}"]]


def test_markup_stays_text_in_a_notebook(tbill):
    name = "<script>alert(1)</script>"
    fit = rv.GARCH().fit(tbill.rename(name), x=pd.Series(tbill.index.month, tbill.index, name=name))
    assert fit._repr_html_().count("&lt;script&gt;") == 2
    assert "<script>" not in fit._repr_html_() + fit.summary()._repr_html_()
    others = (
        rv.fit_many({name: "garch"}, {name: tbill}),
        rv.backtest({name: "garch"}, tbill, test=9),
    )
    for page in (other._repr_html_() for other in others):
        assert "&lt;script&gt;" in page
        assert "<script>" not in page
    assert "95%" in fit.model.fit(tbill).simulate(3)._repr_html_()
