"""One PDU to a frame: bare, in an AX.25 UI frame, or in a space packet."""

import struct
from typing import Protocol

from gsd.packet import ax25
from gsd.packet.cfdp.pdus import BadPduError


class Framing(Protocol):
    overhead_bytes: int

    def wrap(self, pdu: bytes) -> bytes: ...

    def unwrap(self, frame: bytes) -> bytes:
        """Raises `BadPduError` for a frame that is not ours."""


class Bare:
    overhead_bytes = 0

    def wrap(self, pdu: bytes) -> bytes:
        return pdu

    def unwrap(self, frame: bytes) -> bytes:
        return frame


class InUiFrames:
    overhead_bytes = 16

    def __init__(self, call: str, satellite_call: str) -> None:
        self._call = call
        self._satellite_call = satellite_call

    def wrap(self, pdu: bytes) -> bytes:
        return ax25.ui_frame(self._call, self._satellite_call, pdu)

    def unwrap(self, frame: bytes) -> bytes:
        """To whichever call: the PDU says whom it is for."""
        heard = ax25.decode(frame)
        if heard is None or heard.kind is not ax25.Kind.UI or heard.source != self._satellite_call:
            raise BadPduError("frames that are not UI frames from cfdp.call (kept in the capture)")
        return heard.info


class InSpacePackets:
    """CCSDS 133.0-B, with no secondary header."""

    overhead_bytes = 6
    _TELECOMMAND = 0x1000
    _UNSEGMENTED = 0xC000

    def __init__(self, apid: int) -> None:
        self._apid = apid
        self._count = -1

    def wrap(self, pdu: bytes) -> bytes:
        self._count = (self._count + 1) % 0x4000
        return struct.pack(">HHH", self._TELECOMMAND | self._apid, self._UNSEGMENTED | self._count, len(pdu) - 1) + pdu

    def unwrap(self, frame: bytes) -> bytes:
        if int.from_bytes(frame[:2]) & ~self._TELECOMMAND != self._apid or len(frame) <= self.overhead_bytes:
            raise BadPduError("frames that are not plain space packets for cfdp.apid (kept in the capture)")
        return frame[6 : 7 + int.from_bytes(frame[4:6])]
