"""Plots as files, for the command line. Nothing here needs a display."""

import io
import os
from typing import Any

import numpy as np

from ratevol.plotting import _canvas

# Those that matplotlib can write with no other program's help.
FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "webp", "tif", "tiff")
# Without its date of making, the same plot is the same file.
_UNDATED = {"pdf": {"metadata": {"CreationDate": None}}, "svg": {"metadata": {"Date": None}}}


def format_of(path: str) -> str:
    """The format that the suffix names, once it is certain that a plot can be made."""
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in FORMATS:
        listed = ", ".join(f".{each}" for each in FORMATS)
        raise ValueError(f"cannot write a plot to {path!r}: its name must end in one of {listed}")
    _canvas.library()
    return suffix


def encoded(axes: Any, form: str) -> bytes:
    """The figure that holds these axes, as the content of a file."""
    content = io.BytesIO()
    with _canvas.library().rc_context({"svg.hashsalt": "ratevol", "agg.path.chunksize": 20_000}):
        np.ravel(axes)[0].figure.savefig(content, format=form, dpi=150, **_UNDATED.get(form, {}))
    return content.getvalue()
