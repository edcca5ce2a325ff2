"""`flight_id`: an identity that is blank, ill formed, or not the one that ADS-B gives."""

import math

from dapsmon.checks import repetition, samples
from dapsmon.checks.declaring import Check, Claim, declare
from dapsmon.checks.examples import Example
from dapsmon.checks.findings import Findings, is_raised
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import identity
from dapsmon.kernels import Row, subkernel
from dapsmon.reference.reasons import Reason
from dapsmon.traffic import events

_ADSB_LIFE_S = 30.0
_REPLIES = 3
# Long enough for a crew to finish typing.
_LASTING_S = 60.0


class Identities(Row):
    replied: int
    squittered: int
    squittered_at: float = events.NEVER
    # For the finding.
    failed_form: int
    squittered_then: int


def _describe(state: Identities, latest: Example) -> Claim:
    sent = identity.identity_text(int(latest.payload) & identity.IDENTITY_MASK)
    # The crew types the identity, and can leave it out or put in a space. Only avionics do the rest.
    if state.failed_form == identity.BLANK:
        return Claim("blank", None, "sends a blank flight identity", "notice")
    if state.failed_form == identity.MISPLACED_SPACE:
        return Claim("spaces", None, f"has a leading or inner space in its flight identity {sent}", "notice")
    if state.failed_form == identity.ILLEGAL_CHARACTER:
        return Claim("illegal_characters", None, f"has illegal characters (#) in its flight identity {sent}")
    squittered = identity.identity_text(int(state.squittered_then)) or "a blank"
    return Claim("mismatch", None, f"answers radars as {sent}, but broadcasts {squittered} in ADS-B")


_PASSES_WHEN = "the identity is well formed and agrees with ADS-B"
CHECK = declare(Check("flight_id", "consistency", "2,0", _PASSES_WHEN, describe=_describe, state=Identities))


@subkernel
def check_flight_id(state: Identities, sampler: Sampler) -> None:
    reply = sampler.reply
    sent = reply.payload & identity.IDENTITY_MASK
    form = identity.identity_form(sent)
    if form != identity.BLANK and sent != state.replied:
        state.replied, repetition.failures_of(sampler.findings, CHECK).streak = sent, 0
    if reply.flags & events.ON_GROUND:
        samples.untestable(sampler, CHECK, Reason.ON_GROUND, math.nan)
        return
    differs = reply.time - state.squittered_at < _ADSB_LIFE_S and sent != state.squittered
    failed = differs or form != identity.WELL_FORMED
    samples.tested(sampler, CHECK, failed)
    if not is_raised(sampler.findings, CHECK):
        state.squittered_then = state.squittered
    if repetition.follow_streak(sampler, CHECK, failed, math.nan, math.nan):
        state.failed_form = form
    repetition.raise_if_lasted(sampler, CHECK, _REPLIES, _LASTING_S)


@subkernel
def settle_flight_id(findings: Findings) -> None:
    repetition.raise_if_unbroken(findings, CHECK, 2 * _REPLIES)
