"""Small tables for the risk tests, written to the current folder."""

import csv
import math
from pathlib import Path

import pytest

START = 1_700_000_000
EARTH_RADIUS_NM = 6_371_008.8 / 1852
NM_PER_DEGREE = math.radians(EARTH_RADIUS_NM)


def close(expected, rel=1e-5):
    """pytest.approx without its absolute tolerance, which is larger than most risks."""
    return pytest.approx(expected, rel=rel, abs=0)


def write_csv(name, rows):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return name


def flight(name, *crossings, **columns):
    """Rows from (fix, minute, level) or (fix, minute, level, along_nm)."""
    return [
        {
            "flight_id": name,
            "seq": seq,
            "fix": fix,
            "time": "" if minute is None else START + 60 * minute,
            "fl": fl,
        }
        | ({"along_nm": along[0]} if along else {})
        | columns
        for seq, (fix, minute, fl, *along) in enumerate(crossings, 1)
    ]


def fix_table(*flights):
    return write_csv("fixes.csv", [row for rows in flights for row in rows])


def five_flights():
    """The worked example of the vertical count, for a step of 2000 ft."""
    return fix_table(
        flight("a", ("P", 0, 330), ("Q", 10, 330)),
        flight("b", ("Q", 2, 350), ("P", 12, 350)),
        flight("c", ("Q", 10, 310), ("P", 20, 310)),
        flight("d", ("P", 1, 330), ("Q", 9, 350)),
        flight("e", ("Q", 3, 370), ("P", 13, 370)),
    )


def straight(
    name, heading, altitude, *, at=0.0, speed=480.0, through=(0, 0), times=range(-290, 300, 20), lon=0
):
    """A track that is at `through` (NM east and north of a point on the equator) at time `at`."""
    east, north = math.sin(math.radians(heading)), math.cos(math.radians(heading))
    return [
        {
            "flight_id": name,
            "time": START + time,
            "lat": (through[1] + north * speed * (time - at) / 3600) / NM_PER_DEGREE,
            "lon": (lon + 180 + (through[0] + east * speed * (time - at) / 3600) / NM_PER_DEGREE) % 360 - 180,
            "altitude_ft": altitude,
        }
        for time in times
    ]


def track_table(*tracks):
    return write_csv("tracks.csv", [row for rows in tracks for row in rows])
