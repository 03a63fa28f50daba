"""The station's files over all its protocols. All calls block, and any process may make them."""

from collections.abc import Sequence
from pathlib import Path

from gsd.api.messages import DirectoryRow, DownloadRow, InboxRow
from gsd.api.pool import MAX_FILES, Blocks, Lack, Wanted
from gsd.config.satellite import SatelliteConfig
from gsd.config.transfers import TransfersConfig
from gsd.errors import InputError
from gsd.station.jobs.cfdp.protocol import Cfdp
from gsd.station.jobs.file_events import Notice
from gsd.station.jobs.file_protocol import FileProtocol, Outgoing
from gsd.station.jobs.pacsat.protocol import Pacsat
from gsd.store.inbox import Received
from gsd.store.mailbox import Mailbox
from gsd.store.outbox import Terms, Upload
from gsd.text import printable
from gsd.times import to_datetime

PROTOCOLS = (Pacsat, Cfdp)


class FileExchange:
    def __init__(
        self, callsign: str, satellites: Sequence[SatelliteConfig], config: TransfersConfig, mailbox: Mailbox
    ) -> None:
        self._satellites = satellites
        self.config = config
        self.mailbox = mailbox
        self.protocols: list[FileProtocol] = [each(callsign, config, mailbox) for each in PROTOCOLS]

    def protocol_of(self, satellite: SatelliteConfig) -> FileProtocol:
        return next(each for each in self.protocols if each.applies(satellite))

    def queue(self, file: Outgoing, terms: Terms, now_s: float, satellite: SatelliteConfig | None = None) -> Upload:
        self.config.check_size(file.name, len(file.body))
        file.name = file.name.encode(errors="replace").decode()
        satellite = satellite or self.sole_taker(file)
        protocol = self.protocol_of(satellite) if satellite else self.protocols[0]
        packed, to = protocol.pack(file, satellite, now_s)
        upload = Upload(0, file.name, to, file.title, len(packed), now_s, file.priority, *terms, protocol=protocol.name)
        upload.norad_id = terms.norad_id or (satellite.norad_id if satellite else None)
        return self.mailbox.outbox.queue(upload, packed)

    def sole_taker(self, file: Outgoing) -> SatelliteConfig | None:
        """For a file that names no satellite. None for mail, which any that has recipients can carry."""
        takers = [each for each in self._satellites if each.takes_uploads]
        own = [each for each in takers if each.files and not each.files.has_recipients]
        if not own or (len(own) < len(takers) and file.to and not file.path):
            return None
        if len(own) > 1 or (len(takers) > 1 and not file.path):
            raise InputError(f"Name the satellite, with `gsd send --sat`: {', '.join(each.label for each in takers)}.")
        return own[0]

    def downloads(self, limit: int) -> list[DownloadRow]:
        rows = [row for each in self.protocols for row in each.downloads(limit)]
        return sorted(rows, key=lambda row: row.state != "wanted")[:limit]

    def directory(self, limit: int, norad_id: int | None = None) -> list[tuple[DirectoryRow, str]]:
        rows = [row for each in self.protocols for row in each.directory(limit, norad_id)]
        return sorted(rows, key=lambda row: -row[0].uploaded.timestamp() if row[0].uploaded else 0)[:limit]

    def inbox_row(self, received: Received) -> InboxRow:
        told = (each.sender_and_title(received.header) for each in self.protocols)
        source, title = next(filter(None, told), ("", ""))
        return InboxRow(
            **{name: getattr(received, name) for name in ("id", "norad_id", "file_id", "size_bytes")},
            name=received.path.name,
            source=printable(source),
            title=printable(title),
            received=to_datetime(round(received.received_s)),
        )

    def inbox_path(self, inbox_id: int) -> Path | None:
        return self.mailbox.inbox.path(inbox_id)

    def prune(self, now_s: float) -> float:
        """Returns where history now begins."""
        before_s = self.mailbox.prune(now_s)
        for each in self.protocols:
            each.prune(before_s)
        return before_s

    def wanted(self) -> Wanted:
        return Wanted(files=tuple([lack for each in self.protocols for lack in each.lacks(MAX_FILES)][:MAX_FILES]))

    def answer_lack(self, asker: str, lack: Lack) -> Blocks | None:
        return next(filter(None, (each.answer_lack(asker, lack) for each in self.protocols)), None)

    def take_blocks(self, given: Blocks, now_s: float) -> list[Notice]:
        satellite = next((each for each in self._satellites if each.norad_id == given.norad_id and each.files), None)
        return [notice for each in self.protocols for notice in each.take_blocks(given, satellite, now_s)]
