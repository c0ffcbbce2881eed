"""Checks of options and arguments, so that every refusal reads alike."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

T = TypeVar("T")


def suggest(word: object, known: Iterable[object]) -> str:
    """A hint to end a message with, if `word` looks like a slip for something known."""
    close = difflib.get_close_matches(str(word), [str(item) for item in known], n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def choice(name: str, value: T, allowed: Collection[Any]) -> T:
    if not (value is None or isinstance(value, str | Integral)) or value not in allowed:
        listed = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {listed}, not {value!r}{suggest(value, allowed)}")
    return value


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def whole(name: str, value: Any, least: int = 0, most: int | None = None) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    least: float = -math.inf,
    below: float = math.inf,
    most: float = math.inf,
) -> float:
    """A finite number within the limits given; `above` and `below` are strict."""
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_real and above < value < below and least <= value <= most):
        limits = {"above": above, "of at least": least, "below": below, "of at most": most}
        span = " and".join(f" {word} {at:g}" for word, at in limits.items() if math.isfinite(at))
        raise ValueError(f"{name} must be a finite number{span}, not {value!r}")
    return float(value)


def horizons(values: Any) -> list[int]:
    """One or several, in steps."""
    if not (listed := np.atleast_1d(values).tolist()):
        raise ValueError("horizons is empty")
    return [whole("a horizon", value, least=1) for value in listed]


def probabilities(name: str, values: Any) -> list[float]:
    return [number(name, value, above=0, below=1) for value in np.atleast_1d(values).tolist()]


def word_or_number(name: str, value: Any, words: Collection[str], **limits: float) -> str | float:
    if not isinstance(value, str):
        return number(name, value, **limits)
    if value not in words:
        listed = ", ".join(map(repr, words))
        raise ValueError(
            f"{name} must be {listed} or a number, not {value!r}{suggest(value, words)}"
        )
    return value
