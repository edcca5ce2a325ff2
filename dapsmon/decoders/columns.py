"""The rows that every format decodes to.

Times are seconds on the feed's own clock: Unix time if the feed gives a date, otherwise its counter or
time of day, unwrapped. They step back by 2 s at most, except on a row flagged CLOCK_BREAK. NaN is no time.
"""

from dataclasses import dataclass, field

import numpy as np

from dapsmon.kernels import Records, record

# Flags of frames and plots.
CLOCK_BREAK = 1  # times before this row cannot be compared with those from it on
ROUGH_TIME = 2  # the time is that of arrival, or borrowed from a neighbouring frame

# Flags of frames.
MULTILATERATED = 4  # made up on the ground, not sent by the aircraft

# A Mode S frame whose length suits its downlink format. Parity is not yet checked.
FRAME = record(
    time=np.float64,
    payload=np.int64,  # bits 33-88 of a long frame; 0 in a short one
    head=np.uint32,  # bits 1-32
    parity=np.uint32,  # the last 24 bits
    flags=np.uint8,
)

# Flags of plots.
SITE_REPORT = 4  # no plot: the radar's own position, from I034/120
ON_GROUND = 8  # by I048/230 flight status
HAS_IDENTITY = 16
SWAP_REPORTED = 32  # I048/030 code 28

NO_ADDRESS = -1
MAX_PLOT_REGISTERS = 8

# A CAT048 record. Test targets are left out.
PLOT = record(
    time=np.float64,
    range_nm=np.float64,  # slant range; NaN without I048/040
    azimuth_deg=np.float64,
    altitude_ft=np.float64,  # NaN if absent, garbled or not validated
    site_lat=np.float64,
    site_lon=np.float64,
    site_height_m=np.float64,
    identity=np.int64,  # the 48 bits of I048/240
    payloads=(np.int64, MAX_PLOT_REGISTERS),  # I048/250
    codes=(np.uint8, MAX_PLOT_REGISTERS),  # 0x50 is register 5,0; 0 is a broadcast
    address=np.int32,
    radar=np.uint16,  # SAC << 8 | SIC
    register_count=np.uint8,
    flags=np.uint8,
)


@dataclass
class Batch:
    frames: Records = field(default_factory=lambda: np.empty(0, FRAME))
    plots: Records = field(default_factory=lambda: np.empty(0, PLOT))
    # Mode S frames and CAT048 records read, with those that gave no row.
    messages: int = 0
    # What was skipped, by a snake_case reason from a fixed set.
    rejected: dict[str, int] = field(default_factory=dict)
    # Unix time less the feed's time, when the bytes came with an arrival time.
    wall_offset: float | None = None
    # The feed was quiet until this time on its own clock, which is later than every row.
    quiet_until: float | None = None
    # Things to tell the user once, such as that the file was cut off.
    notes: tuple[str, ...] = ()
