"""Sorting inside a kernel, which cannot allocate."""

import numpy as np

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import inline, step


@step
def sort_by_key(keys: Floats, items: Ints, count: int) -> None:
    """Shell's sort of the first `count` keys, and of the items with them."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            key, item, at = keys[index], items[index], index
            while at >= gap and keys[at - gap] > key:
                keys[at], items[at], at = keys[at - gap], items[at - gap], at - gap
            keys[at], items[at] = key, item
        gap //= 3


@step
def select_by_key(keys: Floats, items: Ints, count: int, sizes: Floats, room: float) -> None:
    """Order them only so far that filling `room` from the front takes those of least key.

    This is quickselect. `sizes` are by item.
    """
    low, high = np.uint64(0), np.uint64(count)
    while high - low > 1:
        last = high - np.uint64(1)
        _swap(keys, items, (low + high) // np.uint64(2), last)
        pivot, middle, size = keys[last], low, 0.0
        for at in range(low, last):
            # Equal keys go to both sides, or many of them would take quadratic time.
            if keys[at] < pivot or (keys[at] == pivot and at & np.uint64(1)):
                size += sizes[np.uint64(items[at])]
                _swap(keys, items, np.uint64(at), middle)
                middle += np.uint64(1)
        _swap(keys, items, middle, last)
        if size > room:
            high = middle
        else:
            room, low = room - size - sizes[items[middle]], middle + np.uint64(1)
            if room <= 0:
                return


@inline
def _swap(keys: Floats, items: Ints, one: np.uint64, two: np.uint64) -> None:
    keys[one], keys[two], items[one], items[two] = keys[two], keys[one], items[two], items[one]
