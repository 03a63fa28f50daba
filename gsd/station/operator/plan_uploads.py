"""Queue a satellite's own plan for it whenever that changes."""

import asyncio
from dataclasses import dataclass, field

from gsd.errors import GsdError
from gsd.orbit.earth import DAY_S
from gsd.plan.contact import Contact
from gsd.plan.satellite_plan import plan_file, satellite_plan, says_the_same
from gsd.station.core.alerts import Alerts
from gsd.station.core.wake_event import WakeEvent
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.jobs.file_protocol import Outgoing
from gsd.station.planning import Planning
from gsd.store.outbox import Terms

_PRIORITY = 200
_DAYS = 3
# Queueing a plan changes the schedule in turn.
_REST_S = 60.0


@dataclass
class PlanUploads:
    planning: Planning
    files: FileExchange
    alerts: Alerts
    wake: WakeEvent = field(default_factory=WakeEvent)

    async def run(self) -> None:
        while True:
            await self.wake.wait(DAY_S)
            if self.planning.schedule is None or self.planning.time.in_doubt():
                continue
            now_s, problem = self.planning.time.utc_s(), None
            # The end moves once a day, so that the mere passing of time makes one new plan a day.
            end_s = (now_s // DAY_S + min(_DAYS, self.planning.config.schedule.days)) * DAY_S
            contacts = [each for each in self.planning.schedule.contacts if now_s < each.end_s and each.start_s < end_s]
            for satellite in dict.fromkeys(each.satellite for each in contacts if each.satellite.plan_upload):
                try:
                    if await asyncio.to_thread(
                        self._queue, [each for each in contacts if each.satellite == satellite], now_s
                    ):
                        self.alerts.event("file_queued", f"A new plan is queued for {satellite.label}.")
                except (GsdError, OSError) as error:
                    problem = f"The plan for {satellite.label} cannot be queued. {error}"
            self.alerts.update("plan_upload", problem, "warning")
            await asyncio.sleep(_REST_S)

    def _queue(self, contacts: list[Contact], now_s: float) -> bool:
        satellite, norad_id, outbox = contacts[0].satellite, contacts[0].norad_id, self.files.mailbox.outbox
        body, origin = (
            plan_file(satellite_plan(self.planning.config, contacts)),
            f"plan:{norad_id}:{satellite.channel}:",
        )
        if last := outbox.latest_from(origin):
            if says_the_same(outbox.read(last) or b"", body, now_s):
                return False
            if last.is_waiting:
                outbox.cancel(last.id, now_s)
        is_mail = satellite.files is not None and satellite.files.has_recipients
        to, path = (satellite.plan_upload, None) if is_mail else (None, satellite.plan_upload)
        terms = Terms(norad_id, None, contacts[-1].end_s, f"{origin}{now_s}")
        self.files.queue(Outgoing("plan.csv", body, to, "Plan", _PRIORITY, path=path), terms, now_s, satellite)
        return True
