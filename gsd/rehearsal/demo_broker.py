"""A broker outside the daemon that the demo can take away or slow down."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Iterator

from gsd.mqtt.client import TIMEOUT_S
from gsd.serve.thread import in_background
from gsd.web.listener import open_listener, url_of

BROKER_FAULTS = ("broker-gone", "broker-slow")
# In real seconds, like the broker itself: long enough to be noticed.
_FAULT_S = 2.5 * TIMEOUT_S


class FallibleBroker:
    def __init__(self) -> None:
        self._fault = ""
        self._broken = threading.Event()

    @contextlib.contextmanager
    def running(self) -> Iterator[str]:
        """Gives its URL."""
        with open_listener("127.0.0.1:0", "mqtt.listen") as self._listener, in_background(self._serve, 1.0):
            yield url_of(self._listener, "mqtt")

    async def fault(self, name: str) -> None:
        self._fault = name
        self._broken.set()

    async def _serve(self, stop: asyncio.Event) -> None:
        from gsd.mqtt.broker import EmbeddedBroker

        while not stop.is_set():
            serving = asyncio.create_task(EmbeddedBroker(None).serve(self._listener))
            while not (stop.is_set() or (self._broken.is_set() and self._fault == "broker-gone")):
                if self._broken.is_set():
                    time.sleep(_FAULT_S)
                    self._broken.clear()
                await asyncio.sleep(0.1)
            serving.cancel()
            await asyncio.wait([serving])
            if not stop.is_set():
                await asyncio.sleep(_FAULT_S)
            self._broken.clear()
