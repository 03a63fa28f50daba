"""The commands that concern the transmitter."""

from dataclasses import dataclass

from gsd.api import commands
from gsd.packet.ax25 import ui_frame
from gsd.plan.contact import name_of
from gsd.plan.entries import pick_entry
from gsd.plan.rates import can_send
from gsd.station.core.saved_state import StateStore
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.safe_ending import SafeEnding
from gsd.station.jobs.ui_frames import FrameQueue, QueuedFrame
from gsd.station.planning import Planning

# Two frames at 1200 bit/s.
_EMPTY_S = 5.0


@dataclass
class SendingCommands:
    planning: Planning
    frames: FrameQueue
    state_store: StateStore
    ending: SafeEnding
    pointing: Pointing | None

    async def inhibit(self, command: commands.Inhibit) -> str:
        await self.state_store.inhibit()
        held = "" if await self.ending.wait_until_empty(_EMPTY_S) else " But the TNC may still hold frames."
        return "The transmitter is inhibited until `resume`. Receiving goes on." + held

    async def resume(self, command: commands.Resume) -> str:
        await self.state_store.lift_inhibit()
        if self.pointing is not None:
            self.pointing.retry()
        if command.trust_clock:
            self.planning.time.trust()
            self.planning.replan()
        return "The inhibit is lifted." + " The clock is trusted." * command.trust_clock

    async def frame(self, command: commands.Frame) -> tuple[str, int]:
        satellite, elements = pick_entry(
            self.planning.satellites,
            command.satellite,
            "satellite to send to",
            lambda each: can_send(self.planning.config, each),
        )
        frame = QueuedFrame(
            norad_id=elements.norad_id,
            hex=ui_frame(self.planning.config.station.callsign, command.to, command.info, command.via).hex(),
            repeats=command.repeats,
            spacing_s=command.spacing_s,
            expires_s=self.planning.time.steady_s() + command.expires_h * 3600,
        )
        number = await self.frames.add(frame)
        return f"Frame {number} is queued for the next contact with {name_of(satellite, elements)}.", number
