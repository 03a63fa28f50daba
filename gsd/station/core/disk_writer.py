"""Writes that nobody waits for, behind a bounded queue, so that a slow or full disk cannot spoil a pass."""

import asyncio
import shutil
import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path

from gsd.files import write_durably
from gsd.station.core.alerts import Alerts
from gsd.station.core.wake_event import WakeEvent
from gsd.store.database import StoreError, store_error

_MAX_WAITING = 5000
_RETRY_S = 10.0
_CHECK_S = 600.0
_PROBE_BYTES = 65_536
# About ten days of captures from a busy station.
_LOW_BYTES = 100_000_000


class DiskWriter:
    def __init__(self, state_dir: Path, alerts: Alerts) -> None:
        self._state_dir = state_dir
        self._alerts = alerts
        self._waiting = deque[Callable[[], object]]()
        self._wake = WakeEvent()
        self._in_order = threading.Lock()

    def later(self, write: Callable[[], object]) -> bool:
        """Run it in a thread, in order. One that fails is tried again; when too many wait, new ones are dropped."""
        if len(self._waiting) >= _MAX_WAITING:
            return False
        self._waiting.append(write)
        if self._alerts.severity("disk") != "error":
            self._wake.set()
        return True

    def failed(self, error: object) -> None:
        if self._alerts.severity("disk") != "error":
            self._wake.set()
        self._alerts.update("disk", f"A write failed, and tracking goes on. {error}")

    async def run(self) -> None:
        while True:
            await self.flush()
            await self._wake.wait(_RETRY_S if self._alerts.severity("disk") == "error" else _CHECK_S)

    async def flush(self) -> None:
        try:
            free_bytes = await asyncio.to_thread(self._write_all, self._alerts.severity("disk") == "error")
        except (StoreError, OSError) as error:
            self.failed(store_error(self._state_dir, error) if isinstance(error, OSError) else error)
            return
        low = f"The disk of {self._state_dir} is nearly full. Free some space, or shorten [retention]."
        self._alerts.update("disk", low if free_bytes < _LOW_BYTES else None, "warning")

    def _write_all(self, prove_it: bool) -> int:
        # The thread of a flush that was cancelled may still be at work.
        with self._in_order:
            return self._write_waiting(prove_it)

    def _write_waiting(self, prove_it: bool) -> int:
        if prove_it:
            write_durably(probe := self._state_dir / "probe", bytes(_PROBE_BYTES))
            probe.unlink()
        while self._waiting:
            write = self._waiting.popleft()
            try:
                write()
            except (StoreError, OSError):
                self._waiting.appendleft(write)
                raise
        return shutil.disk_usage(self._state_dir).free
