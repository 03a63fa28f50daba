"""The sending end of one transaction, class 1 or 2.

The owner asks for `next_pdu` when the transmitter has room, and says when that PDU will have `left`. Its clock
stands still while there is no link, which freezes the timers.

Metadata is never repeated unasked, and EOF is repeated until Finished comes, acknowledged or not: LibreCube's
receiver loses the file to the first, and cfdp-py's waits for ever without the second.
"""

import math
from collections import deque
from collections.abc import Callable
from enum import Enum, auto

from gsd.packet.cfdp import pdus
from gsd.packet.cfdp.checksums import CHECKSUMS
from gsd.packet.cfdp.pdus import Condition, Head, Metadata
from gsd.packet.spans import Span, Spans

_LONGEST_WAIT_S = 30.0
_CANCEL_TRIES = 3
_MAX_UNJUDGED = 20_000


class Outcome(Enum):
    CONFIRMED = auto()
    SENT = auto()
    """Class 1: nobody knows whether it arrived."""
    FORGOTTEN = auto()
    """The receiver has nothing of it. Start again, in a new transaction."""
    REFUSED = auto()
    """See `condition`."""
    CANCELLED = auto()


class Sender:
    def __init__(
        self,
        head: Head,
        metadata: Metadata,
        file: bytes,
        answer_s: float,
        offset: int | None = None,
        on_fate: Callable[[float, int, bool], None] = lambda *_: None,
    ) -> None:
        """An answer takes up to `answer_s`. `offset` continues a transaction that has begun. `on_fate` is told when
        a segment left, its length and whether it was lost."""
        self.head = head
        self.metadata = metadata
        self._file = file
        self._answer_s = answer_s
        self._on_fate = on_fate
        self.offset = offset or 0
        """Of the first byte that has never been sent."""
        self._metadata_due = offset is None
        self._metadata_resent_s = -math.inf
        self._missing = Spans()
        self._resent_lately = deque[tuple[float, Span]](maxlen=100)
        self._unjudged = deque[tuple[float, Span]](maxlen=_MAX_UNJUDGED)
        self._in_flight: pdus.ToReceiver | None = None
        self._eof = pdus.Eof(len(file), CHECKSUMS[metadata.checksum_type](file))
        self._eof_sent = offset == len(file)
        self._quiet_since_s = -math.inf
        self._ending: Outcome | None = None
        self.unanswered = 0
        """EOFs in a row that have drawn nothing."""
        self.is_resumed = False
        """Then more may have gone than `offset` says, as when a full disk kept it from being stored."""
        self.outcome: Outcome | None = None
        self.condition = Condition.NO_ERROR

    @property
    def deadline_s(self) -> float:
        """When EOF goes, if there is nothing else to send."""
        return self._quiet_since_s + min(self._answer_s * 1.5**self.unanswered, _LONGEST_WAIT_S)

    @property
    def arrived_bytes(self) -> int:
        """For all we know."""
        return self.offset - self._missing.total

    def resume_offset(self, ahead_bytes: int) -> int | None:
        """The `offset` for going on later, if up to `ahead_bytes` more may have gone by then. Only class 2 can skip."""
        if self._metadata_due and not self.offset:
            return None
        return min(self.offset + ahead_bytes * self.head.acknowledged, len(self._file))

    def cancel(self, outcome: Outcome = Outcome.CANCELLED) -> None:
        """Tell the receiver, which may take only one transaction at a time, and then end with this outcome."""
        if self._ending is None:
            self._ending, self.unanswered, self._quiet_since_s = outcome, 0, -math.inf
            self._eof = pdus.Eof(self.offset, 0, Condition.CANCEL_REQUEST_RECEIVED)

    def next_pdu(self, now_s: float, segment_bytes: int) -> pdus.ToReceiver | None:
        self._in_flight = None if self.outcome else self._choose(now_s, segment_bytes)
        return self._in_flight

    def left(self, leaves_s: float) -> None:
        """Of the PDU last given. Without this call it never went out, and is given again."""
        pdu, self._in_flight = self._in_flight, None
        if isinstance(pdu, Metadata):
            self._metadata_due, self._metadata_resent_s = False, leaves_s if self.offset else -math.inf
        elif isinstance(pdu, pdus.Data):
            sent = leaves_s, (pdu.offset, pdu.end)
            self._missing.remove(pdu.offset, pdu.end)
            if pdu.offset == self.offset:
                self._unjudged.append(sent)
                self.offset = pdu.end
            else:
                self._resent_lately.append(sent)
        elif isinstance(pdu, pdus.Eof):
            self._eof_sent, self.unanswered = True, self.unanswered + 1
            if not self.head.acknowledged:
                self.outcome = self._ending or Outcome.SENT
        if self._eof_sent:
            self._quiet_since_s = leaves_s

    def receive(self, head: Head, pdu: pdus.ToSender, now_s: float) -> None:
        """Finished is the owner's to acknowledge, since it may come again when this is gone."""
        if self.outcome:
            return
        if isinstance(pdu, pdus.Finished):
            self._finished(pdu)
        elif self._ending:
            self.outcome = self._ending if isinstance(pdu, pdus.EofAck) else None
        elif isinstance(pdu, pdus.EofAck) and pdu.forgotten:
            self.outcome = Outcome.FORGOTTEN
        else:
            self.unanswered = 0
            if self._eof_sent:
                self._quiet_since_s = max(self._quiet_since_s, now_s)
            if isinstance(pdu, pdus.Nak):
                self._nak(head, pdu, now_s)

    def _choose(self, now_s: float, segment_bytes: int) -> pdus.ToReceiver | None:
        if self._ending is None:
            if self._metadata_due:
                return self.metadata
            start, end = next(iter(self._missing), (self.offset, len(self._file)))
            if start < end:
                return pdus.Data(start, self._file[start : min(end, start + segment_bytes)])
        if now_s < self.deadline_s:
            return None
        if self._ending and self.unanswered >= _CANCEL_TRIES:
            self.outcome = self._ending
            return None
        return self._eof

    def _finished(self, pdu: pdus.Finished) -> None:
        if pdu.condition is Condition.NO_ERROR and pdu.complete and (self.is_resumed or self.offset == len(self._file)):
            self.outcome = Outcome.CONFIRMED
            self._judge(Spans(), (0, self.offset))
        else:
            self.outcome, self.condition = self._ending or Outcome.REFUSED, pdu.condition

    def _nak(self, head: Head, nak: pdus.Nak, now_s: float) -> None:
        asked = Spans((start, min(end, self.offset)) for start, end in nak.spans)
        wants_metadata = (0, 0) in nak.spans and self._metadata_resent_s < now_s - self._answer_s / 2
        if wants_metadata and self._eof_sent and asked.total == len(self._file) and head.sequence_bytes == 1:
            # Metadata now, with no data before it, would crash LibreCube's receiver, which answers in this width.
            self.cancel(Outcome.FORGOTTEN)
            return
        self._metadata_due |= wants_metadata
        self._judge(asked, nak.scope)
        for left_s, span in self._resent_lately:
            # It may have crossed this NAK.
            if left_s > now_s - self._answer_s / 2:
                asked.remove(*span)
        for span in asked:
            self._missing.add(*span)

    def _judge(self, lost: Spans, scope: Span) -> None:
        later = deque[tuple[float, Span]](maxlen=_MAX_UNJUDGED)
        for left_s, (start, end) in self._unjudged:
            if scope[0] <= start and end <= scope[1]:
                self._on_fate(left_s, end - start, lost.count(start, end) > 0)
            else:
                later.append((left_s, (start, end)))
        self._unjudged = later
