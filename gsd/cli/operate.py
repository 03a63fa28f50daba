"""Commands to a running daemon."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from gsd.api import commands, control_socket
from gsd.cli.options import ConfigOption, Format, StateDirOption, find_state
from gsd.cli.output import print_rows
from gsd.errors import InputError
from gsd.text import printable
from gsd.times import parse_time, to_datetime

_Satellite = Annotated[str, typer.Argument(metavar="SAT", help="A name or a catalogue number.")]
_Time = Annotated[
    str | None, typer.Argument(metavar="[TIME]", help="Any moment of the pass. The next pass, if left out.")
]
_Undo = Annotated[bool, typer.Option("--undo", help="Leave the pass to the planner again.")]
SatOption = Annotated[str | None, typer.Option("--sat", metavar="SAT", help="Needed only if several would do.")]


def moment(text: str | None, what: str) -> Any:
    return None if text is None else to_datetime(parse_time(text, what))


def build(model: type[commands.Command], **fields: object) -> Any:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InputError(commands.explain(error)) from None


def tell(state_dir: Path, command: commands.Command) -> commands.Reply:
    """Raises `control_socket.NotRunning` if there is no daemon."""
    return commands.Reply.model_validate_json(
        control_socket.ask(state_dir, type(command).__name__.lower(), command.model_dump_json())
    )


def show(reply: commands.Reply, format: Format = Format.table) -> None:
    if not reply.ok:
        raise InputError(reply.message)
    if format is Format.json:
        print(json.dumps(reply.model_dump()))
    elif format is Format.csv:
        print_rows([reply.model_dump()], list(commands.Reply.model_fields), format)
    else:
        print(printable(reply.message))


def _mark(state_dir: Path, inhibited: bool) -> None:
    # Late, since it loads NumPy.
    from gsd.station.core.saved_state import mark_inhibited

    mark_inhibited(state_dir, inhibited)


def skip_command(
    satellite: _Satellite,
    time: _Time = None,
    undo: _Undo = False,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Leave a pass out."""
    show(
        tell(
            find_state(config, state_dir),
            build(commands.Skip, satellite=satellite, time=moment(time, "TIME"), undo=undo),
        )
    )


def force_command(
    satellite: _Satellite,
    time: _Time = None,
    undo: _Undo = False,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Take a pass, whatever it overlaps."""
    show(
        tell(
            find_state(config, state_dir),
            build(commands.Force, satellite=satellite, time=moment(time, "TIME"), undo=undo),
        )
    )


def abort_command(config: ConfigOption = None, state_dir: StateDirOption = None) -> None:
    """End the contact under way."""
    show(tell(find_state(config, state_dir), commands.Abort()))


def park_command(config: ConfigOption = None, state_dir: StateDirOption = None) -> None:
    """End the contact under way, and park the antenna until the next one."""
    show(tell(find_state(config, state_dir), commands.Park()))


def point_command(
    azimuth: Annotated[float, typer.Argument(help="A compass bearing, in degrees.")],
    elevation: Annotated[float, typer.Argument(help="In degrees.")],
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Point the antenna by hand until the next contact."""
    show(tell(find_state(config, state_dir), build(commands.Point, azimuth_deg=azimuth, elevation_deg=elevation)))


def inhibit_command(config: ConfigOption = None, state_dir: StateDirOption = None) -> None:
    """Stop all sending until `gsd resume`, also across restarts. Receiving goes on."""
    folder = find_state(config, state_dir)
    try:
        show(tell(folder, commands.Inhibit()))
    except control_socket.NotRunning:
        if not folder.is_dir():
            raise
        _mark(folder, True)
        print(f"No daemon is running on {folder}. One that starts there will not transmit until `gsd resume`.")


def resume_command(
    trust_clock: Annotated[
        bool, typer.Option("--trust-clock", help="Also declare the computer's clock right.")
    ] = False,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Lift the inhibit, and try a stalled rotor again."""
    folder = find_state(config, state_dir)
    try:
        show(tell(folder, commands.Resume(trust_clock=trust_clock)))
    except control_socket.NotRunning:
        if trust_clock or not folder.is_dir():
            raise
        _mark(folder, False)
        print(f"No daemon is running on {folder}. The inhibit is lifted.")
