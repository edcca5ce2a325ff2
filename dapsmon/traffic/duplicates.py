"""Counting a message once, however many times it arrives."""

from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import events
from dapsmon.traffic.state import ECHO_SET_BITS, ECHO_WAYS, spread

# Shorter than the 0.4 s between two squitters, and longer than most skews between two receivers.
_SAME_MESSAGE_WITHIN_S = 0.35


@subkernel
def _seen_lately(intake: Record, fingerprint: int) -> bool:
    first = spread(fingerprint, ECHO_SET_BITS) * ECHO_WAYS
    oldest = first
    for way in range(first, first + ECHO_WAYS):
        echo = intake.echoes[way]
        if echo.fingerprint == fingerprint and abs(intake.now - echo.time) < _SAME_MESSAGE_WITHIN_S:
            return True
        oldest = way if echo.time < intake.echoes[oldest].time else oldest
    intake.echoes[oldest].fingerprint = fingerprint
    intake.echoes[oldest].time = intake.now
    return False


@subkernel
def is_duplicate(intake: Record, fingerprint: int) -> bool:
    if intake.flags & events.UNTIMED:
        # Without times, only the second of two equal neighbours is likely to be a copy.
        duplicate = bool(fingerprint == intake.last_fingerprint)
        intake.last_fingerprint = 0 if duplicate else fingerprint
    else:
        duplicate = _seen_lately(intake, fingerprint)
    intake.duplicates += duplicate
    return duplicate
