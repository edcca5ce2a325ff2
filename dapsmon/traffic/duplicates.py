"""Counting a message once, however many times it arrives."""

from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import events
from dapsmon.traffic.state import ECHO_SET_BITS, ECHO_WAYS, spread

# Shorter than the 0.4 s between two squitters, and longer than most skews between two receivers.
_SAME_MESSAGE_WITHIN_MS = 350


@subkernel
def _seen_lately(intake: Record, fingerprint: int) -> bool:
    """An entry is a hash plus the time, so one subtraction compares both."""
    echoes = intake.echoes[spread(fingerprint, ECHO_SET_BITS)]
    entry = spread(fingerprint, 62) + int(intake.now * 1000)
    seen = False
    for way in range(ECHO_WAYS):
        seen |= abs(echoes[way] - entry) < _SAME_MESSAGE_WITHIN_MS
    if not seen:
        for way in range(ECHO_WAYS - 1, 0, -1):
            echoes[way] = echoes[way - 1]
        echoes[0] = entry
    return seen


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
