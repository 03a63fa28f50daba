"""Notice a rotor axis that is driven and does not turn."""

# Reports jitter by two degrees either way, and a relay rotor stops within a few.
JITTER_DEG = 4.0
ARRIVED_DEG = 6.0


class AxisWatch:
    def __init__(self, rate_deg_s: float) -> None:
        # Time enough to turn well past the jitter at half the stated rate.
        self._patience_s = max(4.0, 3 * JITTER_DEG / rate_deg_s)
        self.probe_s = max(1.0, 1.5 * JITTER_DEG / rate_deg_s)
        """How long to drive a stalled axis to see whether it is free again."""
        self.reset()

    def reset(self) -> None:
        self._anchor_deg: float | None = None
        self._stuck_s = self._looked_s = 0.0

    def stalled(self, now_s: float, position_deg: float, target_deg: float) -> bool:
        # Only turning clears the count: jitter alone can make a stuck axis seem to have arrived now and then.
        far = abs(target_deg - position_deg) > ARRIVED_DEG
        if self._anchor_deg is None or abs(position_deg - self._anchor_deg) > JITTER_DEG:
            self._anchor_deg, self._stuck_s = position_deg if far else None, 0.0
        elif far:
            self._stuck_s += now_s - self._looked_s
        self._looked_s = now_s
        return self._stuck_s >= self._patience_s
