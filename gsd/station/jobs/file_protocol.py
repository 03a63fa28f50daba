"""The seam for a job that also moves the outbox and the inbox.

The queue with its priorities, deadlines and durable progress (`UploadQueue`), and delivery (`Inbox`), are common. A
protocol supplies its state machines, and what it keeps of files on their way down. All calls but `run` block.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from typing import ClassVar

from gsd.api.commands import Get
from gsd.api.messages import DirectoryRow, DownloadRow
from gsd.api.pool import Blocks, Lack
from gsd.config.satellite import SatelliteConfig
from gsd.config.transfers import TransfersConfig
from gsd.link.frame_length import FrameLengths
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.file_events import Notice
from gsd.store.mailbox import Mailbox


@dataclass
class Outgoing:
    """A file as the user gave it."""

    name: str
    body: bytes
    to: str | None
    title: str = ""
    priority: int = 0
    compress: bool = False
    path: str | None = None


@dataclass
class FileProtocol(ABC):
    name: ClassVar[str]
    callsign: str
    config: TransfersConfig
    mailbox: Mailbox

    def __post_init__(self) -> None:
        self.frame_lengths: dict[int, FrameLengths] = defaultdict(FrameLengths)
        """By satellite. What one contact has shown of the link holds for the next."""

    def applies(self, satellite: SatelliteConfig) -> bool:
        return satellite.files is not None and satellite.files.protocol == self.name

    @abstractmethod
    async def run(self, channel: Channel) -> None: ...

    @abstractmethod
    def pack(self, file: Outgoing, satellite: SatelliteConfig | None, now_s: float) -> tuple[bytes, str]:
        """The bytes that go up, and where they go. Raises InputError for what the protocol cannot carry."""

    @abstractmethod
    def get(self, satellite: SatelliteConfig, norad_id: int, command: Get, now_s: float) -> bool:
        """Ask for a file, or stop doing so. Returns whether it is in the inbox already."""

    @abstractmethod
    def downloads(self, limit: int) -> list[DownloadRow]:
        """Files being fetched, then those that failed or were cancelled."""

    @abstractmethod
    def directory(self, limit: int, norad_id: int | None) -> list[tuple[DirectoryRow, str]]:
        """The newest files known to be on the satellites, each with its state."""

    @abstractmethod
    def sender_and_title(self, header: bytes) -> tuple[str, str] | None:
        """From what it gave the inbox with a file. None for another protocol's."""

    @abstractmethod
    def prune(self, before_s: float) -> None: ...

    def listing_request(self, satellite: SatelliteConfig, folder: str | None) -> Get | None:
        """The command that has its directory fetched. None where that is done unasked."""
        return None

    def lacks(self, limit: int) -> list[Lack]:
        """Only a protocol whose downloads anybody may hear can pool them with other stations."""
        return []

    def answer_lack(self, asker: str, lack: Lack) -> Blocks | None:
        return None

    def take_blocks(self, given: Blocks, satellite: SatelliteConfig | None, now_s: float) -> list[Notice]:
        return []
