"""Random numbers for kernels (SplitMix64).

The state is an array that the caller owns, so a search gives the same answer on whichever thread
it runs, and leaves the user's own generators alone.
"""

import numpy as np

from tightgap.core.arrays import Bits, Ints
from tightgap.core.jit import inline


def stream(*seeds: int) -> Bits:
    """The state of a new stream."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inline
def uniform(state: Bits) -> float:
    """A number in [0, 1)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(z >> np.uint64(11))) * 2.0**-53


@inline
def below(state: Bits, count: int) -> int:
    """A whole number in 0..count-1."""
    return int(uniform(state) * count)


@inline
def shuffle(state: Bits, items: Ints, count: int) -> None:
    """Shuffle the first `count` items."""
    for last in range(count - 1, 0, -1):
        other = below(state, last + 1)
        items[last], items[other] = items[other], items[last]
