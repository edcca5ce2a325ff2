"""The engine's optional streams of detail. Times are as in `results.model`, with NaN for None."""

import numpy as np

from dapsmon.kernels import record

# One outcome of one check. Only dynamic checks fill every field; what does not apply is NaN.
SAMPLE = record(
    time=np.float64,
    payload=np.int64,
    value=np.float32,
    reference=np.float32,  # an angle is given within 180° of the value
    threshold=np.float32,  # the sample passes within reference ± threshold
    address=np.int32,
    flight=np.int32,
    check=np.uint8,  # its place in catalog.CHECKS
    outcome=np.uint8,  # catalog.Outcome
    reason=np.uint8,  # catalog.Reason, if untestable
    on_ground=np.bool_,
)

# One accepted airborne position, at most one a second per aircraft.
TRACK_POINT = record(
    time=np.float64,
    lat=np.float64,  # NaN from a radar without a site
    lon=np.float64,
    east_nm=np.float32,  # from the radar; NaN from a receiver
    north_nm=np.float32,
    altitude_ft=np.float32,
    address=np.int32,
    flight=np.int32,
)
