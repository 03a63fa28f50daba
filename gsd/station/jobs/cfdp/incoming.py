"""One transaction on its way down, with the bytes that are not yet stored."""

from dataclasses import dataclass, field

from gsd.packet.cfdp import pdus
from gsd.packet.cfdp.messages import Notes, read_messages
from gsd.packet.cfdp.receiver import Receiver
from gsd.station.jobs.cfdp.records import Want
from gsd.store.protocol_records import Record
from gsd.text import printable

_PATH_LENGTH = 255


@dataclass(eq=False)
class Incoming:
    key: str
    receiver: Receiver
    began_s: float
    path: str = ""
    """On the satellite: as it was asked for, or else as the satellite names it."""
    unstored: list[tuple[int, bytes]] = field(default_factory=list)
    changes: int = 1
    """Since it was stored."""
    eof_stored: bool = False
    told: bool = False
    """How it ended has been dealt with."""
    failure: str | None = None
    """Of a file that came unasked."""

    @property
    def notes(self) -> Notes:
        return read_messages(self.receiver.metadata.messages if self.receiver.metadata else ())

    @property
    def name(self) -> str:
        """The satellite's wish for it here; the inbox makes it safe."""
        metadata = self.receiver.metadata
        return (
            (metadata.destination_name or metadata.source_name) if metadata else f"cfdp-{self.receiver.head.sequence}"
        )

    def hear(self, pdu: pdus.ToReceiver) -> int:
        """Returns how many bytes of the file are new."""
        new = self.receiver.held.gaps(pdu.offset, pdu.end) if isinstance(pdu, pdus.Data) else []
        self.changes += 1
        if not (self.receiver.receive(pdu) and isinstance(pdu, pdus.Data)):
            return 0
        self.unstored += [(start, pdu.data[start - pdu.offset : end - pdu.offset]) for start, end in new]
        return sum(end - start for start, end in new)

    def find_path(self, wants: list[Want]) -> None:
        if (metadata := self.receiver.metadata) is None or self.path:
            return
        asked = self.notes.answers_sequence
        # LibreCube's library names a request by the lowest byte of its number.
        by_number = (
            each for each in wants if each.sequence is not None and asked in (each.sequence, each.sequence % 256)
        )
        by_name = (each for each in wants if each.path.endswith("/") and each.save_as == metadata.destination_name)
        own = printable(metadata.source_name or metadata.destination_name)[:_PATH_LENGTH].rstrip("/")
        want = next(by_name, None) or next((each for each in wants if each.path == own), None) or next(by_number, None)
        self.path = want.path if want else own

    def to_record(self) -> Record:
        receiver = self.receiver
        sizes = {"size_bytes": receiver.size_bytes, "held_bytes": receiver.held.total}
        return receiver.to_record() | sizes | {"began_s": self.began_s, "path": self.path, "failure": self.failure}

    @classmethod
    def from_record(cls, key: str, record: Record, limit_bytes: int, answer_s: float) -> "Incoming":
        receiver = Receiver.from_record(record, limit_bytes, answer_s)
        ended = receiver.condition is not None
        return cls(
            key,
            receiver,
            record["began_s"],
            record["path"],
            [],
            0,
            receiver.eof is not None,
            ended,
            record.get("failure"),
        )
