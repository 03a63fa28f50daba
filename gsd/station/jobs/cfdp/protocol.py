"""CFDP on the file-protocol seam."""

import contextlib
import json

from gsd.api.commands import Get
from gsd.api.messages import DirectoryRow, DownloadRow
from gsd.config.cfdp import CfdpConfig
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.station.jobs.cfdp.records import PROTOCOL, Records, Want, file_id_of, put_want, wants_in
from gsd.station.jobs.channel import Channel
from gsd.station.jobs.file_protocol import FileProtocol, Outgoing
from gsd.station.jobs.upload_queue import UploadQueue
from gsd.store.protocol_records import ProtocolRecords, records_of_all
from gsd.text import printable
from gsd.times import to_datetime

_MAX_WANTED = 1000
# Of a Metadata PDU in a space packet, all but its ids and names, at their widest.
_METADATA_BYTES = 28
# What a request adds to that, besides an id and its two names.
_REQUEST_BYTES = 10


class Cfdp(FileProtocol):
    name = PROTOCOL

    async def run(self, channel: Channel) -> None:
        # Only a station that speaks it loads spacepackets.
        from gsd.station.jobs.cfdp.job import CfdpJob

        queue = UploadQueue(self.mailbox.outbox, channel, self.config.tries)
        records, lengths = Records(self.mailbox, channel.norad_id), self.frame_lengths[channel.norad_id]
        await CfdpJob(self.callsign, channel, records, queue, lengths, self.config.tries).run()

    def pack(self, file: Outgoing, satellite: SatelliteConfig | None, now_s: float) -> tuple[bytes, str]:
        assert satellite is not None and satellite.cfdp is not None
        if satellite.uplink_mhz is None:
            raise InputError(f"{satellite.label} has no uplink_mhz, so nothing can be sent to it. Add that key.")
        if file.compress:
            raise InputError("CFDP sends a file as it is. Pack it yourself, in a form that the satellite can unpack.")
        # A call means nothing here and is passed over, but a path must not be: the file would land elsewhere.
        if file.to and not file.path and {*file.to} & {*"/\\."}:
            raise InputError(f"CFDP has no recipients. Give the path on the satellite with --as {file.to}, not --to.")
        folder = satellite.cfdp.folder
        path = file.path or (folder and folder.removesuffix("/") + "/")
        path += file.name if not path or path.endswith("/") else ""
        # The source's name, which means nothing to the satellite, is cut to a byte if need be.
        _check_path(satellite.cfdp, path, 1)
        return file.body, path

    def get(self, satellite: SatelliteConfig, norad_id: int, command: Get, now_s: float) -> bool:
        assert satellite.cfdp is not None
        if satellite.uplink_mhz is None and not command.cancel:
            raise InputError(f"{satellite.label} has no uplink_mhz, so it cannot be asked. What it sends is taken.")
        with Records(self.mailbox, norad_id).changing() as records:
            wants, coming = wants_in(records), [row.name for row in _downloads(records) if row.state == "wanted"]
            known = [row.name for rows in (_downloads(records), _directory(records)) for row in rows]
            path = command.path or next((each for each in known if file_id_of(each) == command.file_id), None)
            if path is None:
                raise InputError(f"No file {command.file_id} is known on {satellite.label}. Give its --path.")
            if command.cancel and path not in coming:
                raise InputError(f"{path} is not being fetched. `gsd inbox` lists what is.")
            want = Want(path, now_s, "cancelled" if command.cancel else "wanted")
            if not command.cancel:
                _check_path(
                    satellite.cfdp, path, _REQUEST_BYTES + satellite.cfdp.id_width_bytes + len(want.save_as.encode())
                )
                if len(coming) >= _MAX_WANTED:
                    raise InputError(f"{_MAX_WANTED} files are wanted already. Cancel some, or wait for a pass.")
            if path not in wants or wants[path].state != want.state:
                put_want(records, want)
        return False

    def listing_request(self, satellite: SatelliteConfig, folder: str | None) -> Get:
        assert satellite.cfdp is not None
        return Get(path=(folder or satellite.cfdp.folder)[:254].removesuffix("/") + "/")

    def downloads(self, limit: int) -> list[DownloadRow]:
        with self.mailbox.ledger.reading() as sql:
            rows = [row for records in records_of_all(sql, PROTOCOL) for row in _downloads(records)]
        return sorted(rows, key=lambda row: row.state != "wanted")[:limit]

    def directory(self, limit: int, norad_id: int | None) -> list[tuple[DirectoryRow, str]]:
        listed = []
        with self.mailbox.ledger.reading() as sql:
            for records in records_of_all(sql, PROTOCOL):
                states = {row.name: row.state for row in _downloads(records)}
                for row in _directory(records)[: limit * (norad_id in (None, records.norad_id))]:
                    if any(
                        each.size_bytes == row.size_bytes
                        for each in self.mailbox.inbox.find(sql, records.norad_id, row.file_id)
                    ):
                        listed.append(
                            (
                                row.model_copy(update={"received_bytes": row.size_bytes}),
                                states.get(row.name, "received"),
                            )
                        )
                    else:
                        listed.append((row, states.get(row.name, "listed")))
        return listed

    def sender_and_title(self, header: bytes) -> tuple[str, str] | None:
        with contextlib.suppress(ValueError, KeyError):
            return "", json.loads(header)[PROTOCOL]
        return None

    def prune(self, before_s: float) -> None:
        with self.mailbox.ledger.changing() as sql:
            for records in records_of_all(sql, PROTOCOL):
                for want in wants_in(records).values():
                    if want.state != "wanted" and want.changed_s < before_s:
                        records.remove(f"want/{want.path}")


