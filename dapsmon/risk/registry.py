"""Finding jobs through the `dapsmon.risk` entry-point group. One broken plugin costs only itself."""

import contextlib
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from dapsmon.errors import InputError
from dapsmon.risk.job import Job, JobConfig
from dapsmon.textfiles.names import quoted, suggestion

GROUP = "dapsmon.risk"


@contextlib.contextmanager
def contained(what: str) -> Iterator[None]:
    """Whatever a job's code raises becomes a one-line error, and what it prints goes to standard error."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{what}: {error.filename}: {error.strerror}") from error
        raise InputError(f"{what}: {type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class Plugin:
    name: str
    package: str
    version: str
    entry_point: metadata.EntryPoint

    def load(self) -> Job[Any]:
        problem = f"the job {self.name!r} of {self.package} cannot be loaded"
        with contained(problem):
            job = self.entry_point.load()
        if not isinstance(job, Job):
            raise InputError(f"{problem}: {self.entry_point.value} is a {type(job).__name__}, not a Job")
        if not (isinstance(job.config, type) and issubclass(job.config, JobConfig)):
            raise InputError(f"{problem}: its config is not a subclass of JobConfig")
        return job


def find_plugins() -> dict[str, Plugin]:
    """Every job by name, none loaded yet.

    Jobs that claim one name become PACKAGE:NAME. Ours keeps the short name, because an install must
    not silently change which model a safety case rests on.
    """
    claims: defaultdict[str, dict[str, tuple[str, metadata.EntryPoint]]] = defaultdict(dict)
    for distribution in metadata.distributions():
        try:
            for entry in distribution.entry_points.select(group=GROUP):
                claims[entry.name].setdefault(distribution.name, (distribution.version, entry))
        except Exception as error:
            print(f"dapsmon: skipping a package with unreadable entry points ({error})", file=sys.stderr)
    plugins = {}
    for short_name, packages in claims.items():
        for package, (version, entry) in packages.items():
            name = short_name if len(packages) == 1 or package == "dapsmon" else f"{package}:{short_name}"
            plugins[name] = Plugin(name, package, version, entry)
    return dict(sorted(plugins.items()))


def find_plugin(name: str) -> Plugin:
    plugins = find_plugins()
    if name in plugins:
        return plugins[name]
    if rivals := [each for each in plugins if each.endswith(f":{name}")]:
        raise InputError(f"several packages offer a job {quoted(name)}; choose {' or '.join(rivals)}")
    raise InputError(f"there is no job {quoted(name)}{suggestion(name, list(plugins))}")
