"""What keeps the searches sound on data that mixes magnitudes.

Real data holds 1e9 for "no road" and flows of 1 beside 90,000. A running sum that once held such a
number has lost the small ones, and a temperature taken from it accepts every move.
"""

import numpy as np

from tightgap.core.arrays import Floats
from tightgap.core.tolerances import FLOW

#: A flow may pass a capacity by this share. That is enough for a load exactly at capacity to fit
#: however it was summed, and far less than the checkers allow.
FLOW_ROUNDING = FLOW / 100

#: A running sum is added up anew once it has fallen to less than one part in so many of what it
#: held. Until then it has lost at most three of its sixteen digits.
CANCELLATION = 1024.0


def typical(values: Floats) -> float:
    """The mean, with outliers cut down to 20 times the positive values' median; 0 if none is."""
    if not values.any():
        return 0.0
    return float(np.minimum(values, 20 * np.median(values[values > 0])).mean())
