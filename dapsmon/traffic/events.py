"""What the traffic stage tells the checks: one stream, in event time, about trusted aircraft only."""

import numpy as np

from dapsmon.kernels import record

(
    OPENED,  # payload: the address
    CLOSED,  # payload: the flight's message count; shown: when it was last heard
    WOKEN,  # time has passed; the fields are as for CLOSED
    REGISTER,  # payload, register, altitude_ft, adsb_speed_kt, and looks_like for a swap
    ALTITUDE,  # altitude_ft
    POSITION,  # lat, lon, altitude_ft, sigma_m
    PLOT,  # range_nm, azimuth_deg, altitude_ft
    ADSB_IDENTITY,  # payload
    ADSB_TARGET,  # payload
    RADAR_SEEN,  # payload: SAC << 8 | SIC; lat, lon and altitude_ft if it gives its site
) = range(10)

# Flags
ON_GROUND = 1
UNTIMED = 2  # the time only keeps the order
LABELLED = 4  # a radar named the register
SWAPPED = 8
AMBIGUOUS = 16  # it may be swapped

# Sensor 0 is the receiver, and radars are numbered as they appear.
RECEIVER = 0
MAX_SENSORS = 64

EVENT = record(
    time=np.float64,  # on the engine's own timeline, which never breaks
    shown=np.float64,  # the same moment as users see it
    payload=np.int64,
    lat=np.float64,
    lon=np.float64,
    range_nm=np.float32,
    azimuth_deg=np.float32,
    altitude_ft=np.float32,
    sigma_m=np.float32,
    adsb_speed_kt=np.float32,
    slot=np.int32,
    register=np.int16,
    looks_like=np.int16,
    kind=np.uint8,
    flags=np.uint8,
    sensor=np.uint8,
)

# One Comm-B register, in input order, repeats included.
REPLY = record(
    time=np.float64,
    payload=np.int64,
    address=np.int32,
    register=np.int16,  # 0x50 is 5,0; negative if it belongs to none
    trusted=np.bool_,
)
