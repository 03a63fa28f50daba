"""A satellite's CFDP entity, written from CCSDS 727.0-B-5. Its timers stand still while the station is out of view."""

import binascii
import struct
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from sim.files import File, Files
from sim.hdlc import Packet, read_packet
from sim.spec import CfdpSpec

_EOF, _FINISHED, _ACK, _METADATA, _NAK = 4, 5, 6, 7, 8
_TIMER_S = 2.0
# Of its own time in view, with nothing heard of a transaction.
_INACTIVE_S = 1800.0


def checksum(kind: int, data: bytes) -> int:
    if kind == 0:
        return sum(int.from_bytes(data[at : at + 4].ljust(4, b"\0")) for at in range(0, len(data), 4)) % 2**32
    if kind == 2:
        crc = 0xFFFFFFFF
        for byte in data:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
        return crc ^ 0xFFFFFFFF
    return zlib.crc32(data) if kind == 3 else 0


def _lv(data: bytes) -> bytes:
    return bytes([len(data)]) + data


def _take_lv(data: bytes) -> tuple[bytes, bytes]:
    return data[1 : 1 + data[0]], data[1 + data[0] :]


@dataclass
class _Transaction:
    ids: bytes
    """The header from its fourth byte on."""
    unacknowledged: bool
    heard_s: float
    due_s: float = 0.0
    tries: int = 0

    def wait(self, now_s: float) -> None:
        self.due_s, self.tries = now_s + min(_TIMER_S * 1.5**self.tries, 20), min(self.tries + 1, 9)


@dataclass
class _Incoming(_Transaction):
    metadata: bytes | None = None
    eof: tuple[int, int] | None = None
    data: bytearray = field(default_factory=bytearray)
    have: bytearray = field(default_factory=bytearray)
    finished: bytes | None = None


@dataclass
class _Outgoing(_Transaction):
    metadata: bytes = b""
    body: bytes = b""
    pushed: File | None = None
    wanted: deque[tuple[int, int]] = field(default_factory=deque)
    eof_acked: bool = False


