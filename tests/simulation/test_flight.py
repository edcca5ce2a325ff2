"""The flights against physics worked out here from their positions alone."""

import datetime

import numpy as np
import pytest
from pygeomag import GeoMag

from dapsmon.settings import Site
from dapsmon.simulation import Scenario, simulate, weather_grid
from dapsmon.simulation.atmosphere import calibrated_airspeed_kt, mach_number, pressure_ratio

KT, FT, G, GAS_CONSTANT = 1852 / 3600, 0.3048, 9.80665, 287.05287
SITES = {"tokyo": Site(35.68, 139.56, 60), "date line, south": Site(-44.0, 179.9, 10)}


@pytest.fixture(scope="module", params=SITES)
def run(request):
    scenario = Scenario(seed=3, aircraft=15, duration_s=1800, site=SITES[request.param])
    return simulate(scenario, "asterix", states=True)


@pytest.fixture(scope="module")
def states(run):
    """By second and aircraft."""
    return run.states.reshape(-1, run.scenario.aircraft)


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


def velocity_kt(states):
    """East, north and up, from earth-centred positions a second apart, half way between them."""
    lat, lon, height = np.radians(states["lat"]), np.radians(states["lon"]), states["height"] * FT
    a, b = 6378137.0, 6356752.314245
    normal = a**2 / np.hypot(a * np.cos(lat), b * np.sin(lat))
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    step = np.diff(up * (np.array([normal, normal, normal * b**2 / a**2]) + height), axis=1) / KT
    east = np.array([-np.sin(lon), np.cos(lon), 0 * lon])
    axes = east, np.cross(up, east, axis=0), up
    return [(step * (axis[:, 1:] + axis[:, :-1]) / 2).sum(axis=0) for axis in axes]


def between(values):
    return (values[1:] + values[:-1]) / 2


def directions(values):
    return np.unwrap(values, period=360, axis=0)


def test_speed_and_track_are_those_of_the_path(states):
    east, north, _ = velocity_kt(states)
    assert abs(np.hypot(east, north) - between(states["ground_speed"])).max() < 0.15
    track = np.degrees(np.arctan2(east, north))
    assert abs(wrapped(track - between(directions(states["true_track"])))).max() < 0.01


def test_airspeed_and_heading_are_the_path_less_the_wind(states):
    east, north, up = velocity_kt(states)
    east, north = east - between(states["wind_east"]), north - between(states["wind_north"])
    assert abs(np.sqrt(east**2 + north**2 + up**2) - between(states["true_airspeed"])).max() < 0.15
    heading = np.degrees(np.arctan2(east, north))
    assert abs(wrapped(heading - between(directions(states["heading"])))).max() < 0.01


def test_turns_are_coordinated(states):
    needed = np.degrees(G * np.tan(np.radians(states["roll"])) / (states["true_airspeed"] * KT))
    assert abs(np.diff(directions(states["heading"]), axis=0) - between(needed)).max() < 0.003


def test_track_angle_rate_is_that_of_the_track_and_not_of_the_heading(states):
    rate = between(states["track_angle_rate"])
    assert abs(np.diff(directions(states["true_track"]), axis=0) - rate).max() < 0.01
    assert abs(np.diff(directions(states["heading"]), axis=0) - rate).max() > 0.1


def test_vertical_rates_are_those_of_pressure_altitude_and_of_height(states):
    assert abs(60 * np.diff(states["altitude"], axis=0) - between(states["baro_rate"])).max() < 0.1
    assert abs(60 * np.diff(states["height"], axis=0) - between(states["inertial_rate"])).max() < 3
    assert abs(states["inertial_rate"] - states["baro_rate"]).max() > 50


def test_height_follows_the_hypsometric_equation():
    scenario = Scenario(aircraft=1, roles=("departure",), weather_variation=0)
    climb = simulate(scenario, "asterix", states=True).states
    log_pressure = np.log(pressure_ratio(climb["altitude"]))
    gravity = G * (6371000 / (6371000 + between(climb["height"]) * FT)) ** 2
    thickness_m = -GAS_CONSTANT * between(climb["temperature"]) / gravity * np.diff(log_pressure)
    assert thickness_m.sum() > 3000
    assert thickness_m.sum() == pytest.approx((climb["height"][-1] - climb["height"][0]) * FT, abs=0.5)


