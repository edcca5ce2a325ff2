"""The options that commands share."""

import functools
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_args

import click

from dapsmon.config.values import parse_date, parse_number, parse_site
from dapsmon.errors import InputError
from dapsmon.settings import Method, Settings
from dapsmon.textfiles.names import quoted

_Command = Callable[..., Any]


class _Parsed(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            raise InputError(f"{param.opts[0] if param else self.name} {quoted(value)}: {error}") from None


def _parse_format(text: str) -> str:
    from dapsmon.decoders.stream import FORMATS

    if text.lower() not in FORMATS:
        raise ValueError(f"should be one of {', '.join(FORMATS)}")
    return text.lower()


_FILE = click.Path(dir_okay=False, path_type=Path)
_SETTINGS_FLAGS: dict[str, dict[str, Any]] = {
    "site": {"type": _Parsed("LAT,LON[,METRES]", parse_site), "help": "Where the radar or receiver stands."},
    "method": {
        "type": click.Choice(get_args(Method), case_sensitive=False),
        "help": f"How dynamic checks set their thresholds.  [default: {Settings.method}]",
    },
    "alpha": {
        "type": _Parsed("NUMBER", functools.partial(parse_number, "alpha")),
        "help": f"Threshold, in standard deviations.  [default: {Settings.alpha}]",
    },
    "weather": {"type": _FILE, "help": "Wind and temperature: a table by level, or ERA5-style NetCDF."},
    "date": {
        "type": _Parsed("YYYY-MM-DD", parse_date),
        "help": "The day of data whose time stamps carry none.  [default: today]",
    },
}

format_option = click.option(
    "--format",
    "format_name",
    type=_Parsed("NAME", _parse_format),
    help="The input's format, such as beast, avr or asterix.  [default: recognised from content]",
)


def settings_options(command: _Command) -> _Command:
    """Add the shared flags. The command gets `config`, a path or None, and `flags`, the settings given."""

    @functools.wraps(command)
    def with_flags(**options: Any) -> Any:
        flags = {name: value for name in _SETTINGS_FLAGS if (value := options.pop(name)) is not None}
        return command(flags=flags, **options)

    decorated = click.option("--config", type=_FILE, help="A TOML file. Flags override it.")(with_flags)
    for name, details in reversed(_SETTINGS_FLAGS.items()):
        decorated = click.option(f"--{name}", **details)(decorated)
    return decorated


def settings_from(config: Path | None, flags: Mapping[str, Any]) -> Settings:
    """The file's top-level settings, under the flags."""
    if config is None:
        return Settings(**flags)
    from dapsmon.config.file import load_config

    return load_config(config).settings(flags)


def announce_compiling() -> None:
    """Have this run say so, if it has to compile its kernels."""
    from dapsmon.kernels import on_compiled, on_first_compile

    if _say_compiling not in on_first_compile:
        on_first_compile.append(_say_compiling)
    if sys.stderr.isatty() and _say_compiled not in on_compiled:
        on_compiled.append(_say_compiled)


def _say_compiled(kernel: str) -> None:
    print(f"dapsmon: compiled {kernel.lstrip('_')}", file=sys.stderr, flush=True)


def _say_compiling() -> None:
    print(
        "dapsmon: compiling, first run only; this takes from some seconds to a few minutes",
        file=sys.stderr,
        flush=True,
    )
