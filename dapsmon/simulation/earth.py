"""The WGS 84 ellipsoid and its magnetic field, as seen from one site."""

import datetime
from functools import lru_cache

import numpy as np
from pygeomag import GeoMag, decimal_year_from_date

from dapsmon.settings import Site
from dapsmon.simulation.arrays import Floats
from dapsmon.units import METRES_PER_NM

SEMI_MAJOR_M = 6_378_137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
NM_PER_DEGREE = 60.0

MAGNETIC_MODEL_YEARS = (2010, 2029)
DECLINATION_REACH_NM = 280.0
DECLINATION_HEIGHT_KM = 6.0


def curvature_radii_m(lat: Floats) -> tuple[Floats, Floats]:
    """Along the meridian, and across it."""
    squeeze = 1 - ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2
    across = SEMI_MAJOR_M / np.sqrt(squeeze)
    return across * (1 - ECCENTRICITY_SQUARED) / squeeze, across


def _from_axis_and_equator(lat: Floats, height_m: Floats) -> tuple[Floats, Floats]:
    sine = np.sin(np.radians(lat))
    across = SEMI_MAJOR_M / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
    return (across + height_m) * np.sqrt(1 - sine**2), (across * (1 - ECCENTRICITY_SQUARED) + height_m) * sine


def sight(site: Site, lat: Floats, lon: Floats, height_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Slant range in NM, azimuth from the site's true north, and elevation, both in degrees."""
    site_out, site_polar = _from_axis_and_equator(np.array(site.lat), np.array(site.height_m))
    from_axis, polar = _from_axis_and_equator(lat, height_m)
    turn = np.radians(lon - site.lon)
    east, out, polar = from_axis * np.sin(turn), from_axis * np.cos(turn) - site_out, polar - site_polar
    sine, cosine = np.sin(np.radians(site.lat)), np.cos(np.radians(site.lat))
    north, up = cosine * polar - sine * out, sine * polar + cosine * out
    slant = np.sqrt(east**2 + north**2 + up**2)
    return slant / METRES_PER_NM, np.degrees(np.arctan2(east, north)), np.degrees(np.arcsin(up / slant))


def chart_nm(site: Site, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Rough miles east and north of the site: for laying out routes and weather, never for measuring."""
    return (lon - site.lon) * (NM_PER_DEGREE * np.cos(np.radians(site.lat))), (lat - site.lat) * NM_PER_DEGREE


def chart_position(site: Site, east_nm: Floats, north_nm: Floats) -> tuple[Floats, Floats]:
    lon = site.lon + east_nm / (NM_PER_DEGREE * np.cos(np.radians(site.lat)))
    return site.lat + north_nm / NM_PER_DEGREE, lon


def _cubic_terms(east_nm: Floats, north_nm: Floats) -> Floats:
    x, y = east_nm / DECLINATION_REACH_NM, north_nm / DECLINATION_REACH_NM
    xx, yy = x * x, y * y
    return np.stack([np.ones_like(x), x, y, xx, x * y, yy, xx * x, xx * y, x * yy, yy * y], axis=-1)


@lru_cache(maxsize=16)
def _declination_surface(site: Site, date: datetime.date) -> Floats:
    """The World Magnetic Model takes a millisecond a point, so fit a cubic surface to a few."""
    model, year = GeoMag(base_year=date.year), decimal_year_from_date(date)
    axis = np.linspace(-DECLINATION_REACH_NM, DECLINATION_REACH_NM, 5)
    east, north = (grid.ravel() for grid in np.meshgrid(axis, axis))
    values = [
        model.calculate(lat, (lon + 180) % 360 - 180, DECLINATION_HEIGHT_KM, year).d
        for lat, lon in zip(*chart_position(site, east, north), strict=True)
    ]
    fit = np.linalg.lstsq(_cubic_terms(east, north), np.unwrap(values, period=360))[0]
    return np.asarray(fit, np.float64)


def declination_deg(site: Site, date: datetime.date, lat: Floats, lon: Floats) -> Floats:
    """How far magnetic north lies east of true north."""
    return _cubic_terms(*chart_nm(site, lat, lon)) @ _declination_surface(site, date)
