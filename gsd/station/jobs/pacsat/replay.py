"""Captures into the store, by the collector and the checks that serve the air."""

from collections.abc import Iterable
from typing import Any

from gsd.api.messages import UNNAMED
from gsd.config.model import Config
from gsd.packet.ax25 import decode
from gsd.packet.pacsat.broadcast import FileBlock
from gsd.packet.pacsat.collector import Collector, is_broadcast
from gsd.packet.pacsat.directory import Directory
from gsd.packet.pacsat.header import parse_header
from gsd.station.jobs.pacsat.downloads import Downloads
from gsd.store.captures import read_capture
from gsd.store.mailbox import Mailbox
from gsd.text import printable

_BATCH = 500


class Replay:
    def __init__(self, config: Config, mailbox: Mailbox, now_s: float) -> None:
        self._downloads = Downloads(config.station.callsign, config.transfers, mailbox)
        self._now_s = now_s
        self._known = {each.pacsat.broadcast: each for each in config.satellite if each.pacsat}
        self._collectors: dict[str, tuple[int, bool, Collector]] = {}
        self._files: dict[tuple[int, int], bool] = {}
        """Whether any of the file itself was heard, and not only its listing."""

    def feed(self, pieces: Iterable[bytes], norad_id: int | None = None) -> int:
        """Returns how many AX.25 frames there were."""
        frames = 0
        for heard in read_capture(pieces):
            frame = decode(heard.frame)
            frames += frame is not None
            if frame and is_broadcast(frame):
                number, _, collector = self._collectors.get(frame.source) or self._begin(frame.source, norad_id)
                if item := collector.hear(frame):
                    key = (number, item.file_id)
                    self._files[key] = self._files.get(key, False) or isinstance(item, FileBlock)
                if len(collector.waiting) >= _BATCH:
                    self._store()
        self._store()
        return frames

    def summary(self) -> dict[str, Any]:
        files, headers = [], 0
        for key, broadcast in sorted(self._files.items()):
            remote, copies = self._downloads.describe(*key)
            headers += remote.header is not None
            whole = max(copies, key=lambda each: each.id, default=None)
            header = parse_header(whole.header) if whole and whole.header else remote.header
            if broadcast and (whole or remote.received_bytes):
                files.append(
                    {
                        "file_id": remote.file_id,
                        "name": printable(header.name) if header else "",
                        "complete": whole is not None,
                        "received_bytes": header.size_bytes if whole and header else remote.received_bytes,
                        "size_bytes": header.size_bytes if header else None,
                        "path": str(whole.path) if whole else None,
                    }
                )
        counts = {
            name: sum(getattr(each[2], name) for each in self._collectors.values())
            for name in ("file_blocks", "directory_blocks", "bad_crc")
        }
        return {"headers": headers, "files": files, **counts}

    def _begin(self, call: str, norad_id: int | None) -> tuple[int, bool, Collector]:
        satellite = self._known.get(call)
        lenient = bool(satellite and satellite.pacsat and satellite.pacsat.ignore_header_checksum)
        number = (satellite and satellite.number) or norad_id or UNNAMED + int.from_bytes(call.encode()) % UNNAMED
        self._collectors[call] = (
            number,
            lenient,
            Collector(Directory(self._downloads.begin(number), ignore_checksum=lenient)),
        )
        return self._collectors[call]

    def _store(self) -> None:
        for number, lenient, collector in self._collectors.values():
            self._downloads.take(number, harvest := collector.harvest(), self._now_s, ignore_checksum=lenient)
            collector.stored(harvest)
