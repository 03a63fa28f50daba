"""The receiving end of one transaction, class 1 or 2. It knows what is held; the owner keeps the bytes.

NAKs wait for EOF, or for the downlink to fall silent. Sooner ones gain nothing on a link that is busy anyway, and
LibreCube's sender dies of them. Each names one segment at a time, since that sender answers a span in one PDU.
"""

import math
from collections import deque
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import Any

from gsd.packet.cfdp import pdus
from gsd.packet.cfdp.checksums import CHECKSUMS, NULL
from gsd.packet.cfdp.pdus import Condition, Eof, Head, Metadata
from gsd.packet.spans import Span, Spans

# About a minute of data at 9600 baud.
_NAKS_AT_ONCE = 8
_LONGEST_WAIT_S = 30.0
_FINISHED_TRIES = 6
# Until EOF, a silent sender is more likely busy than waiting for us.
_SILENCE_BEFORE_EOF = 5
_FIRST_SEGMENT_BYTES = 200
_MAX_SPANS = 20_000


@dataclass
class Receiver:
    head: Head
    limit_bytes: int
    answer_s: float
    """An answer takes up to this long."""
    metadata: Metadata | None = None
    eof: Eof | None = None
    held: Spans = field(default_factory=Spans)
    segment_bytes: int = 0
    """The longest that the sender has used."""
    condition: Condition | None = None
    """How it ended."""
    silent_s: float = 0.0
    """For the owner to add to. Any PDU of this transaction sets it to 0."""
    closed: bool = False
    """The sender knows how it ended, or has been told often enough."""

    def __post_init__(self) -> None:
        self._replies = deque[pdus.ToSender](maxlen=2 * _NAKS_AT_ONCE)
        self._spoke_s = -math.inf
        self._unanswered = 0
        self._last_asked: Span | None = None
        self._nak_now = False
        self.lost_segments = 0

    def to_record(self) -> dict[str, Any]:
        metadata = self.metadata and asdict(self.metadata) | {
            "messages": [each.hex() for each in self.metadata.messages]
        }
        plain = {key: getattr(self, key) for key in ("segment_bytes", "condition", "silent_s")}
        parts = {"head": asdict(self.head), "eof": self.eof and asdict(self.eof), "held": list(self.held)}
        return plain | parts | {"metadata": metadata, "closed": self.closed}

    @classmethod
    def from_record(cls, record: dict[str, Any], limit_bytes: int, answer_s: float) -> "Receiver":
        metadata, eof, condition = record["metadata"], record["eof"], record["condition"]
        return cls(
            Head(**record["head"]),
            limit_bytes,
            answer_s,
            metadata and Metadata(**metadata | {"messages": tuple(map(bytes.fromhex, metadata["messages"]))}),
            eof and Eof(eof["size_bytes"], eof["checksum"], Condition(eof["condition"])),
            Spans(record["held"]),
            record["segment_bytes"],
            None if condition is None else Condition(condition),
            record["silent_s"],
            record["closed"],
        )

    @property
    def size_bytes(self) -> int | None:
        return self.eof.size_bytes if self.eof else (self.metadata and self.metadata.size_bytes) or None

    @property
    def is_whole(self) -> bool:
        """Then the owner has it `check` the file, delivers that, and calls `finish`."""
        named = self.metadata is not None or not self.head.acknowledged
        return self.condition is None and named and self.eof is not None and self.held.prefix >= self.eof.size_bytes

    @property
    def is_quiet(self) -> bool:
        """It has nothing more to say unless it hears something."""
        return (self.closed or (self.condition is None and not self.head.acknowledged)) and not self._replies

    def is_another(self, pdu: pdus.ToReceiver) -> bool:
        """Whether the sender has used this number again, as after a reboot."""
        if isinstance(pdu, Metadata):
            return self.closed or self.metadata not in (None, pdu)
        return isinstance(pdu, Eof) and not pdu.condition and self.eof is not None and self.eof != pdu

    def receive(self, pdu: pdus.ToReceiver) -> bool:
        """Returns whether this is file data for the owner to keep."""
        self.silent_s, self._unanswered = 0.0, 0
        if isinstance(pdu, Eof):
            self._take_eof(pdu)
        elif isinstance(pdu, pdus.FinishedAck):
            self.closed = self.condition is not None
        elif self.condition is not None:
            # A sender that has missed our refusal, or its own end, goes on.
            self.closed &= not self.condition
        elif isinstance(pdu, pdus.Prompt):
            self._nak_now |= pdu.for_nak
            self._replies += [] if pdu.for_nak else [pdus.KeepAlive(self.held.end)]
        elif isinstance(pdu, Metadata):
            self._take_metadata(pdu)
        else:
            return self._take_data(pdu)
        return False

    def check(self, file: bytes) -> Condition:
        assert self.eof is not None
        # A class 1 file whose metadata was lost must match some checksum.
        kinds = [self.metadata.checksum_type] if self.metadata else [each for each in CHECKSUMS if each != NULL]
        right = any(kind == NULL or CHECKSUMS[kind](file) == self.eof.checksum for kind in kinds)
        return Condition.NO_ERROR if right else Condition.FILE_CHECKSUM_FAILURE

    def finish(self, condition: Condition) -> None:
        self.condition, self._unanswered, self._spoke_s = condition, 0, -math.inf
        self._replies = deque((each for each in self._replies if isinstance(each, pdus.EofAck)), self._replies.maxlen)
        self.closed = not (self.head.acknowledged or (self.metadata and self.metadata.closure))

    def next_pdu(self, now_s: float, data_heard_s: float, pdu_bytes: int, segment_bytes: int) -> pdus.ToSender | None:
        """`data_heard_s` is when file data last came, of any transaction. `segment_bytes` suits the downlink now."""
        wait_s = min(self.answer_s * 1.5**self._unanswered, _LONGEST_WAIT_S)
        if self.condition is not None:
            if not (self.closed or self._replies) and now_s >= self._spoke_s + wait_s:
                self._replies.append(pdus.Finished(self.condition, complete=not self.condition))
                self._unanswered += 1
                self.closed = self._unanswered >= _FINISHED_TRIES or not self.head.acknowledged
        elif self.head.acknowledged and not self._replies:
            silence_s = now_s - max(data_heard_s, self._spoke_s)
            if self._nak_now or silence_s >= wait_s * (1 if self.eof else _SILENCE_BEFORE_EOF):
                self._replies += self._naks(pdu_bytes, min(segment_bytes, self.segment_bytes or _FIRST_SEGMENT_BYTES))
                self._nak_now, self._unanswered = False, self._unanswered + 1
        return self._replies[0] if self._replies else None

    def left(self, leaves_s: float) -> None:
        """Of the PDU last given. Without this call it never went out, and is given again."""
        if self._replies and not isinstance(self._replies.popleft(), pdus.EofAck):
            self._spoke_s = leaves_s

    def _take_metadata(self, metadata: Metadata) -> None:
        self.metadata = metadata
        if metadata.size_bytes > self.limit_bytes or metadata.changes_store:
            self.finish(Condition.FILESTORE_REJECTION)
        elif metadata.checksum_type not in CHECKSUMS:
            self.finish(Condition.UNSUPPORTED_CHECKSUM_TYPE)

    def _take_data(self, data: pdus.Data) -> bool:
        if data.end > self.limit_bytes or len(self.held) > _MAX_SPANS:
            self.finish(Condition.FILESTORE_REJECTION)
        elif self.size_bytes is not None and data.end > self.size_bytes:
            self.finish(Condition.FILE_SIZE_ERROR)
        else:
            self.segment_bytes = max(self.segment_bytes, len(data.data))
            self.lost_segments += math.ceil(max(data.offset - self.held.end, 0) / max(self.segment_bytes, 1))
            self.held.add(data.offset, data.end)
            # The last that was asked for has come, so whatever is still missing was lost again.
            self._nak_now |= self._last_asked is not None and data.offset < self._last_asked[1] <= data.end
        return self.condition is None

    def _take_eof(self, eof: Eof) -> None:
        if self.head.acknowledged:
            self._replies.append(pdus.EofAck(eof.condition))
        if self.condition is not None:
            # It has not heard that this is over.
            self.closed = not self.head.acknowledged or bool(eof.condition)
        elif eof.condition:
            self.finish(eof.condition)
            self.closed = True
        elif eof.size_bytes > self.limit_bytes:
            self.finish(Condition.FILESTORE_REJECTION)
        elif eof.size_bytes < self.held.end:
            self.finish(Condition.FILE_SIZE_ERROR)
        else:
            self._nak_now |= self.eof is None
            self.eof = eof

    def _naks(self, pdu_bytes: int, segment_bytes: int) -> list[pdus.Nak]:
        if self.is_whole:
            return []
        # What may never have been sent is not asked for: it would come twice.
        end = self.eof.size_bytes if self.eof else self.held.end
        pieces = (
            (start, min(start + segment_bytes, last))
            for first, last in self.held.gaps(0, end)
            for start in range(first, last, segment_bytes)
        )
        span_bytes = 2 * self.head.offset_bytes
        in_one = max((pdu_bytes - self.head.overhead_bytes - span_bytes) // span_bytes, 1)
        spans = [(0, 0)] * (self.metadata is None) + list(islice(pieces, _NAKS_AT_ONCE * in_one - 1))
        self._last_asked = spans[-1] if spans else None
        groups = [tuple(spans[at : at + in_one]) for at in range(0, len(spans), in_one)]
        starts = [0] + [group[0][0] for group in groups[1:]]
        return [pdus.Nak(group, (start, group[-1][1])) for group, start in zip(groups, starts, strict=False)]
