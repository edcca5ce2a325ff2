"""The daemon's configuration from DAPSMON_ variables. Each names a key of the file, and overrides it."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel

from dapsmon.config.file import Config, SourceTable, anchored, source_keys
from dapsmon.errors import InputError
from dapsmon.textfiles.names import suggestion
from dapsmon.textfiles.toml import validate

PREFIX = "DAPSMON_"
# These are read elsewhere, or stand for flags that have no key.
_NOT_KEYS = {"CACHE_DIR", "COMMAND", "CONFIG", "FORMAT", "KERNELS", "MQTT_PASSWORD", "RECORDINGS", "SPEED"}
_SHORT_NAMES = {"MQTT": "MQTT_URL", "RECORD": "RECORDING_ENABLED", "TRACKS": "TRACKS_ENABLED"}
_OF_A_SOURCE = re.compile(r"SOURCE(?:_(?P<number>[0-9]{1,9}))?(?:_(?P<key>\w+))?")

_Model = TypeVar("_Model", bound=BaseModel)
_Key = tuple[tuple[str, ...], Any]  # its place in the file, and its type


def with_environment(config: Config, variables: Mapping[str, str]) -> Config:
    """Sources given in variables replace those of the file."""
    sources: dict[int, dict[str, Any]] = {}
    for name, text in _given(variables).items():
        if (found := _find(name)) is None:
            continue
        number, (place, kind) = found
        value = _typed(text, kind)
        if number is not None:
            sources.setdefault(number, {})[place[0]] = value
        else:
            for step in reversed(place):
                value = {step: value}
            config = _overlaid(config, anchored(validate(value, Config, PREFIX + name), Path()))
    tables = tuple(table for number in sorted(sources) for table in _source_tables(number, sources[number]))
    return config.model_copy(update={"source": tables}) if tables else config


def unknown_variables(variables: Mapping[str, str]) -> list[str]:
    """A warning for each. It is no error, since Kubernetes sets DAPSMON_PORT and the like by itself."""
    known = [PREFIX + name for name in (*_KEYS, *_NOT_KEYS, *_SHORT_NAMES, "SOURCE")]
    known += [f"{PREFIX}SOURCE_1_{name}" for name in _SOURCE_KEYS]
    unknown = (PREFIX + name for name in _given(variables) if _find(name) is None)
    return [f"{name} is no setting, and is ignored{suggestion(name, known)}" for name in unknown]


def _keys_of(model: type[BaseModel], *outer: str) -> Iterator[tuple[str, _Key]]:
    for name, field in model.model_fields.items():
        place, kind = (*outer, name), field.annotation
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from _keys_of(kind, *place)
        elif name != "source":
            yield "_".join(place).upper(), (place, kind)


_KEYS, _SOURCE_KEYS = dict(_keys_of(Config)), dict(_keys_of(SourceTable))


def _given(variables: Mapping[str, str]) -> dict[str, str]:
    """An empty variable counts as unset, since Compose passes on one that is unset as empty."""
    ours = {name.removeprefix(PREFIX): text for name, text in variables.items() if name.startswith(PREFIX)}
    return {name: ours[name] for name in sorted(ours.keys() - _NOT_KEYS) if ours[name].strip()}


def _find(name: str) -> tuple[int | None, _Key] | None:
    """The number of the source that a variable is for, if any, and its key."""
    if match := _OF_A_SOURCE.fullmatch(name):
        number, key = int(match["number"] or 0), _SOURCE_KEYS.get(match["key"] or "URL")
        return (number, key) if key else None
    key = _KEYS.get(_SHORT_NAMES.get(name, name))
    return (None, key) if key else None


def _typed(text: str, kind: Any) -> Any:
    """The file's numbers are strict. Text that is no number is left for the model to refuse."""
    kinds = set(_leaves(kind))
    with contextlib.suppress(ValueError):
        if ... in kinds:
            return [int(word) for word in re.findall(r"[^\s,\[\]]+", text)]
        if float in kinds:
            return float(text)
    return text


def _leaves(kind: Any) -> Iterator[Any]:
    if isinstance(kind, type) or kind is ...:
        yield kind
    for argument in get_args(kind):
        yield from _leaves(argument)


def _source_tables(number: int, keys: dict[str, Any]) -> Iterator[SourceTable]:
    """A variable may list several [NAME=]URL, with a semicolon between. A command or a path ends the list."""
    variable = f"{PREFIX}SOURCE_{number}" if number else f"{PREFIX}SOURCE"
    if "url" not in keys:
        raise InputError(f"{variable}_{min(keys).upper()} needs the source's URL in {variable}")
    rest = keys.pop("url").strip()
    while rest:
        entry = rest
        if source_keys(rest)["url"].lower().startswith(("exec:", "file:")):
            rest = ""
        else:
            entry, rest, *_ = (*re.split(r"\s*;\s*(?=$|(?:[^:=;@]+=)?[A-Za-z+]+:)", rest, maxsplit=1), "")
        table = validate({**source_keys(entry), **keys}, SourceTable, variable)
        yield anchored(table, Path())


def _overlaid(base: _Model, over: _Model) -> _Model:
    changes = {}
    for name in over.model_fields_set:
        value = getattr(over, name)
        changes[name] = _overlaid(getattr(base, name), value) if isinstance(value, BaseModel) else value
    return base.model_copy(update=changes)
