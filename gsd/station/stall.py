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
        self._anchor: tuple[float, float] | None = None

    def reset(self) -> None:
        self._anchor = None

    def stalled(self, now_s: float, position_deg: float, target_deg: float) -> bool:
        if abs(target_deg - position_deg) <= ARRIVED_DEG:
            self._anchor = None
        elif self._anchor is None or abs(position_deg - self._anchor[1]) > JITTER_DEG:
            self._anchor = (now_s, position_deg)
        return self._anchor is not None and now_s - self._anchor[0] >= self._patience_s
