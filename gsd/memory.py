"""Give freed memory back to the system."""

import contextlib
import ctypes


def release_freed() -> None:
    """After work on something large. glibc keeps it otherwise, and other C libraries have no such call."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
