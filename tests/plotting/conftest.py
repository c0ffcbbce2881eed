import functools

import pytest

import ratevol as rv


@pytest.fixture(scope="session")
def rates(tbill):
    return tbill["1985":"2006"]


@pytest.fixture(scope="session")
def fitted(rates):
    """A model's fit by name, made once."""
    return functools.cache(lambda name: rv.model(name).fit(rates, rng=0))


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().add_subplot()
