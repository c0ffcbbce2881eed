"""interface.txt lists all that programs may depend on, so that any change to it is deliberate.

A release may add a line, or give one a further optional argument. It takes nothing away.
``python -m tests.saved.test_interface`` prints the list as it is now.
"""

import dataclasses
import inspect
from pathlib import Path

import ratevol as rv
from ratevol import cli
from ratevol.core import saving
from ratevol.core.simulation import PathOptions
from ratevol.pricing._swaps import Terms

HERE = Path(__file__).parent


def arguments(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def members(label, cls, base=object):
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        if not name.startswith("_") and not hasattr(base, name):
            yield f"{label}.{name}{arguments(member) if inspect.isfunction(member) else ''}"


def describe(label, item):
    if inspect.ismodule(item):
        for name in item.__all__:
            yield from describe(f"{label}.{name}", getattr(item, name))
    elif inspect.isfunction(item):
        yield label + arguments(item)
    elif not inspect.isclass(item):
        yield label
    elif issubclass(item, BaseException):
        yield f"{label}: {', '.join(base.__name__ for base in item.__bases__)}"
    elif hasattr(item, "_options") and item is not rv.Model:
        yield label + arguments(item)
        methods = members(label, item, rv.Model)
        yield from (line for line in methods if line.endswith(")"))
    else:
        fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
        yield from (f"{label}.{field.name}" for field in fields if field.name[0] != "_")
        yield from members(label, item)


def interface():
    yield from describe("rv", rv)
    yield f"options of paths: {' '.join(PathOptions.__annotations__)}"
    yield f"terms of pricing: {' '.join(sorted(Terms.__annotations__))}"
    for name in rv.models.NAMES:
        fit = rv.load(HERE / f"format-{saving.VERSION}" / f"{name}.json")
        yield f"rv.model({name!r}) == {rv.model(name)!r}"
        yield from members(f"{type(fit.model).__name__} result", type(fit), rv.Result)
    for command in cli._COMMANDS:
        parser = cli._parser([command])._subparsers._group_actions[0].choices[command]
        flags = (flag for action in parser._actions for flag in action.option_strings)
        yield f"ratevol {command} {' '.join(sorted(flags))}"


def test_the_interface_is_the_recorded_one():
    assert list(dict.fromkeys(interface())) == (HERE / "interface.txt").read_text().splitlines()


if __name__ == "__main__":
    print(*dict.fromkeys(interface()), sep="\n")
