import dataclasses
import datetime

import pytest

from dapsmon.config.file import SettingsKeys, load_config
from dapsmon.errors import InputError
from dapsmon.settings import Settings, Site

EXAMPLE = """
alpha = 2.5
site = "41.3,2.1"
weather = "winds.csv"
listen = "127.0.0.1:9200"
[mqtt]
password_file = "secrets/broker"
[[source]]
url = "beast://127.0.0.1:30005"
[[source]]
name = "radar"
url = "asterix+udp://127.0.0.1:8600"
site = [50, -1.5, 80]
method = "classic"
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "dapsmon.toml").write_text(text)
        return load_config(tmp_path / "dapsmon.toml")

    return load


def test_every_setting_has_a_key():
    assert set(SettingsKeys.model_fields) == {field.name for field in dataclasses.fields(Settings)}


def test_no_file_gives_the_defaults():
    assert load_config(None).settings({}) == Settings()


def test_flags_override_a_source_which_overrides_the_top_level(load, tmp_path):
    config = load(EXAMPLE)
    top = Settings(alpha=2.5, site=Site(41.3, 2.1), weather=tmp_path / "winds.csv")
    assert config.settings({}) == config.settings({}, config.source[0]) == top
    flagged = config.settings({"method": "calibrated"}, config.source_named("radar"))
    assert flagged == dataclasses.replace(top, site=Site(50, -1.5, 80))


def test_nested_paths_start_from_the_file(load, tmp_path):
    assert load(EXAMPLE).mqtt.password_file == tmp_path / "secrets/broker"


@pytest.mark.parametrize("source", ['"file:a"', '["file:a"]'])
def test_a_url_alone_stands_for_its_table(load, source):
    in_full = load('[mqtt]\nurl = "mqtt://broker"\n[[source]]\nurl = "file:a"')
    assert load(f'mqtt = "mqtt://broker"\nsource = {source}') == in_full


@pytest.mark.parametrize("site", ['"1.5, 2"', "[1.5, 2]", "{lat = 1.5, LON = 2}"])
def test_site_forms(load, site):
    assert load(f"site = {site}").site == Site(1.5, 2)


@pytest.mark.parametrize("date", ["2023-05-02", '"2023-05-02"', '"2.5.2023"', '"2 May 2023"'])
def test_date_forms(load, date):
    assert load(f"date = {date}").date == datetime.date(2023, 5, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alhpa = 2", "unknown key 'alhpa' .did you mean 'alpha'"),
        ('[[source]]\nurl = "x"\nsight = "1,2"', r"unknown key 'source\[1\].sight'"),
        ("[mqtt]\nhost = 1", "unknown key 'mqtt.host'"),
        ("alpha = nan", "alpha = nan: should be from"),
        ("alpha = true", "should be a number"),
        ("time_sigma_s = true", "should be a number"),
        ("range_sigma_ft = -1", "range_sigma_ft = -1: should be from 0 to"),
        ("site = [91, 0]", "latitude should be from -90 to 90"),
        ("site = {lat = 1, long = 2}", "unknown key 'long'"),
        ('site = "41,3, 2"', "decimal degrees with a point"),
        ('date = "01/02/2024"', "day/month"),
        ("subnet_versions = [3, 200]", r"subnet_versions\[2\] = 200"),
        ('[source]\nurl = "x"', r"source: should be a list.*\[\[source\]\]"),
    ],
)
def test_a_mistake_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text", ['mqtt = ["me:hunter2@host"]', "url = me:hunter2@host", 'pasword = "hunter2"']
)
def test_messages_show_no_secret(load, text):
    with pytest.raises(InputError) as raised:
        load(text)
    assert "hunter2" not in str(raised.value)
