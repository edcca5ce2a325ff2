"""The processes of `--jobs`. They import little until their first task, so that Ctrl-C finds them ready."""

import contextlib
import multiprocessing
import signal
import traceback
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any, cast

from dapsmon.errors import InputError
from dapsmon.replay.task_progress import adding_up, reporting

_MOST_TRIES = 3
_PROGRESS, _RESULT, _FAILURE = range(3)


class LocalPool:
    def __init__(self, size: int) -> None:
        self.size = size
        self._processes: dict[Connection, multiprocessing.process.BaseProcess] = {}
        self._idle: list[Connection] = []

    def _start(self) -> Connection:
        context = multiprocessing.get_context("spawn")  # a fork would copy the caller's threads' locks
        ours, theirs = context.Pipe()
        with theirs:
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
        self._processes[ours] = process
        return ours

    def _stop(self, worker: Connection) -> None:
        process = self._processes.pop(worker)
        process.kill()
        process.join()
        worker.close()

    def close(self) -> None:
        for worker in list(self._processes):
            self._stop(worker)

    def map(
        self,
        task: Callable[..., Any],
        calls: Sequence[tuple[Any, ...]],
        progress: Callable[[int], None] | None,
    ) -> Iterator[Any]:
        waiting, hear = deque(range(len(calls))), adding_up(progress)
        busy: dict[Connection, int] = {}
        results: dict[int, Any] = {}
        tries: Counter[int] = Counter()

        def hand_out() -> None:
            while waiting and len(busy) < self.size:
                worker = self._idle.pop() if self._idle else self._start()
                busy[worker] = number = waiting.popleft()
                tries[number] += 1
                with contextlib.suppress(OSError):  # then it is dead, and `listen` finds that
                    worker.send((task, calls[number]))

        def listen(worker: Connection) -> None:
            try:
                kind, content = worker.recv()
            except (EOFError, OSError):
                self._stop(worker)
                if tries[number := busy.pop(worker)] < _MOST_TRIES:
                    waiting.appendleft(number)
                else:
                    results[number] = "every process that read it died"
                return
            if kind == _FAILURE:
                raise content
            if kind == _PROGRESS:
                hear(busy[worker], content)
            else:
                results[busy.pop(worker)] = content
                self._idle.append(worker)

        for wanted in range(len(calls)):
            hand_out()
            while wanted not in results:
                listen(cast(Connection, wait(list(busy))[0]))
                hand_out()
            yield results.pop(wanted)


def _serve(parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends this process

    def send(kind: int, content: Any) -> None:
        try:
            parent.send((kind, content))
        except OSError:
            raise SystemExit from None

    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            task, call = parent.recv()
            try:
                with reporting(lambda done: send(_PROGRESS, done)) as progress:
                    result = task(*call, progress)
                send(_RESULT, result)
            except InputError as error:
                send(_RESULT, str(error))
            except Exception as error:
                error.add_note(traceback.format_exc())
                send(_FAILURE, error)
