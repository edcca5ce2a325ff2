"""How often a radar really reads the registers. Some repeat the last ones for several scans."""

from dapsmon.kernels import Row, subkernel
from dapsmon.reference.doubts import MAYBE_REPEATED, REPEATED_REGISTER, Doubts, cast

_ENOUGH_CHANGES = 5
_MEMORY_CHANGES = 50.0
# Where registers are read on every scan, most changes follow a single reply, however steady the traffic.
_MOSTLY = 0.85
_LONGEST_S = 60.0
_SLACK = 1.25


class Refresh(Row):
    changes: float
    repeated_share: float  # of the payloads, those that came more than once
    period_s: float  # about the shortest time for which a repeated payload stays


@subkernel
def note_change(refresh: Refresh, replies: int, lasted_s: float) -> None:
    """An aircraft's register has changed, after so many equal replies."""
    refresh.changes = min(refresh.changes + 1, _MEMORY_CHANGES)
    refresh.repeated_share += ((replies > 1) - refresh.repeated_share) / refresh.changes
    if replies > 1:
        # Steady flight makes a payload last longer than the period, and nothing makes it shorter.
        weight = 0.2 if lasted_s > refresh.period_s else 1.0
        gain = weight / refresh.changes if refresh.period_s else 1.0
        refresh.period_s += gain * (min(lasted_s, _LONGEST_S) - refresh.period_s)


@subkernel
def repeats_registers(refresh: Refresh) -> bool:
    return refresh.changes >= _ENOUGH_CHANGES and refresh.repeated_share > _MOSTLY


@subkernel
def doubt_repeat(doubts: Doubts, refresh: Refresh, time: float, age_s: float) -> None:
    """For a radar's payload that has been the same for so long."""
    if refresh.changes < _ENOUGH_CHANGES:
        if age_s < _LONGEST_S / 2:
            cast(doubts, MAYBE_REPEATED, time)
    elif repeats_registers(refresh) and age_s < _SLACK * refresh.period_s:
        cast(doubts, REPEATED_REGISTER, time)
