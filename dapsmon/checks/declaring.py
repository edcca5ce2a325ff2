"""What a check says of itself, and the words of its findings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from dapsmon.decoders.registers import Field, register_name
from dapsmon.kernels import Row

Severity = Literal["fault", "notice"]

# The room that every flight keeps.
MAX_CHECKS = 44  # each has a bit in an integer, so 63 at most
MAX_DYNAMIC_CHECKS = 10

DIGITS = {"kt": 0, "deg": 1, "deg/s": 2, "Mach": 3, "ft/min": -1, "hPa": 1, "ft": 0}
_SYMBOLS = {"deg": "°", "deg/s": "°/s", "Mach": ""}


class Claim(NamedTuple):
    fault: str
    size: float | None
    summary: str
    severity: Severity = "fault"
    share: float | None = None


@dataclass(frozen=True)
class Check:
    name: str
    kind: Literal["static", "dynamic", "consistency"]
    register: str | None
    passes_when: str
    severity: Severity = "fault"
    unit: str | None = None
    mit_test: int | None = None
    field: Field | None = None  # what a dynamic check tests
    # Any other check words its own finding, from the flight's row of its `state` and the latest Example.
    describe: Callable[[Any, Any], Claim] | None = None
    state: type[Row] | None = None


DECLARED_CHECKS: list[Check] = []


def declare(check: Check) -> int:
    """Returns the number by which kernels know it."""
    room = MAX_DYNAMIC_CHECKS if check.kind == "dynamic" else MAX_CHECKS
    if len(DECLARED_CHECKS) >= room:
        raise ValueError(f"there is no room for {check.name}: raise the limit in {__name__}")
    DECLARED_CHECKS.append(check)
    return len(DECLARED_CHECKS) - 1


def declare_dynamic(name: str, field: Field, unit: str, passes_when: str) -> int:
    return declare(Check(name, "dynamic", register_name(field.register), passes_when, unit=unit, field=field))


def amount(size: float, unit: str | None) -> str:
    digits = DIGITS[unit or ""]
    number = f"{round(abs(size), digits):,.{max(digits, 0)}f}"
    return number + _SYMBOLS.get(unit or "", f" {unit}")


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
