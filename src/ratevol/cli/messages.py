"""Errors and warnings as one line each, with the library's options rewritten as flags."""

import ast
import re
import shlex
import sys

from ratevol.cli import reading

PATH_OPTIONS = ("rate_floor", "rate_cap", "mean_reversion", "long_run_rate")
_OTHERS = ("drift", "shift", "tick", "dt", "dist", "refit", "window", "unit")
_FLAGS = "|".join([*reading.OPTIONS, *PATH_OPTIONS, *_OTHERS])
_VALUE = r"""'[^']*'|"[^"]*"|\{[^}]*\}|\[[^\]]*\]|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|True|False"""
# A model's own text, such as GARCH(dist='t'), is matched first so that it stays as it is.
_OPTION = re.compile(rf"\b[A-Z]\w*\((?:[^()]|\([^()]*\))*\)|\b({_FLAGS})=({_VALUE})?")
# Options of the reader that go together lose the comma between them, so that they can be pasted.
_READING = "|".join(reading.OPTIONS)
_JOINED = re.compile(rf"\b((?:{_READING})=(?:{_VALUE})), (?=(?:{_READING})=)")


def _as_flag(match: re.Match[str]) -> str:
    name, text = match.groups()
    if name is None:
        return match[0]
    flag = "--" + name.replace("_", "-")
    try:
        value = ast.literal_eval(text or "")
    except (ValueError, SyntaxError):
        return f"{flag} {text}" if text else flag
    if name == "dayfirst":
        return flag if value else "--monthfirst"
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    words = map(str, value if isinstance(value, list) else [value])
    return " ".join(f"{flag}{'=' if w.startswith('-') else ' '}{shlex.quote(w)}" for w in words)


def say(kind: str, message: str, *, as_flags: bool = True) -> None:
    if as_flags:
        message = message.replace("on_slip='allow'", "--force")
        message = re.sub(r"read_rates\(([^()]*)\)", r"\1", message)
        message = _OPTION.sub(_as_flag, _JOINED.sub(r"\1 ", message))
    line = "".join(c if c.isprintable() else " " for c in message)
    print(f"ratevol: {kind}: {line}", file=sys.stderr)


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__
