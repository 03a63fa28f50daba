"""What to ask a satellite to broadcast, and when: only while its queue is open and we are not on it.

AMSAT's servers never say that a request has been served, and tell their queue only twice a minute. So a request is
over when its last byte has come, when a status no longer lists us, or when its frames stop.
"""

import math
import random
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from gsd.packet.ax25 import Frame, Kind
from gsd.packet.pacsat import broadcast
from gsd.packet.pacsat.broadcast import FileBlock, Refusal
from gsd.packet.pacsat.directory import Directory, Listing
from gsd.packet.spans import Span, Spans

# A status older than this may be from before the queue or the BBS closed. They come up to 40 s apart, and get lost.
STATUS_FRESH_S = 130.0
_DIRECTORY_FRESH_S = 120.0
_LONGEST_WAIT_S = 30.0
_TRY_LATER_S = 8.0
# A request that brought nothing new is repeated after a rest, which doubles up to this.
_LONGEST_REST_S = 120.0
# Ten stations are served in turn, so this many frames for others are three rounds with none for us.
_OTHERS_FRAMES = 30
_UNANSWERED_BEFORE_SHORTER = 3
# Of the bit rate, after frame headers and the satellite's other traffic.
_FILE_SHARE = 0.85
_DIRECTORY = -1
_GONE = {
    Refusal.NO_SUCH_FILE: "The satellite has no such file.",
    Refusal.NOT_FOR_DOWNLOAD: "The satellite does not let it be downloaded.",
}


@dataclass
class Want:
    file_id: int
    size_bytes: int | None
    held: Spans

    @property
    def is_whole(self) -> bool:
        return self.size_bytes is not None and self.held.prefix >= self.size_bytes


@dataclass
class _Request:
    target: int | None
    """A file's number or `_DIRECTORY`; None for a request that a status shows and we know nothing of."""
    progress: int = 0
    last_byte: int | None = None
    on_queue: bool = False
    until_s: float = math.inf
    others_frames: int = 0


