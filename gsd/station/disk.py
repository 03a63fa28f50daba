"""Writes that nobody waits for, behind a bounded queue, so that a slow or full disk cannot spoil a pass."""

import asyncio
import shutil
from collections import deque
from collections.abc import Callable
from pathlib import Path

from gsd.station.alerts import Alerts
from gsd.station.wake import Wake
from gsd.store.database import StoreError

_MAX_WAITING = 5000
_RETRY_S = 10.0
_CHECK_S = 600.0
# About ten days of captures from a busy station.
_LOW_BYTES = 100_000_000


class Disk:
    def __init__(self, state_dir: Path, alerts: Alerts) -> None:
        self._state_dir = state_dir
        self._alerts = alerts
        self._waiting = deque[Callable[[], object]]()
        self._wake = Wake()

    def later(self, write: Callable[[], object]) -> None:
        """Run it in a thread, in order. One that fails is tried again; when too many wait, new ones are dropped."""
        if len(self._waiting) < _MAX_WAITING:
            self._waiting.append(write)
            if "disk" not in self._alerts or len(self._waiting) == 1:
                self._wake.set()

    def failed(self, error: object) -> None:
        self._alerts.update("disk", f"Writing to {self._state_dir} failed: {error} Tracking goes on.")

    async def run(self) -> None:
        while True:
            await self._wake.wait(_CHECK_S if await self.flush() else _RETRY_S)

    async def flush(self) -> bool:
        """Whether everything is written."""
        try:
            free_bytes = await asyncio.to_thread(self._write_all)
        except (StoreError, OSError) as error:
            self.failed(f"{error.strerror}." if isinstance(error, OSError) else error)
            return False
        low = f"The disk of {self._state_dir} is nearly full. Free some space, or shorten [retention]."
        self._alerts.update("disk", low if free_bytes < _LOW_BYTES else None, "warning")
        return True

    def _write_all(self) -> int:
        while self._waiting:
            write = self._waiting.popleft()
            try:
                write()
            except (StoreError, OSError):
                self._waiting.appendleft(write)
                raise
        return shutil.disk_usage(self._state_dir).free
