"""`gsd send`, `get`, `dir`, `inbox` and `outbox`. They work with the daemon up or down."""

import base64
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gsd.api import commands, control_socket, messages
from gsd.cli.operate import SatOption, build, moment, show, tell
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, open_station, read_upload
from gsd.cli.output import print_rows
from gsd.errors import InputError
from gsd.text import printable

if TYPE_CHECKING:
    from gsd.cli.stored_station import StoredStation
    from gsd.config.model import Config
    from gsd.station.operator.mail import MailCommand

_Limit = Annotated[int, typer.Option("--limit", metavar="N", min=1, max=10**9, help="The newest N.")]


def _stored(config: "Config | None", state_dir: Path) -> "StoredStation":
    # It loads the planner, which a command that only talks to the daemon can do without.
    from gsd.cli.stored_station import StoredStation

    return StoredStation(config, state_dir)


def _obey(config: "Config | None", state_dir: Path, command: "MailCommand", format: Format) -> None:
    try:
        reply = tell(state_dir, command)
    except control_socket.NotRunning:
        if config is None:
            raise InputError(
                "There is no gsd.toml here, and no daemon. Name the station's config with -c FILE."
            ) from None
        reply = _stored(config, state_dir).obey(command)
    show(reply, format)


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
    station = open_station(config, state_dir)
    command = build(
        commands.Send,
        name=file.name.encode(errors="replace").decode(),
        body=base64.b64encode(read_upload(file, station[0])),
        to=to,
        path=path,
        title=title,
        satellite=sat,
        priority=priority,
        not_before=moment(not_before, "--not-before"),
        deadline=moment(deadline, "--deadline"),
        compress=compress,
    )
    _obey(*station, command, format)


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
    _obey(
        *open_station(config, state_dir),
        build(commands.Get, file_id=number, path=path, satellite=sat, cancel=cancel),
        format,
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
    rows, news = _stored(*open_station(config, state_dir)).directory(sat, path, limit)
    for line in news:
        print(printable(line), file=sys.stderr)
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
    station = open_station(config, state_dir)
    if cancel is not None or retry is not None:
        _obey(
            *station,
            build(commands.Get, file_id=retry if cancel is None else cancel, satellite=sat, cancel=cancel is not None),
            format,
        )
        return
    with _stored(*station).files() as files:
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
    print_rows(rows, columns, format, empty=f"Nothing has arrived in {station[1] / 'inbox'} yet.")


def outbox_command(
    limit: _Limit = 100,
    cancel: Annotated[int | None, typer.Option("--cancel", metavar="ID", help="Take a file out of the queue.")] = None,
    retry: Annotated[
        int | None, typer.Option("--retry", metavar="ID", help="Queue a failed, cancelled or sent one again.")
    ] = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """List the uploads, with their progress and the pass in which each should go."""
    station = open_station(config, state_dir)
    if cancel is not None or retry is not None:
        _obey(
            *station, build(commands.Retry, id=retry) if cancel is None else build(commands.Cancel, id=cancel), format
        )
        return
    rows = _stored(*station).outbox(limit)
    print_rows(
        rows,
        list(messages.OutboxRow.model_fields),
        format,
        empty="The outbox is empty. `gsd send` fills it.",
    )
