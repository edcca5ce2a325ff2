"""What is known of the receiver and of each radar: its kind, site, noise and common errors."""

import math
from typing import Annotated

from dapsmon.kernels import Array, Floats, Row, filled, subkernel
from dapsmon.physics.geometry import Vector
from dapsmon.reference import budget
from dapsmon.reference.sensor.alignment import Alignment
from dapsmon.reference.sensor.common_errors import QUANTITIES, CommonError, RecentFlights
from dapsmon.reference.sensor.refresh import Refresh
from dapsmon.settings import Settings
from dapsmon.traffic.events import MAX_SENSORS, RECEIVER, Event
from dapsmon.units import METRES_PER_FT

# A receiver hears several replies a second. Those this close to a fit's centre share it.
FIT_SERVES_S = 1.0


class PositionNoise(Row):
    """A radar's two axes are range (m²) and azimuth (rad²); a receiver's are time (s²) and position (m²)."""

    variance: Annotated[Floats, 2]  # from one position to the next
    # How much more there is at the kernel's time scale than independent errors would give. It is large
    # for a radar that smooths its plots.
    colour: Annotated[Floats, 2] = filled(1.0)
    fits: float


class SensorSite(Row):
    lat: float = math.nan
    lon: float = math.nan
    height_m: float
    is_assumed: bool  # the user gave it, for what may be another radar
    # Without a place, as at 0° N 0° E.
    sin_lat: float
    cos_lat: float = 1.0
    sin_lon: float
    cos_lon: float = 1.0


class Sensor(Row):
    """The defaults are a radar's."""

    is_radar: bool = True
    least_width_s: float = budget.RADAR_WIDTH_S
    least_gap_s: float = 0.75  # between two positions: no radar turns faster than once a second
    correlation_widths: float = 1.3  # fits this far apart have independent errors
    fit_lead_s: float  # a fit is centred this long after a reply, to serve the next ones too
    clock_share: float  # how far its clock may run off
    code: int
    scan_s: float
    site: SensorSite
    noise: PositionNoise
    alignment: Alignment
    refresh: Refresh
    speed_error_now: CommonError  # of a receiver
    common_errors: Annotated[Array[CommonError], len(QUANTITIES)]
    delays: RecentFlights  # of the registers, in seconds


class Sensors(Row):
    radars: int
    given_site: SensorSite
    by_number: Annotated[Array[Sensor], MAX_SENSORS]


@subkernel
def _place(site: SensorSite, lat: float, lon: float) -> None:
    site.lat, site.lon = lat, lon
    north, east = (0.0, 0.0) if math.isnan(lat) else (math.radians(lat), math.radians(lon))
    site.sin_lat, site.cos_lat = math.sin(north), math.cos(north)
    site.sin_lon, site.cos_lon = math.sin(east), math.cos(east)


@subkernel
def to_earth(sensor: Sensor, vector: Vector) -> Vector:
    """Turn a vector to earth-centred axes. A radar's own are its east, north and up."""
    if not sensor.is_radar:
        return vector
    site, (east, north, up) = sensor.site, vector
    outward = up * site.cos_lat - north * site.sin_lat
    return (
        outward * site.cos_lon - east * site.sin_lon,
        outward * site.sin_lon + east * site.cos_lon,
        up * site.sin_lat + north * site.cos_lat,
    )


def set_up_sensors(sensors: Sensors, settings: Settings) -> None:
    if site := settings.site:
        _place(sensors.given_site, site.lat, site.lon)
        sensors.given_site.height_m = site.height_m
    sensors.given_site.is_assumed = True
    # Noise is learnt by ratios, so it cannot start from zero.
    sensors.by_number["noise"]["variance"] = (
        max(settings.range_sigma_ft * METRES_PER_FT, 1.0) ** 2,
        max(math.radians(settings.azimuth_sigma_deg), 1e-5) ** 2,
    )
    receiver = sensors.by_number[RECEIVER]
    receiver.noise.variance[:] = max(settings.time_sigma_s, 0.01) ** 2, budget.ADSB_POSITION_M**2
    receiver.is_radar, receiver.least_width_s, receiver.correlation_widths = False, budget.ADSB_WIDTH_S, 1.0
    receiver.fit_lead_s, receiver.clock_share = 0.9 * FIT_SERVES_S, budget.RECEIVER_CLOCK_SHARE
    # ADS-B sends two positions a second. The classic window is so long that it can keep only every other.
    if settings.method != "classic":
        receiver.least_gap_s = 0.25


@subkernel
def note_radar(sensors: Sensors, event: Event) -> None:
    """The user's site is given to the first radar, and taken back if there turn out to be several."""
    sensor, first = sensors.by_number[event.sensor], sensors.by_number[1]
    if event.sensor > sensors.radars:
        sensors.radars, sensor.code = event.sensor, event.payload
        if event.sensor == 1:
            first.site = sensors.given_site
        elif first.site.is_assumed:
            first.site.is_assumed = False
            _place(first.site, math.nan, math.nan)
    if not math.isnan(event.lat):
        _place(sensor.site, event.lat, event.lon)
        sensor.site.is_assumed = False
        sensor.site.height_m = 0.0 if math.isnan(event.altitude_ft) else event.altitude_ft * METRES_PER_FT


@subkernel
def note_scan(sensor: Sensor, gap_s: float) -> None:
    """Follow the median time between two plots of an aircraft, which missed plots do not move."""
    if sensor.scan_s == 0 or gap_s < 0.6 * sensor.scan_s:
        sensor.scan_s = gap_s if sensor.scan_s == 0 else 0.9 * sensor.scan_s
    else:
        step = 0.02 * sensor.scan_s
        sensor.scan_s += max(-step, min(step, 0.2 * (gap_s - sensor.scan_s)))


@subkernel
def stamp_wander_s(sensor: Sensor) -> float:
    """How far its time stamps may drift within one kernel width."""
    return 0.0 if sensor.is_radar else budget.WANDER_PER_JITTER * math.sqrt(sensor.noise.variance[0])
