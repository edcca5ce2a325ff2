import gzip
import io

import numpy as np
import pytest

from dapsmon.decoders import journal
from dapsmon.decoders.batches import join_batches
from dapsmon.decoders.capture import CaptureReader, read_capture
from dapsmon.decoders.columns import CLOCK_BREAK
from dapsmon.decoders.journal import Call
from dapsmon.decoders.stream import StreamDecoder
from dapsmon.errors import InputError
from tests.decoders.feeds import NOON, flagged, hexes, outcome, read
from tests.decoders.samples import SAMPLES


def calls(data):
    """A connection, a silence, and a second connection."""
    pieces = [data[at : at + 100] for at in range(0, len(data), 100)]
    first = [(Call.FEED, NOON + index / 2, piece) for index, piece in enumerate(pieces)]
    second = [(call, time + 100, piece) for call, time, piece in first]
    return [*first, (Call.IDLE, NOON + 80, b""), (Call.RESET, NOON + 90, b""), *second]


def written(some_calls, continues=False, format=None):
    return journal.header("roof", format, continues) + b"".join(journal.entry(*call) for call in some_calls)


def wall_times(batches):
    rows = [(batch.frames if len(batch.frames) else batch.plots, batch.wall_offset) for batch in batches]
    return np.concatenate([each["time"] + offset for each, offset in rows if len(each)]).tolist()


@pytest.mark.parametrize("name", ["beast", "avr", "csv", "asterix"])
def test_a_replay_gives_what_the_live_feed_gave(name):
    decoder = StreamDecoder(None, "roof")
    live = [*(journal.make_call(decoder, *call) for call in calls(SAMPLES[name])), decoder.finish()]
    replayed = list(read_capture(io.BytesIO(gzip.compress(written(calls(SAMPLES[name])))), "journal"))
    assert join_batches(live).messages == 160
    assert outcome(join_batches(replayed)) == outcome(join_batches(live))
    assert wall_times(replayed) == wall_times(live)
    silences = [[batch.quiet_until for batch in batches if batch.quiet_until] for batches in (live, replayed)]
    assert silences[0] == silences[1] != []


@pytest.mark.parametrize("continues", [True, False])
def test_rotated_files_read_as_one_recording(continues):
    feed = calls(SAMPLES["beast"])[:17]
    reader = CaptureReader()
    files = [written(feed[:8]), written(feed[8:], continues)]
    batches = [batch for data in files for batch in reader.read(io.BytesIO(data), "journal")]
    batch = join_batches([*batches, reader.finish()])
    assert (outcome(batch) == outcome(read(written(feed)))) == continues
    assert len(flagged(batch.frames, CLOCK_BREAK)) == (not continues)
    assert outcome(read(b"".join(files))) == outcome(batch)


@pytest.mark.parametrize("name", ["beast", "csv"])
def test_a_later_file_opens_alone(name):
    batch = read(written(calls(SAMPLES[name])[8:16], continues=True))
    assert len(batch.frames) > 15
    assert set(hexes(batch)) <= set(hexes(read(SAMPLES[name])))


def test_a_cut_journal_reads_up_to_the_cut():
    feed = calls(SAMPLES["beast"])[:10]
    before = hexes(read(written(feed[:-1])))
    for length in range(len(written(feed[:-1])) + 1, len(written(feed)), 7):
        batch = read(written(feed)[:length])
        assert hexes(batch) == before
        assert any("journal is cut off" in note for note in batch.notes)


def test_damage_costs_one_entry():
    feed = [(Call.DATAGRAM, NOON + index, line) for index, line in enumerate(SAMPLES["csv"].splitlines()[:9])]
    data, expected = written(feed), hexes(read(written(feed[:4] + feed[5:])))
    for at in range(len(written(feed[:4])), len(written(feed[:5]))):
        batch = read(data[:at] + bytes([data[at] ^ 0x40]) + data[at + 1 :])
        assert (hexes(batch), batch.rejected) == (expected, {"damaged_record": 1})


def test_a_newer_version_is_refused_by_name():
    with pytest.raises(InputError, match=r"capture: .*version '2'"):
        read(written([]).replace(b"journal 1", b"journal 2"))
