"""`address`: two aircraft send the same one, or it is one that no aircraft may have."""

import math

import numpy as np

from dapsmon.checks import repetition, samples
from dapsmon.checks.declaring import Check, Claim, declare
from dapsmon.checks.examples import Example, add_example
from dapsmon.checks.findings import is_raised, raise_finding
from dapsmon.checks.samples import Sampler
from dapsmon.decoders.modes import is_invalid_address
from dapsmon.kernels import Row, subkernel
from dapsmon.reference.doubts import MAY_BE_SHARED, SHARED_ADDRESS, Doubts, cast
from dapsmon.traffic import sharing
from dapsmon.traffic.events import NEVER, Event

_SAMPLE_EVERY_S = 10.0
_SIGNS_LIFE_S = 120.0
# One plot can be garbled.
_LEAST_MESSAGES = 3
_SIGN_WORDS = {
    sharing.TWO_POSITIONS: "positions",
    sharing.TWO_ALTITUDES: "altitudes",
    sharing.TWO_SQUAWKS: "squawks",
    sharing.TWO_IDENTITIES: "flight identities",
}


class AddressSigns(Row):
    signs: int
    signed_at: float = NEVER
    radar_warnings: int
    sampled_at: float = NEVER
    is_shared: bool
    is_invalid: bool


def _describe(state: AddressSigns, _latest: Example) -> Claim:
    if state.is_invalid:
        return Claim("invalid", None, "sends an address that no aircraft may have")
    pairs = [f"two {words}" for sign, words in _SIGN_WORDS.items() if state.signs & sign]
    if len(pairs) < 2:
        return Claim("shared", None, "has a duplicated or illegal address, by the radar's own report")
    listed = f"{', '.join(pairs[:-1])} and {pairs[-1]}"
    return Claim("shared", None, f"is the address of two aircraft: it has {listed} at once")


_PASSES_WHEN = "the address is a legal one, and no other aircraft sends it"
CHECK = declare(Check("address", "consistency", None, _PASSES_WHEN, describe=_describe, state=AddressSigns))


@subkernel
def note_signs(state: AddressSigns, doubts: Doubts, event: Event) -> None:
    """One sign may be a reflection, spoofing or a faulty encoder. It takes two, or the radar's word."""
    if event.time - state.signed_at > _SIGNS_LIFE_S and not state.is_shared:
        state.signs = state.radar_warnings = 0
    state.signed_at = event.time
    state.signs |= event.payload & ~sharing.RADAR_WARNING
    state.radar_warnings += event.payload & sharing.RADAR_WARNING != 0
    state.is_shared |= state.signs & (state.signs - 1) != 0 or state.radar_warnings >= _LEAST_MESSAGES
    cast(doubts, SHARED_ADDRESS if state.is_shared else MAY_BE_SHARED, event.time)


@subkernel
def check_address(state: AddressSigns, sampler: Sampler, messages: int) -> None:
    """Called as time passes, while the address is heard."""
    now, findings = sampler.reply.time, sampler.findings
    is_invalid = is_invalid_address(sampler.tally.address)
    is_news = (state.is_shared or (is_invalid and messages >= _LEAST_MESSAGES)) and not is_raised(
        findings, CHECK
    )
    if is_news or np.floor(now / _SAMPLE_EVERY_S) > np.floor(state.sampled_at / _SAMPLE_EVERY_S):
        state.sampled_at = now
        samples.tested(
            sampler, CHECK, is_invalid or (state.is_shared and now - state.signed_at < _SIGNS_LIFE_S)
        )
    if is_news:
        state.is_invalid = is_invalid
        add_example(repetition.failures_of(findings, CHECK).examples, sampler.reply, math.nan, math.nan)
        raise_finding(findings, CHECK)
