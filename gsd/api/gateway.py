"""The seam between the station and the outside, which runs on another thread so that it cannot spoil a pass."""

from concurrent.futures import Future
from typing import TYPE_CHECKING, Protocol

from gsd.api.commands import Command, Measurement, Reply
from gsd.api.messages import Message

if TYPE_CHECKING:
    from gsd.plan.assignment import Assignment
    from gsd.plan.schedule import Schedule
    from gsd.station.jobs.pacsat.downloads import News
    from gsd.store.mailbox import Mailbox


class Publisher(Protocol):
    def publish(self, topic: str, message: Message) -> None:
        """Called on the station's loop with a topic from `messages.TOPICS`. Never blocks and never raises."""


class Gateway(Protocol):
    """Any thread may call these. None blocks; what arrives too fast is refused or dropped."""

    @property
    def mailbox(self) -> "Mailbox":
        """Its methods do block."""

    @property
    def schedule(self) -> "Schedule | None":
        """The latest plan."""

    def submit(self, command: Command) -> Future[Reply]: ...

    def measure(self, name: Measurement, value: float) -> None: ...

    def recall_battery(self, charge_wh: float) -> None:
        """A charge that a broker had retained, and may have told before."""

    def report(self, key: str, problem: str | None) -> None:
        """Raise the alert `broker` or `web`, or clear it with None."""

    def assign(self, assignment: "Assignment | None") -> None:
        """Follow a coordinator's plan for as long as it reaches."""

    def pooled(self, norad_id: int, news: "News") -> None:
        """Tell of files that other stations' blocks have completed."""

    def utc_s(self) -> float:
        """The station's clock."""
