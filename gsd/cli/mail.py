"""`gsd send`, `get`, `dir`, `inbox` and `outbox`. They work with the daemon up or down."""

import base64
import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from gsd.api import commands, control_socket, messages
from gsd.cli.operate import SatOption, build, moment, show, tell
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, open_station, read_upload
from gsd.cli.output import print_rows
from gsd.cli.schedule import stored_wishes
from gsd.clock import SystemClock
from gsd.config.model import Config
from gsd.errors import InputError
from gsd.identify.candidates import station_catalog
from gsd.orbit.catalog import Catalog
from gsd.orbit.library import ElementLibrary
from gsd.plan.entries import pick_entry
from gsd.plan.schedule import Schedule, plan_schedule
from gsd.station.core.saved_state import is_inhibited
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.operator import views
from gsd.station.operator.mail import Known, MailCommand, forecast, obey_mail
from gsd.station.planning import known_satellites
from gsd.store.database import Database
from gsd.store.mailbox import Mailbox

_Limit = Annotated[int, typer.Option("--limit", metavar="N", min=1, max=10**9, help="The newest N.")]


class _Station:
    def __init__(self, config_flag: Path | None, state_flag: Path | None) -> None:
        config, self.state_dir = open_station(config_flag, state_flag)
        # Without a config, what is stored can still be listed.
        self.config = config or Config.placeholder()
        self._has_config = config is not None
        self._library = ElementLibrary(self.config.elements, self.state_dir, SystemClock())

    @contextlib.contextmanager
    def files(self) -> Iterator[FileExchange]:
        with contextlib.closing(Database.open(self.state_dir)) as database:
            yield FileExchange(self.config, Mailbox(database, self.state_dir, self.config.retention))

    def _catalog(self) -> Catalog:
        self._library.load()
        return station_catalog(self.config, self._library.catalog, self.state_dir, time.time())

    def known(self) -> Known:
        return known_satellites(self.config, self._catalog())

    def schedule(self) -> Schedule:
        now_s = time.time()
        wishes = stored_wishes(self.config, self.state_dir, now_s)
        return plan_schedule(self.config, self._catalog(), now_s, now_s + self.config.schedule.days * 86400, wishes)

    def obey(self, command: MailCommand, format: Format) -> None:
        try:
            show(tell(self.state_dir, command), format)
            return
        except control_socket.NotRunning:
            if not self._has_config:
                raise InputError(
                    "There is no gsd.toml here, and no daemon. Name the station's config with -c FILE."
                ) from None
        with self.files() as files:
            message, waiting = obey_mail(command, self.config, files, self.known(), time.time())
        if waiting is not None:
            message += (
                f" {forecast(self.config, self.schedule(), waiting, is_inhibited(self.state_dir))} Start the daemon "
                "before then."
            )
        show(commands.Reply(command=type(command).__name__.lower(), ok=True, message=message, id=waiting), format)


def send_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="It is copied into the outbox.")],
    to: Annotated[str | None, typer.Option("--to", metavar="CALL", help="On a PACSAT: the recipient, or ALL.")] = None,
    path: Annotated[
        str | None, typer.Option("--as", metavar="PATH", help="By CFDP: its path on the satellite.")
    ] = None,
    title: Annotated[str, typer.Option("--title", help="Shown in the satellite's directory.")] = "",
    sat: Annotated[
        str | None, typer.Option("--sat", metavar="SAT", help="Any that takes uploads, if left out.")
    ] = None,
    priority: Annotated[int, typer.Option("--priority", metavar="N", help="0 to 255; higher goes first.")] = 0,
    not_before: Annotated[str | None, typer.Option("--not-before", metavar="TIME", help="Hold it until then.")] = None,
    deadline: Annotated[str | None, typer.Option("--deadline", metavar="TIME", help="Give it up after then.")] = None,
    compress: Annotated[bool, typer.Option("--compress", help="Send it as ZIP, if that is smaller.")] = False,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Queue a file for upload, and say in which pass it should go."""
    station = _Station(config, state_dir)
    command = build(
        commands.Send,
        name=file.name.encode(errors="replace").decode(),
        body=base64.b64encode(read_upload(file, station.config)),
        to=to,
        path=path,
        title=title,
        satellite=sat,
        priority=priority,
        not_before=moment(not_before, "--not-before"),
        deadline=moment(deadline, "--deadline"),
        compress=compress,
    )
    station.obey(command, format)


def get_command(
    file_id: Annotated[
        str | None, typer.Argument(metavar="FILE_ID", help="Its number in `gsd dir`, or 0x and hexadecimal.")
    ] = None,
    path: Annotated[str | None, typer.Option("--path", metavar="PATH", help="By CFDP: its path there.")] = None,
    sat: SatOption = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Stop fetching it.")] = False,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Fetch a file from a satellite into the inbox, or try a failed one again."""
    if (file_id is None) == (path is None):
        raise InputError("Give either a file's number from `gsd dir`, or --path PATH.")
    try:
        number = None if file_id is None else int(file_id, 16 if file_id.lower().startswith("0x") else 10)
    except ValueError:
        raise InputError(
            f"{file_id!r} is not a file's number. `gsd dir` lists them; write a hexadecimal one as 0x1df, "
            "and a path after --path."
        ) from None
    _Station(config, state_dir).obey(
        build(commands.Get, file_id=number, path=path, satellite=sat, cancel=cancel), format
    )


