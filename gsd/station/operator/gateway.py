"""The daemon's `Gateway`: what other threads hand in waits in a bounded queue for the station's loop."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

import structlog

from gsd.api.commands import Command, Measurement, Reply
from gsd.clock import Clock
from gsd.plan.assignment import Assignment
from gsd.plan.schedule import Schedule
from gsd.station.core.alerts import Alerts
from gsd.station.core.saved_state import StateStore
from gsd.station.devices.power import Power
from gsd.station.jobs.file_events import FileEvents
from gsd.station.jobs.pacsat.downloads import News
from gsd.station.jobs.pacsat.job import announce
from gsd.station.operator.handler import Handler
from gsd.station.planning import Planning
from gsd.station.tables import Tables
from gsd.store.mailbox import Mailbox

log = structlog.get_logger()

_MAX_OPEN_COMMANDS = 32
_MAX_NOTES = 200
# A battery's charge has to change by this much to be worth a new plan.
_REPLAN_WH = 1.0


class QueuedGateway:
    def __init__(
        self,
        handler: Handler,
        mailbox: Mailbox,
        planning: Planning,
        tables: Tables,
        power: Power,
        state_store: StateStore,
        clock: Clock,
        file_events: FileEvents,
        alerts: Alerts,
        after_command: Callable[[], None],
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._handler = handler
        self.mailbox = mailbox
        self._planning = planning
        self._tables = tables
        self._power = power
        self._state_store = state_store
        self._alerts = alerts
        self._after_command = after_command
        self._clock = clock
        self._file_events = file_events
        self._commands = deque[tuple[Command, Future[Reply]]]()
        self._notes = deque[Callable[[], None]](maxlen=_MAX_NOTES)
        self._open: set[Future[Reply]] = set()
        self._arrived = asyncio.Event()
        self._planned_for_wh: float | None = None

    @property
    def schedule(self) -> Schedule | None:
        return self._planning.schedule

    def submit(self, command: Command) -> Future[Reply]:
        future = Future[Reply]()
        if len(self._open) >= _MAX_OPEN_COMMANDS:
            future.set_result(_refusal(command, "Too many commands at once. Try again."))
        else:
            self._open.add(future)
            self._commands.append((command, future))
            self._ring()
        return future

    def measure(self, name: Measurement, value: float) -> None:
        self._note(partial(self._tables.measured if name == "tuning_error_hz" else self._battery, value))

    def recall_battery(self, charge_wh: float) -> None:
        self._note(partial(self._battery, charge_wh, replayed=True))

    def report(self, key: str, problem: str | None) -> None:
        self._note(partial(self._alerts.update, key, problem, "warning"))

    def assign(self, assignment: Assignment | None) -> None:
        self._note(partial(self._follow, assignment))

    def pooled(self, norad_id: int, news: News) -> None:
        self._note(partial(announce, news, partial(self._file_events.note, str(norad_id), norad_id)))

    def utc_s(self) -> float:
        return self._clock.utc_s()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            while True:
                self._arrived.clear()
                while self._notes:
                    self._notes.popleft()()
                while self._commands:
                    tasks.create_task(self._obey(*self._commands.popleft()))
                await self._arrived.wait()

    def _note(self, action: Callable[[], None]) -> None:
        self._notes.append(action)
        self._ring()

    def _ring(self) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._arrived.set)

    async def _obey(self, command: Command, future: Future[Reply]) -> None:
        reply = _refusal(command, "The daemon is stopping.")
        try:
            reply = await self._handler.handle(command)
            self._alerts.event("command", f"{reply.command}: {reply.message}", "info" if reply.ok else "warning")
            self._after_command()
        except Exception as error:
            log.exception("command_failed")
            reply = _refusal(command, f"It failed with {type(error).__name__}. This is a bug in gsd; the log has more.")
        finally:
            self._open.discard(future)
            if not future.done():
                future.set_result(reply)

    def _battery(self, charge_wh: float, *, replayed: bool = False) -> None:
        if charge_wh >= 0:
            self._power.measured(charge_wh, replayed=replayed)
            if self._planned_for_wh is None or abs(charge_wh - self._planned_for_wh) > _REPLAN_WH:
                self._planned_for_wh = charge_wh
                self._planning.replan()

    def _follow(self, assignment: Assignment | None) -> None:
        held = self._state_store.saved.assignment
        if assignment and held and assignment.version <= held.version and self.utc_s() < held.end_s:
            return
        self._state_store.saved.assignment = assignment
        self._planning.replan()
        if assignment:
            self._alerts.event(
                "assigned", f"Following the network's plan {assignment.version}: {len(assignment.contacts)} contacts."
            )


def _refusal(command: Command, message: str) -> Reply:
    return Reply(command=type(command).__name__.lower(), request_id=command.request_id, ok=False, message=message)
