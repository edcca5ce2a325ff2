"""`capability_mismatch`: supplying a register that 1,0, 1,7 or 1,9 denies, or withdrawing one."""

import numpy as np

from dapsmon.checks import outcomes
from dapsmon.checks.catalog import CHECK_NUMBER
from dapsmon.checks.state import NO_CASE, Cause
from dapsmon.checks.static import REFRESH_S
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import events

_CHECK = CHECK_NUMBER["capability_mismatch"]
_CLAIMING = (bds.DATA_LINK, bds.SUPPLIED, bds.INSTALLED_LOW, bds.INSTALLED_HIGH)
_SPECIFIC_SERVICES_BIT = 25
_SUPPLIED_BITS = (9, 16, 24)  # 4,0, 5,0 and 6,0
_INSTALLED_ORIGIN = bds.INSTALLED_BIT_ORIGIN[bds.INSTALLED_HIGH]
# The bits of each claim that matter here. 1,0 has others that change all the time.
_WATCHED = (
    bds.bit_mask(_SPECIFIC_SERVICES_BIT, _SPECIFIC_SERVICES_BIT),
    sum(bds.bit_mask(number, number) for number in _SUPPLIED_BITS),
    bds.bit_mask(1, 56),
    bds.bit_mask(1, 56),
)
_REPLIES = 5
_WITHDRAWALS = 2


@subkernel
def note_claim(monitor: Record, flight: Record, reply: Record) -> None:
    for place in range(len(_CLAIMING)):
        if reply.register != _CLAIMING[place]:
            continue
        claim, watched = flight.ledger.claims[place], reply.payload & _WATCHED[place]
        if reply.register >= bds.INSTALLED_LOW and claim.known:
            _test_withdrawal(monitor, flight, reply, claim)
        if not claim.known or watched != claim.payload:
            claim.known, claim.payload, claim.since = True, watched, reply.time
        claim.time, claim.airborne = reply.time, not reply.flags & events.ON_GROUND
        claim.listed |= claim.payload * (claim.time > claim.since or reply.flags & events.LABELLED != 0)


@subkernel
def _test_withdrawal(monitor: Record, flight: Record, reply: Record, claim: Record) -> None:
    withdrawn = claim.listed & ~reply.payload != 0
    outcomes.tested(monitor, flight, reply, _CHECK, withdrawn)
    verdict = flight.ledger.verdicts[_CHECK]
    if not withdrawn:
        claim.withdrawals = 0
    elif not verdict.raised and (reply.time - claim.time >= 1 or reply.flags & events.UNTIMED):
        claim.withdrawals += 1
        if claim.withdrawals >= _WITHDRAWALS:
            verdict.looks = verdict.streak = verdict.file.count = 0
            outcomes.weigh_lasting(verdict, reply, True, Cause.WITHDRAWN, (np.nan, np.nan))
            outcomes.raise_finding(monitor, flight, _CHECK, NO_CASE)


@subkernel
def _denies(flight: Record, place: int, register: int) -> bool:
    claim = flight.ledger.claims[place]
    if _CLAIMING[place] == bds.DATA_LINK:
        number = _SPECIFIC_SERVICES_BIT
    elif _CLAIMING[place] == bds.SUPPLIED:
        number = _SUPPLIED_BITS[(register - bds.INTENTION) >> 4]
    else:
        number = _INSTALLED_ORIGIN - register
    return bool(claim.known and _CLAIMING[place] != bds.INSTALLED_LOW and not bds.bit(claim.payload, number))


@subkernel
def _is_current(claim: Record, reply: Record) -> bool:
    """A radar reads a claim again when it changes. A receiver may miss that, so it must hear it repeated."""
    return bool(
        claim.airborne and (reply.flags & events.LABELLED or claim.time - claim.since >= REFRESH_S / 2)
    )


@subkernel
def test_capability(monitor: Record, flight: Record, reply: Record) -> None:
    """Test a 4,0, 5,0 or 6,0 that holds data."""
    claims, verdict = flight.ledger.claims, flight.ledger.verdicts[_CHECK]
    if not (claims[0].known or claims[1].known or claims[3].known):
        return
    denier, denied = 0, False
    for place in range(len(_CLAIMING)):
        if _denies(flight, place, reply.register):
            denied = True
            denier = _CLAIMING[place] if _is_current(claims[place], reply) else denier
    outcomes.tested(monitor, flight, reply, _CHECK, denied)
    # The streak is that of one register: the others being admitted does not end it.
    if (
        verdict.raised
        or (verdict.streak and verdict.detail & 255 != reply.register)
        or not (denier or verdict.streak)
    ):
        return
    verdict.detail = denier << 8 | reply.register
    outcomes.weigh_lasting(verdict, reply, denier != 0, Cause.DENIED, (np.nan, np.nan))
    if outcomes.has_lasted(verdict, reply, _REPLIES, REFRESH_S):
        outcomes.raise_finding(monitor, flight, _CHECK, NO_CASE)
