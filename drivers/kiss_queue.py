"""What a TNC may still hold of the frames that it was handed, and by when they will have left. No I/O.

KISS never says when a frame has left, so this keeps a bound: a frame starts when the one before it has ended, or a
whole key-up after it has crossed the serial line, whichever is later. That is never early, whether or not the TNC
stayed keyed. Handing each frame over just that long ahead keeps the air busy with about one frame waiting.

A TNC that listens first may hold a frame for as long as the channel is busy. If it does not report, nothing is known to
have left until it has been told to stop listening, and has then had time for everything that it was handed.
"""

import math
from collections import deque
from dataclasses import dataclass

# A TNC that reports is handed no more while two frames and this much air time are not known to have started.
_MOST_UNSTARTED_S = 1.0
# One that listens first and does not report is handed this much at a go.
_LONGEST_BURST_S = 8.0
_LARGEST_BURST_BYTES = 2000


@dataclass(frozen=True)
class Handed:
    serial: int
    port: int
    size_bytes: int
    air_s: float


class TncQueue:
    def __init__(self, key_up_s: float) -> None:
        self._key_up_s = key_up_s
        self.reports = False
        self.handed = 0
        self.unstarted = deque[Handed]()
        """By the TNC's last report."""
        self.air_free_s = -math.inf
        """If the TNC holds nothing back."""
        self.due_s = -math.inf
        """If it holds frames back for as long as it may."""
        self._started_free_s = -math.inf
        self._burst_s, self._burst_bytes = 0.0, 0

    @property
    def empty_at_s(self) -> float:
        if self.unstarted:
            return math.inf
        return max(self.air_free_s, self._started_free_s if self.reports else self.due_s)

    def is_full(self, now_s: float) -> bool:
        if self.reports:
            return len(self.unstarted) >= 2 and self._unstarted_s > _MOST_UNSTARTED_S
        return now_s < self.due_s and (self._burst_s >= _LONGEST_BURST_S or self._burst_bytes >= _LARGEST_BURST_BYTES)

    def departure_s(self, arrives_s: float, air_s: float) -> float:
        return max(self.air_free_s, arrives_s + self._key_up_s) + air_s

    def latest_s(self, now_s: float, arrives_s: float, air_s: float, hold_s: float) -> float:
        """Of this frame, and so of all before it."""
        ahead_s = self._unstarted_s if self.reports else self._burst_s * (now_s < self.due_s)
        held_s = max(arrives_s + hold_s + self._key_up_s, self._started_free_s) + ahead_s + air_s
        return max(self.departure_s(arrives_s, air_s), held_s if hold_s else -math.inf)

    def add(self, now_s: float, arrives_s: float, frame: Handed, hold_s: float) -> None:
        due_s = self.latest_s(now_s, arrives_s, frame.air_s, hold_s)
        if now_s >= self.due_s or not hold_s:
            self._burst_s, self._burst_bytes = 0.0, 0
        if hold_s:
            self._burst_s, self._burst_bytes = self._burst_s + frame.air_s, self._burst_bytes + frame.size_bytes
        self.air_free_s, self.due_s = self.departure_s(arrives_s, frame.air_s), due_s
        self.handed += 1
        if self.reports:
            self.unstarted.append(frame)

    def note_waiting(self, now_s: float, port: int, handed: int, waiting_bytes: int) -> None:
        """Of the first `handed` frames, the TNC had this much left on that port."""
        asked_about = [each for each in self.unstarted if each.serial < handed and each.port == port]
        left_bytes = sum(each.size_bytes for each in asked_about)
        for frame in asked_about:
            left_bytes -= frame.size_bytes
            if left_bytes >= waiting_bytes:
                self._start(now_s, frame)

    def note_sent(self, now_s: float, tag: int) -> bool:
        """Frames leave in order. False if none has this tag."""
        sent = next((each for each in self.unstarted if each.serial % 0x10000 == tag), None)
        while sent is not None and sent in self.unstarted:
            self._start(now_s, self.unstarted[0])
        return sent is not None

    def give_up(self, now_s: float) -> None:
        """No report will come. Whatever the TNC still has, it has the time to send."""
        while self.unstarted:
            self._start(max(now_s, self.due_s), self.unstarted[0])

    @property
    def _unstarted_s(self) -> float:
        return sum(each.air_s for each in self.unstarted)

    def _start(self, now_s: float, frame: Handed) -> None:
        self.unstarted.remove(frame)
        self._started_free_s = max(self._started_free_s, now_s + self._key_up_s) + frame.air_s
