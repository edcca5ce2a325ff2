"""A raised verdict in words and figures."""

import math
from typing import Any, NamedTuple

from dapsmon.checks.cases import Case
from dapsmon.checks.catalog import Check, Severity, StaticCheck
from dapsmon.checks.state import Cause
from dapsmon.decoders import registers as bds
from dapsmon.decoders.identity import IDENTITY_MASK, identity_text
from dapsmon.kernels import Record
from dapsmon.results.model import Evidence

_UNITS = {"deg": "°", "deg/s": "°/s", "Mach": ""}
_DIGITS = {"kt": 0, "deg": 1, "deg/s": 2, "Mach": 3, "ft/min": -1, "hPa": 1, "ft": 0}
_DIRECTIONS = (Case.TRUE_TRACK, Case.HEADING, Case.HEADING_BY_TURN)
_SIGNED = (
    Case.TRACK_RATE,
    Case.ROLL,
    Case.BARO_RATE,
    Case.INERTIAL_RATE,
    Case.RATE_BY_ROLL,
    Case.ROLL_BY_RATE,
)
_AGAINST = {
    Case.TAS_BY_MACH: " against Mach",
    Case.TAS_BY_WIND: " against the track and the wind",
    Case.IAS_BY_MACH: " against Mach",
    Case.MACH_BY_IAS: " against IAS",
    Case.RATE_BY_ROLL: " against roll",
    Case.ROLL_BY_RATE: " against the track angle rate",
}
# A model of the fault must explain this share of the squared residuals.
_EXPLAINED = 0.5
_TRUE_HEADING_WITHIN_DEG = 1.5


class Claim(NamedTuple):
    fault: str
    size: float | None
    summary: str
    severity: Severity = "fault"


def _amount(size: float, unit: str | None) -> str:
    digits = _DIGITS[unit or ""]
    number = f"{round(abs(size), digits):,.{max(digits, 0)}f}"
    return number + _UNITS.get(unit or "", f" {unit}")


def _bias(size: float, unit: str | None, suffix: str = "") -> Claim:
    summary = f"reads {_amount(size, unit)} {'high' if size > 0 else 'low'}{suffix}"
    return Claim("bias", round(size, _DIGITS[unit or ""] + 1), summary)


def _scale(factor: float, suffix: str) -> Claim:
    if factor < 0:
        return Claim("inverted", None, f"has its sign inverted{suffix}")
    if factor >= 1.8:
        summary = f"reads {factor:.{0 if factor > 5 else 1}f} times too large"
    else:
        summary = f"reads {abs(factor - 1):.0%} {'high' if factor > 1 else 'low'}".replace("%", " %")
    return Claim("scale", round(factor, 3), summary + suffix)


def _fitted(case: Case, record: Record, unit: str | None) -> Claim:
    """Whichever of a bias, a scale error and an inverted sign explains the residuals."""
    samples, w, _, r, xx, xr, rr = record["sums"].item()
    against, saturated = _AGAINST.get(case, ""), int(record["saturated"])
    if saturated:
        against += (
            f", and was at the end of its scale in {saturated} {'reply' if saturated == 1 else 'replies'}"
        )
    vv, vx = xx + 2 * xr + rr, xx + xr
    by_bias = r * r / w if w else 0.0
    by_scale = xr * xr / xx if xx and case not in _DIRECTIONS else 0.0
    if case in _SIGNED and (saturated or vv > 9 * xx) and not by_bias > 0.8 * rr > 0:
        # The reference's noise is then as large as its signal, so the reference is regressed on the value.
        if samples and vx > 3 * math.sqrt(vv):
            return _scale(vv / vx, against)
        return Claim("scale", None, f"reads far too large{against}")
    if max(by_bias, by_scale) < _EXPLAINED * rr:
        spread = math.sqrt(rr / w)
        return Claim(
            "erratic", round(spread, 3), f"is erratic, typically {_amount(spread, unit)} out{against}"
        )
    # Speeds vary little, so there a scale error must do clearly better than a bias.
    if rr - by_scale < (1.0 if case in _SIGNED else 0.7) * (rr - by_bias):
        factor = 1 + xr / xx
        if abs(factor) < 0.15:
            return Claim("stuck", None, f"stays near zero when it should not{against}")
        return _scale(factor, against)
    return _bias(r / w, unit, against)


