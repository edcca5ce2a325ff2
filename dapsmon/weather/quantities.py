"""The units that weather comes in, and the values that it can have."""

import numpy as np
from numpy.typing import NDArray

from dapsmon.textfiles.names import fold
from dapsmon.units import METRES_PER_FT, MPS_PER_KT

ZERO_CELSIUS_K = 273.15

# Wider than any record, and narrow enough to show a wrong unit.
TEMPERATURE_RANGE_K = (160.0, 340.0)
MAX_WIND_KT = 400.0

# By folded spelling.
KNOTS_PER_UNIT = {
    **dict.fromkeys(("kt", "kts", "kn", "knot", "knots"), 1.0),
    **dict.fromkeys(("ms", "ms1", "mps", "msec"), 1 / MPS_PER_KT),
    **dict.fromkeys(("kmh", "kmh1", "kph"), 1 / 3.6 / MPS_PER_KT),
    "mph": 5280 * METRES_PER_FT / 3600 / MPS_PER_KT,
}
HPA_PER_UNIT = {**dict.fromkeys(("hpa", "mb", "mbar", "millibar", "millibars"), 1.0), "pa": 0.01}
FEET_PER_UNIT = {
    **dict.fromkeys(("ft", "feet"), 1.0),
    **dict.fromkeys(("m", "metres", "meters"), 1 / METRES_PER_FT),
    "fl": 100.0,
}
# Kelvins per unit, and at the unit's zero.
KELVIN_SCALES = {
    **dict.fromkeys(("k", "degk", "kelvin"), (1.0, 0.0)),
    **dict.fromkeys(("c", "oc", "degc", "degreesc", "celsius", "degreecelsius"), (1.0, ZERO_CELSIUS_K)),
    **dict.fromkeys(("f", "of", "degf", "fahrenheit"), (5 / 9, ZERO_CELSIUS_K - 32 * 5 / 9)),
}


def spelling(text: str) -> str:
    """Folded, and without what a degree sign may have become in another code page."""
    return fold(text).encode("ascii", "ignore").decode()


def pressure_altitude_ft(pressure_hpa: NDArray[np.float64]) -> NDArray[np.float64]:
    """In the standard atmosphere: 6.5 K colder each km up to the tropopause, then isothermal."""
    tropopause_hpa, tropopause_ft, scale_height_ft = 226.3206, 36_089.24, 20_805.8
    below = 145_442.16 * (1 - (pressure_hpa / 1013.25) ** 0.190263)
    above = tropopause_ft + scale_height_ft * np.log(tropopause_hpa / pressure_hpa)
    return np.where(pressure_hpa >= tropopause_hpa, below, above)
