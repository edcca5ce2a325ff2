import pytest

from dapsmon.errors import InputError
from dapsmon.replay.paths import check_outputs, find_captures


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("rx/10.bin", "rx/9.bin", "rx/old/1.bin", "rx/.hidden", "rx/report.html", "[a].bin", "a.bin"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("data")
    (tmp_path / "rx/9.bin.truth.json").write_text("{}")
    (tmp_path / "link.bin").symlink_to("a.bin")


@pytest.mark.parametrize(
    ("arguments", "found"),
    [
        (["rx"], ["rx/9.bin", "rx/10.bin", "rx/old/1.bin"]),
        (["rx/*.bin"], ["rx/9.bin", "rx/10.bin"]),
        (["**/1*.bin"], ["rx/10.bin", "rx/old/1.bin"]),
        (["[a].bin"], ["[a].bin"]),
        (["a.bin", "./a.bin", "link.bin"], ["a.bin"]),
        (["absent*", "a.bin"], ["absent*", "a.bin"]),
    ],
)
def test_folders_and_globs(arguments, found):
    assert find_captures(arguments) == found


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ("link.bin", "also an input"),
        ("tracks.parquet", "also the --tracks file"),
        ("rx/9.bin", "another kind"),
        ("rx", "should name a file"),
        ("absent/report.html", "cannot be written"),
    ],
)
def test_a_harmful_or_hopeless_output_is_refused(tmp_path, report, message):
    with pytest.raises(InputError, match=message):
        check_outputs({"--tracks": tmp_path / "tracks.parquet", "--report": tmp_path / report}, ["a.bin"])


def test_checking_an_output_changes_nothing(tmp_path):
    before = sorted(tmp_path.rglob("*"))
    check_outputs({"--tracks": tmp_path / "new.parquet", "--report": tmp_path / "rx/report.html"}, ["a.bin"])
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "rx/report.html").read_text() == "data"
