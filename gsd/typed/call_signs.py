"""Call signs, and the recipients of a file."""

import re

from gsd.typed import Unreadable
from gsd.typed.quantities import plain

_CALL = re.compile(r"[A-Z0-9]{1,6}(-(1[0-5]|[0-9]))?")
_RECIPIENT = re.compile(r"[A-Z0-9][-A-Z0-9/_.]*(@[-A-Z0-9#.]+)?")


def _as_sent(text: str) -> str:
    # Amateurs write a zero with a stroke.
    return re.sub(" ?([-@]) ?", r"\1", plain(text).upper().replace("Ø", "0"))


def read_call_sign(text: str) -> str:
    """As AX.25 can carry it."""
    if not _CALL.fullmatch(call := _as_sent(text)):
        stroke = ". A frame has no room for a prefix or suffix with /" * ("/" in call)
        raise Unreadable(f"a call sign is up to six letters and digits, then optionally -0 to -15{stroke}.")
    return call.removesuffix("-0")


def read_recipients(text: str) -> str:
    """Call signs, or one word such as ALL or NEWS. Each may have a mailbox after `@`."""
    names = re.findall("[^ ,;]+", words := _as_sent(text))
    is_prose = len(names) > 1 and not all(re.search(r"\d|^ALL\b", name) for name in names)
    if not names or is_prose or len(text) > 200 or not all(map(_RECIPIENT.fullmatch, names)):
        raise Unreadable(f"{text[:60]!r} is not a recipient. Give a call sign, several with commas between, or ALL.")
    return words
