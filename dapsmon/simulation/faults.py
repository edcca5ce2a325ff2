"""Faults by name, and planting them in payloads, whether simulated or recorded."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dapsmon.errors import InputError
from dapsmon.simulation.arrays import Floats, Ints, bits, put, span
from dapsmon.simulation.registers import (
    BARO_SETTING,
    DATA_REGISTERS,
    DYNAMIC_FIELDS,
    IDENTITY_BITS,
    OFFERED_BIT,
    SELECTED_ALTITUDE,
    SPECIFIC_SERVICES_BIT,
    SUBNET_VERSION_BITS,
    Field,
    identity_code,
    installed_bit,
)

Size = float | Floats
Change = Callable[[Ints, Size], Ints]
LARGEST_SIZE = 1e6


class FaultKind(NamedTuple):
    check: str  # the check that should find it
    meaning: str
    changes: dict[int, Change]  # by register
    default_size: float | None = None  # None if it takes no size
    also: tuple[str, ...] = ()  # other checks that it rightly fails


def _scatter(payloads: Ints) -> Floats:
    """A number from 0 to 1 that looks random, but is the same for the same payload."""
    mixed = payloads.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    share: Floats = ((mixed >> np.uint64(40)).astype(np.float64) + 0.5) / (1 << 24)
    return share


def _distort(field: Field, formula: Callable[[Floats, Size], Floats]) -> dict[int, Change]:
    def change(payloads: Ints, size: Size) -> Ints:
        # The sensor's value lay somewhere within the step. Without this, a 5 kt bias would be 4 or 6.
        sensed = field.decode(payloads) + (_scatter(payloads) - 0.5) * field.step
        return field.rewrite(payloads, formula(sensed, size))

    return {field.register: change}


def _overwrite(mask: int, value: int = 0) -> Change:
    return lambda payloads, _: payloads & ~mask | value


def _freeze(payloads: Ints, _: Size) -> Ints:
    return np.repeat(payloads[:1], len(payloads))


def _set_version(payloads: Ints, version: Size) -> Ints:
    code = put(np.asarray(version, np.int64), *SUBNET_VERSION_BITS)
    return payloads & ~span(*SUBNET_VERSION_BITS) | code


def _space_at(place: int) -> Change:
    """Push the identity along by a space before this character."""
    first, last = IDENTITY_BITS[0] + 6 * place, IDENTITY_BITS[1]
    space = int(put(ord(" "), first, first + 5))
    return lambda payloads, _: payloads & ~span(first, last) | space | (payloads & span(first, last)) >> 6


DEFAULT_BIAS = {
    "ground_speed": (10.0, "kt"),
    "true_track": (3.0, "°"),
    "track_angle_rate": (0.5, "°/s"),
    "roll": (5.0, "°"),
    "true_airspeed": (30.0, "kt"),
    "indicated_airspeed": (8.0, "kt"),
    "mach": (0.02, "Mach"),
    "magnetic_heading": (10.0, "°"),
    "baro_rate": (500.0, "ft/min"),
    "inertial_rate": (500.0, "ft/min"),
}
DEFAULT_SCALE = {"track_angle_rate": 32.0, "roll": 2.0, "baro_rate": 2.0, "inertial_rate": 2.0}


def _dynamic_kinds() -> Iterator[tuple[str, FaultKind]]:
    for name, field in DYNAMIC_FIELDS.items():
        bias, unit = DEFAULT_BIAS[name]
        add = _distort(field, lambda value, size: value + size)
        multiply = _distort(field, lambda value, size: value * size)
        negate = _distort(field, lambda value, _: -value)
        yield f"{name}_bias", FaultKind(name, f"adds SIZE ({unit})", add, bias)
        yield f"{name}_scale", FaultKind(name, "multiplies by SIZE", multiply, DEFAULT_SCALE.get(name, 1.1))
        yield f"{name}_inverted", FaultKind(name, "inverts the sign", negate)


def _consistency_kinds() -> Iterator[tuple[str, FaultKind]]:
    as_true = _distort(DYNAMIC_FIELDS["magnetic_heading"], lambda value, declination: value + declination)
    yield "true_heading", FaultKind("magnetic_heading", "sends true heading as magnetic", as_true)
    for register in (0x50, 0x60):
        name = f"bds{register:x}_frozen"
        yield name, FaultKind(name, "keeps sending the same bits", {register: _freeze})
    for name, meaning in (
        ("register_swap", "answers a share SIZE of requests for 6,0 with 5,0"),
        ("register_swap_reported", "the same, and the radar says so in I048/030"),
    ):
        yield name, FaultKind("register_swap", meaning, {}, 0.5, also=("bds60_invalid_zero",))

    for name, register, bit, static_check in (
        ("capability_mismatch", 0x17, OFFERED_BIT[0x50], "bds17_bds50_available"),
        ("capability_mismatch_bds19", 0x19, installed_bit(0x50), "bds19_bds50_installed"),
    ):
        meaning = f"supplies 5,0 though 1,{register & 15} denies it"
        deny = {register: _overwrite(bits(bit))}
        yield name, FaultKind("capability_mismatch", meaning, deny, also=(static_check,))

    identity = span(*IDENTITY_BITS)
    for name, meaning, change in (
        ("blank", "sends eight spaces", _overwrite(identity, identity_code(""))),
        ("illegal", "sends a code that is no character", _overwrite(span(21, 26), span(21, 26))),
        ("leading_space", "starts with a space", _space_at(0)),
        ("inner_space", "has a space after three characters", _space_at(3)),
        ("mismatch", "differs from ADS-B", _overwrite(identity, identity_code("WRONG1"))),
    ):
        yield f"flight_id_{name}", FaultKind("flight_id", meaning, {0x20: change})

    stuck = _distort(BARO_SETTING, lambda value, size: np.zeros_like(value) + size)
    yield "baro_setting_stuck", FaultKind("baro_setting", "stays at SIZE (hPa) at every level", stuck, 996.0)
    for name, field, unit, size in (
        ("baro_setting", BARO_SETTING, "hPa", 10.0),
        ("selected_altitude", SELECTED_ALTITUDE, "ft", 2000.0),
    ):
        add = _distort(field, lambda value, size: value + size)
        yield f"{name}_bias", FaultKind(name, f"adds SIZE ({unit})", add, size)


def _static_kinds() -> Iterator[FaultKind]:
    """One for each static check, which gives it its name."""
    for listed in (0x10, 0x17):
        unlist = {0x18: _overwrite(bits(installed_bit(listed)))}
        yield FaultKind(f"bds18_bds{listed:x}_installed", f"1,8 leaves out 1,{listed & 15}", unlist)
    yield FaultKind("bds10_subnet_version", "gives version SIZE", {0x10: _set_version}, 2.0)
    deny = {0x10: _overwrite(bits(SPECIFIC_SERVICES_BIT))}
    yield FaultKind(
        "bds10_specific_services", "denies specific services", deny, also=("capability_mismatch",)
    )

    # For each register, a field that is seldom zero.
    for field in (BARO_SETTING, DYNAMIC_FIELDS["true_airspeed"], DYNAMIC_FIELDS["indicated_airspeed"]):
        register = field.register
        bds, available = f"bds{register:x}", f"bds17_bds{register:x}_available"
        withdraw = {0x17: _overwrite(bits(OFFERED_BIT[register]))}
        remove = {0x19: _overwrite(bits(installed_bit(register))), **withdraw}
        yield FaultKind(available, "1,7 does not offer it, so it is not asked for", withdraw)
        yield FaultKind(f"bds19_{bds}_installed", "neither 1,9 nor 1,7 lists it", remove, also=(available,))
        yield FaultKind(f"{bds}_any_valid", "sends all zeros", {register: _overwrite(span(1, 56))})
        unflag = {register: _overwrite(bits(field.status))}
        yield FaultKind(f"{bds}_invalid_zero", f"clears status bit {field.status}, but not its data", unflag)
    yield FaultKind("bds40_reserved_zero", "sets reserved bit 47", {0x40: _overwrite(0, bits(47))})


FAULT_KINDS: dict[str, FaultKind] = {
    **dict(_dynamic_kinds()),
    **dict(_consistency_kinds()),
    **{kind.check: kind for kind in _static_kinds()},
}


@dataclass(frozen=True)
class Fault:
    """One fault of FAULT_KINDS in one aircraft. With no size it takes that of its kind."""

    name: str
    size: float | None = None
    aircraft: int = 0  # counted from 0 in order of appearance
    start_s: float = 0.0  # since the scenario began
    recurring: bool = False  # each flight that takes this one's place has the fault too

    def __post_init__(self) -> None:
        if self.name not in FAULT_KINDS:
            guess = "".join(
                f" (did you mean {name}?)" for name in get_close_matches(self.name, FAULT_KINDS, 1)
            )
            raise InputError(f"there is no fault called {self.name!r}{guess}")
        if self.size is None:
            object.__setattr__(self, "size", self.kind.default_size)
        elif self.kind.default_size is None:
            raise InputError(f"the fault {self.name} takes no size")
        elif not abs(self.size) <= LARGEST_SIZE:
            raise InputError(f"the size of {self.name} must be a number within ±{LARGEST_SIZE:,.0f}")
        if self.aircraft < 0 or not 0 <= self.start_s < math.inf:
            raise InputError(f"the aircraft and the start of {self.name} must be 0 or more")

    @property
    def kind(self) -> FaultKind:
        return FAULT_KINDS[self.name]

    @property
    def check(self) -> str:
        """The check that should find it."""
        return self.kind.check

    @property
    def also(self) -> tuple[str, ...]:
        """Other checks that it rightly fails."""
        return self.kind.also


def _swap(payloads: Ints, registers: Ints, share: Size) -> Ints:
    latest = np.maximum.accumulate(np.where(registers == 0x50, np.arange(len(payloads)), -1))
    swapped = (registers == 0x60) & (latest >= 0) & (_scatter(payloads) < share)
    return np.where(swapped, payloads[latest], payloads)


def plant(
    payloads: NDArray[np.integer[Any]],
    register: int | NDArray[np.integer[Any]],
    fault: Fault,
    declination_deg: Size | None = None,
) -> Ints:
    """A copy of one aircraft's 56-bit payloads, given in time order, as it would send them with the fault.

    `register` is a code such as 0x50, for all the payloads or for each. Other registers, and fields marked as
    not available, stay as they are. The fault's aircraft and start are the caller's to apply. A frozen
    register keeps its first payload, a swap needs 5,0 and 6,0 together, and `true_heading` the declination.
    """
    planted = np.array(payloads, np.int64)
    registers = np.broadcast_to(register, planted.shape).astype(np.int64)
    size: Size = fault.size or 0.0
    if fault.check == "register_swap":
        return _swap(planted, registers, size)
    if fault.name == "true_heading":
        if declination_deg is None:
            raise ValueError("true_heading needs declination_deg")
        size = declination_deg
    for code, change in fault.kind.changes.items():
        chosen = registers == code
        planted[chosen] = change(planted[chosen], np.broadcast_to(size, planted.shape)[chosen])
    return planted


def withdrawn_registers(fault: Fault) -> tuple[int, ...]:
    """The registers that an aircraft with this fault stops offering, so that a radar stops asking."""
    if fault.check == "capability_mismatch":
        return ()
    offer = plant(np.array([span(1, 24)]), 0x17, fault, 0.0)[0]
    return tuple(register for register in DATA_REGISTERS if not offer & bits(OFFERED_BIT[register]))
