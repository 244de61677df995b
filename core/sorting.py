"""Sorting inside a kernel, which cannot allocate."""

from tightgap.core.arrays import Floats, Ints
from tightgap.core.jit import step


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
