"""LibreCube's `cfdp` and `cfdp-py` as entities on a radio channel, in real time.

Each is used as it comes. This adds only what the libraries leave to their user: segments that fit a frame, timers
that suit the link, and for cfdp-py the routing of PDUs and the answer to a request.
"""

import contextlib
import logging
import queue
import random
import socket
import threading
import time
from pathlib import Path
from unittest import mock

import cfdp
import cfdppy
from cfdp.filestore import NativeFileStore
from cfdp.transport.base import Transport
from cfdppy import handler, mib
from cfdppy.handler.dest import acknowledge_inactive_eof_pdu
from spacepackets.cfdp import ChecksumType, TransmissionMode, pdu
from spacepackets.seqcount import SeqCountProvider
from spacepackets.util import ByteFieldU8

from drivers.kiss_framing import Decoder, encode
from sim.hdlc import air_bits

FRAME_BYTES = 256
_TIMER_S, _TRIES = 2.0, 200


def _in_background(work):
    threading.Thread(target=work, daemon=True).start()


class Lane:
    """One direction of the air. `send` returns when its frame is next in turn."""

    def __init__(self, bit_rate, loss, seed):
        self._bit_rate, self._loss, self._chance = bit_rate, loss, random.Random(seed)
        self._waiting = queue.Queue(2)
        self.deliver = lambda frame: None
        self.lost, self.heard, self.first_s = 0, [], None
        _in_background(self._carry)

    def send(self, frame):
        self._waiting.put((time.monotonic(), bytes(frame)))

    def _carry(self):
        free_s = 0.0
        while True:
            given_s, frame = self._waiting.get()
            self.first_s = self.first_s or given_s
            free_s = max(free_s, given_s) + air_bits(frame) / self._bit_rate
            time.sleep(max(free_s - time.monotonic(), 0))
            if self._chance.random() < self._loss:
                self.lost += 1
            else:
                self.heard.append(frame)
                self.deliver(frame)


class Modem:
    """KISS over TCP, between a station and two lanes."""

    def __init__(self, up, down):
        self._up, self._station = up, None
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        down.deliver = self._hear
        _in_background(self._serve)

    def _serve(self):
        while True:
            self._station, decoder = self._listener.accept()[0], Decoder()
            with contextlib.suppress(OSError):
                while data := self._station.recv(4096):
                    for frame in decoder.feed(data):
                        if not frame.command:
                            self._up.send(frame.data)

    def _hear(self, frame):
        with contextlib.suppress(OSError, AttributeError):
            self._station.sendall(encode(frame, 0))


class LibreCube:
    def __init__(self, own_id, peer_id, folder, lane, timer_s=_TIMER_S):
        self._peer_id = peer_id
        # It has no setting for this.
        defaults = cfdp.Transaction.__init__.__defaults__
        cfdp.Transaction.__init__.__defaults__ = tuple(FRAME_BYTES - 12 if each == 4096 else each for each in defaults)
        transport = Transport()
        self._entity = cfdp.CfdpEntity(
            own_id,
            NativeFileStore(folder),
            transport,
            transaction_inactivity_limit=900,
            positive_ack_timer_interval=timer_s,
            positive_ack_timer_expiration_limit=_TRIES,
            nak_timer_interval=timer_s,
            nak_timer_expiration_limit=_TRIES,
        )
        transport.request = lane.send
        self.hear = self._entity.pdu_received

    def put(self, name, save_as=None):
        self._entity.put(self._peer_id, name, save_as or name, transmission_mode=cfdp.TransmissionMode.ACKNOWLEDGED)


class CfdpPy:
    """Paths are relative to the process's folder, which must be `folder`."""

    def __init__(self, own_id, peer_id, folder, lane, timer_s=_TIMER_S):
        logging.getLogger("cfdppy").setLevel(logging.CRITICAL)
        self._lane, self._peer_id = lane, ByteFieldU8(peer_id)
        self._heard, self._requests, self._ended = queue.SimpleQueue(), queue.SimpleQueue(), set()
        user = mock.Mock(vfs=cfdppy.filestore.NativeFilestore(), metadata_recv_indication=self._obey)
        user.transaction_finished_indication = lambda params: self._ended.add(params.transaction_id)
        faults = type(
            "Faults",
            (mib.DefaultFaultHandlerBase,),
            dict.fromkeys(mib.DefaultFaultHandlerBase.__abstractmethods__, mock.Mock()),
        )
        local = mib.LocalEntityConfig(ByteFieldU8(own_id), mib.IndicationConfig(), faults())
        remote = mib.RemoteEntityConfig(
            self._peer_id,
            None,
            FRAME_BYTES,
            closure_requested=False,
            crc_on_transmission=False,
            default_transmission_mode=TransmissionMode.ACKNOWLEDGED,
            crc_type=ChecksumType.CRC_32,
            positive_ack_timer_interval_seconds=timer_s,
            positive_ack_timer_expiration_limit=_TRIES,
            nak_timer_interval_seconds=timer_s,
            nak_timer_expiration_limit=_TRIES,
        )
        common = local, user, mib.RemoteEntityConfigTable([remote]), mock.Mock()
        self._source, self._destination = (
            handler.SourceHandler(*common, SeqCountProvider(16)),
            handler.DestHandler(*common),
        )
        self.hear = self._heard.put
        _in_background(self._run)

    def put(self, name, save_as=None):
        self._requests.put(cfdppy.PutRequest(self._peer_id, Path(name), Path(save_as or name), None, None))

    def _obey(self, metadata):
        for message in (each.to_reserved_msg_tlv() for each in metadata.msgs_to_user or ()):
            if wish := message.get_proxy_put_request_params():
                self.put(wish.source_file_as_str, wish.dest_file_as_str)
            elif wish := message.get_dir_listing_request_params():
                names = "".join(f"{each.name}\n" for each in Path(wish.dir_path_as_str).iterdir())
                Path(".listing").write_text(names)
                self.put(".listing", wish.dir_file_name_as_str)

    def _run(self):
        while True:
            busy = not self._heard.empty()
            while not self._heard.empty():
                self._route(pdu.PduFactory.from_raw(self._heard.get()))
            if self._source.state is cfdppy.CfdpState.IDLE and not self._requests.empty():
                self._source.put_request(self._requests.get())
            busy |= self._step(self._destination) | self._step(self._source)
            time.sleep(0 if busy else 0.02)

    def _route(self, packet):
        if handler.get_packet_destination(packet) is handler.PacketDestination.SOURCE_HANDLER:
            self._step(self._source, packet)
            return
        heard = cfdppy.TransactionId(packet.source_entity_id, packet.transaction_seq_num)
        current = self._destination.transaction_id if self._destination.state is cfdppy.CfdpState.BUSY else None
        if (heard not in self._ended) if current is None else heard == current:
            self._step(self._destination, packet)
        elif heard in self._ended and isinstance(packet, pdu.EofPdu):
            self._lane.send(acknowledge_inactive_eof_pdu(packet, pdu.TransactionStatus.TERMINATED).pack())

    def _step(self, end, packet=None):
        with contextlib.suppress(*_IGNORED):
            end.state_machine(packet)
        sent = False
        while holder := end.get_next_packet():
            self._lane.send(holder.pack())
            sent = True
        return sent


# Its way of saying that a PDU does not suit the moment.
_IGNORED = tuple(
    each
    for each in vars(cfdppy.exceptions).values()
    if isinstance(each, type) and each.__module__ == "cfdppy.exceptions"
)
LIBRARIES = {"librecube": LibreCube, "cfdp-py": CfdpPy}
