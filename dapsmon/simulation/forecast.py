"""The true weather of a scenario, in the forms that the monitor takes."""

import numpy as np

from dapsmon.simulation.earth import chart_position
from dapsmon.simulation.run import weather_of
from dapsmon.simulation.scenario import Scenario
from dapsmon.traffic.weather_grid import WeatherGrid

LEVELS_FT = np.arange(0.0, 45_001.0, 1000.0)


def weather_table(scenario: Scenario) -> str:
    """CSV by level, over the site at the start. It holds everywhere only if `weather_variation` is 0."""
    site = scenario.site
    air = weather_of(scenario).at(np.array(site.lat), np.array(site.lon), LEVELS_FT, np.array(0.0))
    rows = zip(LEVELS_FT, air.wind_east_kt, air.wind_north_kt, air.temperature_k, strict=True)
    lines = (f"{level:.0f},{east:.2f},{north:.2f},{kelvin:.2f}\n" for level, east, north, kelvin in rows)
    return "altitude_ft,wind_east_kt,wind_north_kt,temperature_k\n" + "".join(lines)


def weather_grid(scenario: Scenario) -> WeatherGrid:
    """The whole field, by the hour and about every 30 NM."""
    hours_s = 3600.0 * np.arange(np.ceil(scenario.duration_s / 3600) + 1)
    axis_nm = np.linspace(-1.2, 1.2, 17) * scenario.range_nm
    lats, lons = chart_position(scenario.site, axis_nm, axis_nm)
    time_s, altitude, lat, lon = np.meshgrid(hours_s, LEVELS_FT, lats, lons, indexing="ij")
    air = weather_of(scenario).at(lat, lon, altitude, time_s)
    east, north, temperature = (values.astype(np.float32) for values in air[:3])
    return WeatherGrid(scenario.start.timestamp() + hours_s, LEVELS_FT, lats, lons, east, north, temperature)
