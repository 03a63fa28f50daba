"""What to set the radio to: as few retunes as keep the error within the tolerance."""

import math

import numpy as np
from numpy.typing import NDArray

from gsd.orbit.earth import Floats


def plan_dial(frequency_hz: Floats, step_hz: int, tolerance_hz: float) -> NDArray[np.int64]:
    """A multiple of the step for each row, good until the next row. Holding each as long as possible is optimal."""
    following_hz = np.append(frequency_hz[1:], frequency_hz[-1])
    lowest = np.ceil((np.maximum(frequency_hz, following_hz) - tolerance_hz) / step_hz)
    highest = np.floor((np.minimum(frequency_hz, following_hz) + tolerance_hz) / step_hz)
    # Where no step is within the tolerance, the nearest has to do.
    nearest = np.round((frequency_hz + following_hz) / 2 / step_hz)
    hopeless = lowest > highest
    lowest[hopeless] = highest[hopeless] = nearest[hopeless]

    steps = np.empty(len(frequency_hz), np.int64)
    first, low, high = 0, -math.inf, math.inf
    for row, (row_low, row_high) in enumerate(zip(lowest.tolist(), highest.tolist(), strict=True)):
        if row_low > high or row_high < low:
            steps[first:row] = (low + high) // 2
            first, low, high = row, row_low, row_high
        else:
            low, high = max(low, row_low), min(high, row_high)
    steps[first:] = (low + high) // 2
    return steps * step_hz


def retunes_per_s(drift_hz_s: Floats, step_hz: int, tolerance_hz: float) -> Floats:
    """About how often `plan_dial` retunes a table with a row each second."""
    drift_hz_s = np.abs(drift_hz_s)
    held_hz = np.maximum(2 * tolerance_hz - step_hz / 2 - drift_hz_s / 2, step_hz)
    return np.asarray(np.minimum(drift_hz_s / held_hz, 1.0))
