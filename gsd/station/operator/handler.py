"""Carry out the operator's commands, whichever way they came."""

import asyncio

from gsd.api import commands
from gsd.config.model import Config
from gsd.errors import GsdError, InputError
from gsd.packet.ax25 import ui_frame
from gsd.plan.changeover import changeover_s
from gsd.plan.rates import can_send
from gsd.station.core.saved_state import StateStore
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.devices.pointing import Pointing
from gsd.station.devices.safe_ending import SafeEnding
from gsd.station.jobs.ui_frames import FrameQueue, QueuedFrame
from gsd.station.operator.mail import MailCommand, forecast, obey_mail, pick_satellite
from gsd.station.operator.views import name_of
from gsd.station.planning import Planning
from gsd.station.sequencer import Sequencer
from gsd.store.mailbox import Mailbox
from gsd.text import printable
from gsd.times import format_time

# Two frames at 1200 bit/s.
_EMPTY_S = 5.0


class Handler:
    def __init__(
        self,
        config: Config,
        mailbox: Mailbox,
        frames: FrameQueue,
        planning: Planning,
        sequencer: Sequencer,
        pointing: Pointing | None,
        state_store: StateStore,
        time: Timekeeper,
        ending: SafeEnding,
    ) -> None:
        self._config = config
        self._mailbox = mailbox
        self._frames = frames
        self._planning = planning
        self._sequencer = sequencer
        self._pointing = pointing
        self._state_store = state_store
        self._time = time
        self._ending = ending

    async def handle(self, command: commands.Command) -> commands.Reply:
        ok, number = True, None
        try:
            if self._planning.schedule is None and not isinstance(command, commands.Inhibit):
                await self._planning.replanned()
            if isinstance(command, MailCommand):
                message, number = await self._mail(command)
            elif isinstance(command, commands.Frame):
                message, number = await self._frame(command)
            else:
                message = await self._operate(command)
        except GsdError as error:
            ok, message = False, str(error)
        except OSError as error:
            ok, message = False, f"It holds for now, but could not be stored: {error.strerror}."
        name = type(command).__name__.lower()
        return commands.Reply(command=name, request_id=command.request_id, ok=ok, message=printable(message), id=number)

    async def _mail(self, command: MailCommand) -> tuple[str, int | None]:
        known, now_s = self._planning.satellites, self._time.steady_s()
        message, waiting = await asyncio.to_thread(obey_mail, command, self._config, self._mailbox, known, now_s)
        if waiting is not None:
            message += " " + forecast(
                self._config, await self._planning.replanned(), waiting, self._state_store.inhibited
            )
        return message, waiting

    async def _frame(self, command: commands.Frame) -> tuple[str, int]:
        satellite, elements = pick_satellite(
            self._planning.satellites,
            command.satellite,
            "satellite to send to",
            lambda each: can_send(self._config, each),
        )
        frame = QueuedFrame(
            norad_id=elements.norad_id,
            hex=ui_frame(self._config.station.callsign, command.to, command.info, command.via).hex(),
            repeats=command.repeats,
            spacing_s=command.spacing_s,
            expires_s=self._time.steady_s() + command.expires_h * 3600,
        )
        number = await self._frames.add(frame)
        return f"Frame {number} is queued for the next contact with {name_of(satellite, elements)}.", number

    async def _operate(self, command: commands.Command) -> str:
        match command:
            case commands.Inhibit():
                await self._state_store.inhibit()
                held = "" if await self._ending.wait_until_empty(_EMPTY_S) else " But the TNC may still hold frames."
                return "The transmitter is inhibited until `resume`. Receiving goes on." + held
            case commands.Resume():
                return await self._resume(command.trust_clock)
            case commands.PassChoice():
                return await self._choose(command)
            case commands.Abort():
                if self._sequencer.contact is None:
                    raise InputError("No contact is under way.")
                self._abort()
                return "The contact is ended."
            case commands.Park():
                pointing = self._rotor()
                self._abort()
                pointing.park()
                return "Parking."
            case commands.Point():
                return self._point(command.azimuth_deg, command.elevation_deg)
        raise AssertionError(command)

    async def _resume(self, trust_clock: bool) -> str:
        await self._state_store.lift_inhibit()
        if self._pointing is not None:
            self._pointing.retry()
        if trust_clock:
            self._time.trust()
            self._planning.replan()
        return "The inhibit is lifted." + " The clock is trusted." * trust_clock

    def _abort(self) -> None:
        if contact := self._sequencer.contact:
            now_s = self._time.utc_s()
            self._state_store.saved.skipped.append(
                (contact.norad_id, min(max(now_s, contact.start_s + 1), contact.end_s))
            )
            self._state_store.save()
            self._sequencer.end_contact(now_s)

    async def _choose(self, command: commands.PassChoice) -> str:
        satellite, elements = pick_satellite(self._planning.satellites, command.satellite)
        name, schedule, now_s = name_of(satellite, elements), self._planning.schedule, self._time.utc_s()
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
        saved = self._state_store.saved
        for marks in (saved.skipped, saved.forced):
            marks[:] = [mark for mark in marks if mark[0] != elements.norad_id or not first_s < mark[1] < last_s]
        skip, running = isinstance(command, commands.Skip), self._sequencer.contact
        if not command.undo:
            (saved.skipped if skip else saved.forced).append((elements.norad_id, moment_s))
            if (
                running
                and skip
                and running.norad_id == elements.norad_id
                and running.start_s < last_s
                and first_s < running.end_s
            ):
                self._sequencer.end_contact(now_s)
            elif running and not skip and running.norad_id != elements.norad_id and not running.forced:
                self._sequencer.end_contact(max(pass_.aos_s - changeover_s(self._config), now_s))
        self._state_store.save()
        await self._planning.replanned()
        verdict = "is left to the planner" if command.undo else "is skipped" if skip else "is forced"
        return f"The pass of {name} at {format_time(pass_.aos_s)} {verdict}."

    def _rotor(self) -> Pointing:
        if self._pointing is None:
            raise InputError("This station has no rotor.")
        return self._pointing

    def _point(self, azimuth_deg: float, elevation_deg: float) -> str:
        pointing, rotor = self._rotor(), self._config.rotor
        assert rotor is not None
        if self._sequencer.contact is not None:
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
        return f"Pointing to {azimuth_deg:g}°, {elevation_deg:g}° until the next contact."