def _check_path(config: CfdpConfig, path: str, beside_bytes: int) -> None:
    if not path.isprintable():
        raise InputError(f"{path!a} has characters that no path should. Give another.")
    room_bytes = min(config.frame_bytes, 256) - _METADATA_BYTES - 2 * config.id_width_bytes - beside_bytes
    if (over_bytes := len(path.encode()) - room_bytes) > 0:
        raise InputError(f"{path} is {over_bytes} bytes too long for a frame of cfdp.frame_bytes. Use a shorter path.")


def _downloads(records: ProtocolRecords) -> list[DownloadRow]:
    """One for each path: what is wanted, and what comes unasked."""
    wants = wants_in(records)
    parts = [each for each in records.starting("in/").values() if each["condition"] is None and each["path"]]
    furthest = {each["path"]: each for each in sorted(parts, key=lambda each: each["held_bytes"])}
    rows = []
    for path in wants | furthest:
        want, part = wants.get(path), furthest.get(path, {})
        if want and part and want.changed_s < part["began_s"]:
            want = None
        rows.append(
            DownloadRow(
                norad_id=records.norad_id,
                file_id=file_id_of(path),
                name=path,
                state=want.state if want else "wanted",
                size_bytes=part.get("size_bytes"),
                received_bytes=part.get("held_bytes", 0),
                reason=want.reason if want else None,
            )
        )
    for path, last in {each["path"]: each for each in records.starting("in/").values() if each["path"]}.items():
        if last.get("failure") and path not in wants | furthest:
            sizes = {"size_bytes": last["size_bytes"], "received_bytes": last["held_bytes"]}
            failed = {"name": path, "state": "failed", "reason": last["failure"]}
            rows.append(DownloadRow(norad_id=records.norad_id, file_id=file_id_of(path), **sizes, **failed))
    return rows


def _directory(records: ProtocolRecords) -> list[DirectoryRow]:
    """The newest first."""
    entries = {each["path"]: each for listing in records.starting("dir/").values() for each in listing["entries"]}
    return [
        DirectoryRow(
            norad_id=records.norad_id,
            file_id=file_id_of(printable(path)),
            name=printable(path),
            source="",
            to="",
            title="",
            size_bytes=each["size_bytes"],
            received_bytes=0,
            uploaded=to_datetime(round(each["modified_s"])) if each["modified_s"] else None,
        )
        for path, each in sorted(entries.items(), key=lambda item: -(item[1]["modified_s"] or 0))
    ]
