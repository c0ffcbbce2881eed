"""The tables in a JSON document, found by its shape."""

import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from ratevol.core.errors import DataError
from ratevol.io.advice import quoted
from ratevol.io.cells import form_of
from ratevol.io.dates import date_form
from ratevol.io.layout import DATE, NUMBER, kinds
from ratevol.io.table import Table

Record: TypeAlias = dict[str, str]  # numbers stay as they are written

VALUE_LIMIT = 10_000_000
_DEPTH_LIMIT = 30
_SPACE = re.compile(r"\s*")


def _check_values(count: int) -> None:
    if count > VALUE_LIMIT:
        raise DataError(f"the JSON is too large: it is past the limit of {VALUE_LIMIT:,} values")


def _by_date(keys: Iterable[str]) -> bool:
    return date_form(form_of(next(iter(keys), "")[:100])) is not None


def _fields(node: dict[str, Any], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """The texts of an object and of those within it; {"a": {"v": 1}} is taken as {"a": 1}."""
    if depth > _DEPTH_LIMIT:
        raise RecursionError
    for key, value in node.items():
        name = prefix if prefix and key == "v" else f"{prefix[-200:]} {key}".lstrip()
        if isinstance(value, str):
            yield name, value
        elif isinstance(value, dict) and not _by_date(value):
            yield from _fields(value, name, depth + 1)


def _listed(node: dict[str, Any]) -> Iterator[tuple[str, Iterable[Record]]]:
    """Tables that are lists of rows with a list of names beside them, or else lists of columns."""
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    by_length: dict[int, dict[str, Any]] = defaultdict(dict)
    for key, cells in lists.items():
        if isinstance(cells[0], str | None):
            by_length[len(cells)][key] = cells
    matrices = {key: rows for key, rows in lists.items() if isinstance(rows[0], list)}
    for key, rows in matrices.items():
        beside = [names for k, names in by_length[len(rows[0])].items() if k != "index"]
        names = map(str, beside[0] if beside else range(len(rows[0])))
        index = {"date": lists["index"]} if "index" in lists else {}  # as pandas writes it
        yield key, _zipped(index | dict(zip(names, zip(*rows, strict=True), strict=True)))
    for columns in () if matrices else by_length.values():
        yield next(iter(columns)), _zipped(columns)


def _keyed(node: dict[str, Any]) -> Iterator[tuple[str, Iterable[Record]]]:
    """The table whose columns are objects keyed by date, or by row from 0."""
    keyed = {k: v for k, v in node.items() if isinstance(v, dict) and ("0" in v or _by_date(v))}
    rows: dict[str, Record] = defaultdict(dict)
    for key, cells in keyed.items():
        for label, cell in cells.items():
            fields = cell if len(keyed) == 1 and isinstance(cell, dict) else {key: cell}
            rows[label].update(_fields(fields if "0" in cells else {"date": label} | fields))
    yield next(iter(keyed), ""), rows.values()


def _zipped(columns: dict[str, Any]) -> Iterator[Record]:
    rows = zip(*columns.values(), strict=True)
    return (dict(_fields(dict(zip(columns, row, strict=True)))) for row in rows)


def _records(node: Any, path: str, labels: Record, depth: int = 0) -> Iterator[tuple[str, Record]]:
    """Each record, under its table's name, with the fields of the list items that enclose it."""
    if depth > _DEPTH_LIMIT:
        raise RecursionError
    if isinstance(node, dict) and any(isinstance(v, dict | list) for v in node.values()):
        for key, rows in itertools.chain(_listed(node), _keyed(node)):
            yield from ((f"{path} {key}", labels | row) for row in rows)
        for key, child in node.items():
            yield from _records(child, f"{path[-200:]} {key}", labels, depth + 1)
    for item in node if isinstance(node, list) else ():
        own = dict(_fields(item)) if isinstance(item, dict) else {}
        if own and (not labels or {DATE, NUMBER} & set(kinds(list(own.values())))):  # no footnote
            yield path, labels | own
        inherited = dict(itertools.islice((labels | own).items(), 40)) if node[1:2] else labels
        yield from _records(item, path + " list" * isinstance(item, list), inherited, depth + 1)


def _observation(dimensions: list[Any], places: Iterable[Any], value: Any) -> tuple[str, Record]:
    """A cell of a statistical cube, with the code and the name of its place on each axis."""
    record = {}
    for dimension, place in zip(dimensions, places, strict=True):
        entry = dimension["values"][int(place)]
        record[dimension["id"]] = code = entry.get("id") or entry["value"]
        if entry.get("name") and not _by_date([code]):
            name = dimension.get("name") or dimension["id"]
            record[f"{name} name" if name in record else name] = entry["name"]
    return "", dict(_fields(record | {"OBS_VALUE": value}))


def _sdmx(message: dict[str, Any]) -> Iterator[tuple[str, Record]]:
    structures = message.get("structures") or [message["structure"]]
    for data in (each for each in message["dataSets"] if each.get("action") != "Delete"):
        levels = structures[int(data.get("structure") or 0)]["dimensions"]
        shared, *varying = (
            levels.get(level) or [] for level in ("dataSet", "series", "observation")
        )
        dimensions = shared + varying[0] + varying[1]
        for key, series in (data.get("series") or {"": data}).items():
            for at, value in (series.get("observations") or {}).items():
                places = [0] * len(shared) + f"{key}:{at}".strip(":").split(":")
                yield _observation(dimensions, places, (value or [None])[0])


def _json_stat(cube: dict[str, Any]) -> Iterator[tuple[str, Record]]:
    dimensions = []
    for name in cube.get("id") or cube["dimension"]["id"]:
        category = cube["dimension"][name]["category"]
        codes = category.get("index") or list(category["label"])
        codes = sorted(codes, key=lambda c: int(codes[c])) if isinstance(codes, dict) else codes
        values = [{"id": code, "name": category.get("label", {}).get(code)} for code in codes]
        dimensions.append(
            {"id": name, "name": cube["dimension"][name].get("label"), "values": values}
        )
    shape, values = [len(dimension["values"]) for dimension in dimensions], cube["value"]
    for at, value in values.items() if isinstance(values, dict) else enumerate(values):
        yield _observation(dimensions, np.unravel_index(int(at), shape), value)


def _parsed(text: str) -> Any:
    """The document, or a list of them if there is one on each line."""
    _check_values(sum(map(text.count, ",[{")))
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    text, documents, end = text.replace("\\u0000", "\\ufffd").strip(), [], 0
    while end < len(text):
        document, end = decoder.raw_decode(text, end)
        documents.append(document)
        end = _SPACE.match(text, end).end()  # type: ignore[union-attr]
    return documents if documents[1:] else documents[0]


def tables(text: str) -> dict[str, Table]:
    found: dict[str, list[Record]] = defaultdict(list)
    try:
        document = _parsed(text)
        top = document if isinstance(document, dict) else {}
        inner: Any = next((top[k] for k in ("data", "dataset") if isinstance(top.get(k), dict)), {})
        if "dataSets" in (message := top | inner):
            records = _sdmx(message)
        elif "dimension" in message and "value" in message:
            records = _json_stat(message)
        else:
            records = _records({"": document}, "", {})
        count = 0
        for path, record in records:
            found[path.strip()].append(record)
            _check_values(count := count + len(record))
        described = [(name.split(), text) for name, text in _fields(top)]
    except DataError:
        raise
    except RecursionError:
        raise DataError(f"the JSON is nested more than {_DEPTH_LIMIT} deep") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise DataError(f"the JSON is damaged or incomplete: {quoted(error)}") from None
    legend = defaultdict(list)
    for words, text in described:
        if words[1:] and words[-1] in ("label", "description", "name", "title"):
            legend[words[-2]].append(text)
    made = {}
    for path, rows in found.items():
        names = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
        _check_values(len(rows) * len(names))
        columns = [np.array([row.get(name, "") for row in rows], dtype=object) for name in names]
        if names[1:]:
            made[path] = Table.named(names, columns, legend)
    return made
