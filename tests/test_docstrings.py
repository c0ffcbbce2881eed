"""Every public callable documents its parameters and what it returns, as numpydoc checks them."""

import inspect
from pathlib import Path

import pytest

import ratevol as rv

validation = pytest.importorskip("numpydoc.validate")
SAVED = Path(__file__).parent / "saved" / "format-1"
# numpydoc's codes for parameters, returns, a missing docstring and an unknown section.
CHECKS = ("PR", "RT", "GL08", "GL06")
# Only ratevol makes these, so their constructors' arguments are no part of the interface.
RETURNED = (
    rv.JointPaths,
    rv.JointResult,
    rv.Paths,
    rv.PositionRisk,
    rv.Result,
    rv.batch.Batch,
    rv.evaluation.Backtest,
    rv.pricing.Scenarios,
    rv.risk.Margin,
    rv.risk.MoveBacktest,
    rv.risk.PositionReport,
    rv.risk.Report,
)


def methods(cls):
    """Those that ratevol wrote, inherited ones included."""
    for owner in cls.__mro__:
        if owner.__module__.startswith("ratevol."):
            for name in vars(owner):
                if not name.startswith("_") and inspect.isfunction(getattr(owner, name, None)):
                    yield getattr(owner, name)


def callables(item):
    if inspect.ismodule(item):
        for name in item.__all__:
            yield from callables(getattr(item, name))
    elif inspect.isfunction(item):
        yield item
    elif inspect.isclass(item):
        if item not in RETURNED:
            yield item
        yield from methods(item)


def public():
    results = {type(rv.load(SAVED / f"{name}.json")) for name in rv.models.NAMES}
    found = [*callables(rv), *(method for cls in results for method in methods(cls))]
    return sorted({f"{item.__module__}.{item.__qualname__}" for item in found})


def faults(name):
    errors = validation.validate(name)["errors"]
    return [f"{name}: {code} {text}" for code, text in errors if code.startswith(CHECKS)]


def test_every_public_callable_documents_its_parameters_and_returns():
    names = public()
    assert len(names) > 140
    assert not [fault for name in names for fault in faults(name)]
