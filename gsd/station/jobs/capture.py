"""Record every frame of a contact."""

import asyncio
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gsd.config.satellite import SatelliteConfig
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.jobs.channel import Channel
from gsd.store.captures import Heard, append_capture, capture_path

_FLUSH_S = 5.0


@dataclass
class Capture:
    state_dir: Path
    disk: DiskWriter

    def applies(self, satellite: SatelliteConfig) -> bool:
        return True

    async def run(self, channel: Channel) -> None:
        contact, heard = channel.active.contact, list[Heard]()
        path = capture_path(self.state_dir, contact.norad_id, max(contact.start_s, channel.clock.utc_s()))

        def hand_over() -> None:
            if heard:
                self.disk.later(partial(append_capture, path, heard.copy()))
                heard.clear()

        try:
            with channel.listening(lambda port, frame: heard.append(Heard(channel.clock.utc_s(), port, frame))):
                while True:
                    await asyncio.sleep(_FLUSH_S)
                    hand_over()
        finally:
            hand_over()
