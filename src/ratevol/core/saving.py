"""The saved format: a model, its data and its estimate as JSON. See docs/saved-format.md."""

import dataclasses
import hashlib
import json
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratevol._kernels.types import Array
from ratevol.core import checks
from ratevol.core.data import dates, zones
from ratevol.core.data.inputs import Quotes
from ratevol.core.data.regressors import Regressors
from ratevol.core.data.sample import Sample
from ratevol.core.errors import FormatError
from ratevol.core.estimation.estimate import Estimate
from ratevol.core.spec import Spec

FORMAT = "ratevol"
VERSION = 1
MAX_BYTES = 256 * 2**20
# Lists and objects take far more time and memory than their text, and no model needs many.
MAX_PARTS = 200_000
_INDEX_KINDS = ("dates", "periods", "labels")
_ISO = re.compile(r"\d{4}(-\d\d(-\d\d(T[\d:.]+)?)?)?")
_NOT_FINITE = ("nan", "inf", "-inf")
# A file's key for each field of an estimate; it calls the warnings "doubts".
_ESTIMATE_KEYS = {
    f.name.replace("warnings", "doubts"): f.name for f in dataclasses.fields(Estimate)
}


def _numbers(values: Array) -> list[Any]:
    flat: list[float] = values.ravel().tolist()
    if np.isfinite(values).all():
        return flat
    return [value if math.isfinite(value) else str(value) for value in flat]


