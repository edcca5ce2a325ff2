"""The cache of compiled kernels, on a copy of the package with a tiny kernel added."""

import os
import runpy
import shutil
import subprocess
import sys
from typing import Annotated

import pytest

from dapsmon.kernels import Array, Floats, Row, UInt8, filled, kernel, reset
from dapsmon.kernels.compiler.values import KernelError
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


def cached_in(folder):
    return {**os.environ, "DAPSMON_CACHE_DIR": str(folder / "cache")}


@pytest.fixture
def ask(tmp_path):
    package = tmp_path / "dapsmon"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copytree(ROOT / "dapsmon" / "kernels", package / "kernels")
    (package / "caller.py").write_text(CALLER)

    def run(answer):
        (package / "callee.py").write_text(CALLEE.format(answer))
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.run(
            command, cwd=tmp_path, env=cached_in(tmp_path), capture_output=True, text=True, check=True
        ).stdout.split()

    return run


def test_a_kernel_compiles_once_and_again_when_what_it_calls_has_changed(ask):
    assert ask(1) == ["compiling", "1"]
    assert ask(1) == ["1"]
    assert ask(2) == ["compiling", "2"]


def test_a_damaged_cache_costs_one_compilation(ask, tmp_path):
    ask(1)
    for file in (tmp_path / "cache").rglob("*.kernel"):
        file.write_bytes(file.read_bytes()[:100])
    assert ask(1) == ["compiling", "1"]
    assert ask(1) == ["1"]


def test_a_source_that_was_upgraded_under_a_running_process_is_not_compiled(tmp_path):
    (tmp_path / "old.py").write_text("def answer():\n    return 1\n")
    answer = runpy.run_path(tmp_path / "old.py")["answer"]
    (tmp_path / "old.py").write_text("def other():\n    return 2\n")
    with pytest.raises(KernelError, match="has changed since it was imported"):
        kernel(answer)()


class Leg(Row):
    time: float = -1.5
    flags: UInt8 = 3
    velocity: Annotated[Floats, 2] = filled((1.0, 2.0))


class Turn(Row):
    count: int
    legs: Annotated[Array[Leg], 2]


def test_a_row_starts_from_its_defaults_and_a_kernel_can_restore_them():
    @kernel
    def fly(turns):
        for leg in turns[0].legs:
            leg.time, leg.flags, leg.velocity[1] = 7.0, 8, 9.0
        reset(turns[0].legs[1])

    turns = Turn.array(1)
    assert (turns[0].count, turns[0].legs[0].time) == (0, -1.5)
    fly(turns)
    assert [(leg.time, leg.flags, *leg.velocity) for leg in turns[0].legs] == [(7, 8, 1, 9), (-1.5, 3, 1, 2)]
