"""What the plots share: their axes, their text, and time along the bottom."""

import importlib
import math
import textwrap
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any, Final

import numpy as np
import pandas as pd

from ratevol.core import checks
from ratevol.core.reporting.summary import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# As `ax`, this asks for a new figure that pyplot does not know of, so no display is looked for.
DETACHED: Final = object()
DATA: Final = "0.68"
RULE: Final[dict[str, Any]] = {"color": "0.45", "linewidth": 0.8, "zorder": 1}
WIDE: Final = (9.0, 4.2)
PANEL: Final = (4.4, 3.4)
# A space of no width. It marks a label as escaped, and hides a leading underscore from a legend.
_MARK = "\u200b"


def library(module: str = "") -> Any:
    """matplotlib, or one of its modules."""
    try:
        matplotlib = importlib.import_module("matplotlib")
    except ImportError:
        raise ImportError("plots need matplotlib: pip install 'ratevol[plot]'") from None
    return importlib.import_module(f"matplotlib.{module}") if module else matplotlib


def panels(
    ax: Any, count: int, *, columns: int = 1, size: tuple[float, float] = PANEL
) -> "list[Axes]":
    """The caller's axes, or those of a new figure in which each panel has this size in inches."""
    if ax is None or ax is DETACHED:
        rows = math.ceil(count / columns)
        columns = math.ceil(count / rows)
        make = library("pyplot").figure if ax is None else library("figure").Figure
        inches = max(columns * size[0], 6.8), max(rows * size[1], 4.2)
        figure = make(figsize=inches, layout="constrained")
        return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    given = list(np.ravel(np.array(ax, dtype=object)))
    if not all(isinstance(each, library("axes").Axes) for each in given):
        raise TypeError(f"ax must be matplotlib axes, not {type(ax).__name__}")
    if len(given) != count:
        hint = ", or choose fewer panels with which=" if count > len(given) > 0 else ""
        raise ValueError(f"this plot has {count} panel(s), but ax has {len(given)}{hint}")
    return given


def single(ax: Any, size: tuple[float, float] = WIDE) -> "Axes":
    return panels(ax, 1, size=size)[0]


def chosen(which: str | Sequence[str] | None, known: Collection[str]) -> list[str]:
    """The panels to draw; by default all."""
    if which is None:
        return list(known)
    names = list(which) if isinstance(which, Collection) and not isinstance(which, str) else [which]
    if not names:
        raise ValueError("which is empty; name at least one panel")
    return [checks.choice("which", name, known) for name in names]


def finish(axes: "list[Axes]", ax: Any, heading: str) -> Any:
    """What a plot of panels returns. Only a figure of our own is ours to give a heading."""
    if ax is None or ax is DETACHED:
        figure: Any = axes[0].figure
        text = _wrapped(heading, figure.get_figwidth())
        figure.suptitle(text, fontsize="medium", parse_math=False, usetex=False)
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def _inches(ax: "Axes") -> float:
    figure: Any = ax.figure
    return ax.get_position().width * figure.bbox.width / figure.dpi


def _wrapped(text: str, inches: float) -> str:
    # matplotlib's own wrapping measures dollar signs as mathematics.
    letters = max(int(115 * inches / library().rcParams["font.size"]), 20)
    return "\n".join(textwrap.fill(line, letters) for line in map(printable, text.split("\n")))


def annotate(ax: "Axes", title: str = "", x: str = "", y: str = "") -> None:
    """Set the title and the labels, as written."""
    literal: dict[str, Any] = {"parse_math": False, "usetex": False}
    ax.set_title(_wrapped(title, _inches(ax)), fontsize="medium", **literal)
    ax.set_xlabel(printable(x), **literal)
    ax.set_ylabel(printable(y), **literal)


def label(text: str) -> str:
    """The user's text as an artist's label, which any later legend shows as written too."""
    text = printable(text)
    plain = "$" not in text and not text.startswith("_")
    return text if plain else _MARK + text.replace("$", r"\$")


def legend(ax: "Axes", columns: int = 1) -> None:
    """A legend of all that the axes hold, from this plot or an earlier one."""
    made = ax.legend(loc="best", ncols=columns, fontsize="small", framealpha=0.85)
    for text in made.get_texts():
        if (shown := text.get_text()).startswith(_MARK):
            text.set(text=shown[1:].replace(r"\$", "$"), parse_math=False, usetex=False)
        if not text.get_parse_math() or "$" not in shown:
            text.set_text(_wrapped(text.get_text(), 0.8 * _inches(ax) / columns))
    for line in made.get_lines():
        line.set_linewidth(max(line.get_linewidth(), 1.5))


def style(number: int) -> str:
    """The dashes of a line, which tell apart more models than there are colours."""
    return ("-", "--", ":", "-.")[number // 10 % 4]


def times(index: "pd.Index[Any]", first: int = 0) -> Any:
    """Where each label lies: at its date on its own clock, at its number, or else from `first`."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp().to_numpy()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.to_numpy(dtype=float)
    return np.arange(first, first + len(index), dtype=float)


def time_axis(ax: "Axes", at: Any) -> str:
    """Tick the bottom of the axes for these times, and return what to label it."""
    ax.set_xmargin(0.005)
    if at.dtype.kind != "M":
        ax.xaxis.set_major_locator(
            library("ticker").MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
        return "observation"
    dates = library("dates")
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    return ""


def rug(ax: "Axes", values: Any) -> None:
    """Marks along the bottom at each percentile, which show where a curve has data behind it."""
    low, high = ax.dataLim.intervalx
    marks = np.percentile(values, np.arange(101), method="nearest")
    marks = marks[(low <= marks) & (marks <= high)]
    ax.plot(
        marks,
        np.zeros(len(marks)),
        "|",
        color="0.35",
        markersize=11,
        markeredgewidth=0.5,
        transform=ax.get_xaxis_transform(),
    )
