"""`gsd settle`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gsd.api import control_socket
from gsd.cli.options import ConfigOption, StateDirOption, config_path, open_station
from gsd.cli.output import warn
from gsd.cli.pass_options import open_catalog
from gsd.config.editing import editing
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.identify.candidates import Search, select
from gsd.orbit.catalog import Catalog
from gsd.orbit.elements import Elements
from gsd.satellite_names import plain
from gsd.station.refiling import filed_as, mark_filed
from gsd.text import printable


def settle_command(
    satellite: Annotated[str, typer.Argument(metavar="SAT", help="The entry that has candidates.")],
    choice: Annotated[
        str | None, typer.Argument(metavar="[OBJECT]", help="Its number or name. If left out, the one that is clear.")
    ] = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Give a satellite that has candidates its catalogue number. Its history and its files stay with it."""
    loaded, folder = open_station(path := config_path(config), state_dir)
    assert loaded
    open_ones = [each for each in loaded.satellite if each.candidates or filed_as(folder, each)]
    if not (entry := next((each for each in open_ones if plain(each.label) == plain(satellite)), None)):
        others = f" These have: {', '.join(each.label for each in open_ones)}." * bool(open_ones)
        raise InputError(f"{path}: no satellite {satellite!r} has candidates.{others}")
    chosen = _chosen(loaded, entry, choice, open_catalog(loaded, None, folder, as_listed=True), folder)
    if other := next((e for e in loaded.satellite if e.norad_id == chosen.norad_id and e.label != entry.label), None):
        raise InputError(f"{path}: {chosen.norad_id} is the number of {other.label}. Take that entry out first.")
    if filed_as(folder, entry) is None:
        mark_filed(folder, entry)
    with editing(path) as draft, draft.document() as document:
        for table, each in zip(document["satellite"], loaded.satellite, strict=True):
            if each.label == entry.label or (entry.number and each.number == entry.number):
                table["norad_id"] = chosen.norad_id
                table.pop("candidates", None)
                table.pop("stand_in", None)
    print(printable(f"{entry.label} is {chosen.label}, and {path} now says so."))
    if control_socket.reload_daemon(folder):
        print("The daemon is reading it again, and moves the history and the files to that number.")
    else:
        print("The history and the files move to that number when the daemon next starts or reloads.")


def _chosen(config: Config, entry: SatelliteConfig, choice: str | None, catalog: Catalog, state_dir: Path) -> Elements:
    standing = Search(config, entry, state_dir).standing(catalog, time.time()) if entry.candidates else None
    if choice is None:
        if standing and standing.is_clear:
            return standing.order[0]
        state = standing.verdict if standing else f"{entry.label} is settled as {entry.norad_id}."
        raise InputError(f"{state} To choose yourself, name the object's number after the satellite.")
    # Every launch has an OBJECT J.
    named = [each for each in select(catalog, entry.candidates) if plain(each.name) == plain(choice)]
    chosen = named[0] if len(named) == 1 else catalog.find(choice)
    if standing and standing.followed:
        running = [each.elements.norad_id for each in standing.followed.contenders]
        if chosen.norad_id not in running:
            warn(f"the measurements speak against {chosen.label}. {standing.verdict}")
    return chosen
