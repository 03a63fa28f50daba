"""The commands that choose passes and move the antenna."""

from dataclasses import dataclass

from gsd.api import commands
from gsd.errors import InputError
from gsd.plan.changeover import changeover_s
from gsd.plan.contact import name_of
from gsd.plan.entries import Entry, pick_entry
from gsd.satellite_names import plain
from gsd.station.core.saved_state import StateStore
from gsd.station.devices.pointing import Pointing
from gsd.station.planning import Planning
from gsd.station.sequencer import Sequencer
from gsd.times import format_time


@dataclass
class PassCommands:
    planning: Planning
    sequencer: Sequencer
    pointing: Pointing | None
    state_store: StateStore

    async def abort(self, command: commands.Abort) -> str:
        if self.sequencer.runner.contact is None:
            raise InputError("No contact is under way.")
        self._abort()
        return "The contact is ended."

    async def park(self, command: commands.Park) -> str:
        pointing = self._rotor()
        self._abort()
        pointing.park()
        return "Parking."

    def _abort(self) -> None:
        if contact := self.sequencer.runner.contact:
            now_s = self.planning.time.utc_s()
            self.state_store.saved.skipped.append(
                (contact.norad_id, min(max(now_s, contact.start_s + 1), contact.end_s))
            )
            self.state_store.save()
            self.sequencer.end_contact(now_s)

    async def _choose(self, command: commands.PassChoice, entry: Entry | None = None) -> str:
        satellite, elements = entry or pick_entry(self.planning.satellites, command.satellite)
        name, schedule, now_s = name_of(satellite, elements), self.planning.schedule, self.planning.time.utc_s()
        assert schedule is not None
        spans = [(each.start_s, each.end_s, each.pass_) for each in schedule.contacts]
        spans += [(each.pass_.aos_s, each.pass_.los_s, each.pass_) for each in schedule.left_out]
        spans = sorted(
            (span for span in spans if span[2].elements.norad_id == elements.norad_id and span[1] > now_s),
            key=lambda span: span[0],
        )
        asked_s = command.time.timestamp() if command.time else None
        found = next(
            (span for span in spans if asked_s is None or span[2].aos_s - 60 <= asked_s <= span[2].los_s + 60), None
        )
        if found is None:
            raise InputError(f"{name} has no such pass in the plan. `gsd schedule` lists them.")
        pass_ = found[2]
        moment_s = max(asked_s or found[0] + 1, now_s)
        # A long pass is chosen by the hour.
        first_s, last_s = max(pass_.aos_s - 60, moment_s - 3600), min(pass_.los_s + 60, moment_s + 3600)
        saved = self.state_store.saved
        for marks in (saved.skipped, saved.forced):
            marks[:] = [mark for mark in marks if mark[0] != elements.norad_id or not first_s < mark[1] < last_s]
        skip, running = isinstance(command, commands.Skip), self.sequencer.runner.contact
        saved.entries = [
            mark for mark in saved.entries if mark[0] != elements.norad_id or not first_s < mark[1] < last_s
        ]
        if not (skip or command.undo) and (entry or plain(command.satellite) == plain(satellite.label)):
            saved.entries.append((elements.norad_id, max(asked_s or pass_.tca_s, now_s), satellite.channel))
        if not command.undo:
            (saved.skipped if skip else saved.forced).append((elements.norad_id, moment_s))
            if (
                running
                and skip
                and running.norad_id == elements.norad_id
                and running.start_s < last_s
                and first_s < running.end_s
            ):
                self.sequencer.end_contact(now_s)
            elif running and not skip and running.norad_id != elements.norad_id and not running.forced:
                self.sequencer.end_contact(max(pass_.aos_s - changeover_s(self.planning.config), now_s))
        self.state_store.save()
        await self.planning.replanned()
        verdict = "is left to the planner" if command.undo else "is skipped" if skip else "is forced"
        return f"The pass of {name} at {format_time(pass_.aos_s)} {verdict}."

    skip = force = _choose

    def _rotor(self) -> Pointing:
        if self.pointing is None:
            raise InputError("This station has no rotor.")
        return self.pointing

    async def point(self, command: commands.Point) -> str:
        azimuth_deg, elevation_deg = command.azimuth_deg, command.elevation_deg
        pointing, rotor = self._rotor(), self.planning.config.rotor
        assert rotor is not None
        if self.sequencer.runner.contact is not None:
            raise InputError("A contact is under way. Abort it first.")
        (low_deg, high_deg), (lowest_deg, highest_deg) = rotor.azimuth_range_deg, rotor.elevation_range_deg
        turns = (azimuth_deg + turn for turn in (0, -360, 360, -720))
        turn_deg = next((each for each in turns if low_deg <= each <= high_deg), None)
        if turn_deg is None or not (lowest_deg <= elevation_deg <= highest_deg or lowest_deg == highest_deg):
            raise InputError(
                f"The rotor reaches azimuth {low_deg:g}° to {high_deg:g}°, and elevation {lowest_deg:g}° to "
                f"{highest_deg:g}°."
            )
        pointing.rest_at((turn_deg, min(max(elevation_deg, lowest_deg), highest_deg)), by_hand=True)
        return f"Pointing to {azimuth_deg % 360:g}°, {elevation_deg:g}° until the next contact."
