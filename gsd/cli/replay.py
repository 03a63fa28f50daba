"""`gsd replay`."""

import contextlib
import json
import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, require_config
from gsd.cli.output import print_rows
from gsd.config.model import Config
from gsd.errors import InputError
from gsd.paths import state_directory
from gsd.station.jobs.pacsat.replay import Replay
from gsd.store.captures import capture_pieces, satellite_of
from gsd.store.database import Database
from gsd.store.mailbox import Mailbox


def replay_command(
    captures: Annotated[
        list[Path], typer.Argument(metavar="CAPTURE...", help="KISS files, with or without timestamps.")
    ],
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Feed captures through the code that listens on the air. Files go to a new folder, unless a station is named."""
    loaded = require_config(config)[1] if config else Config.placeholder()
    for path in captures:
        next(capture_pieces(path), None)
    folder = (
        state_directory(state_dir, loaded.station.state_dir)
        if config or state_dir
        else Path(tempfile.mkdtemp(prefix="gsd-replay-"))
    )
    with contextlib.closing(Database.open(folder)) as database:
        replay = Replay(loaded, Mailbox(database, folder, loaded.retention), time.time())
        for path in captures:
            if not replay.feed(capture_pieces(path), satellite_of(path)) and path.stat().st_size:
                raise InputError(
                    f"{path}: there is no AX.25 frame in it. A capture is the TNC's KISS bytes, as they came."
                )
        summary = replay.summary()
    if format is Format.json:
        print(json.dumps(summary, indent=1))
        return
    print_rows(
        summary["files"],
        ("file_id", "name", "complete", "received_bytes", "size_bytes", "path"),
        format,
        empty="No file was broadcast.",
    )
    if format is Format.table:
        print(
            (
                "\n{headers} headers; {file_blocks} file and {directory_blocks} directory blocks; "
                "{bad_crc} with a bad CRC."
            ).format(**summary)
        )
