"""`gsd track` and `gsd tune`."""

import sys
from typing import Annotated

import typer

from gsd.api import commands, control_socket
from gsd.cli.operate import build, show, tell
from gsd.cli.options import ConfigOption, StateDirOption, find_state, require_config


def track_command(
    satellite: Annotated[str, typer.Argument(metavar="SAT", help="A name or a catalogue number, from the config.")],
    transmitter: Annotated[
        str | None, typer.Option("--transmitter", metavar="TEXT", help="Which of its entries, if it has several.")
    ] = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Follow a satellite now, or change over to another of its entries. With no daemon, run the station here."""
    command = build(commands.Track, satellite=satellite, transmitter=transmitter)
    try:
        show(tell(find_state(config, state_dir), command))
    except control_socket.NotRunning:
        from gsd.cli.pass_options import open_catalog
        from gsd.cli.run import run_station

        # The daemon would download the elements only after it had been asked.
        open_catalog(require_config(config)[1], None, state_dir)
        print("No daemon is running, so the station runs here until Ctrl-C.", file=sys.stderr)
        run_station(config, state_dir, None, command)


def tune_command(
    downlink: Annotated[
        float | None, typer.Option("--downlink", metavar="HZ", help="A place in the passband, without Doppler.")
    ] = None,
    offset: Annotated[float | None, typer.Option("--offset", metavar="HZ", help="Set the entry's offset.")] = None,
    trim: Annotated[float, typer.Option("--trim", metavar="HZ", help="Add to the entry's offset.")] = 0,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Move within the transponder that is being worked, or trim the entry's offset."""
    show(
        tell(find_state(config, state_dir), build(commands.Tune, downlink_hz=downlink, offset_hz=offset, trim_hz=trim))
    )
