"""Keep the elements fresh, and say when they are old or missing."""

import asyncio
from dataclasses import dataclass

from gsd.config.station import ElementsConfig
from gsd.orbit.earth import DAY_S
from gsd.orbit.library import ElementLibrary
from gsd.plan.contact import name_of
from gsd.station.core.alerts import Alerts
from gsd.station.core.timekeeper import Timekeeper
from gsd.station.planning import Planning

_REFRESH_S = 120.0


@dataclass
class ElementWatch:
    config: ElementsConfig
    library: ElementLibrary
    planning: Planning
    time: Timekeeper
    alerts: Alerts

    async def run(self) -> None:
        await self.planning.elements_loaded.wait()
        while True:
            # A file from a satellite changes the catalog between refreshes.
            if await self.library.refresh() or self.library.take_news():
                self.alerts.event("elements_updated", "New orbital elements have been loaded.")
                self.planning.replan()
            else:
                self.check()
            await asyncio.sleep(_REFRESH_S)

    def check(self) -> None:
        if (schedule := self.planning.schedule) is None:
            return
        now_s, problems = self.time.utc_s(), [*schedule.problems]
        ages = ((abs(now_s - each[1].epoch_s) / DAY_S, name_of(*each)) for each in self.planning.satellites)
        age_days, oldest = max(ages, default=(0.0, ""))
        # With a wrong clock every age is wrong, and the clock has its own alert.
        age_days *= self.alerts.severity("clock") != "error"
        too_old = age_days > self.config.max_age_days
        if too_old or age_days > self.config.warn_age_days:
            effect = ", so nothing is sent to it" if too_old else ""
            problems.append(f"The elements of {oldest} are {age_days:.0f} days from today{effect}. See `gsd elements`.")
        problems += self.library.problems
        more = f" And {len(problems) - 3} more: see `gsd elements`." if len(problems) > 3 else ""
        text = " ".join(problems[:3]) + more
        self.alerts.update("elements", text or None, "error" if too_old or schedule.problems else "warning")
