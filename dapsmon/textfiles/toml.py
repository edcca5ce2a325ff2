"""TOML files, validated against a pydantic model."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from dapsmon.errors import InputError
from dapsmon.textfiles.encoding import LEGACY, MAX_TEXT_BYTES, decode, read_bytes, warn_of_guess
from dapsmon.textfiles.names import fold, quoted, suggestion

_Model = TypeVar("_Model", bound=BaseModel)
_Location = Sequence[int | str]

# What a line that does not parse may hold, and the fix.
_SYNTAX_HINTS = (
    (r"[“”„‘’]", 'use straight quotes (")'),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write numbers with a decimal point and no thousands separator"),
    (r'"[^"]*\\', "put a Windows path in single quotes, or use forward slashes"),
    (r"=\s*(?i:true|false|yes|no)\s*(#|$)", "write true or false"),
    (r"=\s*\d+[./]\d+[./]\d+", "write a date as YYYY-MM-DD"),
    (r"=\s*[^\s\d\"'\[{+-]", "put text in quotes"),
    (r"^[^=\[]*$", "write key = value, or start a comment with #"),
)
# A value is left out of messages where it may hold a password.
_SECRET = re.compile(r"pass?w|secret|token|url|mqtt|@|://|exec:", re.IGNORECASE)


class FileModel(BaseModel):
    """The base of a file's tables: an unknown key or a number that is not finite is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


def load_toml(path: Path | str, model: type[_Model]) -> _Model:
    """Read a file into a model, which must forbid extra keys."""
    return validate(read_toml(path), model, str(path))


def read_toml(path: Path | str) -> dict[str, Any]:
    text, codec = decode(read_bytes(path, MAX_TEXT_BYTES), str(path))
    # Text pasted from a web page is indented and padded with no-break spaces.
    text = re.sub(r"(?m)^[^\"'\n]+|[^\"'\n]+$", lambda bare: bare[0].replace("\xa0", " "), text)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(str(path), text, str(error))) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: a value is too long or nested too deeply") from None
    for location, value in _strings(document, ()):
        if re.search(r"[\b\t\n\f\r]", value) and re.search(r'"[^"\n]*\\[btnfr]', text):
            raise InputError(
                f"{path}: {_dotted(location)} holds a backslash escape; "
                "put a Windows path in single quotes, or use forward slashes"
            )
        if codec == LEGACY and not value.isascii():
            place = f"{path}, {_dotted(location)}"
            warn_of_guess(place, "the value" if _SECRET.search(place + value) else value)
    return document


def validate(document: dict[str, Any], model: type[_Model], name: str) -> _Model:
    """Keys and choices may differ from the model's in letter case and spacing; the document is put right."""
    while True:
        try:
            return model.model_validate(document)
        except ValidationError as failure:
            errors = failure.errors()
        respelled = [error for error in errors if _respell(document, model, error)]
        if not respelled:
            # A misspelt key also shows as a missing one, and is the better thing to name.
            first = min(errors, key=lambda error: error["type"] != "extra_forbidden")
            raise InputError(f"{name}: {_describe(first, document, model)}")


def _syntax_message(name: str, text: str, error: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", error)
    if not place:
        return f"{name}: {error}"
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1] or len(lines)), len(lines))
    line = lines[number - 1].strip()
    cause = error[: place.start()].replace("Cannot overwrite a value", "the key is given twice")
    fix = next((fix for pattern, fix in _SYNTAX_HINTS if re.search(pattern, line)), None)
    shown = "" if _SECRET.search(line) else f" in {quoted(line)}"
    return f"{name}, line {number}: {cause[:1].lower()}{cause[1:]}{shown}" + (f"; {fix}" if fix else "")


def _strings(value: Any, location: _Location) -> Iterator[tuple[_Location, str]]:
    if isinstance(value, str):
        yield location, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _strings(item, (*location, key))


def _dotted(location: _Location) -> str:
    """A key's full name. Items of a list count from 1."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{quoted(step)[1:-1]}" for step in location)
    return "".join(steps).lstrip(".")


def _follow(document: Any, location: _Location) -> tuple[Any, list[int | str]]:
    """The value at a location, and the steps that lead there: pydantic adds others, for members of unions."""
    steps: list[int | str] = []
    for step in location:
        in_list = isinstance(document, list) and isinstance(step, int) and step < len(document)
        if in_list or (isinstance(document, dict) and step in document):
            document = document[step]
            steps.append(step)
    return document, steps


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], location: _Location) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for place, step in enumerate(location):
        if isinstance(step, str) and step in fields:
            inner = _models_in(fields[step].annotation)
            return [key for each in inner for key in _keys_at(each, location[place + 1 :])]
    return list(fields)


def _respell(document: dict[str, Any], model: type[BaseModel], error: ErrorDetails) -> bool:
    value, steps = _follow(document, error["loc"])
    if not steps:
        return False
    table, key = _follow(document, steps[:-1])[0], steps[-1]
    if error["type"] == "extra_forbidden" and key == error["loc"][-1]:
        meant = {known for known in _keys_at(model, steps[:-1]) if fold(known) == fold(str(key))}
        if len(meant) == 1 and not meant & table.keys():
            table[meant.pop()] = table.pop(key)
            return True
    elif error["type"] in ("literal_error", "enum") and isinstance(value, str):
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        meant = {choice for choice in choices if fold(choice) == fold(value)}
        if len(meant) == 1 and value not in meant:
            table[key] = meant.pop()
            return True
    return False


def _describe(error: ErrorDetails, document: dict[str, Any], model: type[BaseModel]) -> str:
    value, steps = _follow(document, error["loc"])
    key = _dotted(steps)
    if error["type"] == "extra_forbidden":
        known = _keys_at(model, steps[:-1])
        same = [each for each in known if fold(each) == fold(str(steps[-1]))]
        if same:
            return f"{key!r} and {same[0]!r} are the same key; keep one"
        return f"unknown key '{key}'{suggestion(str(steps[-1]), known)}"
    if error["type"] == "missing":
        return f"the key '{_dotted([*_follow(document, error['loc'][:-1])[1], error['loc'][-1]])}' is missing"
    cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    cause = re.sub(r"a valid dictionary.*", "a table", cause)
    header = f", so write [[{key}]] above each item" if isinstance(value, dict) else ""
    cause = re.sub(r"a valid (tuple|list)", lambda _: f"a list{header}", cause)
    if not key:
        return cause
    hidden = isinstance(value, dict | list) or _SECRET.search(f"{key} {value}")
    return f"{key}: {cause}" if hidden else f"{key} = {quoted(value)}: {cause}"
