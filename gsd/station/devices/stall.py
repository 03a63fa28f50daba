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
        self._anchor: tuple[float, float] | None = None

    def stalled(self, now_s: float, position_deg: float, target_deg: float) -> bool:
        error_deg = abs(target_deg - position_deg)
        # Jitter alone can make a stuck axis seem to have arrived, so only turning or a close arrival clears the watch.
        if self._anchor is None or abs(position_deg - self._anchor[1]) > JITTER_DEG or error_deg <= ARRIVED_DEG / 2:
            self._anchor = (now_s, position_deg) if error_deg > ARRIVED_DEG else None
        return self._anchor is not None and error_deg > ARRIVED_DEG and now_s - self._anchor[0] >= self._patience_s