class CfdpEntity:
    """Files addressed to `spec.push_to` go down unasked. An upload replaces a file of the same name."""

    def __init__(self, spec: CfdpSpec, files: Files, uploads: list[File], utc_s: Callable[[], float]) -> None:
        self.spec = spec
        self._files = files
        self._uploads = uploads
        self._utc_s = utc_s
        self.sequence = 0
        self.data_bytes_heard = self.data_bytes_sent = self.repeated_bytes = 0
        self.sequences_heard: list[int] = []
        """Of each transaction that began with its metadata."""
        self._pushed: list[File] = []
        self._last_s = self._now_s = 0.0
        self._last_data = b""
        self.forget()

    def forget(self) -> None:
        self._incoming: dict[bytes, _Incoming] = {}
        self._outgoing: dict[bytes, _Outgoing] = {}
        self._replies = deque[bytes]()

    def put(self, name: str, body: bytes, options: bytes = b"", *, save_as: bytes | None = None) -> _Outgoing:
        spec = self.spec
        self.sequence += 1
        widths = bytes([(spec.id_bytes - 1) << 4 | 1])
        ids = widths + spec.own_id.to_bytes(spec.id_bytes) + (self.sequence % 65536).to_bytes(2)
        ids += spec.ground_id.to_bytes(spec.id_bytes)
        names = _lv(name.encode()) + _lv(name.encode() if save_as is None else save_as)
        metadata = struct.pack(">BBI", _METADATA, spec.checksum, len(body)) + names + options
        sending = _Outgoing(ids, not spec.acknowledged, self._now_s, metadata=metadata, body=body)
        sending.wanted += [(0, 0), (0, len(body))][: 1 + bool(body)]
        self._outgoing[ids] = sending
        return sending

    def hear(self, frame: bytes) -> None:
        pdu = self._unwrap(frame)
        if len(pdu) < 8 or pdu[0] >> 5 != 1 or (pdu[0] & 2 and binascii.crc_hqx(pdu, 0xFFFF)):
            return
        id_bytes = (pdu[3] >> 4 & 7) + 1
        end = 4 + 2 * id_bytes + (pdu[3] & 7) + 1
        ids, content = pdu[3:end], pdu[end : end + int.from_bytes(pdu[1:3]) - (pdu[0] & 2)]
        if pdu[0] & 8:
            self._hear_receiver(ids, content)
        elif int.from_bytes(ids[-id_bytes:]) == self.spec.own_id:
            self._hear_sender(ids, content, is_data=bool(pdu[0] & 0x10), unacknowledged=bool(pdu[0] & 4))

    def next_frame(self, now_s: float) -> bytes | None:
        # It is asked at least once a second while in view.
        self._now_s += min(now_s - self._last_s, 2.5)
        self._last_s = now_s
        self._tend()
        pdu = self._replies.popleft() if self._replies else next(filter(None, self._file_pdus()), None)
        return None if pdu is None else self._wrap(pdu)

    def data_bytes_in(self, frame: bytes) -> int:
        """Of a frame that it has just sent."""
        return len(self._last_data) if frame[: len(frame) - 2 * self.spec.crc].endswith(self._last_data) else 0

    def _pdu(self, transaction: _Transaction, content: bytes, *, to_sender: bool = False, data: bool = False) -> bytes:
        crc = self.spec.crc
        first = 0x20 | data << 4 | to_sender << 3 | transaction.unacknowledged << 2 | crc << 1
        pdu = struct.pack(">BH", first, len(content) + 2 * crc) + transaction.ids + content
        return pdu + binascii.crc_hqx(pdu, 0xFFFF).to_bytes(2) * crc

    def _wrap(self, pdu: bytes) -> bytes:
        if self.spec.call:
            return Packet("CQ", self.spec.call, 0x03, b"\xf0" + pdu).to_bytes()
        return pdu if self.spec.apid is None else struct.pack(">HHH", self.spec.apid, 0xC000, len(pdu) - 1) + pdu

    def _unwrap(self, frame: bytes) -> bytes:
        if self.spec.call:
            return packet.body[1:] if (packet := read_packet(frame)) and packet.to == self.spec.call else b""
        if self.spec.apid is None:
            return frame
        is_ours = frame[:2] == (0x1000 | self.spec.apid).to_bytes(2) and int.from_bytes(frame[4:6]) == len(frame) - 7
        return frame[6:] * is_ours

    def _hear_sender(self, ids: bytes, content: bytes, *, is_data: bool, unacknowledged: bool) -> None:
        if not is_data and content[0] == _ACK:
            self._incoming.pop(ids, None)
            return
        if ids not in self._incoming and not is_data and content[0] == _METADATA:
            id_bytes = (ids[0] >> 4) + 1
            self.sequences_heard.append(int.from_bytes(ids[1 + id_bytes : -id_bytes]))
        incoming = self._incoming.setdefault(ids, _Incoming(ids, unacknowledged, 0))
        incoming.heard_s, incoming.tries = self._now_s, 0
        if is_data:
            start, data = int.from_bytes(content[:4]), content[4:]
            self.data_bytes_heard += len(data)
            self.repeated_bytes += incoming.have[start : start + len(data)].count(1)
            for target, piece in ((incoming.data, data), (incoming.have, b"\1" * len(data))):
                target.extend(bytes(max(start - len(target), 0)))
                target[start : start + len(data)] = piece
            incoming.wait(self._now_s)
        elif content[0] == _METADATA:
            incoming.metadata = content
        elif content[0] == _EOF:
            if not unacknowledged:
                self._replies.append(self._pdu(incoming, bytes([_ACK, _EOF << 4, content[1] | 1]), to_sender=True))
            if content[1]:
                del self._incoming[ids]
                return
            incoming.eof, incoming.due_s = struct.unpack_from(">II", content, 2), 0
        self._complete(incoming)

    def _complete(self, incoming: _Incoming) -> None:
        if incoming.finished or not (incoming.eof and incoming.metadata) or incoming.have.count(1) < incoming.eof[1]:
            return
        right = checksum(incoming.metadata[1] & 15, bytes(incoming.data)) == incoming.eof[0]
        incoming.finished, incoming.due_s = bytes([_FINISHED, 0x02 if right else 0x54]), 0
        name, options = _take_lv(_take_lv(incoming.metadata[6:])[1])
        if right and name:
            for old in [each for each in self._files.by_number.values() if each.name == name.decode()]:
                del self._files.by_number[old.number]
            file = self._files.add(name.decode(), bytes(incoming.data), self._utc_s(), to="")
            self._uploads[:] = [*(each for each in self._uploads if each.name != file.name), file]
        while options:
            message, options = _take_lv(options[1:])
            self._obey(message, b"\2" + _lv(b"cfdp\x0a" + incoming.ids[: -(incoming.ids[0] >> 4) - 1]))

    def _obey(self, message: bytes, origin: bytes) -> None:
        files = {each.name: each for each in self._files.by_number.values()}
        if message.startswith(b"cfdp\x00"):
            path, rest = _take_lv(_take_lv(message[5:])[1])
            if file := files.get(path.decode()):
                self.put(file.name, file.body, origin, save_as=_take_lv(rest)[0])
            else:
                self.put("", b"", b"\2" + _lv(b"cfdp\x07\x45") + origin)
        elif message.startswith(b"cfdp\x10"):
            lines = [f"f,{name},{len(file.body)},{file.uploaded_s}\n" for name, file in files.items()]
            listing, response = "".join(["type,path,size,timestamp\n", *lines]), _lv(b"cfdp\x11\0" + message[5:])
            save_as = _take_lv(_take_lv(message[5:])[1])[0]
            self.put("listing", listing.encode(), b"\2" + response + origin, save_as=save_as)

    def _hear_receiver(self, ids: bytes, content: bytes) -> None:
        sending = self._outgoing.get(ids)
        if content[0] == _FINISHED:
            self._replies.append(self._pdu(_Transaction(ids, False, 0), bytes([_ACK, 0x51, content[1] & 0xF0 | 2])))
            if sending and sending.pushed and content[1] >> 4 in (0, 4):
                self._pushed.append(sending.pushed)
            self._outgoing.pop(ids, None)
        elif sending:
            sending.heard_s = self._now_s
            sending.eof_acked |= content[0] == _ACK
            if content[0] == _NAK:
                sending.wanted += [
                    each for each in struct.iter_unpack(">II", content[9:]) if each not in sending.wanted
                ]

    def _tend(self) -> None:
        for transactions in (self._incoming, self._outgoing):
            for ids in [ids for ids, each in transactions.items() if self._now_s > each.heard_s + _INACTIVE_S]:
                del transactions[ids]
        for incoming in self._incoming.values():
            if incoming.eof and not incoming.unacknowledged and self._now_s >= incoming.due_s and not self._replies:
                incoming.wait(self._now_s)
                contents = [incoming.finished] if incoming.finished else self._naks(incoming, incoming.eof[1])
                self._replies += [self._pdu(incoming, each, to_sender=True) for each in contents]
        if not self._outgoing:
            self._pushed = [each for each in self._pushed if self._files.by_number.get(each.number) is each]
            mine = (each for each in self._files.by_number.values() if each.item(0x14) == self.spec.push_to.encode())
            if file := next((each for each in mine if each not in self._pushed), None):
                self.put(file.name, file.body).pushed = file

    def _naks(self, incoming: _Incoming, size: int) -> list[bytes]:
        have, gaps, end = incoming.have.ljust(size, b"\0") + b"\1", [(0, 0)] * (incoming.metadata is None), 0
        while (start := have.find(0, end)) >= 0:
            gaps.append((start, end := have.index(1, start)))
        per_pdu = (self.spec.frame_bytes - 40) // 8
        groups = [gaps[at : at + per_pdu] for at in range(0, len(gaps), per_pdu)][:10]
        starts = [0, *(group[0][0] for group in groups[1:])]
        return [
            struct.pack(f">BII{2 * len(group)}I", _NAK, start, group[-1][1], *(edge for gap in group for edge in gap))
            for group, start in zip(groups, starts, strict=False)
        ]

    def _file_pdus(self) -> Iterator[bytes | None]:
        for ids, sending in list(self._outgoing.items()):
            if sending.wanted:
                start, end = sending.wanted.popleft()
                if end == 0:
                    yield self._pdu(sending, sending.metadata)
                    continue
                room = self.spec.frame_bytes - len(self._pdu(sending, bytes(4))) - 6 * (self.spec.apid is not None)
                if start + room < end:
                    sending.wanted.appendleft((start + room, end))
                self._last_data = data = sending.body[start : min(end, start + room)]
                self.data_bytes_sent += len(data)
                yield self._pdu(sending, start.to_bytes(4) + data, data=True)
            elif not sending.eof_acked and self._now_s >= sending.due_s:
                sending.wait(self._now_s)
                if sending.unacknowledged:
                    self._pushed += [sending.pushed] if sending.pushed else []
                    del self._outgoing[ids]
                eof = struct.pack(">BBII", _EOF, 0, checksum(self.spec.checksum, sending.body), len(sending.body))
                yield self._pdu(sending, eof)
