"""Run the jobs that apply to a contact, each on a channel of its own."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gsd.logs import log
from gsd.station.core.alerts import Alerts
from gsd.station.core.live_state import ActiveContact
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.job import Job

_RESTART_S = 5.0


@dataclass
class JobRunner:
    jobs: Sequence[Job]
    open_channel: Callable[[ActiveContact], Channel]
    alerts: Alerts

    async def run(self, active: ActiveContact) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            for job in self.jobs:
                if job.applies(active.contact.satellite):
                    tasks.create_task(self._contained(job, self.open_channel(active)))

    async def _contained(self, job: Job, channel: Channel) -> None:
        """Jobs read what strangers send. A bug in one must not end the tracking or the others."""
        while True:
            try:
                return await job.run(channel)
            except Exception as error:
                log.exception("job_failed")
                self.alerts.update("internal", f"A job failed with {error!r}. This is a bug in gsd; the log has more.")
            if (task := asyncio.current_task()) and task.cancelling():
                return
            await asyncio.sleep(_RESTART_S)
