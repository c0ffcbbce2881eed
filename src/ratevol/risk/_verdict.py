"""What a backtest says of a model, in plain words."""

from collections.abc import Iterator
from typing import Any, cast

import pandas as pd

from ratevol.core.data import dates
from ratevol.risk._traffic_light import DAYS

_LEVEL = 0.05
_STEPS = {365: "day", 252: "day", 52: "week", 12: "month", 4: "quarter", 1: "year"}


def step_name(dt: float | None) -> str:
    return _STEPS.get(round(1 / dt) if dt else 0, "step")


def trouble(model: str, status: pd.DataFrame) -> str:
    """How many of a model's fits went wrong, and the first reason; empty if none did."""
    own = status[status["model"] == model]
    bad = own[own["status"] != "ok"]
    if bad.empty:
        return ""
    failed = bad[bad["status"] == "failed"]
    kind, worst = ("were doubtful", bad) if failed.empty else ("failed", failed)
    reason = worst["message"].iloc[0]
    return f"{len(worst):,} of {len(own):,} fits in the backtest {kind} ({reason})"


_OPENINGS = {
    "fails": "The limits were too low.",
    "watch": "The limits were not shown to be too low, but there are warning signs.",
    "too wide": "The limits held, and were wider than they needed to be.",
    "holds": "The limits held.",
}
_SENTENCES = {
    "many": "There were too many breaches in {}",
    "shortfall": "The worst moves passed the expected shortfall in {}",
    "red": "The traffic light is red for {}",
    "amber": "The traffic light is amber for {}",
    "clusters": "Breaches came in clusters in {}",
    "few": "There were few breaches in {}",
    "shape": "The forecast distribution as a whole does not fit {}",
}


def _findings(row: "pd.Series[Any]", moves: str, strict: float) -> Iterator[tuple[str, str, str]]:
    """For one horizon and side: a verdict that a test points to, its sentence, and the subject."""
    counted = f"{moves} ({row['breaches']}, against {row['expected']:.1f} expected)"
    worst = f"{moves} (most of all from {dates.show(row['worst'])})"
    kupiec, shortfall = row["kupiec_pvalue"], row["acerbi_szekely_pvalue"]
    if kupiec <= _LEVEL and row["breaches"] > row["expected"]:
        yield "fails" if kupiec <= strict else "watch", "many", counted
    elif kupiec <= _LEVEL:
        yield "too wide" if kupiec <= strict else "holds", "few", counted
    elif row["christoffersen_pvalue"] <= _LEVEL and row["christoffersen"] > 2 * row["kupiec"]:
        yield "watch", "clusters", moves
    if shortfall <= _LEVEL:
        yield "fails" if shortfall <= strict else "watch", "shortfall", worst
    if row["zone"] != "green":
        yield "fails" if row["zone"] == "red" else "watch", row["zone"], moves


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def of(model: str, tests: pd.DataFrame, status: pd.DataFrame, step: str) -> tuple[str, str]:
    """A model fails on a red light, or on a test that rejects even allowing for their number."""
    problem = trouble(model, status)
    if model not in tests.index.unique("model"):
        return "untested", f"It could not be tested: {problem}."
    own = tests[tests.index.get_level_values("model") == model]
    strict = _LEVEL / (2 * len(own))
    found: list[tuple[str, str, str]] = []
    for key, row in own.iterrows():
        _, horizon, side = cast(tuple[str, int, str], key)
        found += _findings(row, f"{horizon}-{step} {side}s", strict)
        if side == "rise" and row["berkowitz_pvalue"] <= 2 * _LEVEL / len(own):
            found.append(("holds", "shape", f"{horizon}-{step} moves"))
    verdicts = {"watch" if problem else "holds", *(each[0] for each in found)}
    verdict = next(name for name in _OPENINGS if name in verdicts)
    reasons = [
        sentence.format(_listed(subjects))
        for kind, sentence in _SENTENCES.items()
        if (subjects := [subject for _, each, subject in found if each == kind])
    ]
    if verdict == "holds":
        breaches, expected = own["breaches"].sum(), own["expected"].sum()
        reasons.insert(0, f"Breaches in all: {breaches}, against {expected:.1f} expected")
    if problem:
        reasons.append(problem)
    if own["n"].max() < DAYS:
        reasons.append(f"With only {own['n'].max()} moves, the tests can miss a poor model")
    return verdict, " ".join([_OPENINGS[verdict], *(f"{reason}." for reason in reasons)])
