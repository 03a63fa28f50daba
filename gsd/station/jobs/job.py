"""What a job sees of a contact: frames in, frames out through the interlock, and what the plan foresees."""

from typing import Protocol


class Channel(Protocol):
    """Frames are AX.25 without flags or FCS. Times are the event loop's. Each job has a channel of its own."""

    @property
    def bit_rate(self) -> int: ...

    @property
    def half_duplex(self) -> bool:
        """Nothing is heard while a frame is sent. A radio may tell this only once the contact has begun."""

    async def receive(self) -> bytes:
        """The next frame heard. Safe to cancel."""

    async def wait_for_room(self) -> None:
        """Return when the TNC wants a frame. Choose what to send after this, so that it is fresh."""

    async def send(self, frame: bytes) -> float | None:
        """Wait for room and send. Returns when the frame will have left, or None if the interlock refused it."""

    def usable(self) -> bool:
        """Whether a frame sent now may leave and should be answered: the interlock is open, and no fade, unwind or
        change of mode is foreseen for the next moments. While it is false, hold timers and burn no tries."""

    def remaining_s(self) -> float:
        """Seconds until the last usable moment of this contact."""


class OnEvent(Protocol):
    """How a job tells of a file that has arrived, gone or failed."""

    def __call__(self, kind: str, message: str, **facts: object) -> None: ...
