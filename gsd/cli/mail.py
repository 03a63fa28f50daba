"""`gsd dir`, `inbox` and `outbox`. They work with the daemon up or down."""

import sys
from typing import Annotated

import typer

from gsd.api import commands, messages
from gsd.cli.operate import SatOption, build
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, open_station
from gsd.cli.output import print_rows
from gsd.cli.send import obey, stored
from gsd.text import printable

_Limit = Annotated[int, typer.Option("--limit", metavar="N", min=1, max=10**9, help="The newest N.")]


def dir_command(
    sat: SatOption = None,
    path: Annotated[str | None, typer.Option("--path", metavar="FOLDER", help="By CFDP: the folder to list.")] = None,
    limit: _Limit = 100,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """List the files known to be on the satellites, and ask a CFDP satellite for a fresh listing."""
    rows, news = stored(*open_station(config, state_dir)).directory(sat, path, limit)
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
        obey(
            *station,
            build(commands.Get, file_id=retry if cancel is None else cancel, satellite=sat, cancel=cancel is not None),
            format,
        )
        return
    with stored(*station).files() as files:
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
        obey(*station, build(commands.Retry, id=retry) if cancel is None else build(commands.Cancel, id=cancel), format)
        return
    rows = stored(*station).outbox(limit)
    print_rows(
        rows,
        list(messages.OutboxRow.model_fields),
        format,
        empty="The outbox is empty. `gsd send` fills it.",
    )
