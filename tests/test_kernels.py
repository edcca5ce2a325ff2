"""The cache of compiled kernels, on a copy of the package with a tiny kernel added."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

CALLER = """
from dapsmon.callee import answer
from dapsmon.kernels import kernel

@kernel
def ask():
    return answer()
"""
CALLEE = "from dapsmon.kernels import subkernel\n\n@subkernel\ndef answer():\n    return {}\n"
SCRIPT = """
from dapsmon import caller, kernels
kernels.on_first_compile.append(lambda: print("compiling"))
print(caller.ask())
"""


@pytest.fixture
def ask(tmp_path):
    package = tmp_path / "dapsmon"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copytree(ROOT / "dapsmon" / "kernels", package / "kernels")
    (package / "caller.py").write_text(CALLER)

    def run(answer):
        (package / "callee.py").write_text(CALLEE.format(answer))
        environment = {**os.environ, "DAPSMON_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        ).stdout.split()

    return run


def test_a_kernel_compiles_once_and_again_when_what_it_calls_has_changed(ask):
    assert ask(1) == ["compiling", "1"]
    assert ask(1) == ["1"]
    assert ask(2) == ["compiling", "2"]


def test_a_damaged_cache_costs_one_compilation(ask, tmp_path):
    ask(1)
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:100])
    assert ask(1) == ["compiling", "1"]
    assert ask(1) == ["1"]
