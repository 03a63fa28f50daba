"""`[uplink]` and `[downlink]`: the station's end of each link; and the satellite's end."""

from pydantic import Field

from gsd.config.section import Section


class UplinkConfig(Section):
    power_w: float = Field(25, gt=0)
    """At the transmitter's socket."""


class DownlinkConfig(Section):
    pass


class SatelliteLinkConfig(Section):
    pass
