"""How far a parameter can go before the risk passes its target."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from scipy.optimize import brentq

_SMALLEST_RISK = 1e-300


@dataclass(frozen=True)
class Limit:
    value: float | None  # None: no value tried meets the target
    at_end_of_search: bool = False


def find_limit(risk: Callable[[float], float], target: float, safest_first: Iterable[float]) -> Limit:
    """The far end of the first run of values that meet the target.

    The run need not begin at the first value: with the kinematic denominator, very short reporting
    intervals fail too.
    """

    def excess(value: float) -> float:
        return math.log(max(risk(value), _SMALLEST_RISK) / target)

    last_met = None
    for value in safest_first:
        if excess(value) <= 0:
            last_met = value
        elif last_met is not None:
            edge = float(brentq(excess, last_met, value, rtol=1e-9))
            # A hair inside, so that the value reported does itself meet the target.
            return Limit(edge + math.copysign(1e-8 * edge, last_met - value))
    return Limit(last_met, at_end_of_search=last_met is not None)
