"""PDUs as frozen data. `spacepackets` reads and writes their bytes."""

import binascii
import struct
from dataclasses import dataclass
from enum import IntEnum

from spacepackets.cfdp import defs
from spacepackets.cfdp import pdu as wire
from spacepackets.cfdp.conf import PduConfig
from spacepackets.cfdp.pdu.file_data import FileDataParams
from spacepackets.cfdp.pdu.prompt import ResponseRequired
from spacepackets.cfdp.tlv import EntityIdTlv, MessageToUserTlv, TlvType
from spacepackets.util import UnsignedByteField

from gsd.packet.spans import Span


class BadPduError(ValueError):
    """Its text is the reason under which it is counted."""


class Condition(IntEnum):
    """Why a transaction ended. The names are for people too."""

    NO_ERROR = 0
    ACK_LIMIT_REACHED = 1
    KEEP_ALIVE_LIMIT_REACHED = 2
    INVALID_TRANSMISSION_MODE = 3
    FILESTORE_REJECTION = 4
    FILE_CHECKSUM_FAILURE = 5
    FILE_SIZE_ERROR = 6
    NAK_LIMIT_REACHED = 7
    INACTIVITY_DETECTED = 8
    CHECK_LIMIT_REACHED = 10
    UNSUPPORTED_CHECKSUM_TYPE = 11
    SUSPEND_REQUEST_RECEIVED = 14
    CANCEL_REQUEST_RECEIVED = 15

    @property
    def words(self) -> str:
        return f"{self.name.lower().replace('_', ' ')} (condition {self.value})"


@dataclass(frozen=True, slots=True)
class Head:
    """What every PDU of one transaction carries. The source is the entity that sends the file."""

    source_id: int
    destination_id: int
    sequence: int
    acknowledged: bool = True
    """Class 2."""
    id_bytes: int = 1
    sequence_bytes: int = 2
    crc: bool = False
    large: bool = False

    @property
    def overhead_bytes(self) -> int:
        """Of a PDU of file data."""
        return 4 + 2 * self.id_bytes + self.sequence_bytes + self.offset_bytes + 2 * self.crc

    @property
    def offset_bytes(self) -> int:
        return 8 if self.large else 4

    def answers(self, ours: "Head") -> bool:
        """LibreCube's library answers with only the lowest byte of the sequence number."""
        return self.sequence == ours.sequence % (1 << 8 * self.sequence_bytes)


@dataclass(frozen=True, slots=True)
class Metadata:
    size_bytes: int = 0
    source_name: str = ""
    destination_name: str = ""
    """Both are empty in a transaction that only carries messages."""
    checksum_type: int = 0
    closure: bool = False
    """A class 1 sender wants Finished."""
    messages: tuple[bytes, ...] = ()
    changes_store: bool = False
    """It asks the receiver to create, rename or delete files."""


@dataclass(frozen=True, slots=True)
class Data:
    offset: int
    data: bytes

    @property
    def end(self) -> int:
        return self.offset + len(self.data)


@dataclass(frozen=True, slots=True)
class Eof:
    size_bytes: int
    checksum: int
    condition: Condition = Condition.NO_ERROR


@dataclass(frozen=True, slots=True)
class Prompt:
    for_nak: bool


@dataclass(frozen=True, slots=True)
class FinishedAck:
    condition: Condition = Condition.NO_ERROR


@dataclass(frozen=True, slots=True)
class EofAck:
    condition: Condition = Condition.NO_ERROR
    forgotten: bool = False
    """The receiver says that it has no such transaction, or no longer."""


@dataclass(frozen=True, slots=True)
class Nak:
    spans: tuple[Span, ...]
    """(0, 0) asks for the metadata."""
    scope: Span


@dataclass(frozen=True, slots=True)
class Finished:
    condition: Condition = Condition.NO_ERROR
    complete: bool = True


@dataclass(frozen=True, slots=True)
class KeepAlive:
    progress_bytes: int


ToReceiver = Metadata | Data | Eof | Prompt | FinishedAck
ToSender = EofAck | Nak | Finished | KeepAlive
Body = ToReceiver | ToSender


def encode(head: Head, body: Body) -> bytes:
    source, destination = (UnsignedByteField(each, head.id_bytes) for each in (head.source_id, head.destination_id))
    config = PduConfig(
        source,
        destination,
        UnsignedByteField(head.sequence, head.sequence_bytes),
        defs.TransmissionMode(not head.acknowledged),
        defs.LargeFileFlag(head.large),
        defs.CrcFlag(head.crc),
    )
    raw = bytes(_to_wire(config, body).pack())
    if isinstance(body, KeepAlive):
        # spacepackets 0.29 writes this one number in the machine's byte order.
        progress = body.progress_bytes.to_bytes(8 if head.large else 4)
        raw = raw[: -len(progress) - 2 * head.crc] + progress
        raw += binascii.crc_hqx(raw, 0xFFFF).to_bytes(2) * head.crc
    return raw


