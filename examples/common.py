"""What the examples share: their command line, their samples, their tables and their pictures."""

import argparse
import contextlib
import functools
import io
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import ratevol as rv

FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
SOURCES = {
    "weekly": f"weekly averages of the 3-month bill, from {FRED}WTB3MS",
    "daily": f"the daily 3-month bill, from {FRED}DTB3",
    "bars": "the 13-week bill index, as a CSV file with the columns Date, Open, High, Low and "
    "Close, from https://finance.yahoo.com/quote/^IRX/history",
}
GREY = "0.7"


def _file(kind: str, name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {name}; it should hold {SOURCES[kind]}")
    return Path(name)


def parser(description: str | None, *files: str) -> argparse.ArgumentParser:
    """The command line of an example that reads these kinds of file."""
    made = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for kind in files:
        made.add_argument(kind, type=functools.partial(_file, kind), help=SOURCES[kind])
    made.add_argument("--figures", type=Path, metavar="FOLDER", help="draw the figures there")
    made.add_argument("--quick", action="store_true", help="small simulations and fewer fits")
    return made


def weeks(rates: pd.Series, first: str, last: str) -> pd.Series:
    """A paper's sample. Another file would give other figures, so it stops the example."""
    sample = rates.loc[first:last]
    expected = pd.date_range(first, last, freq="7D")
    if len(sample) != len(expected):
        raise SystemExit(
            f"the paper needs the {len(expected):,} weeks from {first} to {last}, but the file "
            f"gives {len(sample):,} quotes there; --help says which file to download"
        )
    return sample


def counting_explosions() -> contextlib.AbstractContextManager[None]:
    """Silence the warning of exploded paths, where a table counts them."""
    return warnings.catch_warnings(action="ignore", category=rv.SimulationWarning)


def show(title: str, table: pd.DataFrame, digits: int = 4) -> None:
    text = table.to_string(float_format=lambda value: f"{value:.{digits}g}", na_rep="")
    print(f"\n{title}\n{text}", flush=True)


def beside(ours: pd.DataFrame, paper: Any, digits: int = 5) -> pd.DataFrame:
    """Each of our figures with the paper's in brackets, where `paper` has that row and column."""

    def cell(mine: float, printed: float) -> str:
        text = "" if pd.isna(mine) else f"{mine:.{digits}g}"
        return text if pd.isna(printed) else f"{text} ({printed:.{digits}g})"

    printed = pd.DataFrame(paper).reindex_like(ours)
    return pd.DataFrame(
        {name: list(map(cell, ours[name], printed[name])) for name in ours}, ours.index
    )


def by_row(rows: Mapping[Any, Any], columns: Any) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows)), list(columns), dtype=float)


@contextlib.contextmanager
def figure(path: Path, rows: int, columns: int, height: float, **options: Any) -> Iterator[Any]:
    """The axes of a picture, which is then saved as a small PNG file."""
    import matplotlib as mpl
    from matplotlib.figure import Figure
    from PIL import Image

    style = {"font.size": 8.5, "axes.titlesize": 9.5, "lines.linewidth": 1.1}
    style |= {"axes.spines.top": False, "axes.spines.right": False, "legend.edgecolor": "none"}
    with mpl.rc_context(style | {"date.converter": "concise"}):
        made = Figure(figsize=(9, height), layout="constrained")
        yield made.subplots(rows, columns, **options)
        made.savefig(drawn := io.BytesIO(), dpi=100)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.open(drawn).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path)


def lines(ax: Any, table: Any, title: str, unit: str = "", behind: pd.Series | None = None) -> None:
    """A line for each column of `table`, over the grey series `behind`."""
    if behind is not None:
        ax.plot(behind, color=GREY, linewidth=0.7, label=behind.name)
    for name, column in pd.DataFrame(table).items():
        ax.plot(column.dropna(), label=name)
    ax.set(title=title, ylabel=unit)
    if len(ax.lines) > 1:
        ax.legend()


def one_legend(axes: Any) -> None:
    """Replace the legends of panels that show the same lines by one, below them all."""
    for ax in axes.flat:
        if legend := ax.get_legend():
            legend.remove()
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=6)


def fans(ax: Any, quantiles: Mapping[str, pd.DataFrame], title: str) -> None:
    """Each model's quantiles of the rate by week ahead, in a colour of its own."""
    for number, (name, table) in enumerate(quantiles.items()):
        style = {"color": f"C{number}", "linestyle": "--" if number % 2 else "-"}
        ax.plot(table.to_numpy(), **style)[0].set_label(name)
    ax.set(title=title, xlabel="weeks ahead", ylabel="rate, %")
    ax.legend(loc="upper left")
