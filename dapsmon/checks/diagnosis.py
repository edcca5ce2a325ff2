"""From alarms to findings. One broken parameter gives one finding, and the sensor's own errors give none."""

from dapsmon.checks import cases, evidence, outcomes
from dapsmon.checks.cases import CHECK_OF, NO_POLL, POLL_OF, Case
from dapsmon.checks.frozen import FROZEN_CHECKS, is_long
from dapsmon.checks.state import NO_CASE
from dapsmon.checks.weather_sources import WARMTH, WIND
from dapsmon.kernels import Record, subkernel
from dapsmon.traffic import air, events, sensors

# By Case: whether it tests 6,0.
_RUNS = tuple(int(Case.HEADING <= case <= Case.MACH_BY_IAS) for case in Case)
_NEED_WEATHER = (cases.TRUE_AIRSPEED, cases.MAGNETIC_HEADING)

# How long an alarm waits for what would explain it otherwise.
_WAIT_FOR_MOVEMENT_S = 480.0
_WAIT_FOR_OTHERS_S = 300.0
_WAIT_FOR_WITNESS_S = 600.0
_WAIT_FOR_REFUTATION_S = 120.0  # of a weather file, by the other aircraft
_LONGEST_DELAY_S = 4.0
# What settles which of two fields is wrong: a lead of so many replies, and such log-odds.
_SURE_OF_TURN = 2.0
_SURE_OF_AIRSPEED = 5.0
# The misfit of a shape is one lasting error more than many small ones.
_SHAPE_SAMPLES = 20.0
_WITNESS_LOOKS = 6.0
_TIE = 0.5
# Hardly any aircraft that answers Mode S flies faster.
_FASTEST_MACH, _TOO_FAST_ODDS = 0.92, 4.0

_WAIT, _DISMISS, _RAISE = 0, 1, 2


@subkernel
def _frozen_instead(monitor: Record, flight: Record, number: int, now: float, waited_s: float) -> int:
    """While a register's bits stand still, a wrong field may be a frozen one. Two wrong fields are."""
    run = flight.ledger.runs[_RUNS[number]]
    if run.failures:
        return _DISMISS
    if run.replies < 2 or number >= Case.RATE_BY_ROLL.value:
        return _RAISE
    others = False
    for other in (Case.GROUND_SPEED.value, Case.TRUE_TRACK.value, Case.HEADING.value, Case.BARO_RATE.value):
        if other != number and _RUNS[other] == _RUNS[number]:
            others |= (
                evidence.is_alarmed(flight.ledger.cases[other]) and not flight.ledger.cases[other].decided
            )
    if is_long(run, now) and others:
        run.failures += 1
        outcomes.raise_finding(monitor, flight, FROZEN_CHECKS[_RUNS[number]], NO_CASE)
        return _DISMISS
    return _RAISE if waited_s > _WAIT_FOR_MOVEMENT_S else _WAIT


@subkernel
def _sensor_instead(monitor: Record, flight: Record, number: int, waited_s: float) -> int:
    if POLL_OF[number] == NO_POLL or (
        POLL_OF[number] == sensors.NORTH and flight.home_sensor == events.RECEIVER
    ):
        return _RAISE
    poll, sums = monitor.sensors[flight.home_sensor].polls[POLL_OF[number]], flight.ledger.cases[number].sums
    own = sums.r / (sums.x if POLL_OF[number] == sensors.SPEED_SCALE else sums.w)
    others, alike = sensors.count_alike(poll, flight.number, own)
    if others + 1 < sensors.QUORUM and others - alike < 2 and waited_s <= _WAIT_FOR_OTHERS_S:
        return _WAIT
    return _DISMISS if alike >= 2 and 3 * alike >= 2 * others else _RAISE


@subkernel
def _stamps_instead(flight: Record, waited_s: float) -> int:
    """Where ADS-B gives the same speed, the gap to the positions must outgrow any delay in a feed."""
    case = flight.ledger.cases[Case.GROUND_SPEED.value]
    if case.blame <= 0 or abs(case.lead_s) > _LONGEST_DELAY_S:
        return _RAISE
    return _DISMISS if waited_s == evidence.NOT_YET else _WAIT


