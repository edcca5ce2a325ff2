"""`required_parameters`: the Enhanced Surveillance set of CS ACNS.D.EHS.015.

Only a register that arrives can lack a field. One that never does may not have been asked for.
"""

import math
from typing import Annotated

from dapsmon.checks import repetition, samples
from dapsmon.checks.declaring import Check, Claim, declare, listed
from dapsmon.checks.examples import Example, add_example
from dapsmon.checks.findings import Findings, is_raised, raise_finding
from dapsmon.checks.samples import Sampler
from dapsmon.decoders import registers as bds
from dapsmon.kernels import Array, Int32, Row, subkernel
from dapsmon.reference import doubts
from dapsmon.reference.reasons import Reason
from dapsmon.reference.replies import could_be_any_register
from dapsmon.traffic import events

# Any one field of a parameter will do.
_PARAMETERS = {
    "selected altitude": (bds.MCP_ALTITUDE,),
    "pressure setting": (bds.PRESSURE_SETTING,),
    "roll": (bds.ROLL,),
    "track": (bds.TRUE_TRACK,),
    "ground speed": (bds.GROUND_SPEED,),
    "track angle rate or TAS": (bds.TRACK_RATE, bds.TRUE_AIRSPEED),
    "heading": (bds.HEADING,),
    "IAS or Mach": (bds.INDICATED_AIRSPEED, bds.MACH),
    "vertical rate": (bds.BARO_RATE, bds.INERTIAL_RATE),
}
_REGISTERS = tuple(fields[0].register for fields in _PARAMETERS.values())
# Data under a cleared status bit is a fault of its own, which a static check names.
_MASKS = tuple(
    sum(field.status_mask | field.data_mask for field in fields) for fields in _PARAMETERS.values()
)
# A healthy aircraft withdraws these when it loses its position.
_NAVIGATED = tuple(
    fields[0] in (bds.TRUE_TRACK, bds.GROUND_SPEED, bds.TRACK_RATE) for fields in _PARAMETERS.values()
)

# The replies and seconds that are enough once a flight has ended, by whether a radar named the register.
_LABELLED_REPLIES, _LABELLED_S = 5, 20.0
_GUESSED_REPLIES, _GUESSED_S = 10, 60.0
# Until then, a field may yet come.
_UNDER_WAY_S = 300.0
# Now and then another register is taken for this one.
_REPLIES_PER_STRAY = 50


class Supply(Row):
    since: float
    until: float
    replies: Int32
    supplied: Int32


class Supplies(Row):
    by_parameter: Annotated[Array[Supply], len(_PARAMETERS)]
    flags: int  # of the latest reply
    missing: int  # for the finding: a bit for each parameter


def _describe(state: Supplies, _latest: Example) -> Claim:
    names = [name for place, name in enumerate(_PARAMETERS) if state.missing >> place & 1]
    return Claim("missing", None, f"does not supply {listed(names)}", "notice")


CHECK = declare(
    Check(
        "required_parameters",
        "consistency",
        None,
        "4,0, 5,0 and 6,0 hold every Enhanced Surveillance parameter",
        "notice",
        describe=_describe,
        state=Supplies,
    )
)


@subkernel
def _missing(state: Supplies, least_s: float) -> int:
    replies, seconds = _GUESSED_REPLIES, _GUESSED_S
    if state.flags & events.LABELLED:
        replies, seconds = _LABELLED_REPLIES, _LABELLED_S
    elif state.flags & events.UNTIMED:
        replies, seconds = 2 * _GUESSED_REPLIES, 0.0
    missing = 0
    for place in range(len(_REGISTERS)):
        supply = state.by_parameter[place]
        is_enough = supply.replies >= replies and supply.until - supply.since >= max(seconds, least_s)
        missing |= int(is_enough and supply.supplied * _REPLIES_PER_STRAY <= supply.replies) << place
    return missing


@subkernel
def check_required_parameters(state: Supplies, sampler: Sampler) -> None:
    """Test a 4,0, 5,0 or 6,0 that holds data."""
    reply, findings = sampler.reply, sampler.findings
    if reply.flags & events.ON_GROUND:
        samples.untestable(sampler, CHECK, Reason.ON_GROUND, math.nan)
        return
    if doubts.is_doubted(sampler.doubts, 0) or could_be_any_register(reply):
        return
    is_lost, failed = doubts.is_doubted(sampler.doubts, doubts.NAVIGATION), False
    for place in range(len(_REGISTERS)):
        is_supplied = reply.payload & _MASKS[place] != 0
        if _REGISTERS[place] == reply.register and (is_supplied or not (is_lost and _NAVIGATED[place])):
            supply = state.by_parameter[place]
            supply.since, supply.until = supply.since if supply.replies else reply.time, reply.time
            supply.replies += 1
            supply.supplied += is_supplied
            failed |= not is_supplied
    samples.tested(sampler, CHECK, failed)
    state.flags = reply.flags
    if failed and not is_raised(findings, CHECK):
        add_example(repetition.failures_of(findings, CHECK).examples, reply, math.nan, math.nan)
        if _missing(state, _UNDER_WAY_S):
            settle_required_parameters(state, findings)


@subkernel
def settle_required_parameters(state: Supplies, findings: Findings) -> None:
    missing = _missing(state, 0.0)
    if missing:
        state.missing = missing
        raise_finding(findings, CHECK)
