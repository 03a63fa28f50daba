"""Messages on their way out of the station's loop. Bounded, and cheap for the thread that adds them."""

import asyncio
import contextlib
from collections import deque

from gsd.api.messages import Message

# Waking costs more than sending, so a busy pass is told in batches.
_PAUSE_S = 0.45
# Frames a batch: more than any real link brings. A sped-up demo loses the oldest.
_BURST = 100
_HELD = {"event": 200, "frame": 1000, "telemetry": 200}


class Backlog:
    """Of events and frames it keeps the newest so many; of any other topic, only the newest.

    One thread may `put` while another takes, with no lock: each step is a single operation on a dict or a deque.
    """

    def __init__(self) -> None:
        self.latest: dict[str, Message] = {}
        """The newest of each topic but events and frames, taken or not."""
        self._changed: dict[str, None] = {}
        self._streams: dict[str, deque[Message]] = {topic: deque(maxlen=size) for topic, size in _HELD.items()}
        self._sleeper: asyncio.Future[None] | None = None

    def put(self, topic: str, message: Message) -> None:
        if (stream := self._streams.get(topic)) is not None:
            stream.append(message)
        else:
            self.latest[topic] = message
            self._changed[topic] = None
        if (sleeper := self._sleeper) is not None:
            self._sleeper = None
            with contextlib.suppress(RuntimeError):  # Its loop has closed.
                sleeper.get_loop().call_soon_threadsafe(_wake, sleeper)

    def take(self) -> list[tuple[str, Message]]:
        batch = []
        for topic in list(self._changed):
            del self._changed[topic]
            batch.append((topic, self.latest[topic]))
        for topic, stream in self._streams.items():
            batch += [(topic, stream.popleft()) for _ in range(min(len(stream), _BURST))]
        return batch

    async def next_batch(self) -> list[tuple[str, Message]]:
        """Wait for messages. Batches are a pause apart, which bounds the work however fast they are put."""
        await asyncio.sleep(_PAUSE_S)
        while True:
            self._sleeper = sleeper = asyncio.get_running_loop().create_future()
            if batch := self.take():
                self._sleeper = None
                return batch
            await sleeper


def _wake(sleeper: asyncio.Future[None]) -> None:
    if not sleeper.done():
        sleeper.set_result(None)
