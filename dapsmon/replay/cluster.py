"""The Dask workers of `--scheduler`."""

import contextlib
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import distributed

from dapsmon import __version__
from dapsmon.errors import InputError
from dapsmon.replay.reading import Progress
from dapsmon.replay.task_progress import adding_up, reporting

CONNECT_TIMEOUT_S = 10
FIRST_WORKER_TIMEOUT_S = 120


@contextlib.contextmanager
def connect(scheduler: str, least_size: int) -> Iterator["Cluster"]:
    with _client_of(scheduler) as client:
        try:
            client.wait_for_workers(1, FIRST_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"no worker joined the Dask scheduler in {FIRST_WORKER_TIMEOUT_S} s") from None
        yield Cluster(client, max(least_size, sum(client.nthreads().values())))


def _client_of(scheduler: str) -> Any:
    try:
        # A client that fails on either of these hangs when it closes.
        is_tls = distributed.comm.resolve_address(scheduler).startswith(("tls:", "wss:"))
        if is_tls and not distributed.Security().get_connection_args("client")["ssl_context"]:
            raise ValueError("Dask's configuration names no TLS certificates")
        return distributed.Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"--scheduler {scheduler}: cannot reach a Dask scheduler ({error})") from None


class Cluster:
    def __init__(self, client: Any, size: int) -> None:
        self._client, self.size = client, size

    def map(
        self, task: Callable[..., Any], calls: Sequence[tuple[Any, ...]], progress: Progress
    ) -> Iterator[Any]:
        topic, hear = f"dapsmon{task.__name__}-{uuid.uuid4().hex}", adding_up(progress)
        self._client.subscribe_topic(topic, lambda event: hear(event[1]["number"], event[1]["done"]))
        orders = [_Order(task, call, topic, number) for number, call in enumerate(calls)]
        futures = deque(self._client.map(_Order.carry_out, orders, key=topic, pure=False))
        while futures:
            try:
                yield futures.popleft().result()
            except distributed.KilledWorker:
                yield "every Dask worker that read it died"
            except InputError as error:
                yield str(error)
            except (OSError, ImportError, distributed.CancelledError) as error:
                raise InputError(
                    f"the Dask cluster failed ({error}); each worker needs dapsmon {__version__}"
                ) from None
        self._client.unsubscribe_topic(topic)


class _Order:
    """Dask would look inside a tuple or a dataclass."""

    def __init__(self, task: Callable[..., Any], call: tuple[Any, ...], topic: str, number: int) -> None:
        self._task, self._call, self._topic, self._number = task, call, topic, number
        self._version = __version__

    def carry_out(self) -> Any:
        if self._version != __version__:
            raise InputError(f"a Dask worker has dapsmon {__version__}, not {self._version}")
        with reporting(self._send) as progress:
            return self._task(*self._call, progress)

    def _send(self, done: int) -> None:
        distributed.get_worker().log_event(self._topic, {"number": self._number, "done": done})
