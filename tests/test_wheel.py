"""What an installed dapsmon has to work with. The other tests run from the checkout, and cannot tell."""

import configparser
import zipfile
from importlib.metadata import EntryPoint

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("dist"))
    (path,) = WheelBuilder(str(ROOT)).build(directory=folder, versions=["standard"])
    with zipfile.ZipFile(path) as archive:
        yield archive


def test_the_wheel_holds_every_file_of_the_package_and_no_other(wheel):
    files = (path for path in (ROOT / "dapsmon").rglob("*") if path.is_file())
    expected = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
    assert {name.rpartition(".")[2] for name in expected} >= {"py", "html", "css", "js", "typed"}


def test_the_wheel_names_the_command_and_the_risk_jobs(wheel):
    (name,) = (name for name in wheel.namelist() if name.endswith("/entry_points.txt"))
    groups = configparser.ConfigParser()
    groups.read_string(wheel.read(name).decode())
    assert {group: set(groups[group]) for group in groups.sections()} == {
        "console_scripts": {"dapsmon"},
        "dapsmon.risk": {"longitudinal-ads", "vertical", "lateral-offset", "longitudinal-time"},
    }
    for group in groups.sections():
        for key, target in groups[group].items():
            assert EntryPoint(key, target, group).load()
