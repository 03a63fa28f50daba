"""The seam for a contact's work."""

from typing import Protocol

from gsd.config.satellite import SatelliteConfig
from gsd.station.jobs.channel import Channel


class Job(Protocol):
    """Made once, and run in each contact that it applies to. It tells how it gets on in `channel.progress`."""

    def applies(self, satellite: SatelliteConfig) -> bool: ...

    async def run(self, channel: Channel) -> None:
        """Cancelled when the contact ends. If it fails, it is run again."""
