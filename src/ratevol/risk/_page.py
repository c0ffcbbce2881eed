"""A report as one page that needs nothing else: no script, no font, no picture to fetch."""

from html import escape
from importlib import resources

from ratevol.risk import _charts, _text
from ratevol.risk._findings import Findings

_MARKS = {"green": "good", "amber": "watch", "red": "bad"}
_VERDICTS = {"holds": "good", "too wide": "good", "fails": "bad"}


def table_of(table: _text.Table) -> str:
    def cell(tag: str, place: int, text: str) -> str:
        kind = "label" if place < table.labels else _MARKS.get(text.rpartition(" ")[2])
        return f"<{tag}{f' class={kind}' if kind else ''}>{escape(text)}</{tag}>"

    head, *body = (
        f"<tr>{''.join(cell('td' if number else 'th', *each) for each in enumerate(row))}</tr>"
        for number, row in enumerate(table.rows)
    )
    return (
        f'<div class="block"><h3>{escape(table.title)}</h3><div class="scroll"><table>'
        f"<thead>{head}</thead><tbody>{''.join(body)}</tbody></table></div>"
        f'<p class="note">{escape(table.note)}</p></div>'
    )


def _grid(*blocks: str) -> str:
    return f'<div class="grid">{"".join(blocks)}</div>'


def page(found: Findings) -> str:
    title, tested = escape(_text.title(found)), found.scores.index
    limits = [_text.limits(found), *([_text.limits(found, "money")] if found.dv01 else [])]
    verdicts = (
        f'<p class="verdict {_VERDICTS.get(verdict, "watch")}"><b>{escape(name)}: {verdict}.</b> '
        f"{escape(reason)}</p>"
        for name, verdict, reason in found.verdicts.itertuples()
    )
    facts = _text.provenance(found).items()
    body = [
        f"<h1>{title}</h1><p>{escape(_text.opening(found))}</p>",
        *(
            f'<p class="verdict watch"><b>Warning:</b> {escape(each)}.</p>'
            for each in found.warnings
        ),
        "<h2>Today's limits</h2>",
        _grid(f"<div>{''.join(map(table_of, limits))}</div>", _charts.fan(found)),
        "<h2>How they held</h2>",
        _grid(*verdicts),
        _grid(*(_charts.moves(found, name, horizon) for horizon, name in tested)),
        _grid(table_of(_text.breaches(found)), table_of(_text.tests(found))),
        _grid(*(_charts.pit(found, horizon) for horizon in tested.unique("horizon"))),
        table_of(_text.scores(found)),
        "<h2>Term structure</h2>",
        _grid(table_of(_text.term_structure(found)), _charts.term_structure(found)),
        "<h2>Margin</h2>",
        _grid(table_of(_text.margins(found)), _charts.margins(found)),
        "<h2>Data, model and version</h2>",
        f"<dl>{''.join(f'<dt>{key}</dt><dd>{escape(value)}</dd>' for key, value in facts)}</dl>",
        f"<pre>{escape(found.fit.summary())}</pre>",
    ]
    return document(title, body)


def document(title: str, body: list[str]) -> str:
    """Both are HTML already."""
    style = resources.files(__package__).joinpath("_page.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
            f"<title>{title}</title><style>\n{style}</style></head><body>",
            *body,
            "</body></html>\n",
        ]
    )
