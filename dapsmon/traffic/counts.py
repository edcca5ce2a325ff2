"""What the stage counts of its input."""

from enum import IntEnum
from typing import Annotated

from dapsmon.kernels import Integers, Row, subkernel


class Rejection(IntEnum):
    BAD_PARITY = 0
    UNTRUSTED_ADDRESS = 1
    NOT_A_TRANSPONDER = 2
    UNUSED_FORMAT = 3
    CONTRADICTS_AIRCRAFT = 4
    MULTILATERATED = 5
    IMPLAUSIBLE_POSITION = 6
    NO_ADDRESS = 7
    TOO_MANY_AIRCRAFT = 8
    TOO_MANY_RADARS = 9
    STRAY_REPLY = 10


class Counts(Row):
    rejected: Annotated[Integers, len(Rejection)]
    registers: Annotated[Integers, 256 + 2]  # EMPTY and UNIDENTIFIED are negative, so they come last


@subkernel
def reject(counts: Counts, reason: Rejection) -> None:
    counts.rejected[reason] += 1
