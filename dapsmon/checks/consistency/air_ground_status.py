"""`air_ground_status`: the replies say "on the ground" in flight, or "airborne" on the ground."""

import math

from dapsmon.checks import repetition, samples
from dapsmon.checks.declaring import Check, Claim, declare
from dapsmon.checks.examples import Example
from dapsmon.checks.findings import is_raised, raise_finding
from dapsmon.checks.samples import Sampler
from dapsmon.decoders.adsb import ROTORCRAFT
from dapsmon.kernels import Row, subkernel
from dapsmon.reference.air_or_ground import AirOrGround
from dapsmon.reference.reasons import Reason
from dapsmon.traffic.events import AIRBORNE, ON_GROUND

_REPLIES = 6
# A status may change late, after lift-off or after touchdown.
_LASTING_S = 40.0
# ADS-B's categories of aeroplanes over 7 tonnes.
_SMALL, _HEAVY = 0xA2, 0xA5


class WrongStatus(Row):
    said: int
    lasted_on_ground: bool


def _describe(state: WrongStatus, _latest: Example) -> Claim:
    if state.said == ON_GROUND:
        return Claim("ground_in_flight", None, "says that it is on the ground while it flies")
    return Claim("airborne_on_ground", None, "says that it is airborne while it taxis or stands")


_PASSES_WHEN = "the flight status agrees with speed, altitude and air data"
CHECK = declare(
    Check("air_ground_status", "consistency", None, _PASSES_WHEN, describe=_describe, state=WrongStatus)
)


@subkernel
def check_status(state: WrongStatus, sampler: Sampler, truth: AirOrGround, category: int) -> None:
    said = sampler.reply.flags & (AIRBORNE | ON_GROUND)
    may_hover = category == ROTORCRAFT and said == AIRBORNE and truth.surely == ON_GROUND
    if may_hover or not (said and truth.surely):
        reason = Reason.UNSURE_IF_FLYING if said else Reason.NOT_SUPPLIED
        samples.untestable(sampler, CHECK, reason, math.nan)
        return
    failed, findings = said != truth.surely, sampler.findings
    samples.tested(sampler, CHECK, failed)
    if is_raised(findings, CHECK):
        return
    if failed and said != state.said:
        state.said, repetition.failures_of(findings, CHECK).streak = said, 0
    repetition.follow_streak(sampler, CHECK, failed, math.nan, math.nan)
    if state.said == ON_GROUND:
        repetition.raise_if_lasted(sampler, CHECK, _REPLIES, _LASTING_S)
        return
    # A helicopter may hover, and a light aircraft need not know that it has landed. So the finding waits
    # until the aircraft has shown itself to be neither, which may be after its take-off.
    state.lasted_on_ground |= failed and repetition.has_lasted(sampler, CHECK, _REPLIES, _LASTING_S)
    if state.lasted_on_ground and (truth.is_aeroplane or _SMALL <= category <= _HEAVY):
        raise_finding(findings, CHECK)
