"""Work through the schedule: test, hold the next contact, rest."""

import math
from dataclasses import dataclass

from gsd.plan.schedule import Contact
from gsd.station.contact import ContactRunner
from gsd.station.core.live_state import LiveState
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.devices.equipment import Equipment
from gsd.station.planning import Planning

# Time for someone to walk to the shack and press a button.
_TEST_LEAD_S = 600.0
_TEST_S = 30.0
# A step of the clock is noticed within this.
_IDLE_S = 60.0
# And its return, within this.
_DOUBTFUL_S = 2.0


@dataclass
class Sequencer:
    live: LiveState
    time: Timekeeper
    planning: Planning
    equipment: Equipment
    runner: ContactRunner

    _following: Contact | None = None

    def change_to(self, contact: Contact) -> None:
        """At once, with no parking and no switching off in between."""
        self._following = contact
        same = (running := self.runner.contact) is not None and running.norad_id == contact.norad_id
        if shortened := self.runner.end_at(self.time.utc_s(), changing_over=same):
            self.planning.take(shortened)
        self.runner.wake.set()

    def end_contact(self, at_s: float) -> None:
        """Cut the contact in hand short."""
        self._following = None
        if shortened := self.runner.end_at(at_s):
            self.planning.take(shortened)

    async def run(self) -> None:
        equipment, at_rest, tested_for_s = self.equipment, False, math.nan
        while True:
            self.runner.promise()
            in_doubt = self.time.watch()
            contact, self._following = self._following or self.planning.upcoming(), None
            to_go_s = contact.start_s - equipment.lead_s - self.time.utc_s() if contact else math.inf
            if contact and to_go_s <= 0.01:
                at_rest = False
                await self._work(contact)
            elif not at_rest and self.planning.schedule is not None and to_go_s > equipment.rest_needs_s:
                at_rest = True
                self.runner.promise(equipment.rest_needs_s)
                await equipment.rest(to_go_s - equipment.rest_needs_s)
            elif contact and self._is_time_to_test(to_go_s, abs(contact.start_s - tested_for_s)):
                tested_for_s = contact.start_s
                await equipment.test(contact.satellite)
            else:
                next_s = to_go_s - _TEST_LEAD_S if to_go_s > _TEST_LEAD_S + 1 else to_go_s
                await self.runner.wait(min(next_s, _DOUBTFUL_S if in_doubt else _IDLE_S))

    def _is_time_to_test(self, to_go_s: float, from_tested_s: float) -> bool:
        return self.live.powered and not from_tested_s < _TEST_LEAD_S / 2 and _TEST_S < to_go_s <= _TEST_LEAD_S + 1

    async def _work(self, contact: Contact) -> None:
        self.planning.take(contact)
        if self.planning.schedule is not None and contact not in self.planning.schedule.contacts:
            self.planning.replan()
        cut_off = True
        try:
            await self.runner.work(contact)
            cut_off = False
        finally:
            self.planning.release(self.runner.finish(), stopping=cut_off)
            self.live.tell()
        # On a stop or a bug, the daemon takes this step.
        self.runner.promise()
        await self.equipment.ending.leave_contact()