def describe_dynamic(check: Check, verdict: Record, cases: Any) -> Claim:
    case = Case(int(verdict["case"]))
    claim = _fitted(case, cases[case], check.unit)
    declination = float(cases[case]["declination"])
    if (
        check.name == "magnetic_heading"
        and claim.fault == "bias"
        and abs((claim.size or 0) - declination) < _TRUE_HEADING_WITHIN_DEG
    ):
        return Claim(
            "true_heading",
            claim.size,
            f"{claim.summary}, which is the declination: it looks like true heading",
        )
    if verdict["uncertain"]:
        return claim._replace(summary=f"{claim.summary}; nothing shows for sure which of the two is wrong")
    return claim


def _flight_id(cause: Cause, verdict: Record, latest: Evidence) -> Claim:
    sent = identity_text(int(latest.payload, 16) & IDENTITY_MASK)
    # The crew types the identity, and can leave it out or put in a space. Only avionics do the rest.
    if cause == Cause.BLANK:
        return Claim("blank", None, "sends a blank flight identity", "notice")
    if cause == Cause.MISPLACED_SPACE:
        return Claim("spaces", None, f"has a leading or inner space in its flight identity {sent}", "notice")
    if cause == Cause.ILLEGAL_CHARACTER:
        return Claim("illegal_characters", None, f"has illegal characters (#) in its flight identity {sent}")
    squittered = identity_text(int(verdict["detail"])) or "a blank"
    return Claim("mismatch", None, f"answers radars as {sent}, but broadcasts {squittered} in ADS-B")


def _static(check: StaticCheck, latest: Evidence) -> Claim:
    payload, fields = int(latest.payload, 16), bds.fields_of(bds.register_number(check.register or ""))
    if check.value_allowed:
        first, last, _ = check.value_allowed
        value = (payload & bds.bit_mask(first, last)) >> (bds.PAYLOAD_BITS - last)
        summary = (
            f"reports {check.meaning or f'the value in bits {first}-{last}'} {value}, which is not accepted"
        )
    elif check.bit_set:
        summary = f"leaves bit {check.bit_set} of {check.register} clear"
        if check.meaning:
            summary = f"does not say that {check.meaning}: it {summary}"
    elif check.any_status_set:
        summary = f"keeps sending {check.register} with no valid field"
    elif check.invalid_fields_zero:
        bad = [
            field.status_bit
            for field in fields
            if payload & field.data_mask and not payload & field.status_mask
        ]
        summary = (
            f"keeps sending data under cleared status bit {', '.join(map(str, bad))} of {check.register}"
        )
    else:
        spans = (range(first, last + 1) for first, last in check.bits_zero)
        bad = [number for span in spans for number in span if payload & bds.bit_mask(number, number)]
        summary = f"keeps setting reserved bit {', '.join(map(str, bad))} of {check.register}"
    return Claim("format" if fields else "capability", None, summary, check.severity)


def describe(check: Check, verdict: Record, latest: Evidence) -> Claim:
    """The claim of a check that is not dynamic."""
    cause, detail = Cause(int(verdict["cause"])), int(verdict["detail"])
    if isinstance(check, StaticCheck):
        return _static(check, latest)
    if check.name == "flight_id":
        return _flight_id(cause, verdict, latest)
    other, register = bds.register_name(detail >> 8), bds.register_name(detail & 255)
    if check.name == "register_swap":
        content = (
            "a swapped register, by the radar's own report"
            if other == register
            else f"the contents of {other}"
        )
        return Claim("swap", None, f"answers requests for {register} with {content}")
    if cause == Cause.DENIED:
        return Claim("denied", None, f"keeps supplying {register}, though its {other} denies that it can")
    if cause == Cause.WITHDRAWN:
        return Claim(
            "withdrawn", None, f"cleared a bit of {latest.register} that it had set, which must never happen"
        )
    if latest.value is None or latest.reference is None:
        return Claim(
            "frozen", None, f"keeps sending the same {check.register} while the aircraft's motion changes"
        )
    size = round(latest.value - latest.reference, 1)
    if cause == Cause.STUCK_ABOVE_TRANSITION:
        return Claim(
            "stuck", size, f"still reports {latest.value:.1f} hPa far above the transition altitude", "notice"
        )
    witness = "the aircraft around it have" if cause == Cause.UNLIKE_NEIGHBOURS else "its ADS-B has"
    summary = (
        f"reports {_amount(latest.value, check.unit)} where {witness} {_amount(latest.reference, check.unit)}"
    )
    return Claim("mismatch", size, summary, check.severity)
