"""What the simulator saw of each pass."""

from dataclasses import dataclass

# Further off than this, a turning rotor is not following the satellite.
_LOST_DEG = 20.0
_UNWIND_DEG = 200.0


@dataclass(frozen=True)
class Violation:
    utc_s: float
    what: str


@dataclass
class PassReport:
    norad_id: int
    start_s: float
    end_s: float
    joined_late: bool
    """It was under way when the world began, so errors count only from when the station first had it."""
    bytes_up: int = 0
    bytes_down: int = 0
    frames_down: int = 0
    max_elevation_deg: float = 0.0
    max_pointing_error_deg: float = 0.0
    max_tuning_error_hz: float = 0.0
    unwinds: int = 0
    _last_on_target_deg: float | None = None
    _unwinding: bool = False

    def note(
        self, utc_s: float, elevation_deg: float, pointing_deg: float, tuning_hz: float, rotor_azimuth_deg: float
    ) -> None:
        self.end_s = utc_s
        self.max_elevation_deg = max(self.max_elevation_deg, elevation_deg)
        if self.joined_late and pointing_deg < 5 and abs(tuning_hz) < 1000:
            self.joined_late, self.max_pointing_error_deg, self.max_tuning_error_hz = False, 0.0, 0.0
        self.max_pointing_error_deg = max(self.max_pointing_error_deg, pointing_deg)
        self.max_tuning_error_hz = max(self.max_tuning_error_hz, abs(tuning_hz))
        if pointing_deg < _LOST_DEG and not self.joined_late:
            self._last_on_target_deg, self._unwinding = rotor_azimuth_deg, False
        elif self._last_on_target_deg is not None and not self._unwinding:
            self._unwinding = abs(rotor_azimuth_deg - self._last_on_target_deg) > _UNWIND_DEG
            self.unwinds += self._unwinding
