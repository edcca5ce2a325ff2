"""Capture files and journals, compressed or not, as batches of rows."""

from collections.abc import Iterator
from itertools import chain, starmap
from typing import BinaryIO

from dapsmon.decoders import journal
from dapsmon.decoders.batches import join_runs
from dapsmon.decoders.columns import Batch
from dapsmon.decoders.journal import Call, JournalReader, make_call
from dapsmon.decoders.stream import FORMATS, PIECE_BYTES, StreamDecoder
from dapsmon.errors import InputError
from dapsmon.textfiles.compression import Unpacker

# A file is given up once this much of it has held no message and had been packed this tightly.
MAX_BARREN_BYTES = 1 << 26
_BOMB_RATIO = 100
_NO_MESSAGES = "it holds no Mode S frames and no CAT048 records"


def read_capture(file: BinaryIO, name: str, format: str | None = None) -> Iterator[Batch]:
    """The batches of one file or pipe. Raises InputError if it holds nothing usable."""
    reader = CaptureReader(format)
    yield from reader.read(file, name)
    yield reader.finish()


class CaptureReader:
    """Reads consecutive files of one station as one recording: its clock runs on, and a message may span two.

    A few of a file's last rows may come with the next file's, or from `finish`. After an InputError the
    reader can go on with another file.
    """

    def __init__(self, format: str | None = None) -> None:
        self._format = format
        self._decoder = StreamDecoder(format)
        self._in_journal = False
        self._is_first = True
        self._verdict_due: str | None = None  # a lone file, whose only message may be its unfinished last
        self._messages = 0

    def read(self, file: BinaryIO, name: str) -> Iterator[Batch]:
        unpacker = Unpacker(file, PIECE_BYTES)
        is_first, self._is_first, self._verdict_due = self._is_first, False, None
        self._messages = 0
        pieces = self._until_barren(unpacker)
        try:
            first = next(pieces, b"")
            is_journal = first.startswith(journal.MAGIC)
            for batch in (self._read_journal if is_journal else self._read_feed)(
                chain([first], pieces), name
            ):
                self._messages += batch.messages
                yield batch
        except OSError as error:
            raise InputError(f"{name}: {error.strerror or error}") from None
        except InputError:
            if not unpacker.fault:
                raise
        if unpacker.fault and not self._messages:
            raise InputError(f"{name}: {unpacker.fault}")
        if unpacker.fault:
            yield Batch(notes=(f"{name}: {unpacker.fault}; all before that was read",))
        elif not (self._messages or is_journal):
            if not self._decoder.is_mid_message:
                raise InputError(f"{name}: {_NO_MESSAGES}")
            self._verdict_due = name if is_first else None

    def finish(self) -> Batch:
        batch = self._decoder.reset()
        if self._verdict_due and not batch.messages:
            raise InputError(f"{self._verdict_due}: {_NO_MESSAGES}")
        return batch

    def _until_barren(self, unpacker: Unpacker) -> Iterator[bytes]:
        messages = barren = barren_from = 0
        for piece in unpacker:
            yield piece
            barren += len(piece)
            if self._messages > messages:
                messages, barren, barren_from = self._messages, 0, unpacker.bytes_read
            elif barren > max(MAX_BARREN_BYTES, _BOMB_RATIO * (unpacker.bytes_read - barren_from)):
                unpacker.fault = f"it unpacks to over {MAX_BARREN_BYTES >> 20} MB with no message in them"
                return

    def _read_feed(self, pieces: Iterator[bytes], name: str) -> Iterator[Batch]:
        if self._in_journal:
            yield self._decoder.reset()
            self._decoder.format, self._in_journal = self._format, False
        self._decoder.next_file(name)
        yield from map(self._decoder.feed, pieces)
        yield self._decoder.end_file()

    def _read_journal(self, pieces: Iterator[bytes], name: str) -> Iterator[Batch]:
        reader = JournalReader()
        try:
            entries = chain.from_iterable(map(reader.feed, pieces))
            yield from join_runs(starmap(self._repeat, entries))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if reader.damaged:
            yield Batch(
                rejected={"damaged_record": reader.damaged}, notes=(f"{name}: parts of it are damaged",)
            )
        if reader.is_cut:
            yield Batch(notes=(f"{name}: the journal is cut off; all before that was read",))

    def _repeat(self, call: Call, time: float, data: bytes) -> Batch:
        decoder = self._decoder
        if call is Call.START:
            start = journal.read_start(data) or journal.Start(decoder.name, None, continues=False)
            runs_on = start.continues and self._in_journal and start.name == decoder.name
            batch = Batch() if runs_on else decoder.reset()
            decoder.name, decoder.format = start.name, start.format if start.format in FORMATS else None
            self._in_journal = True
            return batch
        try:
            return make_call(decoder, call, time, data)
        except InputError as error:  # the daemon met it too, and went on
            return Batch(rejected={"unrecognised": 1} if call is Call.DATAGRAM else {}, notes=(str(error),))
