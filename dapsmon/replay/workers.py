"""Who does the work: this process, others on this machine, or a Dask cluster."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Protocol

from dapsmon.decoders.columns import Batch
from dapsmon.engine import Engine
from dapsmon.engine.precompiling import usable_cores
from dapsmon.errors import InputError
from dapsmon.reference.air.weather_grid import WeatherGrid
from dapsmon.replay.checking import Part, check_run
from dapsmon.replay.job import Job
from dapsmon.replay.reading import Progress, Reader
from dapsmon.replay.runs import Run
from dapsmon.replay.survey import Survey, survey_file
from dapsmon.replay.tasks import OtherProcesses, Pool

if TYPE_CHECKING:
    from dapsmon.trackfiles import TrackWriter


class Workers(Protocol):
    """Results come in the order of the work."""

    @property
    def count(self) -> int:
        """How many runs can be checked at once; 0 if splitting a recording gains nothing."""

    def survey(self, paths: Sequence[str], progress: Progress, whole: bool = False) -> Iterator[Survey]: ...

    def check(
        self, runs: Sequence[Run], tracks: "TrackWriter | None", progress: Progress
    ) -> Iterator[Part]: ...


class ThisProcess:
    count = 0

    def __init__(self, job: Job, weather: WeatherGrid | None) -> None:
        self._job, self._weather = job, weather

    def survey(self, paths: Sequence[str], progress: Progress, whole: bool = False) -> Iterator[Survey]:
        return (survey_file(path, self._job, progress, whole) for path in paths)

    def check(self, runs: Sequence[Run], tracks: "TrackWriter | None", progress: Progress) -> Iterator[Part]:
        threaded = usable_cores() > 1
        return (check_run(run, self._job, self._weather, tracks, progress, threaded) for run in runs)


@contextlib.contextmanager
def hire(
    job: Job, weather: WeatherGrid | None, paths: Sequence[str], jobs: int, scheduler: str | None
) -> Iterator[Workers]:
    jobs = min(jobs, len(paths), 4 * (os.cpu_count() or 1))
    if scheduler:
        with _connect(scheduler, jobs) as cluster:
            yield OtherProcesses(job, cluster)
    elif jobs > 1:
        from dapsmon.replay.local_pool import LocalPool

        _compile(job, weather, paths[0])
        with contextlib.closing(LocalPool(jobs)) as pool:
            yield OtherProcesses(job, pool)
    else:
        yield ThisProcess(job, weather)


def _connect(scheduler: str, jobs: int) -> contextlib.AbstractContextManager[Pool]:
    try:
        from dapsmon.replay.cluster import connect
    except ModuleNotFoundError as error:
        if error.name not in ("dask", "distributed"):
            raise
        raise InputError("--scheduler needs the extra: pip install 'dapsmon[dask]'") from None
    return connect(scheduler, jobs)


def _compile(job: Job, weather: WeatherGrid | None, sample_path: str) -> None:
    """Once here, where it is announced, so that the other processes find the kernels in the cache."""
    with contextlib.suppress(InputError):
        Engine(job.settings, weather).process(next(Reader(job).read(sample_path), Batch()))
