"""Passing frequencies on adjacent levels and the vertical risk they give (Amai and Nagaoka)."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from dapsmon.risk.models.common import (
    NotEstimableError,
    require_non_negative,
    require_positive,
    require_probability,
)

# The conditions for a 1000 ft minimum, as the source quotes them from ICAO Doc 9574.
INDEX_LIMIT = 2.5
P_Z_LIMIT = 1.7e-8
P_Y0_LIMIT = 0.058
SAME_WEIGHT = 2.5
CROSSING_WEIGHT = 37.5


@dataclass(frozen=True)
class Passings:
    """Passings counted in some flight time. The counts may be halves."""

    n_opp: float
    n_same: float
    flight_hours: float

    def __post_init__(self) -> None:
        require_non_negative(n_opp=self.n_opp, n_same=self.n_same, flight_hours=self.flight_hours)

    @classmethod
    def from_frequencies(cls, N_opp_per_h: float, N_same_per_h: float, flight_hours: float) -> "Passings":
        return cls(N_opp_per_h * flight_hours / 2, N_same_per_h * flight_hours / 2, flight_hours)

    @property
    def N_opp_per_h(self) -> float:
        return passing_frequency(self.n_opp, self.flight_hours)

    @property
    def N_same_per_h(self) -> float:
        return passing_frequency(self.n_same, self.flight_hours)

    @property
    def index(self) -> float:
        return passing_index(self.N_opp_per_h, self.N_same_per_h)


def passing_frequency(count: float, flight_hours: float) -> float:
    if not flight_hours > 0:
        raise NotEstimableError("there is no flight time in the level band")
    return 2 * count / flight_hours


def pool(parts: Iterable[Passings]) -> Passings:
    """Add segments or regions up, which weights their frequencies by flight time."""
    listed = list(parts)
    return Passings(
        math.fsum(part.n_opp for part in listed),
        math.fsum(part.n_same for part in listed),
        math.fsum(part.flight_hours for part in listed),
    )


def passing_index(N_opp_per_h: float, N_same_per_h: float, N_cross_per_h: float = 0.0) -> float:
    return N_opp_per_h + SAME_WEIGHT * N_same_per_h + CROSSING_WEIGHT * N_cross_per_h


def crossing_frequency(events: float, flight_hours: float, R_nm: float, lambda_xy_nm: float = 0.036) -> float:
    """Horizontal overlaps per flight hour, scaled down from the crossings closer than R."""
    require_positive(R_nm=R_nm, lambda_xy_nm=lambda_xy_nm)
    return passing_frequency(events, flight_hours) * lambda_xy_nm / R_nm


@dataclass(frozen=True)
class VerticalRisk:
    N_az_per_h: float
    passing_index: float
    crossing_allowance_per_h: float
    is_lower_bound: bool  # of the risk and the index, because crossings are unknown


def vertical_risk(
    N_opp_per_h: float,
    N_same_per_h: float,
    N_cross_per_h: float | None = None,
    *,
    P_z: float = P_Z_LIMIT,
    P_y0: float = P_Y0_LIMIT,
    K_opp: float = 1.0,
    K_same: float = SAME_WEIGHT,
    K_cross: float = 2.175,
) -> VerticalRisk:
    """Accidents per flight hour from the loss of vertical separation."""
    crossing = N_cross_per_h or 0.0
    require_non_negative(N_opp_per_h=N_opp_per_h, N_same_per_h=N_same_per_h, N_cross_per_h=crossing)
    require_positive(K_opp=K_opp, K_same=K_same, K_cross=K_cross)
    require_probability(P_z=P_z, P_y0=P_y0)
    if N_opp_per_h == N_same_per_h == crossing == 0:
        raise NotEstimableError("no passing was seen, which does not show that none happens")
    return VerticalRisk(
        P_z * (P_y0 * (K_opp * N_opp_per_h + K_same * N_same_per_h) + K_cross * crossing),
        passing_index(N_opp_per_h, N_same_per_h, crossing),
        (INDEX_LIMIT - passing_index(N_opp_per_h, N_same_per_h)) / CROSSING_WEIGHT,
        is_lower_bound=N_cross_per_h is None,
    )


def region_groups(
    regions: Mapping[str, Passings], adjoining: Iterable[tuple[str, str]] | None = None
) -> list[tuple[str, ...]]:
    """Groups of three adjoining regions that hold the busiest or the highest-frequency one.

    The group with the highest index comes first: it is the representative one. Without `adjoining`,
    every region adjoins every other.
    """
    flown = {name: region for name, region in regions.items() if region.flight_hours > 0}
    if len(flown) < 3:
        return []
    borders = None if adjoining is None else {frozenset(pair) for pair in adjoining}
    anchors = {
        max(flown, key=lambda name: flown[name].flight_hours),
        max(flown, key=lambda n: flown[n].index),
    }

    def is_connected(group: tuple[str, ...]) -> bool:
        return borders is None or sum(frozenset(p) in borders for p in itertools.combinations(group, 2)) >= 2

    groups = {
        tuple(sorted((anchor, *others)))
        for anchor in anchors
        for others in itertools.combinations(flown.keys() - {anchor}, 2)
    }
    return sorted(filter(is_connected, groups), key=lambda g: (-pool(flown[name] for name in g).index, g))