class Requester:
    def __init__(
        self, call: str, satellite_call: str, directory: Directory, frame_bytes: int = broadcast.SAFE_FRAME_BYTES
    ) -> None:
        self._call = call
        self._satellite_call = satellite_call
        self._directory = directory
        self._frame_bytes = min(frame_bytes, broadcast.SAFE_FRAME_BYTES)
        # Stations that hear one status must not all try again at one moment.
        self._chance = random.Random(call)
        self._wants: dict[int, Want] = {}
        self._open_until_s = self._quiet_until_s = self._listed_s = -math.inf
        self._directory_turn_s = math.inf
        self._request: _Request | None = None
        self._unanswered = 0
        self._fruitless = Counter[int]()
        self._not_before_s: dict[int, float] = {}
        self._last_block: FileBlock | None = None
        self.bit_rate = 9600
        self.block_bytes = broadcast.BLOCK_BYTES
        """To ask for. AMSAT's servers keep to their own."""
        self.horizon_s = _DIRECTORY_FRESH_S
        """For how long that length will suit."""
        self.answered = False
        self.frames_lost = 0
        self.serves_until_s = -math.inf
        """Until when its latest word says that it broadcasts, though its queue may be full."""
        self.refused: dict[int, str] = {}
        """Files that cannot be had, and why. The owner takes them out."""
        self.probes: dict[int, bytes | Refusal | None] = {}
        """Put in a file's number with None, and the start of that file, or the refusal, takes its place."""

    @property
    def deadline_s(self) -> float:
        """When the request in hand is over, unless more is heard."""
        return self._request.until_s if self._request else math.inf

    def want(self, wants: Iterable[Want], unstored: Iterable[FileBlock | Listing]) -> None:
        """The files to fetch, the most wanted first, and what has been heard since the store told of them."""
        self._wants = {each.file_id: each for each in wants}
        for item in unstored:
            if isinstance(item, FileBlock) and item.file_id in self._wants:
                self._wants[item.file_id].held.add(item.offset, item.end)

    def is_wanted(self, file_id: int) -> bool:
        return file_id in self._wants

    def hear(self, frame: Frame, now_s: float) -> bool:
        """Any frame from the satellite that is not a broadcast itself. Returns whether it was about the queue."""
        request = self._request
        if status := broadcast.parse_queue_status(frame):
            self._open_until_s = now_s + STATUS_FRESH_S if status.open else -math.inf
            self.serves_until_s = now_s + STATUS_FRESH_S if status.serves else -math.inf
            if self._call in status.calls:
                self._request = request or _Request(None)
                self._accepted(self._request, now_s)
            elif request and request.on_queue:
                self._finish(request, now_s)
        elif answer := broadcast.parse_answer(frame):
            if request and answer.call == self._call and answer.refusal is None:
                self._open_until_s = self.serves_until_s = now_s + STATUS_FRESH_S
                self._accepted(request, now_s)
            elif request and answer.call == self._call and not request.on_queue:
                self._refused(request, answer.refusal or 0, now_s)
        return bool(status or answer)

    def note(self, item: FileBlock | Listing, now_s: float) -> bool:
        """Take in a broadcast. Returns whether the store should hear of it at once."""
        if isinstance(item, Listing):
            self._served(_DIRECTORY, now_s, is_last=item.newest)
            return item.may_be_newest
        if item.offset == 0 and item.file_id in self.probes:
            self.probes[item.file_id] = item.data
        want, urgent = self._wants.get(item.file_id), False
        if want is not None:
            self._count_lost(item, want)
            was_whole = want.is_whole
            want.held.add(item.offset, item.end)
            urgent = (want.is_whole and not was_whole) or (want.size_bytes is None and item.offset == 0)
        last_byte = self._request.last_byte if self._request else None
        self._served(item.file_id, now_s, is_last=last_byte is not None and item.offset <= last_byte < item.end)
        return urgent

    def next_frame(self, now_s: float, remaining_s: float) -> Frame | None:
        """It asks for no more than `remaining_s` could carry: nobody wants more sent after we have set."""
        if request := self._request:
            if now_s < request.until_s:
                return None
            if request.on_queue:
                self._finish(request, now_s)
            else:
                self._request, self._unanswered = None, self._unanswered + 1
        if not self._quiet_until_s <= now_s < self._open_until_s:
            return None
        self._directory_turn_s = min(self._directory_turn_s, now_s + _DIRECTORY_FRESH_S)
        if probe := next((key for key, start in self.probes.items() if start is None and self._may(key, now_s)), None):
            return self._ask_for_file(probe, [(0, broadcast.BLOCK_BYTES // 2)])
        want = next(
            (each for each in self._wants.values() if not each.is_whole and self._may(each.file_id, now_s)), None
        )
        unsure = now_s > self._listed_s + _DIRECTORY_FRESH_S or not self._directory.is_settled
        # Files go first, but a long one must not hide a more urgent one for the whole pass.
        if self._may(_DIRECTORY, now_s) and (now_s >= self._directory_turn_s or (want is None and unsure)):
            self._request = _Request(_DIRECTORY, self._progress(_DIRECTORY))
            spans = self._directory.to_ask(broadcast.directory_holes_in(self._request_bytes))
            return self._frame(broadcast.DIRECTORY_PID, broadcast.directory_request(spans))
        if want is None:
            return None
        # Without the header only its start is known to be missing; with nothing at all, ask for the whole.
        end = want.size_bytes or want.held.end + (not want.held.gaps(0, want.held.end)) * broadcast.BLOCK_BYTES
        budget_bytes = int(min(remaining_s - 1, self.horizon_s, _DIRECTORY_FRESH_S) * _FILE_SHARE * self.bit_rate / 8)
        known = want.size_bytes or want.held.end
        return self._ask_for_file(
            want.file_id, broadcast.fit_holes(want.held.gaps(0, end), budget_bytes) if known else []
        )

    def left(self, leaves_s: float | None) -> None:
        """Of the frame last given; None if it never went out."""
        if leaves_s is None:
            self._request = None
        elif self._request is not None and not self._request.on_queue:
            wait_s = self._silence_s * 1.5 ** min(self._unanswered, 9) * self._chance.uniform(1, 1.5)
            self._request.until_s = leaves_s + min(wait_s, _LONGEST_WAIT_S)

    @property
    def _silence_s(self) -> float:
        """No frame for this long shows that none is coming: a key-up, and four frames lost or in the way."""
        return 0.6 + 4 * 275 * 8 / self.bit_rate

    @property
    def _request_bytes(self) -> int:
        """A long frame is the likelier to be lost, to collide, or to be more than the satellite takes."""
        return self._frame_bytes >> min(self._unanswered // _UNANSWERED_BEFORE_SHORTER, 3)

    def _ask_for_file(self, file_id: int, holes: list[Span]) -> Frame:
        holes = holes[: broadcast.file_holes_in(self._request_bytes)]
        self._request = _Request(file_id, self._progress(file_id), holes[-1][1] - 1 if holes else None)
        return self._frame(broadcast.FILE_PID, broadcast.file_request(file_id, holes, self.block_bytes))

    def _frame(self, pid: int, info: bytes) -> Frame:
        return Frame(self._call, self._satellite_call, Kind.UI, pid=pid, info=info)

    def _may(self, target: int, now_s: float) -> bool:
        return now_s >= self._not_before_s.get(target, -math.inf)

    def _progress(self, target: int) -> int:
        if target == _DIRECTORY:
            return self._directory.covered.total
        return self._wants[target].held.total if target in self._wants else -1

    def _count_lost(self, block: FileBlock, want: Want) -> None:
        last, self._last_block = self._last_block, block
        if last and last.data and last.file_id == block.file_id and 0 < block.offset - last.end < 50 * len(last.data):
            missing_bytes = block.offset - last.end - want.held.count(last.end, block.offset)
            self.frames_lost += math.ceil(missing_bytes / len(last.data))

    def _served(self, target: int, now_s: float, *, is_last: bool) -> None:
        """A broadcast has come, which is ours if we asked for `target`."""
        if (request := self._request) is None or request.until_s == math.inf:
            return
        request.others_frames = 0 if request.target == target else request.others_frames + 1
        if request.target == target:
            # It stands in for an OK that was lost.
            request.on_queue = True
        if request.on_queue and request.others_frames < _OTHERS_FRAMES:
            request.until_s = now_s + self._silence_s
        if request.target == target and is_last:
            self._finish(request, now_s)

    def _accepted(self, request: _Request, now_s: float) -> None:
        self.answered |= request.target is not None
        request.on_queue, request.until_s, request.others_frames = True, now_s + self._silence_s, 0

    def _finish(self, request: _Request, now_s: float) -> None:
        self._request, self._unanswered = None, 0
        if (target := request.target) is None:
            return
        fruitful = self._progress(target) != request.progress
        if target == _DIRECTORY:
            self._directory_turn_s = now_s + _DIRECTORY_FRESH_S
            if self._directory.answer_ended():
                self._listed_s = now_s
                fruitful |= self._directory.is_settled
        self._fruitless[target] = 0 if fruitful else self._fruitless[target] + 1
        if not fruitful:
            self._not_before_s[target] = now_s + min(2.0 ** min(self._fruitless[target], 9), _LONGEST_REST_S)

    def _refused(self, request: _Request, code: int, now_s: float) -> None:
        self.answered, self._unanswered, self._request = True, 0, None
        target = request.target
        assert target is not None
        if code == Refusal.TRY_LATER:
            self._quiet_until_s = now_s + _TRY_LATER_S * self._chance.uniform(0.5, 1.5)
        elif code in (Refusal.NO_SUCH_COMMAND, Refusal.BAD_REQUEST) and broadcast.file_holes_in(self._frame_bytes):
            # A shorter list may suit it, and at last none, which asks for the whole file.
            self._frame_bytes //= 4
        else:
            self._not_before_s[target] = math.inf
            if code in _GONE and target in self._wants:
                self.refused[target] = _GONE[Refusal(code)]
            if target in self.probes:
                self.probes[target] = Refusal(code) if code in _GONE else Refusal.BAD_REQUEST
