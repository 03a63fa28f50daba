"""Run the user's programs: no shell, under a time limit, and never in the way of a pass."""

import asyncio
import contextlib
import os
import signal
import subprocess
from collections.abc import Awaitable, Callable, Mapping, Sequence

from gsd.config.programs import HooksConfig
from gsd.station.core.alerts import Alerts
from gsd.station.core.saved_state import StateStore
from gsd.text import printable

RunProgram = Callable[[Sequence[str], float, Mapping[str, object]], Awaitable[str | None]]

_MAX_WAITING = 1000
# Not for the user's programs: with these, one could feed the watchdog or read the daemon's secrets.
_PRIVATE = ("NOTIFY_SOCKET", "WATCHDOG_", "CREDENTIALS_DIRECTORY", "GSD_MQTT_", "GSD_WEB_")


def public_environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith(_PRIVATE)}


async def run_program(
    command: Sequence[str], timeout_s: float, facts: Mapping[str, object] | None = None
) -> str | None:
    """What went wrong, or None. Each fact becomes a `GSD_…` environment variable. Output goes to the log."""
    environment = public_environment()
    environment |= {f"GSD_{name.upper()}": printable(str(value)) for name, value in (facts or {}).items()}
    try:
        process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True)
    except (OSError, ValueError) as error:
        return f"{command[0]} could not be started: {getattr(error, 'strerror', error)}."
    try:
        # In a thread, the limit is in real seconds whichever clock the station runs on.
        status = await asyncio.to_thread(process.wait, timeout_s)
    except subprocess.TimeoutExpired:
        return f"{command[0]} was killed after {timeout_s:g} s."
    finally:
        if process.poll() is None:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.1)
    return f"{command[0]} ended with status {status}." if status else None


class Hooks:
    """Programs for `rise`, `set` and `file`. A `set` or `file` that is cut off, even by a kill, runs at the next start.

    Rise and set share a queue, since one undoes the other. Files have their own.
    """

    def __init__(self, config: HooksConfig, state_store: StateStore, alerts: Alerts, run: RunProgram) -> None:
        self._run = run
        self._timeout_s = config.timeout_s
        self._state_store = state_store
        self._alerts = alerts
        self._commands = {"rise": config.rise, "set": config.set, "file": config.file}
        self._owed = {"rise": [], "set": state_store.saved.set_hooks, "file": state_store.saved.file_hooks}
        self._contacts, self._files = asyncio.Queue[dict[str, str]](), asyncio.Queue[dict[str, str]]()
        self._coming_set: dict[str, str] | None = None
        for event, owed in self._owed.items():
            if not self._commands[event]:
                owed.clear()
            for facts in owed:
                self._enqueue(facts)

    def fire(self, event: str, **facts: object) -> None:
        if noted := self._note(event, facts):
            self._enqueue(noted)

    def prepare_set(self, **facts: object) -> None:
        """The facts so far for `fire_set`."""
        if self._coming_set is not None:
            self._owed["set"].pop()
        self._coming_set = self._note("set", facts)

    def fire_set(self) -> None:
        facts, self._coming_set = self._coming_set, None
        if facts is not None:
            self._enqueue(facts)

    async def finish(self, limit_s: float) -> None:
        """Wait for those that have been fired."""
        try:
            async with asyncio.timeout(limit_s):
                await self._contacts.join()
                await self._files.join()
        except TimeoutError:
            late = f"The hooks have not finished in {limit_s:.0f} s. What a stop cuts off runs at the next start."
            self._alerts.event("hooks_late", late, "warning")

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for queue in (self._contacts, self._files):
                tasks.create_task(self._serve(queue))

    def _note(self, event: str, facts: Mapping[str, object]) -> dict[str, str] | None:
        if not self._commands[event]:
            return None
        if len(self._owed[event]) >= _MAX_WAITING:
            self._alerts.update(f"hook_{event}", f"The {event} hook is too slow; one run was dropped.", "warning")
            return None
        self._owed[event].append(noted := {"event": event} | {key: printable(str(facts[key])) for key in facts})
        self._state_store.save()
        return noted

    def _enqueue(self, facts: dict[str, str]) -> None:
        (self._files if facts["event"] == "file" else self._contacts).put_nowait(facts)

    async def _serve(self, queue: asyncio.Queue[dict[str, str]]) -> None:
        while True:
            facts = await queue.get()
            event = facts["event"]
            problem = await self._run(self._commands[event], self._timeout_s, facts)
            self._alerts.update(f"hook_{event}", problem and f"The {event} hook failed: {problem}", "warning")
            self._owed[event].remove(facts)
            self._state_store.save()
            queue.task_done()
