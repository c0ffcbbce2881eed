"""What a backtest says of a model, in plain words."""

from typing import Any, cast

import pandas as pd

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


def _findings(row: "pd.Series[Any]", moves: str, strict: float) -> list[tuple[str, str]]:
    """For one horizon and side: each verdict that a test points to, with its reason."""
    found = []
    count = f"{moves} passed their limit {row['breaches']} times"
    count += f", against {row['expected']:.1f} expected"
    many, kupiec = row["breaches"] > row["expected"], row["kupiec_pvalue"]
    if many and kupiec <= _LEVEL:
        found.append(("fails" if kupiec <= strict else "watch", count))
    elif kupiec <= _LEVEL:
        found.append(("too wide" if kupiec <= strict else "holds", count))
    elif row["christoffersen_pvalue"] <= _LEVEL and row["breaches"] > 1:
        found.append(("watch", f"the breaches of {moves} came in clusters"))
    if (shortfall := row["acerbi_szekely_pvalue"]) <= _LEVEL:
        reason = f"the worst {moves} were larger than the expected shortfall"
        found.append(("fails" if shortfall <= strict else "watch", reason))
    if row["zone"] != "green":
        reason = (
            f"{moves} are in the {row['zone']} zone, with {row['recent_breaches']} breaches in the "
            f"last {min(row['n'], DAYS)}"
        )
        found.append(("fails" if row["zone"] == "red" else "watch", reason))
    return found


_OPENINGS = {
    "fails": "The limits were too low.",
    "watch": "The limits were not shown to be too low, but there are warning signs.",
    "too wide": "The limits held, and were wider than they needed to be.",
    "holds": "The limits held.",
}


def of(model: str, tests: pd.DataFrame, status: pd.DataFrame, step: str) -> tuple[str, str]:
    """A model fails on a red light, or on a test that rejects even allowing for their number."""
    problem = trouble(model, status)
    if model not in tests.index:
        return "untested", f"It could not be tested: {problem}."
    own = cast(pd.DataFrame, tests.loc[model])
    strict, found = _LEVEL / (2 * len(own)), []
    for key, row in own.iterrows():
        horizon, side = cast(tuple[int, str], key)
        found += _findings(row, f"{horizon}-{step} {side}s", strict)
    if problem:
        found.append(("watch", problem))
    verdict = next((name for name in _OPENINGS if name in dict(found)), "holds")
    reasons = [reason for name in _OPENINGS for kind, reason in found if kind == name]
    if not reasons:
        breaches, expected = own["breaches"].sum(), own["expected"].sum()
        reasons = [f"there were {breaches} breaches in all, against {expected:.1f} expected"]
    shapes = own["berkowitz_pvalue"].groupby("horizon").first()
    if poor := [f"{each}-{step}" for each in shapes.index[shapes <= _LEVEL / len(shapes)]]:
        reasons.append(f"the distribution as a whole does not fit the {' and '.join(poor)} moves")
    if own["n"].max() < DAYS:
        reasons.append(f"with only {own['n'].max()} moves, the tests can miss a poor model")
    sentences = (f"{reason[0].upper()}{reason[1:]}." for reason in reasons)
    return verdict, " ".join([_OPENINGS[verdict], *sentences])
