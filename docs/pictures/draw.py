"""Draw the manual's pictures from the bundled rate: ``python docs/pictures/draw.py [NAME...]``.

The picture of the risk report is a screenshot, and needs playwright and Chromium.
"""

import io
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

import ratevol as rv

RATES = rv.datasets.tbill()
POSITIVE = RATES.loc[:"2007"]
PICTURES: dict[str, Callable[[], bytes]] = {}


def chart(*widths: float) -> Callable[[Callable[[Any], object]], None]:
    """Register a function that draws on a row of panels of these relative widths."""

    def register(draw: Callable[[Any], object]) -> None:
        def png() -> bytes:
            figure = Figure(figsize=(9, 3.3), layout="constrained")
            draw(figure.subplots(1, len(widths), width_ratios=widths))
            figure.savefig(file := io.BytesIO(), format="png", dpi=120)
            return file.getvalue()

        PICTURES[draw.__name__.replace("_", "-")] = png

    return register


def garch_x() -> rv.Result:
    return rv.GARCH(level="additive", dist="t", tick="auto").fit(RATES)


@chart(3, 2)
def overview(axes: Any) -> None:
    fit = garch_x()
    fit.plot(ax=axes[0])
    fit.plot("fan", horizon=12, ax=axes[1])


@chart(1, 1)
def series(axes: Any) -> None:
    rv.plotting.series(RATES, ax=axes)


@chart(1)
def volatility(ax: Any) -> None:
    garch_x().plot(ax=ax)


@chart(1)
def fan(ax: Any) -> None:
    garch_x().plot("fan", horizon=12, ax=ax)


@chart(1, 1)
def garch(axes: Any) -> None:
    names = ("garch", "egarch", "tvp", "levels")
    fits = {name: rv.model(name, dist="t").fit(POSITIVE) for name in names}
    rv.plotting.news_impact(fits, ax=axes[0])
    rv.plotting.level(fits, ax=axes[1])


@chart(1)
def regimes(ax: Any) -> None:
    rv.SWARCH().fit(POSITIVE).plot("regimes", ax=ax)


@chart(1, 1, 1)
def semiparametric(axes: Any) -> None:
    rv.SemiparametricGARCH(dist="t").fit(RATES).plot("components", ax=axes)


@chart(1, 1, 1)
def kernel(axes: Any) -> None:
    rv.KernelDiffusion().fit(POSITIVE).plot("diffusion", ax=axes)


@chart(1)
def sv(ax: Any) -> None:
    rv.SV(method="ml").fit(POSITIVE).plot("smoothed", start="1970", end="1990", ax=ax)


@chart(1)
def fong_vasicek(ax: Any) -> None:
    rv.FongVasicek().fit(RATES.loc["1970":"2006"]).plot("latent_variance", ax=ax)


def risk() -> bytes:
    """The top of the README's report, down to its second chart."""
    from playwright.sync_api import sync_playwright

    report = rv.risk.report(RATES, horizon=1, dv01=25_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.set_content(report.to_html())
        box = page.locator("figure").nth(1).bounding_box()
        top = {"x": 0, "y": 0, "width": 1100, "height": box["y"] + box["height"] + 8}
        return page.screenshot(full_page=True, clip=top)


PICTURES["risk"] = risk

if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        picture = Image.open(io.BytesIO(PICTURES[name]())).convert("RGB")
        small = picture.quantize(128, method=Image.Quantize.FASTOCTREE)
        small.save(Path(__file__).with_name(f"{name}.png"), optimize=True)
