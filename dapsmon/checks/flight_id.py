"""`flight_id`: an identity that is blank, ill formed, or not the one that ADS-B gives."""

import numpy as np

from dapsmon.checks import outcomes
from dapsmon.checks.catalog import CHECK_NUMBER, Reason
from dapsmon.checks.state import NO_CASE, Cause
from dapsmon.decoders import identity
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import events

_CHECK = CHECK_NUMBER["flight_id"]
_ADSB_LIFE_S = 30.0
_REPLIES = 3
# Long enough for a crew to finish typing.
_LASTING_S = 60.0


@subkernel
def _cause(flight: Record, reply: Record, sent: int) -> Cause:
    form = identity.identity_form(sent)
    if form == identity.BLANK:
        return Cause.BLANK
    if form == identity.ILLEGAL_CHARACTER:
        return Cause.ILLEGAL_CHARACTER
    if form == identity.MISPLACED_SPACE:
        return Cause.MISPLACED_SPACE
    differs = reply.time - flight.adsb_identity_at < _ADSB_LIFE_S and sent != flight.adsb_identity
    return Cause.DIFFERS_FROM_ADSB if differs else Cause.RULE


@subkernel
def test_flight_id(monitor: Record, flight: Record, reply: Record) -> None:
    sent = reply.payload & identity.IDENTITY_MASK
    cause = _cause(flight, reply, sent)
    verdict = flight.ledger.verdicts[_CHECK]
    if cause != Cause.BLANK and sent != flight.identity:
        flight.identity, verdict.streak = sent, 0
    if reply.flags & events.ON_GROUND:
        outcomes.untestable(monitor, flight, reply, _CHECK, Reason.ON_GROUND.value, np.nan)
        return
    outcomes.tested(monitor, flight, reply, _CHECK, cause != Cause.RULE)
    if not verdict.raised:
        verdict.detail = flight.adsb_identity
    outcomes.weigh_lasting(verdict, reply, cause != Cause.RULE, cause, (np.nan, np.nan))
    if outcomes.has_lasted(verdict, reply, _REPLIES, _LASTING_S):
        outcomes.raise_finding(monitor, flight, _CHECK, NO_CASE)


@subkernel
def settle_flight_id(monitor: Record, flight: Record) -> None:
    """No more replies are coming: a fault that every one of several showed stands."""
    verdict = flight.ledger.verdicts[_CHECK]
    if verdict.looks == verdict.streak >= 2 * _REPLIES:
        outcomes.raise_finding(monitor, flight, _CHECK, NO_CASE)
