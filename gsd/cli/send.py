"""`gsd send` and `gsd get`. They work with the daemon up or down."""

import base64
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gsd.api import commands, control_socket
from gsd.cli.operate import SatOption, build, moment, show, tell
from gsd.cli.options import (
    ConfigOption,
    Format,
    FormatOption,
    StateDirOption,
    accepted_config,
    open_station,
    read_upload,
)
from gsd.config.transfers import TransfersConfig
from gsd.errors import InputError

if TYPE_CHECKING:
    from gsd.cli.stored_station import StoredStation
    from gsd.config.model import Config
    from gsd.station.operator.mail import MailCommand


def stored(config: "Config | None", state_dir: Path) -> "StoredStation":
    # It loads the planner, which a command that only talks to the daemon can do without.
    from gsd.cli.stored_station import StoredStation

    return StoredStation(config, state_dir)


def obey(config: "Config | None", state_dir: Path, command: "MailCommand", format: Format) -> None:
    try:
        reply = tell(state_dir, command)
    except control_socket.NotRunning:
        if config is None:
            raise InputError(
                "There is no gsd.toml here, and no daemon. Name the station's config with -c FILE."
            ) from None
        reply = stored(config, state_dir).obey(command)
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
    if not state_dir and (accepted := accepted_config(config)):
        transfers, folder = TransfersConfig.model_validate(accepted[0].get("transfers", {})), accepted[1]
    else:
        loaded, folder = open_station(config, state_dir)
        transfers = loaded.transfers if loaded else TransfersConfig()
    command = build(
        commands.Send,
        name=file.name.encode(errors="replace").decode(),
        body=base64.b64encode(read_upload(file, transfers)),
        to=to,
        path=path,
        title=title,
        satellite=sat,
        priority=priority,
        not_before=moment(not_before, "--not-before"),
        deadline=moment(deadline, "--deadline"),
        compress=compress,
    )
    try:
        show(tell(folder, command), format)
    except control_socket.NotRunning:
        obey(*open_station(config, state_dir), command, format)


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
    obey(
        *open_station(config, state_dir),
        build(commands.Get, file_id=number, path=path, satellite=sat, cancel=cancel),
        format,
    )
