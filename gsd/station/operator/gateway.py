"""The daemon's `Gateway`: what other threads hand in waits in a bounded queue for the station's loop."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from gsd.api.commands import Command, Measurement, Reply, Tune
from gsd.api.pool import Blocks
from gsd.clock import Clock
from gsd.config.satellite import SatelliteConfig
from gsd.logs import log
from gsd.plan.assignment import Assignment
from gsd.plan.schedule import Schedule
from gsd.station.core.alerts import Alerts
from gsd.station.jobs.file_events import FileEvents
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.operator.handler import Handler
from gsd.station.planning import Planning
from gsd.station.tables import Tables

if TYPE_CHECKING:
    from gsd.store.telemetry import TelemetryStore


_MAX_OPEN_COMMANDS = 32
_MAX_NOTES = 200


@dataclass
class QueuedGateway:
    handler: Handler
    files: FileExchange
    planning: Planning
    tables: Tables
    clock: Clock
    file_events: FileEvents
    alerts: Alerts
    telemetry: "TelemetryStore | None" = None

    def __post_init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._commands = deque[tuple[Command, Future[Reply]]]()
        self._notes = deque[Callable[[], None]](maxlen=_MAX_NOTES)
        self._open: set[Future[Reply]] = set()
        self._arrived = asyncio.Event()

    @property
    def schedule(self) -> Schedule | None:
        return self.planning.schedule

    @property
    def decoded_entries(self) -> list[tuple[int, SatelliteConfig]]:
        return [(elements.norad_id, entry) for entry, elements in self.planning.satellites if entry.decoder]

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
        self._note(
            partial(self.tables.measured if name == "tuning_error_hz" else self.planning.wishes.notice_battery, value)
        )

    def recall_battery(self, charge_wh: float) -> None:
        self._note(partial(self.planning.wishes.notice_battery, charge_wh, replayed=True))

    def report(self, key: str, problem: str | None) -> None:
        self._note(partial(self.alerts.update, key, problem, "warning"))

    def assign(self, assignment: Assignment | None) -> None:
        self._note(partial(self.planning.wishes.follow, assignment))

    def take_blocks(self, given: Blocks) -> None:
        notices = self.files.take_blocks(given, self.utc_s())
        self._note(partial(self.file_events.note, str(given.norad_id), given.norad_id, *notices))

    def utc_s(self) -> float:
        return self.clock.utc_s()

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
            reply = await self.handler.handle(command)
            if reply.ok and isinstance(command, Tune):
                return  # A dragged marker sends many, and they change no plan.
            self.alerts.event("command", f"{reply.command}: {reply.message}", "info" if reply.ok else "warning")
            self.planning.tell()
        except Exception as error:
            log.exception("command_failed")
            reply = _refusal(command, f"It failed with {type(error).__name__}. This is a bug in gsd; the log has more.")
        finally:
            self._open.discard(future)
            if not future.done():
                future.set_result(reply)


def _refusal(command: Command, message: str) -> Reply:
    return Reply(command=type(command).__name__.lower(), request_id=command.request_id, ok=False, message=message)
