from array import array

from hypothesis import given
from hypothesis import strategies as st

from dapsmon.replay.recordings import link_recordings
from dapsmon.replay.runs import plan_runs
from dapsmon.replay.survey import Survey

NOON = 1_717_156_800
HOUR = 3600


def file(path, start, length=HOUR, first=(1, 2), last=(1, 2), radars=()):
    end = None if start is None else start + length - 0.1
    edges = {"first_addresses": array("i", first).tobytes(), "last_addresses": array("i", last).tobytes()}
    return Survey(
        path, messages=1000, start=start, end=end, duration_s=length - 0.1, radars=set(radars), **edges
    )


def linked(*files):
    return sorted([each.path for each in recording] for recording in link_recordings(files))


@given(
    st.permutations("abcde"),
    st.permutations(range(5)),
    st.sampled_from([1, 60, HOUR]),
    st.sampled_from([0, NOON]),
)
def test_neither_names_nor_argument_order_matter(names, order, length, start):
    files = [file(name, start + place * length, length) for place, name in enumerate(names)]
    assert linked(*(files[place] for place in order)) == [list(names)]


def test_stations_that_rotate_together_are_told_apart_by_their_aircraft():
    north, south = {"first": (1, 2, 3), "last": (1, 2, 3)}, {"first": (3, 4, 5), "last": (3, 4, 5)}
    files = [file("1", NOON, **north), file("2", NOON, **south)]
    files += [file("3", NOON + HOUR, **south), file("4", NOON + HOUR, **north)]
    assert linked(*files) == [["1", "4"], ["2", "3"]]


def test_stations_that_hear_the_same_aircraft_are_told_apart_by_their_names():
    files = [file(f"{station}/{hour}", NOON + hour * HOUR) for station in "ab" for hour in range(3)]
    assert linked(*files[:1], *files[2:]) == [["a/0"], ["a/2"], ["b/0", "b/1", "b/2"]]


def test_unrelated_files_stay_apart():
    first = file("a", NOON)
    for other in (
        file("overlapping", NOON + HOUR / 2),
        file("copy", NOON),
        file("next day", NOON + 25 * HOUR),
        file("elsewhere", NOON + HOUR, first=(8, 9)),
        file("radar", NOON + HOUR, radars=[7]),
        file("counter", NOON % 86_400 + HOUR),
        file("untimed", None),
    ):
        assert len(linked(first, other)) == 2, other.path


def test_a_quiet_station_is_linked_by_its_names():
    assert linked(file("rx9.gz", NOON, last=()), file("rx10", NOON + HOUR + 90)) == [["rx9.gz", "rx10"]]


def test_untimed_files_need_both_like_names_and_the_same_aircraft():
    files = [file("rx10", None), file("rx9", None), file("rx11", None, first=(8, 9)), file("other", None)]
    assert linked(*files) == [["other"], ["rx11"], ["rx9", "rx10"]]


def days_of_radar(hours):
    """From 20:00, with other aircraft at each hour and names that hide the order."""
    return [
        file(f"{hour * 37 % 101}", (20 + hour) % 24 * HOUR, first=[hour], last=[hour + 1], radars=[7])
        for hour in range(hours)
    ]


@given(st.sampled_from([6, 24, 48, 60]))
def test_times_of_day_are_followed_through_midnights(hours):
    files = days_of_radar(hours)
    assert linked(*files) == [[each.path for each in files]]


@given(st.integers(1, 60), st.integers(0, 70))
def test_runs_own_each_file_once_and_overlap_their_neighbours(hours, workers):
    files = days_of_radar(hours)
    paths = [each.path for each in files]
    runs = plan_runs([files], workers)
    assert [path for run in runs for path in run.paths] == paths
    assert len(runs) == min(max(workers, 1), hours)
    assert len({run.flight_prefix for run in runs}) == len(runs)
    for run in runs:
        read = [*run.warm_up, *run.paths, *run.read_on]
        first = paths.index(read[0])
        assert read == paths[first : first + len(read)]
        assert (bool(run.warm_up), bool(run.read_on)) == (run is not runs[0], run is not runs[-1])
        assert run.reaches_end == (read[-1] == paths[-1])
        assert run.clock_shift_s == (20 + first) // 24 * 86_400
