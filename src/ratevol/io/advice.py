"""Messages whose every suggestion has been tried on the file.

A step that cannot go on raises a `Refusal` with the options that might help. They reach the message
only if the file, read again with them, gives one whole series.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ratevol.core.errors import DataError

Options: TypeAlias = dict[str, Any]

_TRIALS = 30
_OVERRIDES = ("encoding", "sep", "decimal", "dayfirst", "date_format", "header", "date_column")


def as_list(option: Any) -> list[Any]:
    """An option that may be None, one value or several."""
    is_several = isinstance(option, Iterable) and not isinstance(option, str)
    return list(option) if is_several else [] if option is None else [option]


def quoted(cell: object) -> str:
    """A cell as a one-line message should print it."""
    text = " ".join((cell.decode() if isinstance(cell, bytes) else str(cell)).split())
    return repr(text if len(text) <= 80 else text[:77] + "...")


def shortened(names: Sequence[str]) -> list[str]:
    """Long names without the words with which they all begin."""
    places = zip(*(name.split() for name in names if name), strict=False)
    shared = next((i for i, words in enumerate(places) if len(set(words)) > 1), 0)
    return [" ".join(["...", *n.split()[shared:]]) if n and shared > 3 else n for n in names]


def listed(names: Sequence[Any], most: int = 20, show: Callable[[Any], str] = quoted) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(show, names[:most])) + rest


@dataclass(eq=False)
class Refusal(DataError):
    """A cause, and remedies to try in turn. A warning is a refusal that is not raised."""

    cause: str
    remedies: Sequence[Options] = ()
    lead: str = "; pass"
    rivals: bool = False  # only the user can judge between the remedies, so all are offered
    spoils: bool = False  # a reading with this warning is not one whole series

    def __str__(self) -> str:
        return self.cause


@dataclass
class Adviser:
    given: Options
    warnings_with: Callable[[Options], list[Refusal]]  # reads the file, or raises
    trials: int = _TRIALS  # what is left, for all the messages of one reading

    def message(self, error: DataError, hidden_sheets: Callable[[], list[str]]) -> str:
        for name in _OVERRIDES:
            if self.given[name] is not None and not self._fault(self.given | {name: None}, ""):
                return f"{error}; the file can be read without {name}="
        advice = self.advice(error) if isinstance(error, Refusal) else ""
        if not advice and (sheets := hidden_sheets()):
            cause, self.trials = f"{error}; the workbook also hides {listed(sheets)}", _TRIALS
            advice = self.advice(Refusal(cause, [{"sheet": name} for name in sheets]))
        return advice or str(error)

    def advice(self, refusal: Refusal) -> str:
        """The cause with the remedies that work, or nothing if none does."""
        causes, found = self._search(refusal, self.given, refusal.cause)
        ways = [[f"{k}={v!r}" for k, v in way.items() if v is not self.given[k]] for way in found]
        lead = "; pass" if causes[1:] else refusal.lead
        return f"{'; also, '.join(causes)}{lead} {' or '.join(map(', '.join, ways))}" * bool(ways)

    def _fault(self, options: Options, first: str) -> DataError | None:
        """What stands between these options and one whole series, free of the `first` cause."""
        self.trials -= 1
        try:
            warnings = self.warnings_with(options) if self.trials >= 0 else [Refusal(first)]
        except DataError as error:
            return error
        return next((each for each in warnings if each.spoils or each.cause == first), None)

    def _search(self, at: Refusal, base: Options, first: str) -> tuple[list[str], list[Options]]:
        """The causes met on the way from a refusal, and the options that overcome them all."""
        causes, found = [at.cause], []
        for remedy in at.remedies:
            options = base | remedy
            if "where" in remedy:
                options["where"] = {**(base["where"] or {}), **remedy["where"]}
            if "na_values" in remedy:
                marks = [*as_list(base["na_values"]), *remedy["na_values"]]
                options["na_values"] = marks if marks[1:] else marks[0]
            if not (fault := self._fault(options, first)):
                found.append(options)
            elif isinstance(fault, Refusal) and fault.cause not in (first, at.cause):
                # To be asked again for what is already chosen is to have made the wrong choice.
                asked = {name for each in fault.remedies for name in each} - {"where", "na_values"}
                if all(options[name] is None for name in asked):
                    more, ways = self._search(fault, options, first)
                    causes, found = [at.cause, *more] if ways else causes, found + ways
            if found and not at.rivals:
                break
        return causes, found
