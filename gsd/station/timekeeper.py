"""Whether the clock can be trusted with the transmitter.

Two things shake that trust. A clock earlier than a time already seen is wrong for certain. And after a step that
nothing vouches for, either the old reading or the new may be the right one, so both must put the satellite in view
until NTP, the operator or the satellite itself settles it.
"""

from gsd.clock import Clock
from gsd.station.wake import monotonic_s
from gsd.times import format_time

# NTP slews anything smaller, and a pass is not that sensitive.
STEP_S = 2.0
_LONGER_THAN_A_PASS_S = 3600.0
_CONVINCING_FRAMES = 10


class Timekeeper:
    def __init__(self, clock: Clock, latest_seen_s: float) -> None:
        self._clock = clock
        self._offset_s = clock.utc_s() - monotonic_s()
        self.latest_seen_s = latest_seen_s
        self.doubt_s = 0.0
        """How far the clock has stepped without confirmation."""
        self.steps = 0
        self._heard_since_step = 0

    def utc_s(self) -> float:
        """The time, noticing any step on the way."""
        now_s = self._clock.utc_s()
        offset_s = now_s - monotonic_s()
        if abs(offset_s - self._offset_s) > STEP_S:
            self.steps += 1
            self._heard_since_step = 0
            self.doubt_s += offset_s - self._offset_s
        self._offset_s = offset_s
        if self.doubt_s and (abs(self.doubt_s) <= STEP_S or self._clock.synchronised()):
            self.doubt_s = 0.0
        # A wild step forward must not leave a mark that blocks sending long after it has been put right.
        if self.doubt_s >= 0:
            self.latest_seen_s = max(self.latest_seen_s, now_s - self.doubt_s)
        return now_s

    def synchronised(self) -> bool | None:
        return self._clock.synchronised()

    def is_behind(self) -> bool:
        return self.utc_s() < self.latest_seen_s - STEP_S

    def heard_in(self, start_s: float, end_s: float) -> None:
        """After a step longer than any pass, a satellite that comes when the new time says so settles it."""
        if start_s <= self.utc_s() <= end_s and abs(self.doubt_s) > _LONGER_THAN_A_PASS_S:
            self._heard_since_step += 1
            if self._heard_since_step >= _CONVINCING_FRAMES:
                self.doubt_s = 0.0

    def trust(self) -> None:
        """The operator's word that the clock is right."""
        self.latest_seen_s = self.utc_s()
        self.doubt_s = 0.0

    def problem(self) -> str | None:
        cure = "Set the clock, or if it is right run `gsd resume --trust-clock`."
        if self.is_behind():
            seen = format_time(self.latest_seen_s)
            return f"The clock is earlier than {seen}, which the station has already seen, so nothing is sent. {cure}"
        if self.doubt_s:
            return (
                f"The clock stepped by {self.doubt_s:+.0f} s without NTP. Passes are planned by the new time, and "
                f"frames are sent only when the satellite is up by the old time too. {cure}"
            )
        return None
