"""Faults planted in real recordings, and how many are found."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.running import Recording, Result, check, fail_rate
from dapsmon.decoders.columns import Batch
from dapsmon.simulation import Fault, plant
from dapsmon.simulation.modes import long_parity

LEAST_REPORTS = 25
# A wrong sign or scale shows only when the value is not zero.
_TURN_REPORTS, _TURN_ROLL_DEG = 3, 5.0
_CLIMB_REPORTS, _CLIMB_FPM = 10, 500.0
AT_A_TIME = 8

TARGETS = (
    Fault("ground_speed_bias", 6),
    Fault("true_track_bias", 2),
    Fault("roll_inverted"),
    Fault("track_angle_rate_scale", 32),
    Fault("true_airspeed_bias", 30),
    Fault("indicated_airspeed_bias", 8),
    Fault("mach_bias", 0.02),
    Fault("magnetic_heading_bias", 10),
    Fault("baro_rate_inverted"),
    Fault("bds50_frozen"),
    Fault("ground_speed_bias", 60),
    Fault("ground_speed_bias", 300),
)


def for_adsb(fault: Fault) -> Fault:
    """A receiver's clock leaves more doubt about speed than a radar's."""
    return Fault(fault.name, 10) if fault == TARGETS[0] else fault


class Detection(NamedTuple):
    planted: int = 0
    found: int = 0
    extra: int = 0  # new fault findings on another check, or another aircraft

    def plus(self, other: "Detection") -> "Detection":
        return Detection(*(a + b for a, b in zip(self, other, strict=True)))


def _count_by_address(samples: np.ndarray, at_least: int) -> set[int]:
    addresses, counts = np.unique(samples["address"][~samples["on_ground"]], return_counts=True)
    return set(addresses[counts >= at_least].tolist())


def _supplied(untouched: Result, name: str, beyond: float = -1.0, column: str = "value") -> np.ndarray:
    samples = untouched.of(name)
    return samples[np.abs(samples[column]) > beyond]


def suitable_aircraft(untouched: Result, fault: Fault) -> list[int]:
    """Those with enough airborne 5,0 reports, that supply the field, and that have no fault already."""
    suitable = _count_by_address(untouched.of("ground_speed"), LEAST_REPORTS)
    if fault.check != "bds50_frozen":
        suitable &= _count_by_address(_supplied(untouched, fault.check), LEAST_REPORTS)
    if not fault.name.endswith("_bias"):
        if fault.check in ("roll", "track_angle_rate"):
            suitable &= _count_by_address(_supplied(untouched, "roll", _TURN_ROLL_DEG), _TURN_REPORTS)
        if fault.check in ("baro_rate", "inertial_rate"):
            suitable &= _count_by_address(
                _supplied(untouched, fault.check, _CLIMB_FPM, "reference"), _CLIMB_REPORTS
            )
    return sorted(suitable - {int(icao, 16) for icao, _ in untouched.found("fault")})


def _plant_in_plots(plots: np.ndarray, address: int, fault: Fault) -> None:
    filled = np.arange(plots["codes"].shape[1]) < plots["register_count"][:, None]
    chosen = filled & (plots["address"] == address)[:, None]
    plots["payloads"][chosen] = plant(plots["payloads"][chosen], plots["codes"][chosen], fault)


def _plant_in_frames(frames: np.ndarray, replies: np.ndarray, address: int, fault: Fault) -> None:
    """A receiver's replies carry no label, so the names given to the untouched ones stand in for it."""
    mine = replies["address"] == address
    rows = np.flatnonzero(np.isin(frames["head"] >> 27, (20, 21)))[mine]
    frames["payload"][rows] = plant(frames["payload"][rows], replies["register"][mine], fault)
    frames["parity"][rows] = (
        long_parity(frames["head"][rows].astype(np.int64), frames["payload"][rows]) ^ address
    )


def with_fault(recording: Recording, untouched: Result, addresses: list[int], fault: Fault) -> Recording:
    frames = np.concatenate([batch.frames for batch in recording.batches])
    plots = np.concatenate([batch.plots for batch in recording.batches])
    for address in addresses:
        if len(plots):
            _plant_in_plots(plots, address, fault)
        else:
            _plant_in_frames(frames, untouched.replies, address, fault)
    return replace(recording, batches=[Batch(frames, plots, messages=len(frames) + len(plots))])


def detect(
    recording: Recording, untouched: Result, fault: Fault, most_rounds: int | None = None
) -> Detection:
    """Plant the fault in every suitable aircraft, several at a time.

    The classic method makes no findings, so it is credited with one when most of an aircraft's samples fail.
    """
    suitable = suitable_aircraft(untouched, fault)
    rounds = -(-len(suitable) // AT_A_TIME)
    classic = recording.settings.method == "classic" and fault.check != "bds50_frozen"
    total = Detection()
    for group in [suitable[first::rounds] for first in range(rounds)][:most_rounds]:
        result = check(with_fault(recording, untouched, group, fault), detail=classic)
        expected = {(f"{address:06X}", fault.check) for address in group}
        found = len(expected & result.found())
        if classic:
            samples = result.of(fault.check)
            samples = samples[~samples["on_ground"]]
            found = sum(fail_rate(samples[samples["address"] == address]) > 0.5 for address in group)
        total = total.plus(
            Detection(len(group), found, len(result.found("fault") - expected - untouched.found()))
        )
    return total


def smallest_found(recording: Recording, untouched: Result, name: str, sizes: list[float]) -> float | None:
    """The smallest of the sizes that is found in nine aircraft of ten."""
    for size in sizes:
        detection = detect(recording, untouched, Fault(name, size))
        if detection.found >= 0.9 * detection.planted > 0:
            return size
    return None
