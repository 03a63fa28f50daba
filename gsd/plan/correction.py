"""From measured tuning errors to how late the satellite is and how far off the radio.

The signal appears at `predicted(t − late) + offset`. For each lateness the offset is a median, and misfits count only
up to a cap, so wild measurements have no pull. The answer stands only if most measurements agree with it.
"""

from collections import deque

import numpy as np

from gsd.plan.table import Correction, PassTable

MAX_LATE_S = 30.0
MAX_OFFSET_HZ = 3000.0
_AGREES_HZ = 200.0
_MAJORITY = 0.6
_LEAST_SAMPLES = 8
_KEPT_SAMPLES = 1800
_APART_S = 0.5
# Lateness shows only where the Doppler slope changes; elsewhere it looks like an offset.
_TELLING_SLOPE_HZ_S = 8.0


class Estimator:
    def __init__(self, table: PassTable, correction: Correction) -> None:
        """`correction` is what the table was built with."""
        self._time_s = table.time_s - correction.late_s
        self._dial_hz = table.downlink_hz + table.downlink_shift_hz
        self._best = correction
        self._samples = deque[tuple[float, float]](maxlen=_KEPT_SAMPLES)

    def add(self, time_s: float, error_hz: float, dial_hz: float) -> None:
        """`error_hz` is positive when the signal is above where the receiver is tuned."""
        if not self._samples or abs(time_s - self._samples[-1][0]) >= _APART_S:
            self._samples.append((time_s, dial_hz + min(max(error_hz, -1e6), 1e6)))

    def estimate(self) -> Correction:
        if len(self._samples) < _LEAST_SAMPLES:
            return self._best
        time_s, seen_hz = np.array(self._samples.copy()).T
        slope_hz_s = np.interp(time_s, self._time_s, np.gradient(self._dial_hz, self._time_s))
        late_s = np.array([self._best.late_s])
        if np.subtract(*np.percentile(slope_hz_s, [90, 10])) >= _TELLING_SLOPE_HZ_S:
            late_s = np.arange(-MAX_LATE_S, MAX_LATE_S + 0.1, 0.2)
        misfit_hz = seen_hz - np.interp(time_s - late_s[:, None], self._time_s, self._dial_hz)
        misfit_hz -= (offset_hz := np.median(misfit_hz, axis=1))[:, None]
        best = int((np.minimum(np.abs(misfit_hz), _AGREES_HZ) ** 2).sum(axis=1).argmin())
        agreeing = np.abs(misfit_hz[best]) < _AGREES_HZ
        if agreeing.mean() >= _MAJORITY and abs(offset_hz[best]) <= MAX_OFFSET_HZ:
            self._best = Correction(float(late_s[best]), float(offset_hz[best] + misfit_hz[best, agreeing].mean()))
        return self._best