def encode(value: Any) -> Any:
    """`value` as JSON. Whatever JSON lacks becomes an object whose "type" says what it is."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "number", "value": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        return {"type": "array", "shape": list(value.shape), "values": _numbers(value)}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if isinstance(value, Mapping):
        return {"type": "mapping", "items": _each(value)}
    if isinstance(value, Spec) and Spec._classes.get(type(value).__name__) is type(value):
        return {"type": "spec", "class": type(value).__name__, "options": _each(value._options())}
    if isinstance(value, Estimate):
        fields = {key: getattr(value, name) for key, name in _ESTIMATE_KEYS.items()}
        return {"type": "estimate", "fields": _each(fields)}
    raise TypeError(f"a {type(value).__name__} cannot be saved")


def _each(items: Mapping[str, Any]) -> dict[str, Any]:
    return {name: encode(item) for name, item in items.items()}


def decode(value: Any, spec_class: Callable[[str], type[Spec]]) -> Any:
    """Undo `encode`; lists come back as tuples."""
    if isinstance(value, list):
        if len(value) > MAX_PARTS:
            raise ValueError("a list is too long")
        plain = {list, dict}.isdisjoint(map(type, value))
        return tuple(value if plain else (decode(item, spec_class) for item in value))
    if not isinstance(value, dict):
        return value

    def each(key: str) -> dict[str, Any]:
        return {name: decode(item, spec_class) for name, item in value[key].items()}

    match value["type"]:
        case "number" if value["value"] in _NOT_FINITE:
            return float(value["value"])
        case "array" if None not in value["values"]:
            return np.array(value["values"], dtype=np.float64).reshape(value["shape"])
        case "mapping":
            return each("items")
        case "spec":
            options = each("options")
            if isinstance(options.get("meetings"), str):  # a model would take it for a file to read
                raise ValueError("its meetings are not a list of dates")
            return spec_class(value["class"])(**options)
        case "estimate":
            return Estimate(**{_ESTIMATE_KEYS[key]: item for key, item in each("fields").items()})
    raise ValueError(f"a value of type {value['type']!r:.40} is unknown or damaged")


def _encode_index(index: "pd.Index[Any] | None") -> dict[str, Any] | None:
    if index is None:
        return None
    common = {"name": None if index.name is None else str(index.name)}
    if isinstance(index, pd.PeriodIndex):
        starts = np.datetime_as_string(dates.stamps(index).to_numpy(), unit="auto").tolist()
        return {"kind": "periods", **common, "freq": index.freqstr, "values": starts}
    if isinstance(index, pd.DatetimeIndex):
        zone = None if index.tz is None else zones.name_of(index)
        stamps = (index if zone is None else index.tz_convert(None)).to_numpy()
        text = np.datetime_as_string(stamps, unit="auto").tolist()
        return {"kind": "dates", **common, "zone": zone, "unit": index.unit, "values": text}
    plain = index.dtype.kind in "iuf" and not index.hasnans and np.isfinite(index).all()
    return {
        "kind": "labels",
        **common,
        "values": index.tolist() if plain else list(map(str, index)),
    }


def _decode_index(saved: dict[str, Any] | None) -> "pd.Index[Any] | None":
    if saved is None:
        return None
    kind, values = checks.choice("the index", saved["kind"], _INDEX_KINDS), saved["values"]
    name, types = _text(saved["name"]), set(map(type, values))
    if not isinstance(values, list) or not (types == {str} or types <= {int, float}):
        raise ValueError("its labels are neither all text nor all numbers")
    if kind == "labels":
        return pd.Index(values, name=name)
    if kind == "periods":
        unit = dates.unit_for(saved["freq"])
    else:
        unit = checks.choice("the unit of the dates", saved["unit"], ("s", "ms", "us", "ns"))
    if types != {str} or not _ISO.fullmatch(min(values)) or not _ISO.fullmatch(max(values)):
        raise ValueError("its dates are not ISO 8601 text")
    ticks = np.array(values, dtype=f"M8[{unit}]")
    if unit == "ns" and (ticks.astype("M8[D]") != np.array(values, "M8[s]").astype("M8[D]")).any():
        raise ValueError("its dates are beyond the range of their unit")
    if kind == "periods":
        fine = pd.PeriodIndex.from_ordinals(ticks.view(np.int64), freq=unit, name=name)
        return fine.asfreq(saved["freq"], "S")
    stamps = pd.DatetimeIndex(ticks, name=name)
    if saved["zone"] is None:
        return stamps
    return stamps.tz_localize("UTC").tz_convert(zones.zone_of(saved["zone"]))


def _text(value: object) -> str | None:
    if value is not None and not isinstance(value, str):
        raise ValueError("a name is not text")
    return value


def _encode_regressors(regressors: Regressors) -> dict[str, list[float]]:
    return dict(zip(regressors.names, regressors.values.T.tolist(), strict=True))


def decode_sample(saved: dict[str, Any]) -> Sample:
    """The saved data: checked as new data are, but with every row and label as it was stored."""
    index = _decode_index(saved["index"])
    rates = Quotes.of(np.array(saved["rates"], dtype=np.float64)).values
    if index is not None and len(index) != len(rates):
        raise ValueError(f"it has {len(index)} labels for {len(rates)} rates")
    if index is not None and dates.is_dated(index):
        dates.check_order(index)
    x, variance_x = (
        pd.DataFrame(saved[key]) if saved[key] else None for key in ("x", "variance_x")
    )
    dt = None if saved["dt"] is None else checks.number("dt", saved["dt"], above=0)
    sample = Sample.of_quotes(Quotes(rates, index, _text(saved["name"])), x, variance_x, dt)
    added = checks.whole("added", saved.get("added", 0), most=len(rates))
    return dataclasses.replace(sample, added=added)


def parts(content: bytes) -> int:
    """At least the number of lists, objects and keys in a JSON text."""
    keys = (b'":', b" :", b"\t:", b"\n:", b"\r:")  # and not the colons of a time of day
    return sum(map(content.count, (b"[", b"{", *keys)))


def checksum(document: Mapping[str, Any]) -> str:
    """Of all that a file says, however it is laid out."""
    text = json.dumps([document[key] for key in ("model", "estimate", "data")])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def document_of(model: Spec, sample: Sample, estimate: Estimate) -> dict[str, Any]:
    document = {
        "model": encode(model),
        "estimate": encode(estimate),
        "data": {
            "name": sample.name,
            "dt": sample.given_dt,
            "index": _encode_index(sample.index),
            "rates": sample.rates.tolist(),
            "x": _encode_regressors(sample.x),
            "variance_x": _encode_regressors(sample.variance_x),
            **({"added": sample.added} if sample.added else {}),
        },
    }
    try:
        decode_sample(document["data"])
    except ValueError as error:
        raise FormatError(f"this result could not be opened again: {error}") from error
    return document


def to_json(model: Spec, sample: Sample, estimate: Estimate) -> bytes:
    return dump(document_of(model, sample, estimate))


def dump(document: Mapping[str, Any]) -> bytes:
    """A file, from its "model", "estimate" and "data"."""
    whole = {"format": FORMAT, "version": VERSION, **document, "checksum": checksum(document)}
    content = json.dumps(whole, allow_nan=False).encode() + b"\n"
    if len(content) > MAX_BYTES or parts(content) > MAX_PARTS:
        raise FormatError(
            f"this result is too large: a saved model may take {MAX_BYTES >> 20} MiB, in "
            f"{MAX_PARTS:,} lists and objects; save one with a shorter history"
        )
    return content
