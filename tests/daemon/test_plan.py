from pathlib import Path

import pytest

from dapsmon.config.file import load_config
from dapsmon.daemon.plan import make_plan, plan_sources
from dapsmon.errors import InputError
from dapsmon.settings import Site

SECRET = "hunter2"


@pytest.fixture
def plan(tmp_path):
    """Nothing is started, so no address here is ever contacted."""

    def make(text="", urls=(), flags=None, listen=None, mqtt=None):
        path = tmp_path / "dapsmon.toml"
        path.write_text(text)
        config = load_config(path)
        return make_plan(plan_sources(config, tmp_path, urls, flags or {}), config, listen, mqtt, None)

    return make


def test_the_defaults_are_a_local_receiver_and_loopback(plan):
    default = plan()
    assert [source.feed.url for source in default.sources] == ["beast://127.0.0.1:30005"]
    assert (default.listen, default.broker, default.state_dir) == (("127.0.0.1", 9107), None, None)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (":8000", ("127.0.0.1", 8000)),
        ("8000", ("127.0.0.1", 8000)),
        ("0.0.0.0:8000", ("0.0.0.0", 8000)),
        ("[::1]:8000", ("::1", 8000)),
        ("localhost", ("localhost", 9107)),
    ],
)
def test_it_listens_on_loopback_unless_told_otherwise(plan, given, meant):
    assert plan(listen=given).listen == meant


TWO_SOURCES = """
alpha = 2.5
state_dir = "state"
[[source]]
name = "roof"
url = "beast://localhost"
site = "52.0,4.4"
time_sigma_s = 0.2
[[source]]
url = "file:radar.ast"
site = "41.3,2.1,27"
range_sigma_ft = 60
method = "classic"
"""


def test_each_source_has_its_own_site_and_sensor_errors(plan, tmp_path):
    made = plan(TWO_SOURCES)
    roof, radar = made.sources
    assert (roof.name, roof.feed.url) == ("roof", "beast://localhost:30005")
    assert radar.name == f"file:{tmp_path}/radar.ast"
    assert (roof.settings.site, radar.settings.site) == (Site(52.0, 4.4), Site(41.3, 2.1, 27))
    assert (roof.settings.time_sigma_s, roof.settings.range_sigma_ft) == (0.2, 25)
    assert (radar.settings.range_sigma_ft, radar.settings.method, radar.settings.alpha) == (
        60,
        "classic",
        2.5,
    )
    assert made.state_dir == tmp_path / "state"


def test_flags_override_the_file(plan):
    made = plan(TWO_SOURCES, ["my roof=avr://localhost"], {"alpha": 3.0})
    assert [(each.name, each.feed.url, each.settings.alpha) for each in made.sources] == [
        ("my roof", "avr://localhost:30002", 3.0)
    ]


def test_default_names_are_distinct_and_hold_no_secret(plan):
    urls = [f"mqtt://me:{SECRET}@localhost/raw/#", f"exec:/bin/cat --key={SECRET}", "exec:cat a=b:c"]
    names = [source.name for source in plan(urls=urls).sources]
    assert names == ["mqtt://localhost:1883/raw/#", "exec:cat", "exec:cat (2)"]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("localhost:30005", "unknown kind of source"),
        ("30005", "starts with beast://"),
        (f"https://me:{SECRET}@localhost", "unknown kind of source 'https'"),
        (f"beast://me:{SECRET}@localhost", "needs HOST:PORT"),
        ("beast://localhost:70000", "port from 1 to 65535"),
        ("beast://30005", "needs HOST:PORT"),
        ("beast://a..b", "needs HOST:PORT"),
        ("beast://localhost?speed=2", "takes no options"),
        ("asterix+udp://127.0.0.1", "needs a port"),
        ("asterix+udp://127.0.0.1:8600?interface=lo", "only to a multicast group"),
        (f"mqtt://me:{SECRET}@localhost", "expected a topic"),
        (f"mqtt://me:{SECRET}@localhost/a/#/b", "whole level"),
        (f"mqtt://me:{SECRET}/x@localhost/raw", "%2F"),
        (f"mqtt://me:{SECRET}", "needs HOST:PORT"),
        (f"exec:cat '{SECRET}", "No closing quotation"),
        ("exec:", "needs a command"),
        ("exec:no-such-demodulator", "no program named no-such-demodulator"),
        ("file:/no/such/file", "No such file"),
        ("file:/", "is a folder"),
        ("file:x?rate=2", "only option of file:"),
        ("file:x?speed=fast", "speed must be a factor"),
        ("file:x?speed=-1", "speed must be a factor"),
    ],
)
def test_a_bad_source_is_refused_with_its_cause_and_no_secret(plan, url, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        plan(urls=[url])
    assert SECRET not in str(refusal.value)


SOURCE = '[[source]]\nurl = "beast://localhost"\n'
BROKER = f'[mqtt]\nurl = "mqtts://me:{SECRET}@localhost"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SOURCE + "sight = 1", r"unknown key 'source\[1\].sight'"),
        (f'[mqtt]\npasword = "{SECRET}"', "unknown key 'mqtt.pasword'"),
        (f'mqtt = ["mqtt://me:{SECRET}@localhost"]', "mqtt: should be a table"),
        (2 * (SOURCE + 'name = "roof"\n'), "two sources are named 'roof'"),
        (SOURCE + 'name = " "', "name needs 1 to 200 characters"),
        (SOURCE + "speed = 2", "speed does not apply to beast sources"),
        (SOURCE + 'format = "sbs"', "format must be one of"),
        (SOURCE + "timeout_s = true", "timeout_s"),
        ("[history]\nretention_days = 0", "retention_days"),
        ("[recording]\nenabled = true", "needs a state directory"),
        ('state_dir = "dapsmon.toml"', "is a file"),
        ('[mqtt]\nurl = "mqtt://localhost/a/#"', "may not hold"),
        (f'[mqtt]\nurl = "mqtt://localhost"\npassword = "{SECRET}"', "needs a username"),
        ('[mqtt]\nurl = "mqtt://localhost"\nca_file = "ca.pem"', "need an mqtts:// URL"),
        (BROKER + 'ca_file = "ca.pem"', "ca.pem: no such file"),
        (BROKER + 'ca_file = "dapsmon.toml"', "expected PEM"),
    ],
)
def test_a_bad_configuration_is_refused_with_its_cause_and_no_secret(plan, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        plan(text)
    assert SECRET not in str(refusal.value)


def test_one_source_that_cannot_open_does_not_refuse_the_rest(plan):
    assert len(plan(urls=["file:/no/such/file", f"file:{Path(__file__)}"]).sources) == 2
