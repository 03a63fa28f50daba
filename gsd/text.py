"""Text as people save it, and text from strangers."""

from pathlib import Path

from gsd.errors import InputError


def read_text(path: Path, limit_bytes: int) -> str:
    try:
        return path.read_bytes()[:limit_bytes].decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def printable(text: str) -> str:
    """The text with everything that could steer a terminal replaced."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "\ufffd" for c in text)
