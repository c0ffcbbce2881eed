from examples import ben_salah
from tests.data import shared


def test_the_example_runs(capsys):
    shared("data/wtb3ms.csv")
    ben_salah.main(["--quick"])
    text = capsys.readouterr().out
    assert "14.78" in text
    assert all(f"{first}-{last}" in text for first, last in ben_salah.PERIODS)
    assert text.count("brennan-schwartz") == 5