def dir_command(
    sat: SatOption = None,
    path: Annotated[str | None, typer.Option("--path", metavar="FOLDER", help="By CFDP: the folder to list.")] = None,
    limit: _Limit = 100,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """List the files known to be on the satellites, and ask a CFDP satellite for a fresh listing."""
    station = _Station(config, state_dir)
    known = station.known()
    norad_id = pick_entry(known, sat)[1].norad_id if sat else None
    with station.files() as files:
        for satellite, elements in known:
            if satellite.files and satellite.uplink_mhz and norad_id in (None, elements.norad_id):
                protocol = files.protocol_of(satellite)
                if ask := protocol.listing_request(satellite, path):
                    protocol.get(satellite, elements.norad_id, ask, time.time())
                    print(f"{satellite.label} will be asked for a fresh listing of {ask.path}", file=sys.stderr)
        rows = [row.model_dump(mode="json") | {"state": state} for row, state in files.directory(limit, norad_id)]
    print_rows(rows, [*messages.DirectoryRow.model_fields, "state"], format, empty="No directory has been heard yet.")


def inbox_command(
    limit: _Limit = 100,
    cancel: Annotated[int | None, typer.Option("--cancel", metavar="FILE_ID", help="Stop fetching a file.")] = None,
    retry: Annotated[int | None, typer.Option("--retry", metavar="FILE_ID", help="Fetch a failed file again.")] = None,
    sat: SatOption = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """List the files that are on their way down, and those that have arrived."""
    station = _Station(config, state_dir)
    if cancel is not None or retry is not None:
        station.obey(
            build(commands.Get, file_id=retry if cancel is None else cancel, satellite=sat, cancel=cancel is not None),
            format,
        )
        return
    with station.files() as files:
        rows = [each.model_dump(mode="json") for each in files.downloads(limit)]
        for each in files.mailbox.inbox.rows(limit):
            rows.append(
                files.inbox_row(each).model_dump(mode="json")
                | {"state": "received", "received_bytes": each.size_bytes, "path": str(each.path)}
            )
    columns = (
        "norad_id",
        "file_id",
        "name",
        "state",
        "size_bytes",
        "received_bytes",
        "source",
        "title",
        "received",
        "reason",
        "path",
    )
    print_rows(rows, columns, format, empty=f"Nothing has arrived in {station.state_dir / 'inbox'} yet.")


def outbox_command(
    limit: _Limit = 100,
    cancel: Annotated[int | None, typer.Option("--cancel", metavar="ID", help="Take a file out of the queue.")] = None,
    retry: Annotated[
        int | None, typer.Option("--retry", metavar="ID", help="Queue a failed or cancelled one again.")
    ] = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """List the uploads, with their progress and the pass in which each should go."""
    station = _Station(config, state_dir)
    if cancel is not None or retry is not None:
        station.obey(build(commands.Retry, id=retry) if cancel is None else build(commands.Cancel, id=cancel), format)
        return
    with station.files() as files:
        uploads = files.mailbox.outbox.rows(limit)
    schedule = station.schedule() if any(each.is_waiting for each in uploads) else None
    rows = [views.outbox_row(each, schedule).model_dump(mode="json") for each in uploads]
    print_rows(
        rows,
        list(messages.OutboxRow.model_fields),
        format,
        empty="The outbox is empty. `gsd send` fills it.",
    )
