"""Names for the array types in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]

#: A structured array. Kernels read its fields as attributes, which type checkers cannot follow.
Records = Any


def records(shape: int | tuple[int, ...], **fields: type) -> Records:
    """A zeroed structured array with the given fields."""
    return np.zeros(shape, np.dtype(list(fields.items()), align=True))
