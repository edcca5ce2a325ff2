"""Coverage-guided fuzzing: python -m tests.fuzz.run TARGET CORPUS_FOLDER [libFuzzer's flags].

With DAPSMON_KERNELS=python the kernels run as Python, so that the fuzzer sees their branches. With
DAPSMON_KERNELS=checked they run compiled, and a read or write out of bounds is a crash.
"""

import sys
from pathlib import Path

import atheris
import numpy as np

from dapsmon.kernels import rows
from dapsmon.kernels.calling import MODE


def _field(name):
    """Gives a row's integers as Python's own, which do not overflow their field, as a kernel sees them."""

    def read(row):
        value = row[name]
        return value.item() if isinstance(value, np.integer | np.bool_) else value

    return property(read, lambda row, value: row.__setitem__(name, value))


def main():
    if MODE == "python":
        rows._field = _field
    with atheris.instrument_imports(include=["dapsmon"] if MODE == "python" else ["tests"]):
        from tests.fuzz.targets import TARGETS
    target, seeds = TARGETS[sys.argv[1]]
    corpus = Path(sys.argv[2])
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds):
        (corpus / f"seed-{index}").write_bytes(seed)
        target(seed)  # compiling must not count as a hang
    atheris.Setup(
        [sys.argv[0], "-timeout=20", "-max_len=1500", f"-artifact_prefix={corpus}-", *sys.argv[2:]], target
    )
    atheris.Fuzz()


if __name__ == "__main__":
    main()
