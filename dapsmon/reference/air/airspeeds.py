"""What the motion and the air say of an aircraft's airspeed."""

from dapsmon.kernels import subkernel
from dapsmon.physics import atmosphere
from dapsmon.physics.geometry import norm
from dapsmon.physics.trigonometry import east_north
from dapsmon.reference import budget
from dapsmon.reference.air.neighbours import AirEstimate
from dapsmon.reference.reasons import KNOWN
from dapsmon.reference.track.motion import Motion, speed_at, track_at

# A hurricane at the surface, and the strongest jet streams aloft.
_SURFACE_WIND_KT, _WIND_PER_FT_KT, _STRONGEST_WIND_KT = 90.0, 0.006, 250.0


@subkernel
def strongest_wind_kt(altitude_ft: float) -> float:
    by_height = _SURFACE_WIND_KT + _WIND_PER_FT_KT * altitude_ft
    return by_height if by_height < _STRONGEST_WIND_KT else _STRONGEST_WIND_KT


@subkernel
def air_velocity(
    motion: Motion, wind: AirEstimate, reply_time: float, with_wind: bool
) -> tuple[float, float]:
    """East and north, in knots: the track less the wind."""
    time = reply_time - budget.REGISTER_AGE_S
    east, north = east_north(speed_at(motion, time), track_at(motion, time))
    return east - with_wind * wind.value[0], north - with_wind * wind.value[1]


@subkernel
def sound_speed(temperature: AirEstimate, altitude_ft: float) -> tuple[float, float]:
    """In knots, with its relative error."""
    standard = atmosphere.standard_temperature_k(altitude_ft)
    return atmosphere.sound_speed_kt(standard + temperature.value[0]), temperature.sigma / standard / 2


@subkernel
def is_at_floor(motion: Motion, indicated: float, mach: float) -> bool:
    """So slow that an air data computer may hold its outputs at their least values."""
    fast = motion.missing == KNOWN and motion.speed_kt > 1.5 * budget.MACH_FLOOR_IAS_KT
    return not fast and not mach > budget.MACH_FLOOR and not indicated > budget.MACH_FLOOR_IAS_KT


@subkernel
def airspeed_drift_kt(motion: Motion, elapsed_s: float) -> float:
    """How far the airspeed may have moved between two replies."""
    acceleration = motion.acceleration_kt_s if motion.missing == KNOWN else budget.SPEED_DRIFT_KT_S
    return elapsed_s * norm(budget.SPEED_DRIFT_KT_S, acceleration)
