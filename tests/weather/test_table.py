import numpy as np
import pytest

from dapsmon.errors import InputError
from dapsmon.weather import load_weather

HEADER = "flight_level,wind_direction_deg,wind_speed_kt,temperature_c\n"


@pytest.fixture
def load(tmp_path):
    def load(text, codec="utf-8"):
        (tmp_path / "weather.csv").write_bytes(text.encode(codec))
        return load_weather(tmp_path / "weather.csv")

    return load


# A northerly of 20 kt at 10,000 ft (696.8 hPa in the standard atmosphere), a westerly of 100 kt at 39,000 ft
# (196.8 hPa).
@pytest.mark.parametrize(
    ("text", "codec"),
    [
        (HEADER + "390,270,100,-56.5\n100,360,20,-5", "utf-8"),
        ("Level;Wind (°);Wind (kt);OAT (°C)\nFL100;000;20;-5\nFL 390;270;100;-56,5", "cp1252"),
        (
            "Altitude [ft]\tDir\tSpeed km/h\tTemp °F\n10 000\t0\t37.04\t23\n39 000\t270\t185.2\t-69.7",
            "utf-16",
        ),
        ("pressure_hpa,u_ms,v_ms,t_k\n696.8,0,-10.289,268.15\n196.8,51.444,0,216.65", "utf-8"),
        ("height_m,level_pa,u_kt,v_kt,temp\n1,69680,0,-20,268.15\n2,19680,100,0,216.65", "utf-8"),
        ("alt_m wind_from wind_kt temp\n3048 0 20 -5\n11887.2 270 100 -56.5", "utf-8"),
    ],
)
def test_every_form_gives_the_same_weather(load, text, codec, caplog):
    grid = load(text, codec)
    assert grid.altitudes_ft == pytest.approx([10_000, 39_000], abs=5)
    assert grid.wind_east_kt.shape == (1, 2, 1, 1)
    assert grid.wind_east_kt.ravel() == pytest.approx([0, 100], abs=0.01)
    assert grid.wind_north_kt.ravel() == pytest.approx([-20, 0], abs=0.01)
    assert grid.temperature_k.ravel() == pytest.approx([268.15, 216.65], abs=0.01)
    assert not caplog.text


def test_blanks_are_bridged_between_levels_and_unknown_beyond(load):
    grid = load(HEADER + "0,,0,\n100,,,0\n200,270,40,\n300,270,40,-40")
    np.testing.assert_allclose(grid.wind_east_kt.ravel(), [0, 20, 40, 40])
    np.testing.assert_allclose(grid.temperature_k.ravel(), [np.nan, 273.15, 253.15, 233.15])


def test_what_is_assumed_or_absent_is_said(load, caplog):
    grid = load("fl,wind_dir,wind_speed,tmep\n100,270,20,5")
    assert grid.wind_east_kt.item() == 20
    assert "'wind_speed' names no unit, and is read as kt" in caplog.text
    assert "gives no temperature" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "no rows"),
        ("wind_dir,wind_kt\n1,2", "no column of levels"),
        ("100,250,25,-5\n350,270,110,-54", "in a header row, name one flight_level"),
        ("fl,humidity\n1,2", "no wind .* and no temperature"),
        ("fl,wind_dir,temp_c\n1,2,3", "'wind_dir' is only half"),
        ("level,temp_c\n300,-40", "row 2.*no unit"),
        ("altitude_ft,temp_c\n10.000,-5\n35.000,-50", "row 3.*thousands"),
        (HEADER + "35000,270,100,-50", "row 2.*'35000'.*unit"),
        (HEADER + "350,370,100,-50", "row 2.*'370' is not from 0 to 360"),
        (HEADER + "350,270,-1,-50", "row 2.*'-1' is not from 0"),
        (HEADER + "350,270,100,220", "row 2.*'220' is no air temperature"),
        (HEADER + ",270,100,-50", "row 2.*no level"),
        (HEADER + "350,270,100,-50\n350,270,90,-50", "row 3.*twice"),
        ("GRIB....", "as NetCDF"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
