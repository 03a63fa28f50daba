"""Keep a process that runs for months small."""

import contextlib
import ctypes
import gc
import linecache
import sys

_M_ARENA_MAX = -8


def economise() -> None:
    """Before the daemon's imports, and before any thread."""
    _glibc("mallopt", _M_ARENA_MAX, 1)
    if "rich" not in sys.modules:
        # structlog would load it, and Pygments, for coloured tracebacks that the daemon never prints.
        sys.modules["rich"] = None  # type: ignore[assignment]
        try:
            import structlog  # noqa: F401
        finally:
            del sys.modules["rich"]


def release_freed(*, thoroughly: bool = False) -> None:
    """After work on something large. `thoroughly` also empties Python's own lists of free objects."""
    if thoroughly:
        gc.collect()
    # pydantic has read the models' source for their docstrings.
    linecache.clearcache()
    _glibc("malloc_trim", 0)


def _glibc(name: str, *arguments: int) -> None:
    """Other C libraries have no such calls."""
    with contextlib.suppress(OSError, AttributeError):
        getattr(ctypes.CDLL(None), name)(*arguments)
