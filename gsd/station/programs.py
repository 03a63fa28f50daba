"""Run the user's programs: no shell, under a time limit, and never in the way of a pass."""

import asyncio
import contextlib
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence

from gsd.config.programs import HooksConfig
from gsd.station.alerts import Alerts
from gsd.text import printable

_MAX_WAITING = 100
# Not for the user's programs: with these, one could feed the watchdog or read the daemon's secrets.
_PRIVATE = ("NOTIFY_SOCKET", "WATCHDOG_", "CREDENTIALS_DIRECTORY", "GSD_MQTT_", "GSD_WEB_")


async def run_program(
    command: Sequence[str], timeout_s: float, facts: Mapping[str, object] | None = None
) -> str | None:
    """What went wrong, or None. Each fact becomes a `GSD_…` environment variable. Output goes to the log."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_PRIVATE)}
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
    """Programs for `rise`, `set` and `file`. Each kind runs in order, and no kind waits for another."""

    def __init__(self, config: HooksConfig, alerts: Alerts) -> None:
        self._timeout_s = config.timeout_s
        self._alerts = alerts
        self._commands = {"rise": config.rise, "set": config.set, "file": config.file}
        self._waiting = {
            event: asyncio.Queue[Mapping[str, object]](_MAX_WAITING)
            for event, command in self._commands.items()
            if command
        }

    def fire(self, event: str, **facts: object) -> None:
        if event in self._waiting:
            try:
                self._waiting[event].put_nowait({"event": event, **facts})
            except asyncio.QueueFull:
                self._alerts.update(f"hook_{event}", f"The {event} hook is too slow; one run was dropped.", "warning")

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for event in self._waiting:
                tasks.create_task(self._serve(event))

    async def _serve(self, event: str) -> None:
        while True:
            problem = await run_program(self._commands[event], self._timeout_s, await self._waiting[event].get())
            self._alerts.update(f"hook_{event}", problem and f"The {event} hook failed: {problem}", "warning")
