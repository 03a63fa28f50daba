"""PACSAT on the file-protocol seam."""

import contextlib
from functools import cached_property

from gsd.api.commands import Get
from gsd.api.messages import DirectoryRow, DownloadRow
from gsd.api.pool import MAX_BLOCKS, MAX_HOLES, Blocks, Lack
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.packet.pacsat.bodies import describe_body, zipped
from gsd.packet.pacsat.broadcast import FileBlock
from gsd.packet.pacsat.collector import Harvest
from gsd.packet.pacsat.header import MAX_FILE_BYTES, ZIP, BadHeaderError, build_header, parse_header
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.file_events import Notice
from gsd.station.jobs.file_protocol import FileProtocol, Outgoing
from gsd.station.jobs.pacsat.downloads import Downloads
from gsd.station.jobs.pacsat.job import PacsatJob
from gsd.station.jobs.upload_queue import UploadQueue
from gsd.text import printable
from gsd.times import to_datetime
from gsd.typed.call_signs import read_recipients

_MAX_ANSWER_BYTES = 400_000


class Pacsat(FileProtocol):
    name = "pacsat"

    @cached_property
    def store(self) -> Downloads:
        return Downloads(self.callsign, self.config, self.mailbox)

    async def run(self, channel: Channel) -> None:
        queue = UploadQueue(self.mailbox.outbox, channel, self.config.tries)
        await PacsatJob(self.callsign, channel, self.store, queue, self.frame_lengths[channel.norad_id]).run()

    def pack(self, file: Outgoing, satellite: SatelliteConfig | None, now_s: float) -> tuple[bytes, str]:
        if file.to is None or file.path is not None:
            raise InputError("A file for a PACSAT has a recipient, and no path. Give --to CALL, or --to ALL.")
        to = read_recipients(file.to)
        file_type, description = describe_body(file.name, file.body)
        packed = min(file.body, zipped(file.name, file.body), key=len) if file.compress else file.body
        header = build_header(
            packed,
            source=self.callsign,
            to=to,
            name=file.name,
            created_s=now_s,
            title=file.title,
            file_type=file_type,
            description=description,
            compression=0 if packed is file.body else ZIP,
            priority=file.priority,
        )
        return header + packed, to

    def get(self, satellite: SatelliteConfig, norad_id: int, command: Get, now_s: float) -> bool:
        if command.file_id is None:
            raise InputError(f"{satellite.label} knows its files by number, not by path. `gsd dir` lists them.")
        if command.cancel:
            self.store.cancel(norad_id, command.file_id)
        return not command.cancel and self.store.want(norad_id, command.file_id, now_s).is_complete

    def downloads(self, limit: int) -> list[DownloadRow]:
        return [
            DownloadRow(
                **{name: getattr(remote, name) for name in DownloadRow.model_fields if name != "name"},
                name=printable(remote.header.name) if remote.header else "",
            )
            for remote in self.store.rows(limit)
        ]

    def directory(self, limit: int, norad_id: int | None) -> list[tuple[DirectoryRow, str]]:
        return [
            (
                DirectoryRow(
                    **{name: getattr(remote, name) for name in ("norad_id", "file_id", "size_bytes", "received_bytes")},
                    **{name: printable(getattr(header, name)) for name in ("name", "source", "title")},
                    to=printable(" ".join(header.destinations))[:255],
                    uploaded=to_datetime(header.uploaded_s) if header.uploaded_s else None,
                ),
                remote.state,
            )
            for remote in self.store.directory(limit, norad_id)
            if (header := remote.header)
        ]

    def sender_and_title(self, header: bytes) -> tuple[str, str] | None:
        with contextlib.suppress(BadHeaderError):
            return (parsed := parse_header(header)).source, parsed.title
        return None

    def prune(self, before_s: float) -> None:
        self.store.prune(before_s)

    def lacks(self, limit: int) -> list[Lack]:
        return [
            Lack(
                norad_id=each.norad_id,
                file_id=each.file_id,
                size_bytes=each.size_bytes,
                holes=tuple(each.held.gaps(0, each.size_bytes or MAX_FILE_BYTES)[:MAX_HOLES]),
            )
            for each in self.store.rows(limit)
            if each.state == "wanted"
        ]

    def answer_lack(self, asker: str, lack: Lack) -> Blocks | None:
        size_bytes = self.store.describe(lack.norad_id, lack.file_id)[0].size_bytes
        if lack.size_bytes and size_bytes and lack.size_bytes != size_bytes:
            return None
        held = self.store.read_blocks(lack.norad_id, lack.file_id, list(lack.holes), _MAX_ANSWER_BYTES)[:MAX_BLOCKS]
        blocks = tuple((each.offset, each.data) for each in held)
        return Blocks(to=asker, norad_id=lack.norad_id, file_id=lack.file_id, blocks=blocks) if blocks else None

    def take_blocks(self, given: Blocks, satellite: SatelliteConfig | None, now_s: float) -> list[Notice]:
        """Only for a file that is being fetched. It passes the same checksums as one from the air."""
        if self.store.describe(given.norad_id, given.file_id)[0].state != "wanted":
            return []
        heard = (FileBlock(given.file_id, offset, data) for offset, data in given.blocks)
        harvest = Harvest(tuple(block for block in heard if block.end <= MAX_FILE_BYTES))
        lenient = bool(satellite and satellite.pacsat and satellite.pacsat.ignore_header_checksum)
        return self.store.take(given.norad_id, harvest, now_s, ignore_checksum=lenient).notices
