"""One clock for the whole station: real, sped up or virtual.

Timers are asyncio's own (`sleep`, `timeout`, `loop.time()`), so they are monotonic and follow whichever loop runs
them. Only the schedule needs UTC, and it gets that from a `Clock`.
"""

import asyncio
import itertools
import math
import os
import selectors
import time
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, Protocol, TypeVar

_T = TypeVar("_T")


class Clock(Protocol):
    def utc_s(self) -> float:
        """Unix seconds. May step either way."""

    def synchronised(self) -> bool | None:
        """Whether something such as NTP keeps the clock right; None if there is no way to tell."""

    def boot_id(self) -> str:
        """The same for as long as the loop's time runs on from one process to the next."""


class SystemClock:
    def utc_s(self) -> float:
        return time.time()

    def synchronised(self) -> bool | None:
        import ctypes

        time_error = 5
        try:
            # A zeroed `struct timex` changes nothing and only asks for the kernel's clock state.
            state: int = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))
        except (AttributeError, OSError, TypeError):
            return None
        return None if state < 0 else state != time_error

    def boot_id(self) -> str:
        try:
            return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        except OSError:
            return f"process {os.getpid()}"


class SimulatedClock:
    """UTC that starts at `start_s` and follows the running loop's time."""

    def __init__(self, start_s: float) -> None:
        self._loop = asyncio.get_running_loop()
        self._offset_s = start_s - self._loop.time()
        self.has_ntp = True
        self.reboot()

    def utc_s(self) -> float:
        return self._loop.time() + self._offset_s

    def synchronised(self) -> bool | None:
        return self.has_ntp

    def boot_id(self) -> str:
        return self._boot_id

    def reboot(self) -> None:
        self._boot_id = f"{self._offset_s} at {self._loop.time()}"

    def step(self, by_s: float) -> None:
        self._offset_s += by_s


class _PacedSelector(selectors.PollSelector):
    # poll() makes Linux flush a pty's pending bytes first; epoll does not, and time would jump past an answer.

    def __init__(self, speed: float) -> None:
        super().__init__()
        self.speed = speed
        self.now_s = 0.0
        self._turns = 0
        self._due_s = time.monotonic()

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        self._turns += 1
        if self.speed == math.inf and timeout is not None and len(self.get_map()) == 1 and self._turns % 64:
            # Only the loop's own pipe is watched, and a signal can wait a few turns.
            self.now_s += timeout
            return []
        ready = super().select(None if timeout is None else 0)
        if ready or not timeout:
            return ready
        if self.speed != math.inf:
            real_s = time.monotonic()
            # Time spent computing counts towards the wait, but a long stall is not made up in a rush.
            self._due_s = max(self._due_s, real_s - 0.05) + timeout / self.speed
            if self._due_s - real_s > 0.001 and (ready := super().select(self._due_s - real_s)):
                early_s = min(max(self._due_s - time.monotonic(), 0.0), timeout / self.speed)
                self._due_s -= early_s
                timeout -= early_s * self.speed
        self.now_s += timeout
        return ready


class _NumberedTask(asyncio.Task[Any]):
    """A task group cancels in the order of a set. By address, that would differ from one run to the next."""

    def __init__(self, number: int, coroutine: Any, **options: Any) -> None:
        self._number = number
        super().__init__(coroutine, **options)

    def __hash__(self) -> int:
        return self._number


class PacedLoop(asyncio.SelectorEventLoop):
    """An event loop whose time passes `speed` times faster than the wall's; with `math.inf`, it never waits.

    Its time moves only while every task waits, so a slow computer makes a run longer but not different.
    """

    def __init__(self, speed: float = math.inf) -> None:
        self._paced = _PacedSelector(speed)
        super().__init__(self._paced)
        # After months of virtual time a float no longer resolves the nanosecond that asyncio assumes.
        self._clock_resolution = 1e-6
        numbers = itertools.count()
        self.set_task_factory(lambda loop, work, **options: _NumberedTask(next(numbers), work, loop=loop, **options))

    def set_speed(self, speed: float) -> None:
        self._paced.speed = speed

    def time(self) -> float:
        return self._paced.now_s

    def run_in_executor(self, executor: Any, func: Callable[..., _T], *args: Any) -> asyncio.Future[_T]:  # type: ignore[override]
        """Run the work here and now: time would race ahead of a thread."""
        future: asyncio.Future[_T] = self.create_future()
        try:
            self.call_soon(_settle, future, future.set_result, func(*args))
        except Exception as error:
            self.call_soon(_settle, future, future.set_exception, error)
        return future


def _settle(future: asyncio.Future[Any], setter: Callable[[Any], None], outcome: object) -> None:
    if not future.cancelled():
        setter(outcome)


def run_paced(main: Coroutine[Any, Any, _T], speed: float = math.inf) -> _T:
    """Like `asyncio.run`, on a `PacedLoop`."""
    with asyncio.Runner(loop_factory=lambda: PacedLoop(speed)) as runner:
        return runner.run(main)
