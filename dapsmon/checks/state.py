"""The checking stage's memory. All of it is allocated once."""

from enum import IntEnum

import numpy as np

from dapsmon.checks.cases import Case
from dapsmon.checks.catalog import CHECKS, DYNAMIC_CHECKS, STATIC_CHECKS, Outcome, Reason
from dapsmon.checks.climb import CLIMB
from dapsmon.checks.evidence import CASE, FILE
from dapsmon.checks.motion import MOTION
from dapsmon.checks.rows import SAMPLE, TRACK_POINT
from dapsmon.checks.smoothing import WINDOW
from dapsmon.kernels import record
from dapsmon.traffic import air
from dapsmon.traffic.declination import DECLINATION
from dapsmon.traffic.events import MAX_SENSORS
from dapsmon.traffic.sensors import POLL, SENSOR
from dapsmon.traffic.track import TRACK

WAITING = 256  # a ring
SAMPLE_ROOM = 16_384
TRACK_ROOM = 4096
SETTING_REPORTS = 32
THRESHOLD_BINS = 2048


class Cause(IntEnum):
    """Why a check that is not dynamic failed."""

    RULE = 0
    BLANK = 1
    ILLEGAL_CHARACTER = 2
    MISPLACED_SPACE = 3
    DIFFERS_FROM_ADSB = 4
    STUCK_ABOVE_TRANSITION = 5
    UNLIKE_NEIGHBOURS = 6
    DENIED = 7
    WITHDRAWN = 8


NO_CASE = -1

REPLY = record(
    time=np.float64,
    shown=np.float64,
    payload=np.int64,
    altitude_ft=np.float32,
    adsb_speed_kt=np.float32,  # never a reference: it may come from the same avionics
    register=np.int16,
    flags=np.uint8,
    sensor=np.uint8,
)

_VERDICT = record(
    raised=np.bool_,
    reported=np.bool_,
    uncertain=np.bool_,  # another field could be the faulty one
    case=np.int8,
    cause=np.int8,
    raised_shown=np.float64,
    # For checks with no case
    score=np.float64,
    looks=np.int64,
    streak=np.int64,
    streak_since=np.float64,
    weighed_at=np.float64,
    weighed_failure=np.bool_,
    detail=np.int64,
    file=FILE,
)

# The latest stretch in which a register's bits did not change, and how the aircraft moved when it began.
_RUN = record(
    payload=np.int64,
    since=np.float64,
    replies=np.int64,
    age_s=np.float64,
    failures=np.int64,  # in a row
    failing_since=np.float64,
    follows=np.bool_,  # its speeds carry on from the payload before
    anchors=(np.float64, 5),
    anchor_variances=(np.float64, 5),
)

# What 1,0, 1,7, 1,8 or 1,9 last said.
_CLAIM = record(
    known=np.bool_,
    airborne=np.bool_,
    payload=np.int64,
    since=np.float64,
    time=np.float64,
    listed=np.int64,  # every bit that it has surely set
    withdrawals=np.int64,
)

# A moment of straight flight. Velocities are in knots, east and north.
_LEG = record(
    time=np.float64, altitude_ft=np.float64, error_kt=np.float64, air=(np.float64, 2), ground=(np.float64, 2)
)

# All that a new flight must start from zero.
_LEDGER = record(
    outcomes=(np.int32, (len(CHECKS), len(Outcome))),
    verdicts=(_VERDICT, len(CHECKS)),
    cases=(CASE, len(Case)),
    runs=(_RUN, 2),  # 5,0 and 6,0
    claims=(_CLAIM, 4),
    ballots=(np.float64, (3, 2)),  # per poll: the sums of weights and of weighted residuals
)

FLIGHT = record(
    settled=np.bool_,
    has_alarm=np.bool_,
    doubted_cases=np.int64,  # a bit for each Case that the present reference is too poor for
    address=np.int64,
    number=np.int64,
    messages=np.int64,
    empty_replies=np.int64,
    first_shown=np.float64,
    last_shown=np.float64,
    active_at=np.float64,
    queued=np.int64,
    tested=np.int64,
    identity=np.int64,
    adsb_identity=np.int64,
    adsb_identity_at=np.float64,
    target=np.int64,
    target_at=np.float64,
    setting_hpa=np.float64,
    setting_set_ft=np.float64,  # the altitude at which the pressure setting last changed
    setting_told_at=np.float64,
    neighbours_hpa=np.float64,
    highest_ft=np.float64,
    altitude_ft=np.float64,
    position=TRACK_POINT,
    last_track_deg=np.float64,
    last_track_at=np.float64,
    banked_at=np.float64,
    banked_deg_s=np.float64,  # the turn that the roll last implied, and the same through a slow filter
    filtered_deg_s=np.float64,
    baro_residual=np.float64,  # its running mean, and the variance about that
    baro_variance=np.float64,
    baro_at=np.float64,
    home_sensor=np.int64,
    voted_at=np.float64,
    air_told_at=np.float64,
    air_told_ft=np.float64,
    air_asked_at=np.float64,
    air_asked_ft=np.float64,
    air_located=np.bool_,
    legs=(_LEG, 2),  # the last but one, and the last
    motion=MOTION,
    climb=CLIMB,
    where=air.WHERE,
    wind=air.ESTIMATE,
    warmth=air.ESTIMATE,
    kept_warmth=air.ESTIMATE,
    warmth_uses=np.int64,
    filed=(air.ESTIMATE, 2),  # wind and warmth, as the weather file has them
    ledger=_LEDGER,
    waiting=(REPLY, WAITING),
    track=TRACK,
)

_SETTING_REPORT = record(time=np.float64, hpa=np.float64, address=np.int64, place=(np.float64, 3))

MONITOR = record(
    # Settings
    alpha=np.float64,
    classic=np.bool_,
    keep_samples=np.bool_,
    keep_tracks=np.bool_,
    range_sigma_m=np.float64,
    azimuth_sigma_rad=np.float64,
    day_start=np.float64,
    allowed=(np.uint8, (len(STATIC_CHECKS), 256)),
    given_site=(np.float64, 3),
    # Why the kernel returned early
    finding_raised=np.bool_,
    flights_opened=np.int64,
    radars=np.int64,
    sample_count=np.int64,
    track_count=np.int64,
    # Counts
    outcomes=(np.int64, (len(CHECKS), len(Outcome))),
    untestable=(np.int64, (len(CHECKS), len(Reason))),
    thresholds=(np.int64, (len(DYNAMIC_CHECKS), THRESHOLD_BINS)),
    weather_asked=np.int64,
    weather_found=np.int64,
    weather_overruled=np.int64,
    # Scratch space
    arriving=REPLY,
    blank_ledger=_LEDGER,
    window=WINDOW,
    panel=air.PANEL,
    # What aircraft tell about their surroundings
    sensors=(SENSOR, MAX_SENSORS),
    winds=air.FIELD,
    temperatures=air.FIELD,
    file_polls=(POLL, 2),
    file_refuted=(np.uint8, 2),
    settings_told=np.int64,
    settings=(_SETTING_REPORT, SETTING_REPORTS),
    declination=DECLINATION,
    samples=(SAMPLE, SAMPLE_ROOM),
    track_points=(TRACK_POINT, TRACK_ROOM),
)
