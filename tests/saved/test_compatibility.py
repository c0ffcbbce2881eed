"""Files that a release saved must open in every later one. Add files here; never change one.

Each folder holds a model's file for every name, and what that release computed from them.
"""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratevol as rv
from ratevol.core import saving
from ratevol.models import NAMES

HERE = Path(__file__).parent
FILES = sorted(path for path in HERE.glob("format-*/*.json") if path.stem != "expected")
each_file = pytest.mark.parametrize(
    "path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}"
)

_STRANGE = [None, True, 0, -1, 2, 0.5, -3.5, 1e300, 1e-300, 10**30, "", "nan", [], [[]], [1], {}]


def _places(node):
    """Every container and key in a document, but only the first items of a long list."""
    keys = list(node) if isinstance(node, dict) else range(min(len(node), 8))
    for key in keys:
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])


def fuzz(text, path, rounds):
    """Load damaged copies of a saved file; return how many were refused."""
    generator, refused = random.Random(0), 0
    for _ in range(rounds):
        document = json.loads(text)
        node, key = generator.choice(list(_places(document)))
        if generator.random() < 0.2:
            del node[key]
        else:
            node[key] = generator.choice(_STRANGE)
        path.write_text(json.dumps(document))
        try:
            assert not np.isnan(rv.load(path).loglik)
        except rv.FormatError:
            refused += 1
    return refused


def figures(fit):
    return {
        "params": fit.params.to_numpy(),
        "loglik": fit.loglik,
        "volatility": fit.volatility.to_numpy()[[0, 50, -1]],
        "forecast": fit.forecast(1).to_numpy()[0],
        "updated": fit.update({"1990-01-01": 7.64, "1990-02-01": 7.74}).volatility.iloc[-1],
    }


def test_every_model_has_a_file_in_the_current_format():
    assert set(NAMES) <= {path.stem for path in (HERE / f"format-{saving.VERSION}").iterdir()}


@each_file
def test_it_opens_whole(path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    fit = rv.load(path)
    for name, values in figures(fit).items():
        assert_allclose(values, expected[name], rtol=1e-8, err_msg=name)
    assert np.isfinite(fit.simulate(3, paths=10, rng=0).rates).all()


@each_file
@pytest.mark.parametrize("rounds", [25, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore::ratevol.DataWarning")
def test_damaged_copies_raise_only_the_documented_error(path, rounds, tmp_path):
    assert fuzz(path.read_text(), tmp_path / "damaged.json", rounds) > rounds / 4
