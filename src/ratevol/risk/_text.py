"""A report's tables and sentences, as the terminal and the page both show them."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

from ratevol.risk._findings import Findings
from ratevol.risk._traffic_light import DAYS

_UNITS = {"percent": "percent", "decimal": "decimals", "bp": "basis points"}
_TESTS = {
    "kupiec": "Count",
    "christoffersen": "Clusters",
    "acerbi_szekely": "ES",
    "berkowitz": "PIT",
}
_WIDTH = 100


class Table(NamedTuple):
    """The first row is the heading, and the first `labels` columns say what a row is."""

    title: str
    rows: list[list[str]]
    labels: int
    note: str = ""


def _figure(value: float, decimals: int = 1) -> str:
    if not math.isfinite(value):
        return "infinite"
    return f"{value + 0.0:,.{decimals + (0 < abs(value) < 1)}f}"


def _pvalue(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _rows(frame: Any) -> Iterable[tuple[Any, dict[str, Any]]]:
    return frame.to_dict("index").items()


def title(found: Findings) -> str:
    name = found.about["series"]
    return f"Risk report: {name}" if name else "Risk report"


def opening(found: Findings) -> str:
    """The last quote, and the unit that every figure rests on."""
    rate = found.about["last_rate"]
    how = "are assumed to be" if found.assumed else "are"
    quote = f"the last quote, {rate:g} ({found.about['last']}), is {rate * found.bp / 100:g}%"
    return (
        f"The rates {how} in {_UNITS[found.unit]}: {quote}."
        + " If not, set the unit." * found.assumed
    )


def limits(found: Findings, suffix: str = "bp") -> Table:
    names, (confidence, deep) = found.limits.index.unique("model"), found.levels
    measures = {
        "value_at_risk": f"VaR {100 * confidence:g}%",
        "expected_shortfall": f"ES {100 * deep:g}%",
    }
    rows = [["Move", *(f"{name} {text}" for name in names for text in measures.values())]]
    cells = dict(_rows(found.limits))
    for horizon, side in found.limits.loc[found.name].index:
        values = (cells[n, horizon, side][f"{m}_{suffix}"] for n in names for m in measures)
        decimals = int(suffix == "bp")
        rows.append([f"{horizon}-{found.step} {side}", *(_figure(v, decimals) for v in values)])
    if suffix == "money":
        return Table(f"Limits in money, at {found.dv01:,.10g} a basis point", rows, 1)
    note = "VaR is value at risk, ES expected shortfall, and fhs filtered historical simulation."
    own = found.limits.xs(found.name)
    if (own["expected_shortfall_bp"] > 2 * own["value_at_risk_bp"].clip(lower=1)).any():
        note += " An ES that is far above the VaR rests on a few rare moves, so it is imprecise."
    return Table("Limits in basis points", rows, 1, note)


def breaches(found: Findings) -> Table:
    rows = [["Model", "Move", "Breaches", "Expected", "Traffic light"]]
    zones: dict[int, str] = {}
    for (name, horizon, side), row in _rows(found.tests):
        move, light = f"{horizon}-{found.step}", f"{row['recent_breaches']} {row['zone']}"
        rows.append([name, f"{move} {side}", str(row["breaches"]), f"{row['expected']:.1f}", light])
        limits = f"green to {row['green_to']} and amber to {row['amber_to']} for {move} moves"
        zones.setdefault(horizon, limits)
    count = found.tests["n"].max()
    note = (
        "Each limit used earlier rates only. The traffic light counts the last "
        f"{min(count, DAYS)} moves: {'; '.join(zones.values())}."
    )
    return Table(f"Breaches in the last {count:,} {found.step}s", rows, 2, note)


def tests(found: Findings) -> Table:
    rows = [["Model", "Move", *_TESTS.values()]]
    for (name, horizon, side), row in _rows(found.tests):
        pvalues = (_pvalue(row[f"{test}_pvalue"]) for test in _TESTS)
        rows.append([name, f"{horizon}-{found.step} {side}", *pvalues])
    note = (
        "The tests are Kupiec's of the count, Christoffersen's of the count and its clusters, "
        "Acerbi and Szekely's of the ES, and Berkowitz's of the PIT. They allow for overlap and "
        "rounding. A small value speaks against the model."
    )
    return Table("p-values", rows, 2, note)


def scores(found: Findings) -> Table:
    rows = [["Move", "Model", "Pinball", "p-value", "CRPS", "p-value"]]
    for (horizon, name), row in _rows(found.scores):
        pairs = (
            (f"{row[f'{s}_bp']:.3f}", _pvalue(row[f"{s}_pvalue"])) for s in ("pinball", "crps")
        )
        rows.append([f"{horizon}-{found.step}", name, *(cell for pair in pairs for cell in pair)])
    note = "Lower is better. A model with a p-value above 0.1 is in the 90% model confidence set."
    return Table("Mean loss in basis points", rows, 2, note)


def term_structure(found: Findings) -> Table:
    rows = [[f"{found.step.title()}s", "Std of move", "Normal volatility", "Compounded rate"]]
    for horizon, row in _rows(found.term_structure):
        values = row["std"] * found.bp, row["normal_vol_bp"], row["compounded_vol_bp"]
        rows.append([str(horizon), *map(_figure, values)])
    note = "The volatilities are per year. The last is that of the rate compounded until then."
    return Table(f"Term structure of {found.name}, in basis points", rows, 1, note)


def margins(found: Findings) -> Table:
    rules = found.rules
    names = {
        "plain": "VaR alone",
        "floor": f"{rules['floor_years']:g}-year floor",
        "stress": f"{100 * rules['stress_weight']:g}% on stress",
        "buffer": f"{100 * rules['buffer']:g}% buffer",
    }
    rows = [["Rule", "Today", "Mean", "Trough", "Peak to trough", "Breaches"]]
    for rule, row in _rows(found.margins):
        values = (row[key] for key in ("last", "mean", "trough", "peak_to_trough"))
        rows.append([names[rule], *map(_figure, values), str(row["breaches"])])
    years = found.fit.nobs * (found.fit.dt or 0)
    note = f"The margin covers a {found.horizons[-1]}-{found.step} move either way."
    if years < rules["floor_years"]:
        note += f" The rates span only {years:.1f} years, so the floor looks back no further."
    return Table(f"Margin from {found.name}, in basis points", rows, 1, note)


def provenance(found: Findings) -> dict[str, str]:
    about = found.about
    return {
        "Data": f"{about['quotes']:,} quotes, {about['first']} to {about['last']}",
        "SHA-256": about["sha256"],
        "Model": about["model"],
        "Version": f"ratevol {about['version']}",
    }


def lines(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    aligned = (
        "  ".join(
            cell.ljust(width) if place < table.labels else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in table.rows
    )
    return "\n".join([table.title, *aligned, *textwrap.wrap(table.note, _WIDTH)])


def text(found: Findings) -> str:
    def wrapped(paragraphs: Iterable[str]) -> str:
        # A name from a file must not move the cursor.
        safe = ("".join(c if c.isprintable() else " " for c in each) for each in paragraphs)
        return "\n".join(textwrap.fill(each, _WIDTH, subsequent_indent="  ") for each in safe)

    verdicts = (
        f"{name}: {row['verdict'].upper()}. {row['reason']}" for name, row in _rows(found.verdicts)
    )
    parts = [
        wrapped([title(found), opening(found), *(f"Warning: {each}." for each in found.warnings)]),
        lines(limits(found)),
        *([lines(limits(found, "money"))] if found.dv01 else []),
        wrapped(["Verdict", *verdicts]),
        *(lines(table(found)) for table in (breaches, tests, scores, term_structure, margins)),
        wrapped(f"{key}: {value}" for key, value in provenance(found).items()),
    ]
    return "\n\n".join(parts)
