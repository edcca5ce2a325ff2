"""Which points of a gridded file to read, and in which order."""

import calendar
import logging
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dapsmon.errors import InputError
from dapsmon.settings import Settings
from dapsmon.units import SECONDS_PER_DAY

MAX_GRID_POINTS = 10_000_000  # 120 MB
# A coarser grid would smear a jet stream.
_COARSEST_STEP_DEG = 1.0
_CEILING_FT = 60_000
_NM_PER_DEGREE = 60


class Axis(NamedTuple):
    points: NDArray[np.float64]  # ascending
    places: NDArray[np.intp]  # where the file has each

    def only(self, chosen: Any) -> "Axis":
        return Axis(self.points[chosen], self.places[chosen])

    def covering(self, low: float, high: float) -> "Axis":
        """The points in a range, and the next on each side."""
        start, stop = self.points.searchsorted(low, "right") - 1, self.points.searchsorted(high) + 1
        return self.only(slice(max(start, 0), stop))

    def every(self, step: int) -> "Axis":
        """Both ends stay."""
        return self.only(np.unique([*range(0, len(self.points), step), len(self.points) - 1]))

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.points))) if len(self.points) > 1 else 0.0


class Axes(NamedTuple):
    time: Axis
    level: Axis
    lat: Axis
    lon: Axis

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.points) for axis in self)

    @property
    def fits(self) -> bool:
        return math.prod(self.shape) <= MAX_GRID_POINTS


def ascending(points: NDArray[np.float64]) -> Axis:
    return Axis(*np.unique(points, return_index=True))


def longitudes(points: NDArray[np.float64], start: float = -180.0) -> Axis:
    """An area is made whole wherever the file splits it. A global grid begins at `start`, and is closed."""
    axis = ascending((points - start) % 360 + start)
    gaps = np.diff(axis.points, append=axis.points[0] + 360)
    if len(gaps) > 2 and gaps.max() < 1.5 * axis.step:
        return Axis(np.append(axis.points, axis.points[0] + 360), np.append(axis.places, axis.places[0]))
    west_edge = axis.points[(gaps.argmax() + 1) % len(gaps)]
    order = ascending(np.where(axis.points < west_edge, axis.points + 360, axis.points))
    return Axis(order.points, axis.places[order.places])


def within_budget(axes: Axes, settings: Settings, name: str) -> Axes:
    """Give up what matters least until the grid fits: high levels, far places, other days, then detail."""
    losses = []
    if not axes.fits:
        axes = axes._replace(level=axes.level.covering(-math.inf, _CEILING_FT))
    if not axes.fits and settings.site:
        axes = _around(axes, settings.site.lat, settings.site.lon, settings.max_range_nm / _NM_PER_DEGREE)
        losses.append(f"within {settings.max_range_nm:g} NM of the site")
    midnight = calendar.timegm(settings.date.timetuple()) if settings.date else math.nan
    if not axes.fits and axes.time.points[0] - SECONDS_PER_DAY < midnight <= axes.time.points[-1]:
        axes = axes._replace(time=axes.time.covering(midnight, midnight + 2 * SECONDS_PER_DAY))
        losses.append(f"for {settings.date} and the next day")
    whole, stride = axes, 1
    while not axes.fits:
        stride += 1
        if not 0 < stride * max(whole.lat.step, whole.lon.step) <= _COARSEST_STEP_DEG + 1e-3:
            raise InputError(
                f"{name} has {math.prod(whole.shape):,} grid points, and the limit is {MAX_GRID_POINTS:,}; "
                "give --site and --date, or download a smaller area or fewer days"
            )
        axes = whole._replace(lat=whole.lat.every(stride), lon=whole.lon.every(stride))
    if stride > 1:
        losses.append(f"every {axes.lat.step:g}°")
    if losses:
        logging.getLogger("dapsmon").warning("%s is large, so it is read only %s", name, ", ".join(losses))
    return axes


def _around(axes: Axes, lat: float, lon: float, reach_deg: float) -> Axes:
    lons = axes.lon
    if np.ptp(lons.points) > 359.99:  # move the seam to the far side of the Earth
        turned = longitudes(lons.points[:-1], lon - 180)
        lons = Axis(turned.points, lons.places[turned.places])
    middle = (lons.points[0] + lons.points[-1]) / 2
    lon = middle + (lon - middle + 180) % 360 - 180
    lon_reach = reach_deg / math.cos(math.radians(min(abs(lat) + reach_deg, 89.9)))
    lats, lons = (
        axes.lat.covering(lat - reach_deg, lat + reach_deg),
        lons.covering(lon - lon_reach, lon + lon_reach),
    )
    # An axis of one point would hold everywhere.
    if len(lats.points) < min(2, len(axes.lat.points)) or len(lons.points) < min(2, len(axes.lon.points)):
        raise InputError("the weather file's area is out of range of the site")
    return axes._replace(lat=lats, lon=lons)
