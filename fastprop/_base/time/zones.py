"""Time zones, for what people read. Files and results stay in UTC."""

import datetime as dt
import re
import zoneinfo
from typing import Any

from dateutil import tz

from fastprop._base.checks import shown
from fastprop._base.errors import InputError


class _Local(tz.tzlocal):
    def __str__(self) -> str:
        return "local"


def time_zone_of(zone: Any) -> dt.tzinfo:
    """From a name in the IANA database, an offset such as +05:30, or "local"."""
    if isinstance(zone, dt.tzinfo):
        return zone
    name = str(zone).strip()
    if name.lower() in ("utc", "z", "local"):
        return _Local() if name.lower() == "local" else dt.UTC
    if offset := re.fullmatch(r"(?i:UTC)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        ahead = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return dt.timezone(ahead if offset[1] == "+" else -ahead)
    known = {key.lower(): key for key in zoneinfo.available_timezones()}
    if name.lower() not in known:
        raise InputError(
            f"time_zone is {shown(zone)}; give a name such as Europe/Berlin, an offset such as "
            "+05:30, or local. On Windows, names need pip install tzdata."
        )
    return zoneinfo.ZoneInfo(known[name.lower()])
