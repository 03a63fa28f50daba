"""The reserved messages to the user by which files and listings are asked for, and the listings themselves."""

import contextlib
import csv
import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from spacepackets.cfdp import tlv
from spacepackets.cfdp.lv import CfdpLv
from spacepackets.util import UnsignedByteField

from gsd.packet.cfdp.pdus import Condition, Head

_RESERVED = b"cfdp"
_PUT_RESPONSE, _ORIGINATING_ID, _LISTING_RESPONSE = 0x07, 0x0A, 0x11
_REQUESTS = (0x00, 0x09, 0x10, 0x20, 0x30, 0x38)
_LS_LINE = re.compile(r"([-dl])[-rwxsStT]{9}\S*\s+\d+\s+\S+\s+\S+\s+(\d+)\s+\S+\s+\S+\s+\S+\s(.+)")
_MAX_ENTRIES = 10_000


def proxy_put_request(head: Head, path: str, save_as: str) -> bytes:
    us = UnsignedByteField(head.source_id, head.id_bytes)
    params = tlv.ProxyPutRequestParams(us, CfdpLv.from_str(path), CfdpLv.from_str(save_as))
    return bytes(tlv.ProxyPutRequest(params).value)


def listing_request(folder: str, save_as: str) -> bytes:
    return bytes(tlv.DirectoryListingRequest(tlv.DirectoryParams.from_strs(folder, save_as)).value)


@dataclass
class Notes:
    """What the messages of one transaction say."""

    answers_sequence: int | None = None
    """Our transaction that asked for it."""
    failure: str | None = None
    asks_of_us: bool = False
    """To send a file, list a folder, or cancel, suspend or report on a transaction."""


def read_messages(messages: tuple[bytes, ...]) -> Notes:
    notes = Notes()
    for message in messages:
        if message.startswith(_RESERVED) and len(message) > 4:
            kind, value = message[4], message[5:]
            notes.asks_of_us |= kind in _REQUESTS
            with contextlib.suppress(IndexError, ValueError):
                if kind == _ORIGINATING_ID:
                    notes.answers_sequence = int.from_bytes(value[2 + (value[0] >> 4 & 7) :])
                elif kind == _PUT_RESPONSE and value[0] >> 4:
                    notes.failure = f"The satellite could not send it: {Condition(value[0] >> 4).words}."
                elif kind == _LISTING_RESPONSE and value[0] & 0x80:
                    notes.failure = "The satellite could not list that folder."
    return notes


@dataclass(frozen=True)
class Entry:
    path: str
    """A folder's ends in `/`."""
    size_bytes: int = 0
    modified_s: float | None = None


def read_listing(folder: str, text: str) -> list[Entry]:
    """The standard gives no format. This reads CSV with a column `path` or `name`, `ls -l`, and a name to a line."""
    lines = [line for line in text.replace("\0", "").splitlines()[:_MAX_ENTRIES] if line.strip()]
    if lines and {"path", "name"} & set(lines[0].lower().split(",")):
        rows = csv.DictReader([lines[0].lower(), *(line[:2000] for line in lines[1:])], restval="")
        found = [
            (row.get("path") or row.get("name"), row.get("type") == "d", row.get("size"), row.get("timestamp"))
            for row in rows
        ]
    elif matches := [match for line in lines if (match := _LS_LINE.fullmatch(line))]:
        found = [(match[3], match[1] == "d", match[2], None) for match in matches]
    else:
        found = [(line.strip(), line.endswith("/"), None, None) for line in lines]
    return [
        Entry(str(PurePosixPath(folder, name)) + "/" * is_folder, int(_number(size) or 0), _number(modified))
        for name, is_folder, size, modified in found
        if name and name not in (".", "..")
    ]


def _number(text: str | None) -> float | None:
    return float(text) if text and re.fullmatch(r"[0-9]{1,10}(\.[0-9]*)?", text) else None
