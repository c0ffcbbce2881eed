"""A report that prints as text and renders in notebooks."""

import html
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Self

import pandas as pd

_WIDTH = 88
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With a space for each character that a terminal would obey, or that XML cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def show(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float) else printable(str(value))


def _cells(table: pd.DataFrame) -> list[list[str]]:
    rows = [[printable(str(label)), *map(show, row)] for label, *row in table.itertuples()]
    return [["", *map(str, table.columns)], *rows] if rows else []


def with_table(subject: object, table: pd.DataFrame) -> str:
    """For a notebook: how an object prints, and its main table."""
    return f"<p>{html.escape(repr(subject))}</p>{table.to_html(max_rows=20, notebook=True)}"


class Summary(str):
    """The text of a summary; a notebook shows it as tables."""

    _parts: tuple[str, Mapping[str, object], pd.DataFrame, Sequence[str]]

    def __new__(
        cls, title: str, facts: Mapping[str, object], table: pd.DataFrame, notes: Sequence[str]
    ) -> Self:
        pad = max(map(len, facts), default=0)
        lines = [title, "", *(f"{name:<{pad}}  {show(value)}" for name, value in facts.items())]
        if cells := _cells(table):
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            lines.append("")
            for label, *row in cells:
                right = (cell.rjust(width + 2) for cell, width in zip(row, widths[1:], strict=True))
                lines.append((label.ljust(widths[0]) + "".join(right)).rstrip())
        if notes:
            lines += ["", *(textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in notes)]
        self = super().__new__(cls, "\n".join(lines))
        self._parts = title, facts, table, notes
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self._parts

    def __repr__(self) -> str:
        return str.__str__(self)

    def _repr_html_(self) -> str:
        title, facts, table, notes = self._parts

        def row(cells: Sequence[str], tag: str = "td") -> str:
            first, *rest = map(html.escape, cells)
            others = "".join(f"<{tag}>{cell}</{tag}>" for cell in rest)
            return f'<tr><th style="text-align:left">{first}</th>{others}</tr>'

        head = "".join(row([name, show(value)]) for name, value in facts.items())
        body = "".join(row(cells, "td" if i else "th") for i, cells in enumerate(_cells(table)))
        foot = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
        tables = f"<table>{head}</table><table>{body}</table>"
        # The classes keep a notebook from typesetting a name between two dollar signs.
        heading = f"<b>{html.escape(title)}</b>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{tables}{foot}</div>'
