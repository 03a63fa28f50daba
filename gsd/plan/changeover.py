"""The time that the station needs between two contacts."""

from gsd.config.model import Config

# To retune, read the radio back, and start the rotor's motors.
_SETTLE_S = 5.0


def changeover_s(config: Config) -> float:
    """Enough for the rotor's longest move, since a pass's path may begin or end on either side of the zenith."""
    rotor = config.rotor
    if rotor is None:
        return _SETTLE_S
    turn_s = (rotor.azimuth_range_deg[1] - rotor.azimuth_range_deg[0]) / rotor.azimuth_rate_deg_s
    tilt_s = (rotor.elevation_range_deg[1] - rotor.elevation_range_deg[0]) / rotor.elevation_rate_deg_s
    return max(turn_s, tilt_s) + _SETTLE_S
