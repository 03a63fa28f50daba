"""Between the station's compass bearings and the numbers that a rotor's controller uses."""

from typing import Literal

# A potentiometer reads a little past the stops.
_OVERRUN_DEG = 10.0
# Where both stops have one compass bearing, that number would not say which of them is meant.
_CLEAR_OF_STOP_DEG = 1.0


class AzimuthScale:
    def __init__(self, range_deg: tuple[float, float], zero: Literal["stop", "north"]) -> None:
        self._low_deg, self._high_deg = self.range_deg = range_deg
        self.counts_from_stop = zero == "stop" or self._low_deg == 0

    def clamp(self, azimuth_deg: float) -> float:
        clear_deg = 0.0 if self.counts_from_stop or self._high_deg - self._low_deg < 360 else _CLEAR_OF_STOP_DEG
        return min(max(azimuth_deg, self._low_deg + clear_deg), self._high_deg - clear_deg)

    def to_controller(self, azimuth_deg: float) -> float:
        azimuth_deg = self.clamp(azimuth_deg)
        return azimuth_deg - self._low_deg if self.counts_from_stop else azimuth_deg % 360

    def from_controller(self, reported_deg: float, near_deg: float | None) -> float | None:
        """None if the rotor cannot be there. Of two turns that a bearing could be on, the one nearer `near_deg`."""
        if not -360 <= reported_deg <= 720:
            return None
        if self.counts_from_stop:
            # Not held to the configured range: a rotor may have been turned by hand beyond the part that gsd uses.
            travel_deg = max(self._high_deg - self._low_deg, 450)
            return reported_deg + self._low_deg if -_OVERRUN_DEG <= reported_deg <= travel_deg + _OVERRUN_DEG else None
        middle_deg = (self._low_deg + self._high_deg) / 2
        reach_deg = max(self._high_deg - middle_deg, 180) + _OVERRUN_DEG
        turns = [reported_deg + 360 * turn for turn in range(-3, 4)]
        wanted_deg = middle_deg if near_deg is None else near_deg
        return min((at for at in turns if abs(at - middle_deg) <= reach_deg), key=lambda at: abs(at - wanted_deg))
