"""A job's config: the TOML file, the flags over it, and the values that a sweep tries."""

import copy
import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dapsmon.errors import InputError
from dapsmon.risk.job import JobConfig
from dapsmon.textfiles.names import quoted
from dapsmon.textfiles.toml import read_toml, validate

MOST_SWEEP_VALUES = 1000
_COMMAND_LINE = "the command line"


@dataclass(frozen=True)
class Sweep:
    key: str
    values: list[Any]
    configs: list[JobConfig]


def load_config(
    model: type[JobConfig],
    file: Path | None = None,
    flags: Mapping[str, object] | None = None,
    assignments: Sequence[str] = (),
    sweeps: Sequence[str] = (),
) -> tuple[JobConfig, list[Sweep]]:
    """`assignments` and `sweeps` are KEY=VALUE texts. Paths in the file are relative to its folder."""
    document = read_toml(file) if file else {}
    swept = document.pop("sweep", {})
    if not isinstance(swept, dict):
        raise InputError(f"{file}: sweep must be a table, as in sweep = {{ KEY = [1, 2, 3] }}")
    if file:
        for name, value in validate(document, model, str(file)):
            if name in document and isinstance(value, Path):
                document[name] = file.parent / value.expanduser()
            elif name in document and isinstance(value, list) and all(isinstance(v, Path) for v in value):
                document[name] = [file.parent / path.expanduser() for path in value]
    for name, value in (flags or {}).items():
        if name not in model.model_fields:
            raise InputError(f"this job does not take --{name.replace('_', '-')}")
        document[name] = value
    for name, text in map(_split, assignments):
        document = _assigned(document, name, _parse(text))
    config = validate(document, model, _COMMAND_LINE)

    planned = []
    for name, asked in (_flatten(swept) | dict(map(_split, sweeps))).items():
        values = _sweep_values(name, asked)
        # Intervals would multiply the time of a sweep by a thousand.
        documents = (_assigned(document, name, value) | {"resamples": 0} for value in values)
        planned.append(Sweep(name, values, [validate(each, model, "the sweep") for each in documents]))
    return config, planned


def _split(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise InputError(f"{quoted(text)} must be KEY=VALUE")
    return name.strip(), value.strip()


def _parse(text: str) -> Any:
    """A TOML value, or else the text itself, so that a shell user need not quote twice."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return text.strip()


def _flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in table.items():
        flat.update(
            _flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
        )
    return flat


def _assigned(document: dict[str, Any], dotted: str, value: object) -> dict[str, Any]:
    """A copy with one value changed. `route_y_nm.A590` reaches into a table, `parts.2.n_opp` into a list."""
    document = copy.deepcopy(document)
    place: Any = document
    steps = dotted.split(".")
    for depth, step in enumerate(steps, 1):
        index: int | str = step
        if isinstance(place, list) and step.isdecimal() and 1 <= int(step) <= len(place):
            index = int(step) - 1
        elif not isinstance(place, dict) or (depth < len(steps) and step not in place):
            raise InputError(
                f"cannot set {quoted(dotted)}: the config gives no {quoted('.'.join(steps[:depth]))}"
            )
        if depth == len(steps):
            place[index] = value
        place = place[index]
    return document


def _sweep_values(name: str, asked: object) -> list[Any]:
    if isinstance(asked, str) and ":" in asked:
        return _range(name, asked)
    if isinstance(asked, str):
        listed = _parse(f"[{asked}]")
        asked = listed if isinstance(listed, list) else [_parse(part) for part in asked.split(",")]
    if not (isinstance(asked, list) and 1 <= len(asked) <= MOST_SWEEP_VALUES):
        raise InputError(f"the sweep of {quoted(name)} needs a list of 1 to {MOST_SWEEP_VALUES} values")
    return asked


def _range(name: str, text: str) -> list[float]:
    problem = InputError(
        f"the sweep of {quoted(name)} must be FIRST:LAST:STEP or FIRST:LAST:xFACTOR, "
        f"and reach LAST within {MOST_SWEEP_VALUES} values; it is {quoted(text)}"
    )
    try:
        first_text, last_text, step_text = text.split(":")
        first, last, step = float(first_text), float(last_text), float(step_text.removeprefix("x"))
        by_factor = step_text.startswith("x")
        steps = math.log(last / first, step) if by_factor else (last - first) / step
    except (ValueError, ZeroDivisionError):
        raise problem from None
    if not 0 <= steps < MOST_SWEEP_VALUES:
        raise problem
    taken = np.arange(math.floor(steps + 1e-9) + 1)
    return [float(f"{value:.12g}") for value in (first * step**taken if by_factor else first + step * taken)]
