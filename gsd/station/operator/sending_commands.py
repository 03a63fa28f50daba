"""The commands that concern the transmitter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from gsd.api import commands
from gsd.config.model import Config
from gsd.packet.ax25 import ui_frame
from gsd.plan.contact import name_of
from gsd.plan.entries import Entry, pick_entry
from gsd.plan.rates import can_send
from gsd.station.core.saved_state import StateStore
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.safe_ending import SafeEnding
from gsd.station.jobs.ui_frames import FrameQueue, QueuedFrame
from gsd.station.planning import Planning

# Two frames at 1200 bit/s.
_EMPTY_S = 5.0


def frame_to_queue(
    command: commands.Frame, config: Config, known: Sequence[Entry], now_s: float
) -> tuple[QueuedFrame, str]:
    """And the name of the entry that it is for."""
    satellite, elements = pick_entry(known, command.satellite, "satellite to send to", partial(can_send, config))
    frame = QueuedFrame(
        norad_id=elements.norad_id,
        # Only where there is a choice, so that a frame outlives a change to the entry's frequencies.
        channel=satellite.channel if sum(each.takes_frames for each, own in known if own == elements) > 1 else None,
        hex=ui_frame(config.station.callsign, command.to, command.info, command.via).hex(),
        repeats=command.repeats,
        spacing_s=command.spacing_s,
        expires_s=now_s + command.expires_h * 3600,
    )
    return frame, name_of(satellite, elements)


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
        planning = self.planning
        frame, name = frame_to_queue(command, planning.config, planning.satellites, planning.time.steady_s())
        number = await self.frames.add(frame)
        planning.replan()
        return f"Frame {number} is queued for the next contact with {name}.", number

    async def withdraw(self, command: commands.Withdraw) -> str:
        await self.frames.withdraw(command.id)
        self.planning.replan()
        return f"Frame {command.id} is cancelled."