@pytest.mark.parametrize(
    ("altitude_ft", "hpa"), [(0, 1013.25), (10_000, 696.8), (35_000, 238.4), (40_000, 187.5)]
)
def test_pressure_is_that_of_the_icao_tables(altitude_ft, hpa):
    assert 1013.25 * pressure_ratio(np.array(altitude_ft)) == pytest.approx(hpa, abs=0.06)


def test_indicated_airspeed_is_calibrated_airspeed():
    # The crossover altitude of 300 kt and Mach 0.78 in airliners' climb tables.
    assert calibrated_airspeed_kt(np.array(0.78), np.array(29_314)) == pytest.approx(300, abs=0.1)
    assert mach_number(np.array(300), np.array(29_314)) == pytest.approx(0.78, abs=0.0003)


def test_mach_uses_the_real_temperature_which_is_not_standard(states):
    sound_kt = np.sqrt(1.4 * GAS_CONSTANT * states["temperature"]) / KT
    assert abs(states["mach"] * sound_kt - states["true_airspeed"]).max() < 0.01
    standard = np.maximum(288.15 - 0.0065 * states["altitude"] * FT, 216.65)
    assert abs(states["temperature"] - standard).mean() > 2


def test_magnetic_heading_follows_the_model_of_the_date():
    start = datetime.datetime(2016, 1, 1)
    run = simulate(Scenario(site=Site(61.2, -150.0), start=start, duration_s=60), "asterix", states=True)
    model = GeoMag(base_year=2016)
    for state in run.states[:20]:
        declination = model.calculate(state["lat"], state["lon"], state["height"] * FT / 1000, 2016.0).d
        assert wrapped(state["heading"] - state["magnetic_heading"]) == pytest.approx(declination, abs=0.06)


def test_traffic_is_varied_and_flies_like_airliners(states):
    assert -30.1 < states["roll"].min() < -24
    assert 24 < states["roll"].max() < 30.1
    assert 2 < abs(np.diff(states["roll"], axis=0)).max() < 4.1
    assert states["baro_rate"].min() < -1500
    assert states["baro_rate"].max() > 1500
    assert 0.3 < np.mean(abs(states["baro_rate"]) < 10) < 0.9
    assert 0.5 < abs(np.diff(states["indicated_airspeed"], axis=0)).max() < 1.1
    assert 0.05 < states["turning"].mean() < 0.3
    assert states["range_nm"].min() < 15
    assert states["range_nm"].max() > 150


def test_crews_fly_to_the_selected_level_on_the_right_pressure_setting(states):
    low, high = states["altitude"] < 9000, states["altitude"] > 10_000
    (qnh,) = np.unique(states["baro_setting"][low])
    assert abs(qnh - 1013) >= 4
    assert set(states["baro_setting"][high]) == {1013.2}
    shown = states["altitude"] + 27.4 * (states["baro_setting"] - 1013.2)
    assert np.percentile(abs(shown - states["selected_altitude"])[abs(states["baro_rate"]) < 1], 99) < 10


def test_long_flights_stay_in_view():
    scenario = Scenario(aircraft=5, duration_s=4 * 3600, flight_s=4 * 3600, range_nm=100)
    run = simulate(scenario, "asterix")
    assert len(run.aircraft) == 5
    assert run.replies["range_nm"].max() < 100


def test_the_weather_grid_holds_the_air_that_the_aircraft_met(run):
    from scipy.interpolate import interpn

    grid, sample = weather_grid(run.scenario), run.states[::97]
    where = (
        sample["time_s"] + run.scenario.start.timestamp(),
        sample["altitude"],
        sample["lat"],
        sample["lon"] % 360,
    )
    for name, values in zip(("wind_east", "wind_north", "temperature"), grid[4:], strict=True):
        assert abs(interpn(grid[:4], values, where) - sample[name]).max() < 0.5
        assert np.ptp(values[0, 30]) > 1, "it varies with place"
        assert np.ptp(values[:, 30], axis=0).max() > 0.1, "and with time"
