"""Dates as people spell them."""

import datetime
import math
import re

from dapsmon.units import SECONDS_PER_DAY

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_SUFFIX = re.compile(
    r"\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:([-+−])(\d\d?):?([0-5]\d)?)?", re.IGNORECASE
)


def date_readings(text: str) -> tuple[datetime.date | None, datetime.date | None] | None:
    """What a date means to those who put the day first, and to those who put the month first.

    The two are equal if the spelling leaves no doubt. The result is None if neither could read it.
    """
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.strip().lower()))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[^\W\d]+", text)
    if len(parts) != 3 or max(map(len, parts)) > 9:
        return None
    one, two, three = parts
    if len(one) == 4 and one.isdigit():
        day_first = month_first = _date(one, two, three)
    elif not one.isdigit():
        day_first = month_first = _date(three, one, two)
    elif not two.isdigit() or "." in text:  # nobody writes month.day.year
        day_first = month_first = _date(three, two, one)
    elif len(three) == 2 and "/" not in text:  # 24-05-06 may also start with the year
        return None
    else:
        day_first, month_first = _date(three, two, one), _date(three, one, two)
    return (day_first, month_first) if day_first or month_first else None


def _date(year: str, month: str, day: str) -> datetime.date | None:
    named = [number for number, name in enumerate(_MONTHS, 1) if len(month) >= 3 and name.startswith(month)]
    try:
        century = {2: 2000 if int(year) < 70 else 1900, 4: 0}[len(year)]
        return datetime.date(century + int(year), named[0] if named else int(month), int(day))
    except (KeyError, ValueError):
        return None


def half_day_and_zone(text: str) -> tuple[float, float] | None:
    """What follows a clock reading, in seconds: 0 for AM, 12 h for PM or else NaN; and the zone's offset."""
    match = _SUFFIX.fullmatch(text)
    if not match or int(match[3] or 0) > 14:
        return None
    half_day = {"a": 0.0, "p": SECONDS_PER_DAY / 2, "": math.nan}[(match[1] or "").lower()]
    return half_day, (int(match[3] or 0) * 3600 + int(match[4] or 0) * 60) * (1 if match[2] == "+" else -1)
