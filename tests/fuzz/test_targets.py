import random

import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_and_their_mutations_keep_the_invariants(name):
    target, seeds = TARGETS[name]
    rng = random.Random(name)
    for seed in seeds:
        data = bytearray(seed)
        for _ in range(40):
            target(bytes(data))
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(3)] = rng.randbytes(rng.randrange(3))
