"""What to ask a satellite to broadcast, and when: only while its queue is open and we are not on it."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from gsd.packet import broadcast
from gsd.packet.ax25 import Frame, Kind
from gsd.packet.broadcast import FileBlock, Refusal
from gsd.packet.directory import Directory, Listing
from gsd.packet.spans import Spans

# The queue drops a request after this long.
SERVED_FOR_S = 600.0
# A status older than this may be from before the queue or the BBS closed.
STATUS_FRESH_S = 90.0
_ANSWER_S = 4.0
_LONGEST_WAIT_S = 30.0
_TRY_LATER_S = 10.0
_DIRECTORY_FRESH_S = 120.0
# A request that brought nothing new is repeated after a rest, which doubles up to this.
_LONGEST_REST_S = 120.0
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
    target: int
    """A file's number, or `_DIRECTORY`."""
    progress: int
    last_byte: int | None = None
    on_queue: bool = False
    until_s: float = math.inf


class Requester:
    def __init__(self, call: str, satellite_call: str, directory: Directory) -> None:
        self._call = call
        self._satellite_call = satellite_call
        self._directory = directory
        self._wants: dict[int, Want] = {}
        self._open_until_s = self._quiet_until_s = self._listed_until_s = -math.inf
        self._request: _Request | None = None
        self._unanswered = 0
        self._fruitless = Counter[int]()
        self._not_before_s: dict[int, float] = {}
        self._newest_heard_s = -math.inf
        self._max_holes = broadcast.MAX_FILE_HOLES
        self._last_block: FileBlock | None = None
        self.answered = False
        self.frames_lost = 0
        self.refused: dict[int, str] = {}
        """Files that cannot be had, and why. The owner takes them out."""

    def want(self, wants: Iterable[Want], unstored: Iterable[FileBlock | Listing]) -> None:
        """The files to fetch, the most wanted first, and what has been heard since the store told of them."""
        self._wants = {each.file_id: each for each in wants}
        for item in unstored:
            if isinstance(item, FileBlock) and item.file_id in self._wants:
                self._wants[item.file_id].held.add(item.offset, item.end)

    def hear(self, frame: Frame, now_s: float) -> None:
        """Any frame from the satellite that is not a broadcast itself."""
        request = self._request
        if status := broadcast.parse_queue_status(frame):
            self._open_until_s = now_s + STATUS_FRESH_S if status.open else -math.inf
            listed = self._call in status.calls
            self._listed_until_s = now_s + SERVED_FOR_S if listed else -math.inf
            if request and listed:
                self._accepted(request, now_s)
            elif request and request.on_queue:
                self._finish(request, now_s)
        elif request and (answer := broadcast.parse_answer(frame)) and answer.call == self._call:
            if answer.refusal is None:
                self._accepted(request, now_s)
            elif not request.on_queue:
                self._refused(request, answer.refusal, now_s)

    def note(self, item: FileBlock | Listing, now_s: float) -> bool:
        """Take in a broadcast. Returns whether the store should hear of it at once."""
        request = self._request
        if isinstance(item, Listing):
            # The newest file comes with every answer, so until it has, the answer may have been lost.
            if item.newest:
                self._newest_heard_s = now_s
                if len(self._directory.holes()) == 1:
                    self._fruitless[_DIRECTORY] = 0
            return item.newest
        if (want := self._wants.get(item.file_id)) is None:
            return False
        last, self._last_block = self._last_block, item
        if last and last.file_id == item.file_id and 0 < item.offset - last.end < 50 * broadcast.BLOCK_BYTES:
            missing_bytes = item.offset - last.end - want.held.count(last.end, item.offset)
            self.frames_lost += math.ceil(missing_bytes / broadcast.BLOCK_BYTES)
        was_whole = want.is_whole
        want.held.add(item.offset, item.end)
        if request and request.target == item.file_id:
            if not request.on_queue:
                # The OK may have been lost. While what we asked for comes, there is no need to ask again.
                request.until_s = max(request.until_s, now_s + _ANSWER_S)
            elif request.last_byte is not None and item.offset <= request.last_byte < item.end:
                self._finish(request, now_s)
        return (want.is_whole and not was_whole) or (want.size_bytes is None and item.offset == 0)

    def next_frame(self, now_s: float, budget_bytes: int) -> Frame | None:
        """`budget_bytes` is what the rest of the contact could carry: nobody wants more sent after we have set."""
        if self._request is not None:
            if now_s < self._request.until_s:
                return None
            if not self._request.on_queue:
                self._unanswered += 1
            self._request = None
        if not max(self._quiet_until_s, self._listed_until_s) <= now_s < self._open_until_s:
            return None
        ready = (each for each in self._wants.values() if not each.is_whole and self._may_ask(each.file_id, now_s))
        want = next(ready, None)
        stale = now_s > self._newest_heard_s + _DIRECTORY_FRESH_S
        if self._may_ask(_DIRECTORY, now_s) and (stale or (want is None and len(self._directory.holes()) > 1)):
            self._request = _Request(_DIRECTORY, self._progress(_DIRECTORY))
            holes = self._directory.holes()[-min(broadcast.MAX_DIRECTORY_HOLES, max(self._max_holes, 1)) :]
            return self._frame(broadcast.DIRECTORY_PID, broadcast.directory_request(holes))
        if want is None:
            return None
        # Without the header only its start is known to be missing; with nothing at all, ask for the whole.
        end = want.size_bytes or want.held.end + (not want.held.gaps(0, want.held.end)) * broadcast.BLOCK_BYTES
        holes = (
            broadcast.fit_holes(want.held.gaps(0, end), budget_bytes)[: self._max_holes]
            if want.size_bytes or want.held.end
            else []
        )
        self._request = _Request(want.file_id, want.held.total, holes[-1][1] - 1 if holes else None)
        return self._frame(broadcast.FILE_PID, broadcast.file_request(want.file_id, holes))

    def left(self, leaves_s: float | None) -> None:
        """Of the frame last given; None if it never went out."""
        if leaves_s is None:
            self._request = None
        elif self._request is not None and not self._request.on_queue:
            self._request.until_s = leaves_s + min(_ANSWER_S * 1.5 ** min(self._unanswered, 9), _LONGEST_WAIT_S)

    def _frame(self, pid: int, info: bytes) -> Frame:
        return Frame(self._call, self._satellite_call, Kind.UI, pid=pid, info=info)

    def _may_ask(self, target: int, now_s: float) -> bool:
        return now_s >= self._not_before_s.get(target, -math.inf)

    def _progress(self, target: int) -> int:
        if target == _DIRECTORY:
            return self._directory.covered.total
        return self._wants[target].held.total if target in self._wants else -1

    def _accepted(self, request: _Request, now_s: float) -> None:
        self.answered, self._unanswered = True, 0
        if not request.on_queue:
            request.on_queue, request.until_s = True, now_s + SERVED_FOR_S

    def _finish(self, request: _Request, now_s: float) -> None:
        self._request, self._listed_until_s = None, -math.inf
        target = request.target
        self._fruitless[target] = self._fruitless[target] + 1 if self._progress(target) == request.progress else 0
        if self._fruitless[target]:
            self._not_before_s[target] = now_s + min(2.0 ** min(self._fruitless[target], 9), _LONGEST_REST_S)

    def _refused(self, request: _Request, code: int, now_s: float) -> None:
        self.answered, self._unanswered, self._request = True, 0, None
        if code == Refusal.TRY_LATER:
            self._quiet_until_s = now_s + _TRY_LATER_S
        elif code in (Refusal.NO_SUCH_COMMAND, Refusal.BAD_REQUEST) and self._max_holes > (
            request.target == _DIRECTORY
        ):
            # A shorter list may suit it, and at last none, which asks for the whole file.
            self._max_holes //= 7
        else:
            self._not_before_s[request.target] = math.inf
            if code in _GONE and request.target != _DIRECTORY:
                self.refused[request.target] = _GONE[Refusal(code)]
