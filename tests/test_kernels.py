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
# Too long to be inlined, so that it stays a function of its own.
SHARED = f"""
import math, numba, numpy
from dapsmon.kernels import kernel, subkernel

@subkernel
def first(unused, values):
    return values[0] + 0 * ({" + ".join(f"math.sin(values[0] * {number})" for number in range(60))})

@kernel
def ours(values):
    return first(0.0, values) + first(1.0, values[1:])

print(ours(numpy.array([1.0, 2.0])), numba.njit(lambda values: first(0.0, values))(numpy.array([7.0])))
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
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:100])
    assert ask(1) == ["compiling", "1"]
    assert ask(1) == ["1"]


def test_other_numba_code_may_call_what_a_kernel_has_linked(ask, tmp_path):
    (tmp_path / "dapsmon" / "shared.py").write_text(SHARED)
    run = subprocess.run(
        [sys.executable, "-B", "-m", "dapsmon.shared"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env=cached_in(tmp_path),
    )
    assert (run.returncode, run.stdout.split()) == (0, ["3.0", "7.0"])
