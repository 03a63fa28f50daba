"""Forward frames to a SiDS server such as SatNOGS DB, from a queue on disk that outlasts an outage."""

import asyncio
import json
import math
from dataclasses import dataclass

from gsd.config.candidates import is_own_number
from gsd.config.programs import SidsConfig
from gsd.config.satellite import SatelliteConfig
from gsd.config.station import StationConfig
from gsd.station.core.alerts import Alerts
from gsd.station.core.disk_writer import DiskWriter
from gsd.station.core.wake_event import WakeEvent
from gsd.station.jobs.channel import Channel
from gsd.store.database import StoreError
from gsd.store.journal import Journal
from gsd.times import format_time

_KIND = "sids"
# About 70 MB, and a week of a busy downlink. Beyond it the oldest go.
_MAX_QUEUED = 100_000
_FIRST_RETRY_S = 5.0
_LAST_RETRY_S = 900.0
# These mean that the frame itself is at fault, so sending it again would block the queue for ever.
_REJECTED = (400, 413, 422)


@dataclass
class SidsJob:
    forwarder: "Sids"

    def applies(self, satellite: SatelliteConfig) -> bool:
        return True

    async def run(self, channel: Channel) -> None:
        with channel.listening(lambda _, frame: self.forwarder.keep(channel.norad_id, channel.clock.utc_s(), frame)):
            await asyncio.Future()


class Sids:
    def __init__(
        self, config: SidsConfig, station: StationConfig, journal: Journal, disk: DiskWriter, alerts: Alerts
    ) -> None:
        self._url = config.url
        self._journal = journal
        self._disk = disk
        self._alerts = alerts
        self._wake = WakeEvent()
        latitude_deg, longitude_deg = station.position_deg
        longitude_deg = (longitude_deg + 180) % 360 - 180
        self._station = {
            "source": station.callsign,
            "locator": "longLat",
            "longitude": f"{round(abs(longitude_deg), 4)}{'W' if longitude_deg < 0 else 'E'}",
            "latitude": f"{round(abs(latitude_deg), 4)}{'S' if latitude_deg < 0 else 'N'}",
        }

    async def run(self) -> None:
        import aiohttp

        retry_s = _FIRST_RETRY_S
        while True:
            try:
                await self._forward_all()
            except (aiohttp.ClientError, OSError, StoreError) as error:
                # The error's own text may repeat the URL, and a key in it.
                cause = f"HTTP {error.status}" if isinstance(error, aiohttp.ClientResponseError) else "no answer"
                self._alerts.update("sids", f"SiDS forwarding failed ({cause}). The frames are kept.", "warning")
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, _LAST_RETRY_S)
            else:
                self._alerts.update("sids", None)
                retry_s = _FIRST_RETRY_S
                await self._wake.wait(math.inf)

    def keep(self, norad_id: int, heard_s: float, frame: bytes) -> None:
        loop, timestamp = asyncio.get_running_loop(), format_time(heard_s, milliseconds=True)
        form = {"noradID": str(norad_id), "timestamp": timestamp, "frame": frame.hex().upper()}

        def keep() -> None:
            # A number of our own making means nothing to the server, so these wait until the satellite is settled.
            kind = f"{_KIND}-{norad_id}" if is_own_number(norad_id) else _KIND
            self._journal.push(kind, [json.dumps(form)], _MAX_QUEUED)
            loop.call_soon_threadsafe(self._wake.set)

        self._disk.later(keep)

    async def _forward_all(self) -> None:
        import aiohttp

        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=30), trust_env=True) as session:
            while batch := await asyncio.to_thread(self._journal.queued, _KIND, 50):
                for key, form in batch:
                    data = json.loads(form) | self._station
                    # A redirect would turn the POST into a GET, and the frame would be lost.
                    async with session.post(self._url, data=data, allow_redirects=False) as answer:
                        if answer.status in _REJECTED:
                            self._alerts.event(
                                "sids_rejected", f"SiDS refused a frame: HTTP {answer.status}.", "warning"
                            )
                        elif answer.status >= 300:
                            raise aiohttp.ClientResponseError(answer.request_info, (), status=answer.status)
                    await asyncio.to_thread(self._journal.remove_queued, key)
