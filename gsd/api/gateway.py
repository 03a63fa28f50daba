"""The seam between the station and the outside, which runs on another thread so that it cannot spoil a pass."""

from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from gsd.api.commands import Command, Measurement, Reply
from gsd.api.messages import Message
from gsd.api.pool import Blocks, Lack, Wanted
from gsd.plan.assignment import Assignment

if TYPE_CHECKING:
    from gsd.config.satellite import SatelliteConfig
    from gsd.plan.contact import Schedule
    from gsd.store.telemetry import TelemetryStore


class Files(Protocol):
    """Its calls block."""

    def wanted(self) -> Wanted: ...

    def answer_lack(self, asker: str, lack: Lack) -> Blocks | None: ...

    def inbox_path(self, inbox_id: int) -> Path | None: ...


class Publisher(Protocol):
    def publish(self, topic: str, message: Message) -> None:
        """Called on the station's loop with a topic from `messages.TOPICS`. Never blocks and never raises."""


class Gateway(Protocol):
    """Any thread may call these. None blocks; what arrives too fast is refused or dropped."""

    @property
    def files(self) -> Files: ...

    @property
    def schedule(self) -> "Schedule | None":
        """The latest plan."""

    @property
    def telemetry(self) -> "TelemetryStore | None":
        """None where no entry has a decoder. Its calls block."""

    @property
    def decoded_entries(self) -> "list[tuple[int, SatelliteConfig]]":
        """Those with a decoder, each with its catalogue number."""

    def submit(self, command: Command) -> Future[Reply]: ...

    def measure(self, name: Measurement, value: float) -> None: ...

    def recall_battery(self, charge_wh: float) -> None:
        """A charge that a broker had retained, and may have told before."""

    def report(self, key: str, problem: str | None) -> None:
        """Raise the alert `broker`, `network_access` or `web`, or clear it with None."""

    def assign(self, assignment: Assignment | None) -> None:
        """Follow a coordinator's plan for as long as it reaches."""

    def take_blocks(self, given: Blocks) -> None:
        """This one blocks: store what another station has heard."""

    def utc_s(self) -> float:
        """The station's clock."""
