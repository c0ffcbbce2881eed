"""Opening a saved model. The file is data only: nothing in it is run."""

import json
import os
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from ratevol import models
from ratevol.core import saving
from ratevol.core.data.sample import Future, Sample
from ratevol.core.errors import FormatError
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.model import Model
from ratevol.core.result import Result
from ratevol.core.spec import Spec
from ratevol.core.system import files, memory

# What damaged contents raise on their way through the models' own checks.
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a file that `save` wrote, in this release or an earlier one.

    It gives back a :class:`Result`, or the result of :class:`Joint`.

    Parameters
    ----------
    path : str or path
        The saved model.

    Returns
    -------
    Result
        The fit, with the rates that it was saved with.

    Raises
    ------
    FormatError
        If the file is damaged, is not a saved model, is over 256 MiB, or has a newer format.
    OSError
        If it cannot be read.
    """
    document = _read(path)
    try:
        rebuild = _joint if "members" in document.get("data", ()) else _single
        return rebuild(document, lambda: _is_intact(document))
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else f"{error!s:.300}"
        raise FormatError(f"{os.fspath(path)} is a damaged saved model: {cause}") from error


def _read(path: str | os.PathLike[str]) -> dict[str, Any]:
    def refuse(reason: str) -> NoReturn:
        raise FormatError(f"{os.fspath(path)} {reason}") from None

    too_large = f"is too large for a saved model, which is at most {saving.MAX_BYTES >> 20} MiB"
    foreign = "is not a model that ratevol saved"
    with files.patiently(lambda: open(path, "rb")) as file:
        size = os.fstat(file.fileno()).st_size
        if size > saving.MAX_BYTES:
            refuse(too_large)
        content = file.read(size + 1 if size else saving.MAX_BYTES + 1)  # a pipe has no size
    if len(content) > saving.MAX_BYTES:
        refuse(too_large)
    if f'"{saving.FORMAT}"'.encode() not in content:
        refuse(foreign)
    if saving.parts(content) > saving.MAX_PARTS:
        refuse("has too many lists and objects, or is nested too deeply, to be a saved model")
    if len(content) > 2**23 and not (b'"estimate"' in content and b'"rates"' in content):
        refuse("is truncated or damaged: it holds no estimate or no rates")
    size = 2 * len(content) + 90 * content.count(b",")
    memory.require(size, f"opening {os.fspath(path)}", "open it where there is more")
    try:
        document = json.loads(content)
    except RecursionError:
        refuse("is nested too deeply to be a saved model")
    except ValueError as error:
        if (spare := files.spare_copy(path)).exists():
            refuse(f"was cut short while it was saved; copy {spare}, which is whole, over it")
        refuse(f"is truncated or damaged: it is not valid JSON ({error})")
    if not isinstance(document, dict) or document.get("format") != saving.FORMAT:
        refuse(foreign)
    version = document.get("version")
    if type(version) is not int or version < 1:
        refuse("is a damaged saved model: it has no format version")
    if version > saving.VERSION:
        refuse(
            f"has format version {version}, which is newer than this release reads "
            f"({saving.VERSION}); upgrade ratevol"
        )
    return document


def _spec_class(name: str) -> type[Spec]:
    if name in models.MODULES:
        return models.model_class(name)
    if name not in Spec._classes:
        raise ValueError(f"this release has no model {name!r}")
    return Spec._classes[name]


def _is_intact(document: dict[str, Any]) -> bool:
    """False if it has no checksum to tell by."""
    if "checksum" in document and document["checksum"] != saving.checksum(document):
        raise ValueError(
            'it has changed since it was saved; if you meant that, delete its key "checksum"'
        )
    return "checksum" in document


def _joint(document: dict[str, Any], is_intact: Callable[[], bool]) -> Any:
    from ratevol.models.joint import restore

    options, estimate = (saving.decode(document[key], _spec_class) for key in ("model", "estimate"))
    intact = is_intact()
    result = restore(options, estimate, document["data"], lambda own: _single(own, lambda: intact))
    if not intact:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            result.summary()
    return result


def _single(document: dict[str, Any], is_intact: Callable[[], bool]) -> Result:
    model = saving.decode(document["model"], _spec_class)
    estimate = saving.decode(document["estimate"], _spec_class)
    sample = saving.decode_sample(document["data"])
    if not isinstance(model, Model) or not isinstance(estimate, Estimate):
        raise ValueError("it holds no model or no estimate")
    estimate.check(model._names(sample))
    sample.require_rows(2, "a result")
    if not is_intact():
        return _tried(model, sample, estimate)
    result: Result = model._restore(sample, estimate)
    return result


def _tried(model: Model[Any], sample: Sample, estimate: Estimate) -> Result:
    """Without a checksum, whatever is wrong should show now and not in the middle of a forecast."""
    if not isinstance(estimate.extra, Mapping):
        raise ValueError("the estimate's extra is not a mapping")
    if (np.abs(sample.rates[sample.rates != 0]) < 1e-60).any():
        raise ValueError("a rate is absurdly small")
    step = Future.unchanged(sample)
    # A sampler's draws come into play at the second step.
    steps = Future(2, step.x.repeat(2, axis=0), step.variance_x.repeat(2, axis=0))
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        result: Result = model._restore(sample, estimate)
        result._dynamics(steps, 1)
        first = result._exact(step).dists[0]
        if not np.isfinite([first.ppf(0.01), first.ppf(0.99), first.variance]).all():
            raise ValueError("its parameters give no forecast")
        result.summary()
    return result
