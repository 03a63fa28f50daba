"""The last events and frames, kept in a file so that the page still has them after a restart."""

import asyncio
import contextlib
from collections import deque
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from gsd.api.messages import Event, FrameSeen, Message
from gsd.files import write_durably

# Seldom enough to spare a memory card in a busy pass.
_PAUSE_S = 30.0
_PATIENCE_S = 0.5


class _Saved(Message):
    format: Literal[1] = 1
    events: tuple[Event, ...] = ()
    frames: tuple[FrameSeen, ...] = ()


class Recent:
    """A disk that fails or hangs costs these, and nothing else."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "recent.json"
        self._events = deque[Event](maxlen=50)
        self._frames = deque[FrameSeen](maxlen=100)
        self._unsaved = asyncio.Event()

    async def recall(self) -> list[tuple[str, Message]]:
        with contextlib.suppress(OSError, ValidationError):
            async with asyncio.timeout(4 * _PATIENCE_S):
                saved = _Saved.model_validate_json(await asyncio.to_thread(self._path.read_bytes))
            self._events += saved.events
            self._frames += saved.frames
        return [*(("event", each) for each in self._events), *(("frame", each) for each in self._frames)]

    def note(self, message: Message) -> None:
        if isinstance(message, Event):
            self._events.append(message)
        elif isinstance(message, FrameSeen):
            self._frames.append(message)
        else:
            return
        self._unsaved.set()

    async def run(self) -> None:
        while True:
            await self._unsaved.wait()
            await self._save()
            await asyncio.sleep(_PAUSE_S)

    async def close(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE_S):
                if self._unsaved.is_set():
                    await self._save()

    async def _save(self) -> None:
        self._unsaved.clear()
        text = _Saved(events=tuple(self._events), frames=tuple(self._frames)).model_dump_json()
        with contextlib.suppress(OSError):
            await asyncio.to_thread(write_durably, self._path, text.encode())