@subkernel
def _airspeed_odds(flight: Record) -> float:
    """Log-odds that Mach, not IAS, is wrong: whom TAS sides with, and in whose unit the error is steady."""
    first, second = flight.ledger.cases[Case.IAS_BY_MACH.value], flight.ledger.cases[Case.MACH_BY_IAS.value]
    # The witness's error lasts, so more looks only make its mean word surer.
    odds = (
        first.blame / first.blame_weight * min(1.0, first.blame_looks / _WITNESS_LOOKS)
        if first.blame_weight
        else 0.0
    )
    if first.sums.samples > 0 and second.sums.samples > 0:
        misfits = (
            evidence.unexplained(first.sums) / first.sums.samples,
            evidence.unexplained(second.sums) / second.sums.samples,
        )
        samples = min(_SHAPE_SAMPLES, first.sums.samples / 10)
        odds += samples * (misfits[0] - misfits[1]) / (2 * max(min(misfits[0], misfits[1]), 0.5))
        by_indicated, mach = second.sums.x / second.sums.w, (second.sums.x + second.sums.r) / second.sums.w
        odds += _TOO_FAST_ODDS * (int(mach > _FASTEST_MACH) - int(by_indicated > _FASTEST_MACH))
    return float(odds)


@subkernel
def _conclude_pair(monitor: Record, flight: Record, number: int, waited_s: float) -> int:
    case = flight.ledger.cases[number]
    if outcomes.is_raised(flight, CHECK_OF[number]) or outcomes.is_raised(flight, CHECK_OF[number + 1]):
        return _RAISE
    # No bank could give a rate at the end of its scale.
    odds, sure = case.blame - case.saturated, _SURE_OF_TURN
    if number == Case.IAS_BY_MACH.value:
        odds, sure = _airspeed_odds(flight), _SURE_OF_AIRSPEED
    if abs(odds) < sure and waited_s <= _WAIT_FOR_WITNESS_S:
        return _WAIT
    blamed = number + (odds > _TIE)
    outcomes.raise_finding(monitor, flight, CHECK_OF[blamed], blamed)
    flight.ledger.verdicts[CHECK_OF[blamed]].uncertain = abs(odds) < sure
    return _RAISE


@subkernel
def _decide(monitor: Record, flight: Record, number: int, now: float, waited_s: float) -> int:
    if not evidence.is_open(flight.ledger.cases[number]) and number < Case.IAS_BY_MACH.value:
        return _DISMISS
    decision = _frozen_instead(monitor, flight, number, now, waited_s)
    if decision == _RAISE and number == Case.GROUND_SPEED.value:
        decision = _stamps_instead(flight, waited_s)
    if decision == _RAISE:
        decision = _sensor_instead(monitor, flight, number, waited_s)
    if decision != _RAISE:
        return decision
    has_file = flight.filed[WIND].witnesses or flight.filed[WARMTH].witnesses
    if has_file and CHECK_OF[number] in _NEED_WEATHER and waited_s <= _WAIT_FOR_REFUTATION_S:
        return _WAIT
    if number >= Case.IAS_BY_MACH.value:
        return _conclude_pair(monitor, flight, number, waited_s)
    outcomes.raise_finding(monitor, flight, CHECK_OF[number], number)
    if CHECK_OF[number] in _NEED_WEATHER:
        air.withdraw_reports(monitor.winds, flight.address)
        air.withdraw_reports(monitor.temperatures, flight.address)
    return _RAISE


@subkernel
def diagnose(monitor: Record, flight: Record, now: float, is_final: bool) -> None:
    """Act on a flight's alarms. If no more replies are coming, there is nothing to wait for."""
    flight.has_alarm = False
    for number in range(len(CHECK_OF)):
        case = flight.ledger.cases[number]
        if case.decided or not evidence.is_alarmed(case):
            continue
        waited_s = evidence.NOT_YET if is_final else now - case.alarmed_at
        decision = _decide(monitor, flight, number, now, waited_s)
        if decision == _DISMISS:
            evidence.dismiss(case)
        case.decided = decision == _RAISE
        flight.has_alarm |= decision == _WAIT
