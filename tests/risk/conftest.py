import json

import pytest

from dapsmon.cli import run


class RiskCommand:
    """`dapsmon risk`, run in this process in an empty folder."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *arguments):
        status = run(["risk", *map(str, arguments)])
        return status, *self._capsys.readouterr()

    def text(self, *arguments):
        status, out, err = self(*arguments)
        assert status == 0, err
        return out

    def json(self, job, *arguments, **keys):
        """Keywords are config keys, as TOML. There are no intervals unless `resamples` asks for them."""
        assignments = [f"--set={key}={value}" for key, value in ({"resamples": 0} | keys).items()]
        return json.loads(self.text(job, "--json", *arguments, *assignments), parse_constant=pytest.fail)

    def error(self, *arguments):
        status, out, err = self(*arguments)
        assert (status, out, err.count("\n")) == (2, "", 1), err
        return err


@pytest.fixture
def risk(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return RiskCommand(capsys)
