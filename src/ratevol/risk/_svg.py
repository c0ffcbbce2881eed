"""Small charts as inline SVG.

The marks stretch with the page, while the text is placed in percent and keeps its size. So a
chart can be read on a phone, on a desk and on paper. The style sheet gives each class its colour.
"""

import math
from collections.abc import Iterable, Mapping
from html import escape

import numpy as np
import numpy.typing as npt

_SIZE = 2000


def round_ticks(low: float, high: float) -> dict[float, str]:
    """Three to six round numbers within a range, with their text."""
    rough = (high - low) / 5.5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    places = range(math.ceil(low / step), math.floor(high / step) + 1)
    return {place * step: f"{place * step:,.10g}" for place in places}


class Chart:
    """It spans `x`, and all that is finite in `y` with a little room."""

    def __init__(self, x: tuple[float, float], y: Iterable[npt.ArrayLike]) -> None:
        values = np.concatenate([np.ravel(each) for each in y]).astype(float)
        low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
        room = 0.05 * (high - low) or 1.0
        self._x = x[0], max(x[1], x[0] + 1e-9)
        self._y = (low - room if low else 0.0), high + room
        self._marks: list[str] = []

    def _across(self, x: npt.ArrayLike) -> "npt.NDArray[np.float64]":
        return np.interp(np.asarray(x, dtype=float), self._x, (0, _SIZE))

    def _down(self, y: npt.ArrayLike) -> "npt.NDArray[np.float64]":
        return np.interp(np.asarray(y, dtype=float), self._y, (_SIZE, 0))

    def _points(self, x: npt.ArrayLike, y: npt.ArrayLike) -> list[str]:
        pairs = zip(self._across(x), self._down(y), strict=True)
        return [f"{across:.0f} {down:.0f}" for across, down in pairs]

    def _add(self, kind: str, path: str) -> None:
        if path:
            self._marks.append(f'<path class="{kind}" d="{path}"/>')

    def line(self, kind: str, x: npt.ArrayLike, y: npt.ArrayLike) -> None:
        self._add(f"line {kind}", "M" + "L".join(self._points(x, y)))

    def dots(self, kind: str, x: npt.ArrayLike, y: npt.ArrayLike) -> None:
        # A stroke of no length with round ends stays round when the chart is stretched.
        self._add(f"dots {kind}", "".join(f"M{point}h0" for point in self._points(x, y)))

    def band(self, kind: str, x: npt.ArrayLike, low: npt.ArrayLike, high: npt.ArrayLike) -> None:
        outline = self._points(x, low) + self._points(x, high)[::-1]
        self._add(f"area {kind}", "M" + "L".join(outline) + "Z")

    def html(self, caption: str, labels: Mapping[float, str], keys: Mapping[str, str]) -> str:
        """With `labels` along the bottom, and a legend of `keys`: text by class."""
        axes = []
        for at, text in round_ticks(*self._y).items():
            y = f"{100 * self._down(at) / _SIZE:.2f}%"
            axes.append(f'<line x2="100%" y1="{y}" y2="{y}"/>')
            axes.append(f'<text x="-6" y="{y}" dy="4" text-anchor="end">{text}</text>')
        for at, text in labels.items():
            share = 100 * self._across(at) / _SIZE
            anchor = "start" if share < 3 else "end" if share > 97 else "middle"
            x, text = f"{share:.2f}%", escape(text)
            axes.append(f'<line x1="{x}" x2="{x}" y2="100%"/>')
            axes.append(f'<text x="{x}" y="100%" dy="16" text-anchor="{anchor}">{text}</text>')
        legend = "".join(
            f'<span><i class="{kind}"></i>{escape(text)}</span>' for kind, text in keys.items()
        )
        return (
            f"<figure><figcaption>{escape(caption)}</figcaption>"
            f'<div class="legend">{legend}</div><div class="plot">'
            f'<svg role="img" aria-label="{escape(caption)}">{"".join(axes)}'
            f'<svg viewBox="0 0 {_SIZE} {_SIZE}" preserveAspectRatio="none">{"".join(self._marks)}'
            "</svg></svg></div></figure>"
        )
