"""A sleep that can be cut short."""

import asyncio


class WakeEvent:
    """For one waiter. A `set` while nobody waits ends the next wait at once."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    def set(self) -> None:
        self._event.set()

    async def wait(self, timeout_s: float) -> None:
        timer = asyncio.get_running_loop().call_later(max(timeout_s, 0), self._event.set)
        try:
            await self._event.wait()
        finally:
            timer.cancel()
        self._event.clear()


def monotonic_s() -> float:
    return asyncio.get_running_loop().time()
