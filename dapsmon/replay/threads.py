"""Lets the stages of a replay work at the same time. Their kernels release the interpreter's lock."""

import contextlib
import queue
import threading
from collections.abc import Generator, Iterator
from itertools import chain, islice
from typing import TypeVar

_Item = TypeVar("_Item")

# Enough to ride out a stage's slow moments. An item is up to 12 MB.
MAX_ITEMS_AHEAD = 2
# A thread stops after its present item. Ctrl-C does not wait for a long one, such as sorting a table.
_STOP_WAIT_S = 1.0


@contextlib.contextmanager
def made_ahead(items: Generator[_Item, None, None]) -> Iterator[Iterator[_Item]]:
    """The same items, made on another thread. An error is raised in the place of the item that it cost."""
    first = list(islice(items, 1))  # it may compile kernels, which only the main thread can be stopped in
    ready: queue.SimpleQueue[tuple[_Item] | BaseException | None] = queue.SimpleQueue()
    room, is_wanted = threading.Semaphore(MAX_ITEMS_AHEAD), True

    def make() -> None:
        try:
            with contextlib.closing(items):
                for item in items:
                    ready.put((item,))
                    room.acquire()
                    if not is_wanted:
                        break
        except BaseException as error:
            ready.put(error)
        ready.put(None)

    def take() -> Iterator[_Item]:
        while (made := ready.get()) is not None:
            if isinstance(made, BaseException):
                raise made
            room.release()
            yield made[0]

    thread = threading.Thread(target=make, name="dapsmon-replay", daemon=True)
    thread.start()
    try:
        yield chain(first, take())
    finally:
        is_wanted = False
        room.release()
        thread.join(_STOP_WAIT_S)
