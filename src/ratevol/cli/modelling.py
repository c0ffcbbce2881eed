"""The flags that specify a model, and the fit or the saved model that a command works on."""

import argparse
import ast
import dataclasses
import mmap
import os
import re
from typing import TYPE_CHECKING, Any

from ratevol import models
from ratevol.cli import messages, reading

if TYPE_CHECKING:
    import pandas as pd

    from ratevol.core.model import Model
    from ratevol.core.result import Result
    from ratevol.models.joint import JointResult

DEFAULT_MODEL = "garch-x"
_TRY_AUTO = (
    "this rate sits still or moves in jumps, which the default model forecasts badly; "
    "--model auto is made for it"
)
_SHARED = ("dist", "drift", "lags", "shift", "tick", "fixed", "meetings")
_WORDS = {"none": None, "true": True, "false": False}


def value(text: str) -> Any:
    """A number, None, True or False, or else the text itself."""
    try:
        return _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def add_flags(
    parser: argparse.ArgumentParser, *, choose: bool = True, default: str = DEFAULT_MODEL
) -> None:
    """With `choose`, a command takes one --model; otherwise it names its models itself."""
    add = parser.add_argument_group("the model").add_argument
    if choose:
        names = ", ".join(models.NAMES)
        add("--model", metavar="NAME", help=f"{names} (default: {default})")
        parser.set_defaults(default_model=default)
    add("--dist", help="normal, t, skewt and so on (default: t for the GARCH family)")
    add("--drift", help="linear, zero, constant, nonlinear or ols")
    add("--lags", metavar="K", type=int, help="lagged changes in the drift")
    add("--shift", type=float, help="added to the rate in level terms, for rates that reach zero")
    add(
        "--tick",
        type=value,
        help="allow for rounding to this step, or auto (default: only if a fit needs it; 0: never)",
    )
    add("--meetings", metavar="FILE", help="the dates of scheduled policy decisions")
    add(
        "--fixed",
        metavar="NAME=VALUE",
        type=reading.pair,
        action="append",
        help="hold a parameter, such as beta=0.94",
    )
    add(
        "--set",
        metavar="OPTION=VALUE",
        type=reading.pair,
        action="append",
        help="any other option of the model, such as gamma=0.5",
    )
    add("--dt", metavar="YEARS", type=float, help="the length of a step (default: from the dates)")
    add("--seed", type=int, default=0, help="of all random draws (default: 0)")


def _options(args: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in _SHARED if getattr(args, name) is not None}
    if args.fixed:
        given["fixed"] = {name: value(text) for name, text in args.fixed}
    return given | {name.replace("-", "_"): value(text) for name, text in args.set or ()}


def build_all(names: list[str], args: argparse.Namespace) -> dict[str, "Model[Any]"]:
    """Each model gets the options that it has; one that none of them has is refused."""
    given = _options(args)
    known = {name: {f.name for f in dataclasses.fields(models.model(name))} for name in names}
    built = {}
    for name in names:
        # An option that no model has goes to the first, which words the refusal.
        own = {
            option: setting
            for option, setting in given.items()
            if option in known[name] or not any(option in fields for fields in known.values())
        }
        heavy_tails = {"dist": "t"} if models.NAMES[name][0] == "garch" else {}
        built[name] = models.model(name, **heavy_tails | own)
    return built


def build(name: str, args: argparse.Namespace) -> "Model[Any]":
    return build_all([name], args)[name]


def is_saved(file: str | None) -> bool:
    """Whether it is JSON that names the saved format. A pipe is not looked into."""
    if file is None or not os.path.isfile(file):
        return False
    with open(file, "rb") as stream:
        if not stream.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            return False
        with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return re.search(rb'"format"\s*:\s*"ratevol"', content) is not None


def fitted(model: "Model[Any]", rates: "pd.Series[float]", args: argparse.Namespace) -> "Result":
    """As `Model.fit`, but with a tick if repeated quotes spoil a plain fit."""
    from ratevol._workflow import rounding
    from ratevol.core.data.sample import Sample
    from ratevol.core.model import FitOptions

    sample = Sample.of(rates, dt=args.dt)
    fit, note = rounding.fit(model, sample, FitOptions(args.seed, progress=True))
    sample.issue_warnings()
    if note:
        messages.say("note", f"{model!r}: {note}")
    if not fit.converged:
        messages.say("warning", f"{fit.model!r}: {fit.message}")
    return fit


def _suits_auto(rates: "pd.Series[float]") -> bool:
    """Whether it is a daily rate that has lately sat still, or moved mostly in a few jumps."""
    from ratevol.core.data import dates

    sizes = rates.iloc[-500:].diff().abs().dropna()
    if len(sizes) < 100 or not dates.is_daily(rates.index):
        return False
    largest = sizes.nlargest(len(sizes) // 50)
    return bool((sizes == 0).mean() > 0.25 or (largest**2).sum() > 0.6 * (sizes**2).sum())


def result(
    args: argparse.Namespace, *, reads_more: bool = False, to_update: bool = False
) -> "Result":
    """FILE's saved model, or the model of the flags fitted to its rates.

    A model that is kept `to_update` is not given a period that is still running.
    """
    from ratevol.core.data import unfinished
    from ratevol.core.result import Result

    if not is_saved(args.file):
        model = build(args.model or args.default_model, args)
        rates = reading.read(args, args.file)
        if args.model is None and args.default_model != "auto" and _suits_auto(rates):
            messages.say("note", _TRY_AUTO)
        return fitted(model, unfinished.dropped(rates) if to_update else rates, args)

    fit = saved(args, reads_more=reads_more)
    if not isinstance(fit, Result):
        raise ValueError(
            f"{args.file} is a model of several rates; only `ratevol risk` takes one, with "
            "--dv01 COLUMN=MONEY"
        )
    return fit


def saved(args: argparse.Namespace, *others: str, reads_more: bool = False) -> Any:
    """FILE's saved model. The flags that specify one are refused, with these `others`."""
    from ratevol.io.saved import load

    flags = ("model", *_SHARED, "set", "dt", *others)
    unused = [name for name in flags if getattr(args, name) is not None]
    unused += [] if reads_more else reading.options(args)
    if unused:
        flag = "--" + unused[0].replace("_", "-")
        raise ValueError(f"{args.file} is a saved model, so {flag} does not apply to it")
    return load(args.file)


def status(fit: "Result | JointResult") -> int:
    return 0 if fit.converged else 3
