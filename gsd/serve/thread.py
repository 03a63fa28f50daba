"""An event loop on a thread of its own, which can neither hold up nor bring down the process."""

import asyncio
import contextlib
import signal
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NoReturn, TypeVar

from gsd.logs import log

_RESTART_S = 5.0
_T = TypeVar("_T")


class _Detached(ThreadPoolExecutor):
    """Python waits at exit for a pool's threads, and a name lookup or a TLS handshake can hang for a long time."""

    def submit(self, work: Callable[..., _T], /, *args: Any, **kwargs: Any) -> Future[_T]:
        future: Future[_T] = Future()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work(*args, **kwargs))
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future


def _note(_: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    # The MQTT libraries leave unread exceptions behind whenever a connection breaks.
    log.debug("services_loop_note", message=context.get("message"), error=type(context.get("exception")).__name__)


def new_loop() -> asyncio.AbstractEventLoop:
    loop = asyncio.SelectorEventLoop()
    loop.set_default_executor(_Detached())
    loop.set_exception_handler(_note)
    return loop


@contextlib.contextmanager
def in_background(main: Callable[[asyncio.Event], Coroutine[Any, Any, None]], patience_s: float) -> Iterator[None]:
    """Run `main` in real time. Leaving the block sets its event, and waits so long for it to end."""
    loop, stop = new_loop(), asyncio.Event()

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(main(stop))

    thread = threading.Thread(target=run, name="services", daemon=True)
    thread.start()
    try:
        yield
    finally:
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            loop.call_soon_threadsafe(stop.set)
        thread.join(patience_s)


async def keep_running(name: str, service: Callable[[], Awaitable[object]]) -> NoReturn:
    """A fault in one service is logged, and leaves the others alone."""
    while True:
        try:
            await service()
        except Exception:
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError from None
            log.exception("service_failed", service=name)
        await asyncio.sleep(_RESTART_S)


async def until_stopped() -> None:
    """By SIGTERM or Ctrl-C."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    await stop.wait()