def _to_wire(config: PduConfig, body: Body) -> wire.GenericPduPacket:
    condition = defs.ConditionCode(getattr(body, "condition", 0))
    match body:
        case Metadata():
            kind = defs.ChecksumType(body.checksum_type)
            names = body.source_name or None, body.destination_name or None
            params = wire.MetadataParams(body.closure, kind, body.size_bytes, *names)
            return wire.MetadataPdu(config, params, [MessageToUserTlv(each) for each in body.messages])
        case Data():
            return wire.FileDataPdu(config, FileDataParams(body.data, body.offset))
        case Eof():
            at_fault = EntityIdTlv(config.source_entity_id.as_bytes) if condition else None
            return wire.EofPdu(config, body.checksum.to_bytes(4), body.size_bytes, at_fault, condition)
        case Prompt():
            return wire.PromptPdu(config, ResponseRequired(not body.for_nak))
        case FinishedAck():
            return wire.AckPdu(config, wire.DirectiveType.FINISHED_PDU, condition, wire.TransactionStatus.TERMINATED)
        case EofAck():
            status = wire.TransactionStatus.UNRECOGNIZED if body.forgotten else wire.TransactionStatus.ACTIVE
            return wire.AckPdu(config, wire.DirectiveType.EOF_PDU, condition, status)
        case Nak():
            return wire.NakPdu(config, *body.scope, list(body.spans))
        case KeepAlive():
            return wire.KeepAlivePdu(config, body.progress_bytes)
        case Finished():
            located = condition not in (Condition.NO_ERROR, Condition.UNSUPPORTED_CHECKSUM_TYPE)
            kept = defs.FileStatus.DISCARDED_DELIBERATELY if condition else defs.FileStatus.FILE_RETAINED
            at_fault = EntityIdTlv(config.dest_entity_id.as_bytes) if located else None
            delivery = defs.DeliveryCode(not body.complete)
            return wire.FinishedPdu(config, wire.FinishedParams(condition, delivery, kept, [], at_fault))


def decode(raw: bytes) -> tuple[Head, Body]:
    """Bytes after the PDU's own length, such as a radio's padding, are ignored."""
    try:
        header = wire.PduHeader.unpack(raw)
        body = _from_wire(wire.PduFactory.from_raw(raw[: header.packet_len]))
    except defs.InvalidCrcError:
        raise BadPduError("PDUs with a bad CRC") from None
    except UnicodeDecodeError:
        raise BadPduError("PDUs whose file name is not UTF-8") from None
    except (ValueError, IndexError, struct.error, defs.UnsupportedCfdpVersionError):
        raise BadPduError("frames that are no CFDP PDU, or a broken one (kept in the capture)") from None
    head = Head(
        header.source_entity_id.value,
        header.dest_entity_id.value,
        header.transaction_seq_num.value,
        header.transmission_mode == defs.TransmissionMode.ACKNOWLEDGED,
        header.source_entity_id.byte_len,
        header.transaction_seq_num.byte_len,
        bool(header.crc_flag),
        bool(header.file_flag),
    )
    return head, body


def _from_wire(pdu: wire.GenericPduPacket | None) -> Body:
    match pdu:
        case wire.FileDataPdu():
            return Data(pdu.offset, pdu.file_data)
        case wire.MetadataPdu():
            options = pdu.options or []
            return Metadata(
                pdu.file_size,
                pdu.source_file_name or "",
                pdu.dest_file_name or "",
                int(pdu.checksum_type),
                pdu.closure_requested,
                tuple(bytes(each.value) for each in options if each.tlv_type == TlvType.MESSAGE_TO_USER),
                any(each.tlv_type == TlvType.FILESTORE_REQUEST for each in options),
            )
        case wire.EofPdu():
            # spacepackets 0.32 leaves this one condition in the high half of its byte.
            code = pdu.condition_code >> 4 or pdu.condition_code
            return Eof(pdu.file_size, int.from_bytes(pdu.file_checksum), Condition(code))
        case wire.AckPdu() if pdu.directive_code_of_acked_pdu == wire.DirectiveType.FINISHED_PDU:
            return FinishedAck(Condition(pdu.condition_code_of_acked_pdu))
        case wire.AckPdu():
            forgotten = pdu.transaction_status >= wire.TransactionStatus.TERMINATED
            return EofAck(Condition(pdu.condition_code_of_acked_pdu), forgotten)
        case wire.NakPdu():
            return Nak(tuple(pdu.segment_requests), (pdu.start_of_scope, pdu.end_of_scope))
        case wire.FinishedPdu():
            return Finished(Condition(pdu.condition_code), pdu.delivery_code == defs.DeliveryCode.DATA_COMPLETE)
        case wire.PromptPdu():
            return Prompt(pdu.response_required == ResponseRequired.NAK)
        case wire.KeepAlivePdu():
            return KeepAlive(pdu.progress)
    raise ValueError
