"""Where in an entry's passband the operator is, and the dial settings that hold that place at the satellite."""

from dataclasses import dataclass

import numpy as np

from gsd.config.devices import RadioConfig
from gsd.config.satellite import SatelliteConfig
from gsd.orbit.geometry import downlink_hz, uplink_hz
from gsd.plan.table import PassTable

MAX_OFFSET_HZ = 20_000


@dataclass
class Spot:
    satellite: SatelliteConfig
    downlink_hz: float
    """As the satellite sends it."""
    offset_hz: float = 0.0
    """The operator's trim, which is kept for the entry."""

    @property
    def trims_uplink(self) -> bool:
        """On a transponder one moves one's own signal onto the other station's, and leaves the receiver on theirs."""
        return self.satellite.passband_khz is not None and self.satellite.uplink_mhz is not None

    @property
    def downlink_offset_hz(self) -> float:
        return 0.0 if self.trims_uplink else self.offset_hz

    @property
    def in_passband(self) -> bool:
        edges_hz = self.satellite.passband_hz
        return edges_hz is None or edges_hz[0] <= self.downlink_hz <= edges_hz[1]

    def dials_hz(self, radio: RadioConfig, table: PassTable, time_s: float) -> tuple[float, float | None]:
        rate_km_s = _range_rate_km_s(table, time_s)
        down_hz = downlink_hz(self.downlink_hz, rate_km_s * (not radio.afc)) + self._downlink_shift_hz(table)
        if (up_hz := self.satellite.uplink_for_hz(self.downlink_hz)) is None:
            return down_hz, None
        shift_hz = radio.uplink_offset_hz - radio.uplink_transverter_mhz * 1e6 + self.offset_hz * self.trims_uplink
        return down_hz, uplink_hz(up_hz, rate_km_s * radio.tune_uplink) + shift_hz

    def turn(self, by_hz: float) -> bool:
        """A hand has moved the receiver's dial. False if that is too far to be a trim of a single channel."""
        if self.satellite.passband_khz is not None:
            self.downlink_hz += by_hz
        elif abs(self.offset_hz + by_hz) <= MAX_OFFSET_HZ:
            self.offset_hz += by_hz
        else:
            return False
        return True

    def _downlink_shift_hz(self, table: PassTable) -> float:
        return table.downlink_shift_hz + table.learnt_offset_hz + self.downlink_offset_hz


def _range_rate_km_s(table: PassTable, time_s: float) -> float:
    return float(np.interp(time_s, table.time_s, table.range_rate_km_s))
