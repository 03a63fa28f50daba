"""A contact as CFDP sees it: a clock that stands still while there is no link, and the size of a PDU."""

from dataclasses import dataclass

from gsd.config.cfdp import CfdpConfig
from gsd.link.frame_length import FLAG_AND_FCS_BYTES, FrameLengths
from gsd.packet.cfdp.framing import Framing
from gsd.packet.cfdp.pdus import Head
from gsd.station.core.wake_event import monotonic_s
from gsd.station.jobs.channel import Channel

_HEARD_LATELY_S = 35.0


@dataclass
class Link:
    channel: Channel
    config: CfdpConfig
    framing: Framing
    lengths: FrameLengths

    def __post_init__(self) -> None:
        self._link_s, self._looked_s, self._usable = 0.0, monotonic_s(), False

    def look(self) -> bool:
        """Whether the link is usable. The clock goes by the last look."""
        self._link_s, self._looked_s, self._usable = self.now_s(), monotonic_s(), self.channel.usable()
        return self._usable

    def now_s(self) -> float:
        return self._link_s + (monotonic_s() - self._looked_s) * self._usable

    @property
    def answer_s(self) -> float:
        return self.config.answer_s or 1 + 4 * 8 * self.config.frame_bytes / self.channel.bit_rate

    @property
    def is_heard(self) -> bool:
        return self.channel.active.heard_at_s > monotonic_s() - _HEARD_LATELY_S

    @property
    def pdu_bytes(self) -> int:
        """An AX.25 header is not counted in `frame_bytes`."""
        return self.config.frame_bytes - (0 if self.config.call else self.framing.overhead_bytes)

    def overhead_bytes(self, head: Head) -> int:
        """What is on the air with a segment of a file."""
        return head.overhead_bytes + self.framing.overhead_bytes + FLAG_AND_FCS_BYTES

    def up_segment_bytes(self, head: Head) -> int:
        longest_bytes = self.pdu_bytes - head.overhead_bytes
        return self.lengths.up.best_bytes(self.channel.margins_db[0], longest_bytes, self.overhead_bytes(head))

    def down_segment_bytes(self, head: Head, longest_bytes: int) -> int:
        return self.lengths.down.best_bytes(self.channel.margins_db[1], longest_bytes, self.overhead_bytes(head))
