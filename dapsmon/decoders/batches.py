"""Joining rows and batches. Rows move as plain bytes, many times faster than numpy moves their fields."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from dapsmon.decoders.columns import Batch

_MAX_RUN = 256
_GROUP_BYTES = 1 << 22
_Rows = TypeVar("_Rows", bound=NDArray[Any])


def copy_rows(rows: _Rows) -> _Rows:
    return cast(_Rows, rows.view(np.uint8).copy().view(rows.dtype))


def join_rows(parts: Sequence[_Rows]) -> _Rows:
    filled = [part for part in parts if len(part)]
    if len(filled) < 2:
        return filled[0] if filled else parts[0]
    return cast(_Rows, np.concatenate([part.view(np.uint8) for part in filled]).view(parts[0].dtype))


def join_batches(batches: Sequence[Batch]) -> Batch:
    if len(batches) < 2:
        return batches[0] if batches else Batch()
    rejected: Counter[str] = Counter()
    for batch in batches:
        rejected.update(batch.rejected)
    offsets = [batch.wall_offset for batch in batches if batch.wall_offset is not None]
    return Batch(
        frames=join_rows([batch.frames for batch in batches]),
        plots=join_rows([batch.plots for batch in batches]),
        messages=sum(batch.messages for batch in batches),
        rejected=dict(rejected),
        wall_offset=offsets[-1] if offsets else None,
        quiet_until=batches[-1].quiet_until,
        notes=tuple(note for batch in batches for note in batch.notes),
    )


def join_runs(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Join small batches of a live feed, but never so that a wall offset or a silence moves."""
    run: list[Batch] = []
    offset = None
    for batch in batches:
        moves = None not in (offset, batch.wall_offset) and offset != batch.wall_offset
        if run and (moves or run[-1].quiet_until is not None or len(run) == _MAX_RUN):
            yield join_batches(run)
            run = []
        run.append(batch)
        offset = offset if batch.wall_offset is None else batch.wall_offset
    if run:
        yield join_batches(run)


def in_groups(batches: Iterable[Batch]) -> Iterator[list[Batch]]:
    """A stage that takes many batches in turn finds its own state still in the processor's cache."""
    group: list[Batch] = []
    size = 0
    for batch in batches:
        group.append(batch)
        size += batch.frames.nbytes + batch.plots.nbytes
        if size >= _GROUP_BYTES or len(group) == _MAX_RUN:
            yield group
            group, size = [], 0
    if group:
        yield group
