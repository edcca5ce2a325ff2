"""Surveys and runs as tasks for other processes. A task only reads, so one that is lost is run again."""

import io
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from dapsmon.replay.checking import Part, check_run
from dapsmon.replay.job import Job
from dapsmon.replay.reading import Progress
from dapsmon.replay.runs import Run
from dapsmon.replay.survey import Survey, survey_file

if TYPE_CHECKING:
    from dapsmon.trackfiles import TrackWriter


class Pool(Protocol):
    size: int

    def map(
        self, task: Callable[..., Any], calls: Sequence[tuple[Any, ...]], progress: Progress
    ) -> Iterator[Any]:
        """For each call, `task(*call, progress)`, or as a string the reason why it has no result."""


class OtherProcesses:
    def __init__(self, job: Job, pool: Pool) -> None:
        self._job, self._pool = job, pool
        self.count = pool.size if pool.size > 1 else 0

    def survey(self, paths: Sequence[str], progress: Progress, whole: bool = False) -> Iterator[Survey]:
        results = self._pool.map(_survey_task, [(path, self._job, whole) for path in paths], progress)
        for path, result in zip(paths, results, strict=True):
            yield Survey(path, f"{path}: {result}") if isinstance(result, str) else result

    def check(self, runs: Sequence[Run], tracks: "TrackWriter | None", progress: Progress) -> Iterator[Part]:
        results = self._pool.map(_check_task, [(run, self._job) for run in runs], progress)
        for run, result in zip(runs, results, strict=True):
            if isinstance(result, str):
                yield Part(unreadable={path: f"{path}: {result}" for path in run.files})
                continue
            part, track_file, unplaced = result
            if tracks:
                tracks.append_file(track_file)
                tracks.unplaced += unplaced
            yield part


def _survey_task(path: str, job: Job, whole: bool, progress: Progress) -> Survey:
    return survey_file(path, job, progress, whole)


def _check_task(run: Run, job: Job, progress: Progress) -> tuple[Part, bytes, int]:
    if not job.keep_tracks:
        return check_run(run, job, job.load_weather(), None, progress), b"", 0
    from dapsmon.trackfiles import TrackWriter  # it brings pyarrow

    track_file = io.BytesIO()
    tracks = TrackWriter(track_file)
    part = check_run(run, job, job.load_weather(), tracks, progress)
    tracks.close()
    return part, track_file.getvalue(), tracks.unplaced
