import os
import shutil
import subprocess
import sys

from tests.support import ROOT

# Compiling the whole engine would take long, and every kernel is cached in the same way.
DECODE_ONE_FRAME = """
import dapsmon
from dapsmon.cli.options import announce_compiling
from dapsmon.decoders.stream import StreamDecoder
announce_compiling()
frame = bytes.fromhex("1a33 000000000001 80 8D4CA5415809670448D60D2FC835")
print(dapsmon.__file__, StreamDecoder("beast").feed_datagram(frame).messages)
"""


def test_kernels_are_compiled_once_and_kept_outside_the_install(tmp_path):
    install = tmp_path / "install"
    shutil.copytree(ROOT / "dapsmon", install / "dapsmon", ignore=shutil.ignore_patterns("__pycache__"))
    before = sorted(install.rglob("*"))
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment |= {"PYTHONPATH": str(install), "HOME": str(tmp_path / "home")}
    subprocess.run(["chmod", "-R", "a-w", install], check=True)
    try:
        command = [sys.executable, "-B", "-c", DECODE_ONE_FRAME]
        first, second = (
            subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            for _ in range(2)
        )
    finally:
        subprocess.run(["chmod", "-R", "u+w", install], check=True)
    assert first.stdout == second.stdout == f"{install}/dapsmon/__init__.py 1\n"
    assert (first.stderr.count("compiling"), second.stderr) == (1, "")
    assert sorted(install.rglob("*")) == before  # permissions alone would not stop root
