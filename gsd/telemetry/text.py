"""A frame as a person reads it."""

import re

from gsd.packet.ax25 import NO_LAYER_3, Frame, Kind

HEARD_BACK = "heard back from the satellite"

_POSITION = re.compile(rb"(?:[!=]|[/@]\d{6}[zh/])(\d\d)([0-5]\d\.\d\d)([NS]).(\d{3})([0-5]\d\.\d\d)([EW])")
_COMPRESSED = re.compile(rb"(?:[!=]|[/@]\d{6}[zh/])[/\\A-Za-j]([!-{]{4})([!-{]{4}).{4}")
_MIC_E_DIGITS = str.maketrans("ABCDEFGHIJPQRSTUVWXYKLZ", "01234567890123456789000")


def is_heard_back(frame: Frame | None, callsign: str) -> bool:
    """Ours, and repeated. One that no digipeater has marked is only our own transmitter."""
    return frame is not None and frame.source == callsign and any(call.endswith("*") for call in frame.via)


def text_of(data: bytes, frame: Frame | None, callsign: str) -> str:
    """Its information, or all of a frame that is not AX.25. Empty if that is not text."""
    text = (frame.info if frame else data).rstrip(b"\r\n\0").decode(errors="replace")
    text = re.sub(r"[\r\n\t]+", " ", text)
    shown = "".join(letter if letter.isprintable() and letter != "\ufffd" else "." for letter in text)
    remark = remarks(frame, callsign)
    is_binary = (shown.count(".") - text.count(".")) * 8 > len(text) and not remark
    return "" if is_binary else shown + remark


def remarks(frame: Frame | None, callsign: str) -> str:
    """What to add to its text: where an APRS sender is, and whether it is our own."""
    found = [HEARD_BACK] * is_heard_back(frame, callsign)
    if frame and (position := aprs_position_deg(frame)):
        north_deg, east_deg = position
        found.insert(0, f"{abs(north_deg):.4f} {'NS'[north_deg < 0]} {abs(east_deg):.4f} {'EW'[east_deg < 0]}")
    return f" ({'; '.join(found)})" if found else ""


def aprs_position_deg(frame: Frame) -> tuple[float, float] | None:
    if frame.kind is not Kind.UI or frame.pid != NO_LAYER_3:
        return None
    if found := _POSITION.match(frame.info):
        north_deg = (int(found[1]) + float(found[2]) / 60) * (1 if found[3] == b"N" else -1)
        east_deg = (int(found[4]) + float(found[5]) / 60) * (1 if found[6] == b"E" else -1)
    elif found := _COMPRESSED.match(frame.info):
        south, east = (sum((byte - 33) * 91**at for at, byte in enumerate(each[::-1])) for each in found.groups())
        north_deg, east_deg = 90 - south / 380_926, east / 190_463 - 180
    elif re.match(rb"[`'][\x26-\x7f][\x26-\x61][\x1c-\x7f]{6}", frame.info) and re.fullmatch(
        "[0-9A-LP-Z]{3}[0-9LP-Z]{3}(-.*)?", frame.to
    ):
        north_deg, east_deg = _mic_e_deg(frame.to, frame.info)
    else:
        return None
    return (north_deg, east_deg) if abs(north_deg) <= 90 and abs(east_deg) <= 180 else None


def _mic_e_deg(to: str, info: bytes) -> tuple[float, float]:
    """The latitude is in the destination call, with a flag in each of its last three letters."""
    digits = to[:6].translate(_MIC_E_DIGITS)
    is_north, is_far, is_west = (letter >= "P" for letter in to[3:6])
    degrees = info[1] - 28 + 100 * is_far
    degrees -= 190 if degrees >= 190 else 80 if degrees >= 180 else 0
    east_deg = degrees + ((info[2] - 28) % 60 + (info[3] - 28) / 100) / 60
    return (int(digits[:2]) + int(digits[2:]) / 6000) * (1 if is_north else -1), east_deg * (-1 if is_west else 1)
