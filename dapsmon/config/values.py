"""The values that a flag and a key share. A parser's ValueError reads on from the value."""

import datetime
import re
from typing import get_args

from dapsmon.errors import InputError
from dapsmon.settings import Method, Settings, Site
from dapsmon.textfiles.dates import date_readings

RANGES = {
    "alpha": (0.1, 100),  # outside these nearly every sample would fail, or none could
    "range_sigma_ft": (0, 10_000),
    "azimuth_sigma_deg": (0, 10),
    "time_sigma_s": (0, 10),
    "max_range_nm": (1, 11_000),
    "max_aircraft": (1, 50_000),
}
_SITE_PARTS = (("latitude", -90, 90), ("longitude", -180, 180), ("height in metres", -500, 9000))
_SITE_FORM = "should be LAT,LON or LAT,LON,METRES, in decimal degrees with a point, north and east positive"
_YEARS = (1990, 2099)


def parse_number(name: str, given: object) -> float:
    try:
        number = float(str(given).replace(",", ".") if name == "alpha" else str(given))
    except ValueError:
        raise ValueError("should be a number") from None
    low, high = RANGES[name]
    if not low <= number <= high:
        raise ValueError(f"should be from {low:g} to {high:g}")
    return number


def parse_site(given: object) -> Site:
    """From "LAT,LON[,METRES]", a list of the same, or a table with lat, lon and height_m."""
    if isinstance(given, str):
        # 41,3 2,1 has two decimal commas, and must not pass as three numbers.
        if re.search(r"\d,\d", given) and re.search(r"\d,\s+\d", given) and "." not in given:
            raise ValueError(_SITE_FORM)
        given = given.replace("−", "-").split(",")
    elif isinstance(given, dict):
        table = {key.lower(): value for key, value in given.items()}
        if unknown := table.keys() - {"lat", "lon", "height_m"}:
            raise ValueError(f"has the unknown key {min(unknown)!r}; its keys are lat, lon and height_m")
        given = [table.get("lat"), table.get("lon"), table.get("height_m", 0)]
    if not isinstance(given, list) or len(given) not in (2, 3):
        raise ValueError(_SITE_FORM)
    try:
        numbers = [float(str(part)) for part in given]
    except ValueError:
        raise ValueError(_SITE_FORM) from None
    for number, (part, low, high) in zip(numbers, _SITE_PARTS, strict=False):
        if not low <= number <= high:
            raise ValueError(f"the {part} should be from {low} to {high}")
    return Site(*numbers)


def parse_date(given: object) -> datetime.date:
    if isinstance(given, datetime.date):
        given = given.isoformat()[:10]
    readings = {date for date in date_readings(str(given)) or () if date}
    if len(readings) != 1:
        doubt = "may be day/month or month/day; it " if readings else ""
        raise ValueError(f"{doubt}should be a date as YYYY-MM-DD")
    date = readings.pop()
    if not _YEARS[0] <= date.year <= _YEARS[1]:
        raise ValueError("should be in the years {} to {}".format(*_YEARS))
    return date


def check_settings(settings: Settings) -> None:
    """For settings made in Python, which no flag or file has checked."""
    for name, value in vars(settings).items():
        try:
            if name in RANGES:
                parse_number(name, value)
            elif name == "site" and value is not None:
                if not isinstance(value, Site):
                    raise ValueError("should be a Site")
                parse_site(vars(value))
            elif name == "date" and value is not None and parse_date(value) != value:
                raise ValueError("should be a datetime.date")
            elif name == "method" and value not in get_args(Method):
                raise ValueError(f"should be {' or '.join(get_args(Method))}")
        except ValueError as error:
            raise InputError(f"{name} = {value!r}: {error}") from None
