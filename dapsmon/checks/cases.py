"""The comparisons that evidence is kept for, and where each draws the line between sound and faulty."""

from enum import IntEnum
from typing import NamedTuple

from dapsmon.checks.catalog import CHECK_NUMBER
from dapsmon.checks.evidence import Rule
from dapsmon.traffic import sensors

GROUND_SPEED = CHECK_NUMBER["ground_speed"]
TRUE_TRACK = CHECK_NUMBER["true_track"]
TRACK_ANGLE_RATE = CHECK_NUMBER["track_angle_rate"]
ROLL = CHECK_NUMBER["roll"]
TRUE_AIRSPEED = CHECK_NUMBER["true_airspeed"]
INDICATED_AIRSPEED = CHECK_NUMBER["indicated_airspeed"]
MACH = CHECK_NUMBER["mach"]
MAGNETIC_HEADING = CHECK_NUMBER["magnetic_heading"]
BARO_RATE = CHECK_NUMBER["baro_rate"]
INERTIAL_RATE = CHECK_NUMBER["inertial_rate"]
REGISTER_SWAP = CHECK_NUMBER["register_swap"]

NO_POLL = -1


class Case(IntEnum):
    """The comparisons that evidence is kept for. The last four are two pairs, each seen from both sides."""

    GROUND_SPEED = 0
    TRUE_TRACK = 1
    TRACK_RATE = 2
    ROLL = 3
    TAS_BY_MACH = 4
    TAS_BY_WIND = 5
    HEADING = 6
    HEADING_BY_TURN = 7
    BARO_RATE = 8
    INERTIAL_RATE = 9
    IAS_BY_MACH = 10
    MACH_BY_IAS = 11
    RATE_BY_ROLL = 12
    ROLL_BY_RATE = 13


class _Spec(NamedTuple):
    check: int
    rule: Rule
    poll: int = NO_POLL  # the one that could put an error down to the sensor


# The second side of a pair only keeps the figures for its finding.
_NOT_WEIGHED = Rule(allowance=0.0, share=0.0, step=0.0, signed=False)

# In the check's unit. Allowances are what sound avionics show: a truncated last bit, an inertial system's
# drift, a wing held low by trim, a declination table some years old, the position error of a static port.
_CASES = {
    Case.GROUND_SPEED: _Spec(GROUND_SPEED, Rule(1.5, 0.0, 4.5, signed=False), sensors.SPEED_SCALE),
    Case.TRUE_TRACK: _Spec(TRUE_TRACK, Rule(0.5, 0.0, 1.2, signed=False), sensors.NORTH),
    Case.TRACK_RATE: _Spec(TRACK_ANGLE_RATE, Rule(0.15, 0.3, 0.2, signed=True)),
    Case.ROLL: _Spec(ROLL, Rule(2.0, 0.25, 2.0, signed=True)),
    Case.TAS_BY_MACH: _Spec(TRUE_AIRSPEED, Rule(5.0, 0.0, 10.0, signed=False)),
    Case.TAS_BY_WIND: _Spec(TRUE_AIRSPEED, Rule(15.0, 0.0, 20.0, signed=False)),
    Case.HEADING: _Spec(MAGNETIC_HEADING, Rule(2.0, 0.0, 3.0, signed=False), sensors.DECLINATION),
    Case.HEADING_BY_TURN: _Spec(MAGNETIC_HEADING, Rule(2.0, 0.0, 4.0, signed=False), sensors.DECLINATION),
    Case.BARO_RATE: _Spec(BARO_RATE, Rule(150.0, 0.15, 200.0, signed=True)),
    Case.INERTIAL_RATE: _Spec(INERTIAL_RATE, Rule(100.0, 0.1, 200.0, signed=True)),
    Case.IAS_BY_MACH: _Spec(INDICATED_AIRSPEED, Rule(4.0, 0.0, 3.0, signed=False)),
    Case.MACH_BY_IAS: _Spec(MACH, _NOT_WEIGHED),
    Case.RATE_BY_ROLL: _Spec(TRACK_ANGLE_RATE, Rule(0.2, 0.15, 0.3, signed=True)),
    Case.ROLL_BY_RATE: _Spec(ROLL, _NOT_WEIGHED),
}

# By Case, as tuples that kernels can index.
CHECK_OF = tuple(_CASES[case].check for case in Case)
RULE_OF = tuple(_CASES[case].rule for case in Case)
POLL_OF = tuple(_CASES[case].poll for case in Case)
