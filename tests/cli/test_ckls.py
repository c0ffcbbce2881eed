import json

import pandas as pd
import pytest

import ratevol as rv
from ratevol.cli import main


def test_the_table_is_printed(capsys, tbill):
    assert main(["ckls"]) == 0
    lines, table = capsys.readouterr().out.splitlines(), rv.CKLS().table(tbill)
    assert [line.split()[0] for line in lines[1:10]] == list(table.index)
    assert f"{table['gamma'].iloc[0]:.4g} ({table['t_gamma'].iloc[0]:.2f})" in lines[1]
    assert f"{table.loc['cir', 'J']:.3f}" in lines[4]


def test_flags_reach_the_model_and_the_outputs(capsys, tbill, tmp_path):
    source, target = tmp_path / "rates.csv", tmp_path / "table.csv"
    tbill.to_csv(source)
    flags = ["--hac-lags", "2", "--weights", "iterated", "--shift", "1", "--dt", "0.1"]
    assert (
        main(
            ["ckls", str(source), "--end", "1999-12-31", *flags, "--json", "--output", str(target)]
        )
        == 0
    )
    expected = rv.CKLS(hac_lags=2, weights="iterated", shift=1).table(tbill[:"1999"], dt=0.1)
    rows = json.loads(capsys.readouterr().out)
    assert [row["J"] for row in rows] == pytest.approx(expected["J"].tolist())
    assert (rows[1]["model"], rows[1]["t_b"]) == ("merton", None)
    pd.testing.assert_frame_equal(pd.read_csv(target, index_col=0), expected)


def test_negative_rates_name_the_flag(capsys, tbill, tmp_path):
    (tbill - 1).to_csv(tmp_path / "rates.csv")
    assert main(["ckls", str(tmp_path / "rates.csv")]) == 1
    assert "--shift 2 would serve" in capsys.readouterr().err
