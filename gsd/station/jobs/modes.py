"""Carry out the plan's changes of mode, and find the satellite again when a command was lost."""

import asyncio
import math
from dataclasses import dataclass

from gsd.config.satellite import SatelliteConfig
from gsd.packet.ax25 import ui_frame
from gsd.station.core.wake_event import monotonic_s
from gsd.station.jobs.channel import Channel

# Silence for this long may mean that the satellite is not in the mode we think.
_SILENCE_S = 4.0


@dataclass
class ModeChanges:
    callsign: str

    def applies(self, satellite: SatelliteConfig) -> bool:
        return len(satellite.modes) > 1

    async def run(self, channel: Channel) -> None:
        follower = _Follower(self.callsign, channel)
        with channel.listening(follower.hear):
            await follower.run()


class _Follower:
    def __init__(self, callsign: str, channel: Channel) -> None:
        self._callsign = callsign
        self._channel = channel
        self._active = channel.active
        self._modes = channel.satellite.all_modes
        self._commanded_at_s = -math.inf
        self._searched = 0

    def hear(self, port: int, frame: bytes) -> None:
        """The modem that decoded a frame shows the satellite's mode better than any belief."""
        if monotonic_s() >= self._active.silent_until_s and port != self._active.modem.tnc_port:
            matching = (index for index, mode in enumerate(self._modes) if mode.tnc_port == port)
            self._active.mode = next(matching, self._active.mode)

    async def run(self) -> None:
        active = self._active
        while True:
            await asyncio.sleep(active.until_next_row_s(self._channel.clock.utc_s()))
            if monotonic_s() < active.silent_until_s:
                continue
            row = active.table.row_at(self._channel.clock.utc_s())
            planned = int(active.table.mode[row])
            if planned != active.mode:
                await self._change(planned)
            elif monotonic_s() - max(active.heard_at_s, self._commanded_at_s) > _SILENCE_S and active.table.usable[row]:
                await self._search(planned)

    async def _change(self, planned: int) -> None:
        active = self._active
        leaves_s = await self._command(planned, heard_in=active.mode)
        if leaves_s is not None:
            active.mode = planned
            active.silent_until_s = self._commanded_at_s = leaves_s + active.contact.satellite.mode_change_s

    async def _search(self, planned: int) -> None:
        """Say it in each other mode in turn. A satellite that is merely quiet hears none of it, so nothing is lost."""
        others = [index for index in range(len(self._modes)) if index != planned]
        leaves_s = await self._command(planned, heard_in=others[self._searched % len(others)])
        if leaves_s is not None:
            self._searched += 1
            self._commanded_at_s = leaves_s

    async def _command(self, mode: int, heard_in: int) -> float | None:
        command = self._modes[mode].command
        assert command is not None
        frame = ui_frame(self._callsign, command.to, command.info, command.via)
        return await self._channel.send(frame, self._modes[heard_in])
