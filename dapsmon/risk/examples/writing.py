"""Turning a job's examples into files."""

import json
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dapsmon.errors import InputError
from dapsmon.risk.assessment import ordered_keys
from dapsmon.risk.job import Example, Job
from dapsmon.risk.registry import contained

_SWEEP_COMMENT = "Values to try, for any key: a list, or a text FIRST:LAST:STEP"


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key) for key in map(str, value))
        entries = ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list | tuple):
        if any(isinstance(item, Mapping) for item in value):
            return "[\n" + "".join(f"  {_toml(item)},\n" for item in value) + "]"
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, default=str, ensure_ascii=False)


def commented_config(name: str, job: Job[Any], example: Example, file_name: str) -> str:
    fields = job.config.model_fields
    lines = [
        *textwrap.wrap(f"{job.summary}. {example.about}", 108, initial_indent="# ", subsequent_indent="# "),
        f"# Run it with: dapsmon risk {name} --config {file_name}",
    ]
    for key, value in example.values.items():
        comment = _SWEEP_COMMENT if key == "sweep" else fields[key].description or key
        lines += ["", f"# {comment}", f"{key} = {_toml(value)}"]
    lines += [
        "",
        "# The other keys, with their defaults. A key that you set is used as given, and not fitted.",
    ]
    for key in ordered_keys(job.config):
        if key not in example.values:
            default = fields[key].default
            shown = "(no default)" if default is None or fields[key].is_required() else _toml(default)
            lines += ["", f"# {fields[key].description or key}", f"# {key} = {shown}"]
    return "\n".join([*lines, ""])


def write_examples(name: str, job: Job[Any], folder: Path) -> tuple[dict[Path, str], list[Path]]:
    """Returns the configs with their text, and the data files. Writes all or, if one exists, none."""
    with contained(f"the example of {name!r} failed"):
        defaults = {"example": Example("Every key is at its default.", {})}
        examples = (job.examples and job.examples()) or defaults
        configs: dict[Path, str] = {}
        data: dict[Path, str] = {}
        for word, example in examples.items():
            file_name = re.sub(r"[^\w.-]", "-", f"{name}-{word}.toml")
            configs[folder / file_name] = commented_config(name, job, example, file_name)
            data |= {folder / file: text for file, text in example.files.items()}
    contents = {path: text.encode() for path, text in (configs | data).items()}
    for path, content in contents.items():
        # An empty file is one that the shell has just made for this command's output.
        if path.exists() and path.read_bytes() not in (content, b""):
            raise InputError(f"{path} exists and differs from the example; move it, or use --example FOLDER")
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return configs, list(data)
