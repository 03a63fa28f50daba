"""Tell systemd how the daemon is, and feed its watchdog only while the work really advances."""

import asyncio
import contextlib
import os
import socket

from gsd.logs import log
from gsd.station.core.wake_event import monotonic_s


def notify(message: str) -> None:
    """Send `READY=1` or the like. Does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


class Watchdog:
    """Each loop that matters promises when it will come round again. One broken promise starves the watchdog."""

    def __init__(self) -> None:
        self._due_s: dict[str, float] = {}

    def promise(self, name: str, within_s: float) -> None:
        self._due_s[name] = monotonic_s() + within_s

    def stopping(self, within_s: float) -> None:
        """The loops have ended, and only the way out is left."""
        self._due_s = {"stop": monotonic_s() + within_s}

    def overdue(self) -> list[str]:
        return [name for name, due_s in self._due_s.items() if due_s < monotonic_s()]

    async def run(self) -> None:
        period_us = os.environ.get("WATCHDOG_USEC", "")
        if not period_us.isdecimal() or not int(period_us):
            return
        while True:
            if stuck := self.overdue():
                log.error("watchdog_starved", stuck=stuck)
            else:
                notify("WATCHDOG=1")
            await asyncio.sleep(int(period_us) / 2e6)
