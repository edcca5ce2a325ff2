"""What a user can choose about one source's checking."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Method = Literal["calibrated", "classic"]


@dataclass(frozen=True)
class Site:
    """Where a radar or receiver stands, on WGS 84."""

    lat: float
    lon: float
    height_m: float = 0.0


@dataclass(frozen=True)
class Settings:
    method: Method = "calibrated"
    alpha: float = 1.96
    site: Site | None = None
    weather: Path | None = None
    # The day of data whose time stamps carry none. It picks the magnetic model and the weather.
    date: datetime.date | None = None
    subnet_versions: tuple[int, ...] = (3, 4, 5, 6)
    # The classic method takes the sensor's errors as given; the calibrated one starts from them and learns.
    range_sigma_ft: float = 25.0
    azimuth_sigma_deg: float = 0.06
    time_sigma_s: float = 0.1
    # Applies only to a receiver with a site.
    max_range_nm: float = 400.0
    max_aircraft: int = 2000
