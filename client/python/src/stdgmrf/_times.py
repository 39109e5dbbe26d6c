"""Times, time zones and lengths, between pandas' terms and the API's."""

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp
from numpy.typing import NDArray

from ._errors import InvalidArgument

Time = str | datetime.date | np.datetime64
Length = str | datetime.timedelta | np.timedelta64
Integers = NDArray[np.int64]

_SECOND = 1_000_000
_TIME_NAMES = ("time", "timestamp", "datetime", "date")


def as_times(labels: pd.Index) -> pd.DatetimeIndex | None:
    """None if they are not times. Of text only ISO 8601 is read, since 01/02 is ambiguous."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    codes, unique = labels.factorize(use_na_sentinel=False)
    # Arrow's timestamps, and objects. As text they would keep their offset, and lose their zone.
    if all(isinstance(own, datetime.datetime) for own in unique):
        if len({str(own.tzinfo) for own in unique}) == 1:
            return pd.DatetimeIndex(list(unique))[codes]
    texts = pd.Index(unique, dtype=object).map(str)
    if len(texts) == 0 or not texts.str.match(r"\d{4}-\d\d").all():
        return None
    offsets = texts.str.extract(r":\d\d(?:\.\d+)? ?(Z|[+-]\d\d(?::?\d\d)?)$")[0]
    if offsets.isna().any() and offsets.notna().any():
        raise InvalidArgument("only some times have an offset; convert them with pd.to_datetime")
    try:
        return pd.to_datetime(texts, format="ISO8601", utc=offsets.nunique() > 1)[codes]
    except ValueError:
        return None


def find_times(
    fields: dict[Hashable, pd.Index], label: Hashable
) -> tuple[Hashable, pd.DatetimeIndex]:
    """The field with this label, or else the likeliest one that holds times."""
    usual = [own for name in _TIME_NAMES for own in fields if str(own).lower() == name]
    for own in [*usual, *fields] if label is None else [label]:
        if own in fields and not pd.api.types.is_numeric_dtype(fields[own]):
            if (times := as_times(fields[own])) is not None:
                return own, times
    raise InvalidArgument(
        "neither the index nor a column holds times; convert them with pd.to_datetime"
    )


def to_micros(times: pd.DatetimeIndex) -> Integers:
    """Since the epoch. Times without a zone count as UTC."""
    if times.hasnans:
        raise InvalidArgument("a time is missing; drop those rows")
    return np.asarray(times.to_numpy(dtype="datetime64[us]")).astype(np.int64)


def from_micros(micros: Integers, zone: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(micros.astype("datetime64[us]")).tz_localize("UTC").tz_convert(zone)


def timestamp(time: Time | None, zone: str) -> Timestamp | None:
    """A time without a zone is in this one."""
    if time is None:
        return None
    given = pd.Timestamp.now("UTC") if time == "now" else pd.Timestamp(time)
    zoned = given if given.tzinfo else given.tz_localize(zone or "UTC")
    return timestamp_at(int(to_micros(pd.DatetimeIndex([zoned]))[0]))


def time_range(
    zone: str, start: Time | None, end: Time | None, during: str | None, through: str | None
) -> dict[str, Any]:
    """A request's first and last time. `during` and `through` take a whole year, month or day."""
    if (during and (start or end or through)) or (through and end):
        raise InvalidArgument("give during alone, or through in place of end")
    if whole := str(during or through or ""):
        if not re.fullmatch(r"\d{4}(-\d\d){0,2}", whole):
            raise InvalidArgument(f"{whole!r} is not a period such as 2024, 2024-03 or 2024-03-09")
        period = pd.Period(whole)
        # A day starts even where the clocks change at midnight.
        first, following = (
            own.start_time.tz_localize(zone or "UTC", ambiguous=True, nonexistent="shift_forward")
            for own in (period, period + 1)
        )
        start, end = first if during else start, following - pd.Timedelta(microseconds=1)
    return {"first_time": timestamp(start, zone), "last_time": timestamp(end, zone)}


def timestamp_at(micros: int) -> Timestamp:
    return Timestamp(seconds=micros // _SECOND, nanos=micros % _SECOND * 1000)


def zone_name(zone: Any) -> str:
    """As the server takes it: a name of the IANA database, an offset, or empty for UTC."""
    if zone is None or isinstance(zone, str):
        return zone or ""
    if (offset := zone.utcoffset(None)) is not None:
        minutes = int(offset.total_seconds()) // 60
        sign = "-" if minutes < 0 else "+"
        return f"{sign}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}" if minutes else ""
    # Those of zoneinfo and of pytz.
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    raise InvalidArgument(f"the time zone {zone!r} has no name; use one such as Europe/Paris")


def months_or_duration(length: Length) -> tuple[int, Duration | None]:
    """Takes what pd.Timedelta does, and calendar months such as 1mo, 1q or 1y."""
    if isinstance(length, str):
        if calendar := re.fullmatch(r"(\d+)(mo|q|y)", length):
            return int(calendar[1]) * {"mo": 1, "q": 3, "y": 12}[calendar[2]], None
        length = re.sub(r"(?<=\d)[dw]\b", lambda unit: unit[0].upper(), length)
    try:
        # pandas would take a bare number for nanoseconds.
        if isinstance(length, (int, float)) or str(length).isdigit() and int(str(length)) != 0:
            raise ValueError
        parsed = pd.Timedelta(length).to_pytimedelta()
    except ValueError:
        raise InvalidArgument(f"{length!r} is not a length of time, such as 15min or 1mo") from None
    message = Duration()
    message.FromTimedelta(parsed)
    return 0, message
