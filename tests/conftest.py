import pytest
from hypothesis import HealthCheck, settings

import ratevol as rv
from tests.data import read_shared

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def tbill():
    """The bundled monthly sample, which is always there."""
    return rv.datasets.tbill()


@pytest.fixture(scope="session")
def weekly():
    return read_shared("wtb3ms.csv")


@pytest.fixture(scope="session")
def daily():
    return read_shared("dtb3.csv")
