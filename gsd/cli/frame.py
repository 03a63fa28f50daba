"""`gsd frame`. It works with the daemon up or down."""

import contextlib
import time
from pathlib import Path
from typing import Annotated

import typer

from gsd.api import commands, control_socket, messages
from gsd.cli.operate import SatOption, build, show, tell
from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, find_state, open_station
from gsd.cli.output import print_rows
from gsd.clock import SystemClock
from gsd.errors import InputError
from gsd.orbit.library import ElementLibrary
from gsd.station.jobs.ui_frames import frame_rows, store_frame, stored_frames, unstore_frame
from gsd.station.operator.sending_commands import frame_to_queue
from gsd.station.planning import known_satellites
from gsd.store.database import Database
from gsd.store.journal import Journal


def frame_command(
    text: Annotated[str | None, typer.Argument(help="What the frame says.")] = None,
    to: Annotated[str, typer.Option("--to", metavar="CALL", help="The destination call.")] = "CQ",
    via: Annotated[
        list[str] | None, typer.Option("--via", metavar="CALL", help="A digipeater, or several with commas between.")
    ] = None,
    hex: Annotated[bool, typer.Option("--hex", help="TEXT is hexadecimal bytes.")] = False,
    sat: SatOption = None,
    repeats: Annotated[int, typer.Option("--repeats", metavar="N", help="How many times to send it.")] = 1,
    spacing: Annotated[float, typer.Option("--spacing", metavar="S", help="Seconds between them.")] = 30,
    expires: Annotated[float, typer.Option("--expires", metavar="H", help="Drop it after so many hours.")] = 24,
    waiting: Annotated[bool, typer.Option("--list", help="List the frames that wait.")] = False,
    cancel: Annotated[int | None, typer.Option("--cancel", metavar="ID", help="Take one out of the queue.")] = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Queue a UI frame for a satellite's next contact, such as an APRS message."""
    if (text is not None) + waiting + (cancel is not None) != 1:
        raise InputError("Give one of TEXT, --list and --cancel ID.")
    folder = find_state(config, state_dir)
    if waiting:
        with contextlib.closing(Database.open(folder)) as database:
            rows = [each.model_dump(mode="json") for each in frame_rows(stored_frames(Journal(database)))]
        print_rows(rows, list(messages.FrameRow.model_fields), format, empty="No frame is waiting.")
        return
    if cancel is not None:
        command = build(commands.Withdraw, id=cancel)
    else:
        terms = {"repeats": repeats, "spacing_s": spacing, "expires_h": expires, "hex" if hex else "text": text}
        path = [call for each in via or () for call in each.split(",") if call.strip()]
        command = build(commands.Frame, to=to, via=path, satellite=sat, **terms)
    try:
        reply = tell(folder, command)
    except control_socket.NotRunning:
        reply = _with_no_daemon(command, config, state_dir)
    show(reply, format)


def _with_no_daemon(
    command: commands.Frame | commands.Withdraw, config_flag: Path | None, state_flag: Path | None
) -> commands.Reply:
    config, folder = open_station(config_flag, state_flag)
    if config is None:
        raise InputError("There is no gsd.toml here, and no daemon. Name the station's config with -c FILE.")
    with contextlib.closing(Database.open(folder)) as database:
        if isinstance(command, commands.Withdraw):
            unstore_frame(Journal(database), command.id)
            return commands.Reply(command="withdraw", ok=True, message=f"Frame {command.id} is cancelled.")
        library = ElementLibrary(config.elements, folder, SystemClock())
        library.load()
        frame, name = frame_to_queue(command, config, known_satellites(config, library.catalog), time.time())
        number = store_frame(Journal(database), frame)
    message = f"Frame {number} is queued for the next contact with {name}. Start the daemon before then."
    return commands.Reply(command="frame", ok=True, message=message, id=number)
