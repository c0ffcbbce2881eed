"""Time zones as text that any machine can read back."""

import datetime
import re
import zoneinfo
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from ratevol.core.errors import FormatError

_OFFSET = re.compile(r"(?:UTC)?([-+])(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_KEY = re.compile(r"(?!dateutil)[A-Za-z][\w+-]*(?:/[\w+-]+){0,2}")


def name_of(index: pd.DatetimeIndex) -> str:
    """An IANA name or a fixed offset, under which these dates read the same on the clock."""
    clock = index.tz_localize(None)
    for name in _candidates(index):
        with suppress(ValueError, LookupError, OSError):
            if index.tz_convert(zone_of(name)).tz_localize(None).equals(clock):
                return name
    raise FormatError(
        f"the time zone {index.tz} has no name, so it cannot be saved; fit the model to "
        "rates.tz_convert(name), or to rates.tz_localize(None)"
    )


def zone_of(name: str) -> str | datetime.tzinfo:
    """Undo `name_of`. Release 0.1.0 wrote a zone as it printed, which is read too."""
    name = _from_repr(name)
    if found := _OFFSET.fullmatch(name):
        hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        offset = datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        return datetime.timezone(-offset if found[1] == "-" else offset)
    if not (_KEY.fullmatch(name) or name == "tzlocal()"):
        raise ValueError(f"{name!r:.60} is not a time zone")
    return name


def _from_repr(text: str) -> str:
    if found := re.fullmatch(r"tzoffset\(.*, (-?\d+)\)|pytz\.FixedOffset\((-?\d+)\)", text):
        return _fixed(datetime.timedelta(seconds=int(found[1] or 0), minutes=int(found[2] or 0)))
    if found := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", text):
        return found[1]
    return "UTC" if text == "tzutc()" else text


def _fixed(offset: datetime.timedelta) -> str:
    return str(datetime.timezone(offset))


def _candidates(index: pd.DatetimeIndex) -> Iterator[str]:
    zone = index.tz
    assert zone is not None
    # The label of a fixed offset may be anything, even the name of a zone with summer time.
    if not isinstance(zone, datetime.timezone) and str(zone) != "tzlocal()":
        yield _from_repr(str(zone))
    if (offset := zone.utcoffset(None)) is not None:
        yield _fixed(offset)
    # Any zone that agrees in each season of the last year also dates the forecasts alike.
    last = index[-1].tz_convert("UTC").to_pydatetime(warn=False)
    probes = [last - datetime.timedelta(weeks=weeks) for weeks in range(53)]
    offsets = [moment.astimezone(zone).utcoffset() for moment in probes]
    for name in sorted(zoneinfo.available_timezones() - {"localtime"}):
        other = zoneinfo.ZoneInfo(name)
        if all(
            at.astimezone(other).utcoffset() == by for at, by in zip(probes, offsets, strict=True)
        ):
            yield name
    yield _fixed(offsets[0] or datetime.timedelta())
