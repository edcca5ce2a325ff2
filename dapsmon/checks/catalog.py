"""Every check, by name. Metrics, reports, pages and `dapsmon checks` list what is declared here."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

Severity = Literal["fault", "notice"]


class Outcome(IntEnum):
    PASS = 0
    FAIL = 1
    UNTESTABLE = 2


class Reason(IntEnum):
    """Why a sample is untestable."""

    NOT_SUPPLIED = 0
    NO_TIME = 1
    ON_GROUND = 2
    LOW_SPEED = 3
    NO_TRACK = 4
    SPARSE_TRACK = 5
    NO_ALTITUDE = 6
    NO_SITE = 7
    NO_WEATHER = 8
    NO_COMPANION = 9
    NEAR_POLE = 10
    OVERLOAD = 11
    SWAPPED = 12
    NO_TARGET_STATE = 13
    NO_LOCAL_PRESSURE = 14


REASON_TEXT = {
    Reason.NOT_SUPPLIED: "the aircraft marks the field as not available",
    Reason.NO_TIME: "the input has no time stamps, so there is no track to compare with",
    Reason.ON_GROUND: "the aircraft is on the ground",
    Reason.LOW_SPEED: "air data sit at their floors and track means nothing at this speed",
    Reason.NO_TRACK: "there are no positions around the reply",
    Reason.SPARSE_TRACK: "there are too few positions around the reply",
    Reason.NO_ALTITUDE: "there is no pressure altitude around the reply",
    Reason.NO_SITE: "the radar's site is unknown, and with it the declination (give --site)",
    Reason.NO_WEATHER: "no weather file and no other aircraft gives the wind or temperature there",
    Reason.NO_COMPANION: "another field that the test needs is missing",
    Reason.NEAR_POLE: "a compass means nothing this near a magnetic pole",
    Reason.OVERLOAD: "the aircraft sent more replies than can wait for their track",
    Reason.SWAPPED: "the payload belongs to another register",
    Reason.NO_TARGET_STATE: "there is no ADS-B target state to compare with",
    Reason.NO_LOCAL_PRESSURE: "the aircraft may be above transition, or has too few neighbours",
}


@dataclass(frozen=True)
class Check:
    name: str
    kind: Literal["static", "dynamic", "consistency"]
    register: str | None
    passes_when: str
    severity: Severity = "fault"
    unit: str | None = None
    mit_test: int | None = None


@dataclass(frozen=True, kw_only=True)
class StaticCheck(Check):
    """A test of one payload. Bits count from 1, and the rule is exactly one of the last five fields."""

    kind: Literal["static"] = "static"
    # What the bit says or the number is, for the words of a finding.
    meaning: str | None = None
    bit_set: int | None = None
    any_status_set: bool = False
    invalid_fields_zero: bool = False
    bits_zero: tuple[tuple[int, int], ...] = ()
    # First and last bit of a number, and the field of Settings that lists its allowed values.
    value_allowed: tuple[int, int, str] | None = None


def _bit(
    name: str, register: str, bit: int, meaning: str, severity: Severity, mit: int | None
) -> StaticCheck:
    return StaticCheck(
        name, register, f"bit {bit} says {meaning}", severity, mit_test=mit, meaning=meaning, bit_set=bit
    )


def _any_valid(name: str, register: str, mit: int) -> StaticCheck:
    return StaticCheck(name, register, "at least one status bit is set", mit_test=mit, any_status_set=True)


def _invalid_zero(name: str, register: str, mit: int) -> StaticCheck:
    text = "every field with a cleared status bit is zero"
    return StaticCheck(name, register, text, mit_test=mit, invalid_fields_zero=True)


STATIC_CHECKS = (
    _bit("bds18_bds10_installed", "1,8", 41, "1,0 is installed", "fault", 2),
    _bit("bds18_bds17_installed", "1,8", 34, "1,7 is installed", "fault", 3),
    _bit("bds19_bds40_installed", "1,9", 49, "4,0 is installed", "notice", 6),
    _bit("bds19_bds50_installed", "1,9", 33, "5,0 is installed", "notice", 7),
    _bit("bds19_bds60_installed", "1,9", 17, "6,0 is installed", "notice", 8),
    StaticCheck(
        "bds10_subnet_version",
        "1,0",
        "the subnetwork version is an accepted one",
        "notice",
        mit_test=14,
        meaning="subnetwork version",
        value_allowed=(17, 23, "subnet_versions"),
    ),
    _bit("bds10_specific_services", "1,0", 25, "Mode S specific services are supported", "notice", 15),
    _bit("bds17_bds40_available", "1,7", 9, "4,0 is being supplied", "notice", None),
    _bit("bds17_bds50_available", "1,7", 16, "5,0 is being supplied", "notice", None),
    _bit("bds17_bds60_available", "1,7", 24, "6,0 is being supplied", "notice", None),
    _any_valid("bds40_any_valid", "4,0", 28),
    _any_valid("bds50_any_valid", "5,0", 31),
    _any_valid("bds60_any_valid", "6,0", 38),
    _invalid_zero("bds40_invalid_zero", "4,0", 29),
    _invalid_zero("bds50_invalid_zero", "5,0", 32),
    _invalid_zero("bds60_invalid_zero", "6,0", 39),
    StaticCheck(
        "bds40_reserved_zero",
        "4,0",
        "the reserved bits are zero",
        mit_test=30,
        bits_zero=((40, 47), (52, 53)),
    ),
)

DYNAMIC_CHECKS = (
    Check("ground_speed", "dynamic", "5,0", "it matches the speed along the track", unit="kt"),
    Check("true_track", "dynamic", "5,0", "it matches the direction of the track", unit="deg"),
    Check("track_angle_rate", "dynamic", "5,0", "it matches the track's rate of turn", unit="deg/s"),
    Check("roll", "dynamic", "5,0", "it matches the bank that the turn needs", unit="deg"),
    Check("true_airspeed", "dynamic", "5,0", "it matches the track less the wind, or Mach", unit="kt"),
    Check("indicated_airspeed", "dynamic", "6,0", "it matches Mach at that pressure altitude", unit="kt"),
    Check("mach", "dynamic", "6,0", "it matches the other airspeeds", unit="Mach"),
    Check("magnetic_heading", "dynamic", "6,0", "it matches track, wind and declination", unit="deg"),
    Check("baro_rate", "dynamic", "6,0", "it matches the change of pressure altitude", unit="ft/min"),
    Check("inertial_rate", "dynamic", "6,0", "it matches the change of height", unit="ft/min"),
)

CONSISTENCY_CHECKS = (
    Check("bds50_frozen", "consistency", "5,0", "the bits change when the track does"),
    Check("bds60_frozen", "consistency", "6,0", "the bits change when the track does"),
    Check("register_swap", "consistency", None, "a payload fits the register that the radar asked for"),
    Check("capability_mismatch", "consistency", None, "1,0, 1,7 and 1,9 admit to the registers supplied"),
    Check("flight_id", "consistency", "2,0", "the identity is well formed and agrees with ADS-B"),
    Check("baro_setting", "consistency", "4,0", "the pressure setting suits the level", "notice", "hPa"),
    Check("selected_altitude", "consistency", "4,0", "it agrees with the ADS-B target state", unit="ft"),
)

# A check's place here is its number in tallies and samples.
CHECKS: tuple[Check, ...] = (*DYNAMIC_CHECKS, *CONSISTENCY_CHECKS, *STATIC_CHECKS)
CHECK_NUMBER = {check.name: number for number, check in enumerate(CHECKS)}
