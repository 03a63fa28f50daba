"""Keep a process that runs for months small."""

import contextlib
import ctypes
import gc

_M_ARENA_MAX = -8


def economise() -> None:
    """Before any thread."""
    _glibc("mallopt", _M_ARENA_MAX, 1)


def release_freed(*, thoroughly: bool = False) -> None:
    """After work on something large. `thoroughly` also empties Python's own lists of free objects."""
    if thoroughly:
        gc.collect()
    _glibc("malloc_trim", 0)


def _glibc(name: str, *arguments: int) -> None:
    """Other C libraries have no such calls."""
    with contextlib.suppress(OSError, AttributeError):
        getattr(ctypes.CDLL(None), name)(*arguments)
