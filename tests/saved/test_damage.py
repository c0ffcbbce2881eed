"""After any mutation a saved file is refused, or works."""

import json
import random
import warnings
from pathlib import Path

import numpy as np
import pytest

import ratevol as rv
from ratevol.core.data import dates
from tests.daily import made_up_daily

FILES = sorted(p for p in Path(__file__).parent.glob("format-*/*.json") if p.stem != "expected")
STRANGE = [None, True, 0, -1, 2, 0.5, -3.5, 1e300, 1e-300, 10**30, 10**7, "", "x", "nan", "inf"]
STRANGE += [[], [[]], [1], {}, {"type": "number", "value": "nan"}, {"type": "mapping", "items": {}}]
OURS = (rv.DataWarning, rv.SimulationWarning, rv.ConvergenceWarning)


def places(node, generator, trail=()):
    """Every key of the document, and a few items of each list."""
    if isinstance(node, dict):
        keys = list(node)
    elif len(node) > 8:
        keys = [0, generator.randrange(len(node)), len(node) - 1]
    else:
        keys = range(len(node))
    for key in keys:
        yield node, key, (*trail, key)
        if isinstance(node[key], dict | list):
            yield from places(node[key], generator, (*trail, key))


def mutated(text, generator):
    """A damaged copy, and what was done to it."""
    if generator.random() < 0.1:
        at, letter = generator.randrange(len(text)), generator.choice('0123456789-e."],')
        return text[:at] + letter + text[at + 1 :], f"{letter} in {text[at - 20 : at + 9]}"
    document = json.loads(text)
    node, key, trail = generator.choice(list(places(document, generator)))
    old, draw = node[key], generator.random()
    if draw < 0.1:
        del node[key]
        return json.dumps(document), f"{trail} removed"
    if isinstance(old, dict) and old.get("type") == "array" and old["values"] and draw < 0.8:
        shape, values = old["shape"], old["values"]
        new = old | generator.choice(
            [
                {"shape": [len(values)]},
                {"shape": shape[::-1]},
                {"shape": [0, *shape[1:]], "values": []},
                {"shape": [1, *shape[1:]], "values": values[: len(values) // shape[0]]},
                {"values": [generator.choice([0, -1, "nan"])] * len(values)},
                {"values": values[::-1]},
            ]
        )
    elif type(old) in (int, float) and draw < 0.5:
        new = old * generator.choice([-1, 10, 1000, 0.001, 10**9])
    else:
        new = generator.choice(STRANGE)
    node[key] = new
    return json.dumps(document), f"{trail} = {str(new)[:60]}"


def use(fit):
    assert "nan" not in str(fit.loglik)
    assert fit.summary()
    table = fit.forecast(3, paths=64)
    assert np.isfinite(table.iloc[0]).all()
    assert not table[["5%", "50%", "95%"]].isna().any(axis=None)
    day = dates.following(fit.rates.index, 1)
    later = fit.update(
        {day[0]: fit.rates.iloc[-1]} if dates.is_dated(day) else [fit.rates.iloc[-1]]
    )
    assert np.isfinite(later.volatility).all()
    assert later.summary()
    if "draws" in fit._estimate.extra:
        assert np.isfinite(fit.draws).all(axis=None)
        assert np.isfinite(fit.smoothed_volatility).all()


def misbehaviour(text, path, rounds, seed=0):
    """How many damaged copies were refused, and what went wrong with any other."""
    generator, refused, wrong = random.Random(seed), 0, []
    for _ in range(rounds):
        damaged, change = mutated(text, generator)
        path.write_text(damaged)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            for category in OURS:
                warnings.simplefilter("ignore", category)
            try:
                try:
                    fit = rv.load(path)
                except rv.FormatError:
                    refused += 1
                    continue
                use(fit)
            except Exception as error:
                # Without a checksum, a wild number may be what was saved, and must open.
                if '"checksum"' in text or "every simulated path exploded" not in str(error):
                    wrong.append(f"{change}: {error!r:.150}")
    return refused, wrong


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
@pytest.mark.parametrize("checksum", [True, False])
@pytest.mark.parametrize("rounds", [6, pytest.param(250, marks=pytest.mark.slow)])
def test_a_damaged_file_is_refused_or_works(path, rounds, checksum, tmp_path):
    rv.load(path).save(copy := tmp_path / "m.json")
    document = json.loads(copy.read_text())
    if not checksum:
        del document["checksum"]
    refused, wrong = misbehaviour(json.dumps(document), copy, rounds, seed=path.stem)
    print(f"{path.stem}: {refused} of {rounds} refused")
    assert not wrong


@pytest.mark.filterwarnings("ignore::ratevol.DataWarning")
def test_a_saved_model_makes_load_read_no_other_file(tmp_path):
    (listed := tmp_path / "meetings.csv").write_text("date\n2021-02-03\n2021-03-17\n")
    fit = rv.Auto(meetings=listed).fit(made_up_daily())
    fit.save(path := tmp_path / "m.json")
    assert rv.load(path).model == fit.model
    document = json.loads(path.read_text())
    document["model"]["options"]["meetings"] = str(listed)
    path.write_text(json.dumps(document))
    with pytest.raises(rv.FormatError, match="not a list of dates"):
        rv.load(path)
