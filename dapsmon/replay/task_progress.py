"""How far tasks in other processes have come."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterator

_REPORT_INTERVAL_S = 0.5


@contextlib.contextmanager
def reporting(send: Callable[[int], None]) -> Iterator[Callable[[int], None]]:
    """A task's `progress`. It sends the sum so far now and then, and at the end."""
    done, next_report = 0, time.monotonic() + _REPORT_INTERVAL_S

    def advance(size: int) -> None:
        nonlocal done, next_report
        done += size
        if time.monotonic() >= next_report:
            next_report = time.monotonic() + _REPORT_INTERVAL_S
            send(done)

    yield advance
    send(done)


def adding_up(progress: Callable[[int], None] | None) -> Callable[[int, int], None]:
    """Takes the number of a task and what it has sent. One that is run again starts from nothing."""
    furthest: Counter[int] = Counter()

    def hear(task: int, done: int) -> None:
        if progress and done > furthest[task]:
            progress(done - furthest[task])
            furthest[task] = done

    return hear
