"""The commands that choose one of a satellite's entries, and a place in its passband."""

import asyncio
import dataclasses
from dataclasses import dataclass

from gsd.api import commands
from gsd.errors import InputError
from gsd.plan.contact import name_of
from gsd.plan.entries import Entry, pick_entry
from gsd.plan.schedule import contact_now
from gsd.station.core.live_state import LiveState
from gsd.station.core.saved_state import StateStore
from gsd.station.core.spot import MAX_OFFSET_HZ
from gsd.station.operator.pass_commands import PassCommands
from gsd.station.planning import Planning
from gsd.station.sequencer import Sequencer


@dataclass
class EntryCommands:
    planning: Planning
    sequencer: Sequencer
    passes: PassCommands
    live: LiveState
    state_store: StateStore

    async def track(self, command: commands.Track) -> str:
        entry = pick_entry(self.planning.satellites, command.satellite, transmitter=command.transmitter)
        (satellite, elements), name, now_s = entry, name_of(*entry), self.planning.time.utc_s()
        contact = await asyncio.to_thread(contact_now, self.planning.config, entry, now_s)
        if contact is None:
            forced = await self.passes.force(commands.Force(satellite=command.satellite), entry)
            return f"{name} is not in view. {forced}"
        running = self.sequencer.runner.contact
        self._mark(entry, now_s, contact.pass_.aos_s, contact.pass_.los_s)
        if running and (running.norad_id, running.satellite) == (elements.norad_id, satellite):
            self.planning.replan()
            return f"{name} is being followed already."
        if running and (active := self.live.active):
            contact = dataclasses.replace(contact, transmit_s=max(running.transmit_s - active.transmitted_s, 0))
        self.sequencer.change_to(contact)
        return f"Following {name} on {satellite.downlink_mhz:.10g} MHz."

    def _mark(self, entry: Entry, now_s: float, aos_s: float, los_s: float) -> None:
        """So that new plans, and a daemon that starts again, keep to it."""
        saved, norad_id = self.state_store.saved, entry[1].norad_id
        first_s, last_s = max(aos_s - 60, now_s - 3600), min(los_s + 60, now_s + 3600)
        saved.skipped = [mark for mark in saved.skipped if mark[0] != norad_id or not first_s < mark[1] < last_s]
        if (running := self.sequencer.runner.contact) and (left := running.norad_id) != norad_id:
            span_s = running.start_s - 60, running.end_s + 60
            saved.forced = [mark for mark in saved.forced if mark[0] != left or not span_s[0] < mark[1] < span_s[1]]
        saved.forced.append((norad_id, now_s))
        saved.entries.append((norad_id, now_s, entry[0].channel))
        self.state_store.save()

    async def tune(self, command: commands.Tune) -> str:
        if (active := self.live.active) is None:
            raise InputError("No contact is under way. `gsd track SAT` begins one.")
        if self.planning.config.radio.driver == "fixed":
            raise InputError('This radio has no computer control (radio.driver = "fixed"). Turn its dial.')
        spot, name = active.spot, active.contact.name
        offset_hz = (spot.offset_hz if command.offset_hz is None else command.offset_hz) + command.trim_hz
        if abs(offset_hz) > MAX_OFFSET_HZ:
            raise InputError(f"An offset is {MAX_OFFSET_HZ} Hz at most. For more, change the entry's frequencies.")
        if command.downlink_hz is not None:
            edges_hz = spot.satellite.passband_hz
            if edges_hz is None or not spot.satellite.is_by_ear:
                raise InputError(f"{name} is a single channel, and not a transponder. Trim its offset instead.")
            # Only in one unit can a number be in the passband.
            readings_hz = (round(command.downlink_hz * unit_hz, 3) for unit_hz in (1, 1e3, 1e6))
            if not (fitting_hz := [hz for hz in readings_hz if edges_hz[0] <= hz <= edges_hz[1]]):
                raise InputError(f"The passband of {name} is {edges_hz[0]:.0f} to {edges_hz[1]:.0f} Hz.")
            spot.downlink_hz = fitting_hz[0]
        spot.offset_hz = offset_hz
        self.live.tell()
        side = "uplink" if spot.trims_uplink else "downlink"
        return f"{name} is at {spot.downlink_hz / 1e6:.5f} MHz, with {offset_hz:+.0f} Hz on the {side}."
