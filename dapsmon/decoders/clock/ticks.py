"""A receiver's 48-bit time stamps: a free counter, or GPS seconds of the day and nanoseconds.

Nothing in a feed says which it is. But an aircraft sends its position every 0.4 to 0.6 s, and that is a
clock to compare with.
"""

import math

import numpy as np

from dapsmon.decoders.batches import copy_rows, join_rows
from dapsmon.decoders.clock.rate import COUNTER_HZ, Rate, find_rate
from dapsmon.decoders.columns import Frame
from dapsmon.kernels import Array, Floats, Integers, kernel
from dapsmon.units import SECONDS_PER_DAY

_NANOSECOND_BITS = 30
_UNUSED_TICKS = 2**_NANOSECOND_BITS - 10**9
_SHORTEST_FRAME_NS = 50_000  # one receiver cannot hear two frames closer together than this

_FIRST_LOOK_ROWS, _LAST_LOOK_ROWS = 16, 32_768
# A counter at 1 GHz differs from GPS time only for 74 ms in each second.
_GPS_STAMPS, _GPS_SECONDS = 256, 3


@kernel
def stamps_to_seconds(frames: Array[Frame], is_gps: bool, hz: float) -> None:
    for frame in frames:
        if not is_gps:
            frame.time /= hz
        elif not math.isnan(frame.time):
            seconds, nanoseconds = divmod(int(frame.time), 1 << _NANOSECOND_BITS)
            is_valid = seconds <= SECONDS_PER_DAY and nanoseconds < 1e9
            frame.time = seconds + nanoseconds / 1e9 if is_valid else np.nan


def _position_intervals(frames: Array[Frame], seconds: Floats) -> Floats:
    """From each position of an aircraft to its next."""
    type_codes = frames["payload"] >> 51
    chosen = np.flatnonzero((frames["head"] >> 27 == 17) & (type_codes >= 9) & (type_codes <= 18))
    chosen = chosen[np.argsort(frames["head"][chosen], kind="stable")]
    return np.asarray(np.diff(seconds[chosen])[np.diff(frames["head"][chosen]) == 0])


def _likely(intervals: Floats) -> int:
    return int(np.count_nonzero((intervals > 0.35) & (intervals < 3)))


def _usual_step(stamps: Integers) -> float:
    steps = np.sort(np.diff(np.sort(stamps)))
    steps = steps[steps > 0]
    return float(steps[len(steps) // 2]) if len(steps) else np.nan


def _log_odds_of_gps(stamps: Integers) -> float:
    """For 6 s in every 89 a counter shows no GPS time. How unlikely is it that no frame came then?"""
    usual = _usual_step(stamps)
    steps = np.diff(stamps)
    passes = (np.diff(stamps >> _NANOSECOND_BITS) > 0) & (steps < _UNUSED_TICKS + 8 * usual)
    odds_per_pass = np.clip(_UNUSED_TICKS / usual, _UNUSED_TICKS / 2**_NANOSECOND_BITS, 5)
    return float(np.count_nonzero(passes) * odds_per_pass)


def _is_gps_time(frames: Array[Frame], elapsed_s: float = 0.0) -> tuple[bool, bool]:
    """Whether these frames' stamps are likelier to be GPS time, and whether that is beyond doubt.

    `elapsed_s` is how long they took to arrive, if they came live.
    """
    frames = frames[~np.isnan(frames["time"])]
    stamps = frames["time"].astype(np.int64)
    seconds, nanoseconds = np.divmod(stamps, 1 << _NANOSECOND_BITS)
    gps_times = seconds + nanoseconds / 1e9
    not_gps = np.count_nonzero((seconds > SECONDS_PER_DAY) | (nanoseconds >= 1e9))
    steps = np.diff(stamps)[np.diff(frames["parity"]) != 0]
    too_close = np.count_nonzero((steps > 0) & (steps < _SHORTEST_FRAME_NS))
    by_gps = _position_intervals(frames, gps_times)
    for_counter, for_gps = _likely(_position_intervals(frames, stamps / COUNTER_HZ)), _likely(by_gps)
    if np.count_nonzero((by_gps > 0) & (by_gps < 0.3)) > 8 + 0.9 * len(by_gps):  # a counter, at whatever rate
        return False, True
    if not_gps > 1 + len(stamps) / 50 or too_close > 3 + len(steps) / 4 or for_counter > 2 + 2 * for_gps:
        return False, True
    odds = _log_odds_of_gps(stamps) if not_gps <= 1 + len(stamps) / 100 else 0.0
    is_long_enough = len(stamps) >= _GPS_STAMPS and len(np.unique(seconds)) > _GPS_SECONDS
    if (is_long_enough and for_gps > 2 + 2 * for_counter) or odds >= 10:
        return True, True
    if not len(steps) or not_gps > len(stamps) / 10:
        return False, False
    if elapsed_s >= 1:
        is_gps = 0.5 < (gps_times[-1] - gps_times[0]) / elapsed_s < 2
    else:
        is_sparse = _usual_step(stamps) > 20 * COUNTER_HZ
        is_gps = for_gps > for_counter or (for_counter == 0 and (odds >= 3 or is_sparse))
    return bool(is_gps), False


class TickReader:
    """Finds out from a receiver's first frames how to read their stamps. Until then it can guess."""

    def __init__(self) -> None:
        self.is_gps = False
        self.rate: Rate | None = None  # until it is known or guessed
        self.is_sure = False
        self._is_sure_of_kind = False
        self._evidence: list[Array[Frame]] = []
        self._count = 0
        self._next_look = _FIRST_LOOK_ROWS
        self._first_arrival = self._last_arrival = math.nan

    @property
    def is_waiting(self) -> bool:
        return self.rate is None and self._count > 0

    def look_at(self, frames: Array[Frame], arrival: float) -> None:
        if not self._count:
            stamped = np.flatnonzero(~np.isnan(frames["time"]))
            frames = frames[stamped[0] if len(stamped) else len(frames) :]
            self._first_arrival = arrival
        if len(frames):
            self._evidence.append(copy_rows(frames[: _LAST_LOOK_ROWS - self._count]))
            self._count += len(self._evidence[-1])
            self._last_arrival = arrival
        # Looking at set numbers of rows makes the answer the same however they were batched.
        while not self.is_sure and self._count >= self._next_look:
            self._evidence = [join_rows(self._evidence)]
            self._look(self._evidence[0][: self._next_look], self._next_look == _LAST_LOOK_ROWS)
            self._next_look *= 2

    def guess(self) -> None:
        frames = join_rows(self._evidence)
        if not self._is_sure_of_kind:
            self.is_gps = _is_gps_time(frames, self._last_arrival - self._first_arrival)[0]
        self.rate = self._find_rate(frames, is_last=True)

    def _look(self, frames: Array[Frame], is_last: bool) -> None:
        if not self._is_sure_of_kind:
            is_gps, is_sure = _is_gps_time(frames)
            if not (is_sure or is_last):
                return
            self.is_gps, self._is_sure_of_kind = is_gps, True
        if rate := self._find_rate(frames, is_last):
            self.rate, self.is_sure, self._evidence = rate, True, []

    def _find_rate(self, frames: Array[Frame], is_last: bool) -> Rate | None:
        rate = Rate() if self.is_gps else find_rate(frames, is_last)
        # A live feed has its arrival times, which are better than a rough rate.
        return Rate() if rate and rate.is_rough and not math.isnan(self._first_arrival) else rate
