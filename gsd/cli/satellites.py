"""`gsd satellites`, `add` and `remove`."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from gsd.api import control_socket
from gsd.catalogue.choice import Choice, candidates
from gsd.catalogue.own_table import OWN_TABLE
from gsd.catalogue.satellites import Catalogue
from gsd.catalogue.sources import held_catalogue, open_catalogue
from gsd.cli.options import (
    LAST_CONFIG,
    ConfigOption,
    Format,
    FormatOption,
    StateDirOption,
    catalogue_sources,
    config_path,
    open_station,
)
from gsd.cli.output import print_rows, warn
from gsd.config.editing import editing
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.satellite_names import plain, well_known_number
from gsd.station.adding import MUTED, add_entries, cautions, entry_settings
from gsd.telemetry.decoder import installed_names
from gsd.text import printable

CatalogueOption = Annotated[
    list[str] | None,
    typer.Option(
        "--catalogue",
        metavar="PATH",
        help="A folder or file of SatNOGS DB's JSON, or `none` for gsd's own table. May be repeated.",
    ),
]
TransmitterOption = Annotated[
    str | None,
    typer.Option("--transmitter", metavar="TEXT", help="Words from its description, its kind, or its frequency."),
]
_Satellites = Annotated[list[str], typer.Argument(metavar="SAT...", help="Names or catalogue numbers.")]

_KEYS = ("downlink_mhz", "uplink_mhz", "modulation", "tone_hz", "passband_khz", "inverting", "bit_rate", "transmitter")
COLUMNS = ("norad_id", "name", "kind", *_KEYS, "other_names")
_OTHERS_SHOWN = 8


def load_catalogue(flags: Sequence[str] | None, state_dir: Path) -> Catalogue:
    catalogue = open_catalogue(catalogue_sources(flags), state_dir, time.time(), warn)
    if catalogue is not OWN_TABLE:
        print("Transmitters are from SatNOGS DB (CC BY-SA).", file=sys.stderr)
    return catalogue


def satellites_command(
    text: Annotated[str | None, typer.Argument(metavar="[TEXT]", help="A name, a part of one, or a number.")] = None,
    catalogue: CatalogueOption = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Search the catalogue and show transmitters, the likeliest first. With no TEXT, one of each amateur satellite."""
    station, folder = open_station(config, state_dir)
    known, has_tnc = load_catalogue(catalogue, folder), bool(station and station.tnc)
    rows = []
    for satellite in known.search(text) if text else known.satellites:
        listed, name = satellite.by_preference(has_tnc), satellite.name_like(text or "")
        others = [each for each in satellite.names if each != name]
        about = {"norad_id": satellite.norad_id, "name": name, "other_names": others}
        if not text:
            listed = [each for each in listed[:1] if each.is_amateur and satellite.status == "alive"]
        elif not listed:
            rows.append(about | {"transmitter": f"none is active ({satellite.status})"})
        rows += [about | {"kind": each.kind} | each.settings() for each in listed]
    print_rows(rows, COLUMNS, format)


def choose(known: Catalogue, asked: str, wanted: str | None, has_tnc: bool) -> Choice:
    """On a terminal it asks, if there is a choice."""
    satellite = known.find(asked)
    fitting, number = candidates(satellite, wanted, has_tnc), 1
    if len(fitting) > 1 and wanted is None and sys.stdin.isatty():
        lines = (f"  {count}  {each}" for count, each in enumerate(fitting, 1))
        print(f"{satellite} has:", *lines, sep="\n", file=sys.stderr)
        while not 1 <= (number := typer.prompt("Which", 1, type=int, err=True)) <= len(fitting):
            print(f"  Give a number from 1 to {len(fitting)}.", file=sys.stderr)
    return Choice(satellite, fitting[number - 1], asked, wanted is not None or number > 1)


def report(choice: Choice, name: object) -> str:
    """What was chosen, and what else there is."""
    others = [each for each in choice.satellite.by_preference() if each != choice.transmitter]
    shown = [each for each in others if each.is_amateur or not choice.transmitter.is_amateur][:_OTHERS_SHOWN]
    lines = [f"Added {name} ({choice.satellite.norad_id}): {choice.transmitter}."]
    if "decoder" in entry_settings(choice, ()):
        lines.append(f"  Its frames are decoded by {choice.decoder}, of satnogs-decoders.")
    elif choice.decoder and installed_names() is None:
        lines.append(f'  To decode its frames, install the `decoders` extra and add decoder = "{choice.decoder}".')
    lines += ["  It also has, for --transmitter:"] * bool(shown) + [f"    {each}" for each in shown]
    if len(others) > len(shown):
        lines.append(f"  `gsd satellites {choice.satellite.norad_id}` lists {len(others) - len(shown)} more.")
    return "\n".join(lines)


def add_command(
    satellites: _Satellites,
    transmitter: TransmitterOption = None,
    catalogue: CatalogueOption = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Add satellites to the config by name, and have a running daemon reload it."""
    path = config_path(config)
    station, folder = open_station(path, state_dir)
    assert station is not None
    known = load_catalogue(catalogue, folder)
    choices = [choose(known, each, transmitter, station.tnc is not None) for each in satellites]
    outcomes = add_entries(path, choices)
    for choice, outcome in zip(choices, outcomes, strict=True):
        print(report(choice, outcome.entry.label) if outcome.is_new else outcome.there_already)
        if outcome.is_muted:
            print(f"  {MUTED}")
    if added := [each.entry for each in outcomes if each.is_new]:
        for caution in cautions(station, added, folder):
            warn(caution)
        _reload(path, folder)


def remove_command(
    satellites: _Satellites,
    transmitter: TransmitterOption = None,
    catalogue: CatalogueOption = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
) -> None:
    """Take satellites out of the config: every entry of each, or the one named."""
    path = config_path(config)
    folder = open_station(path, state_dir)[1]
    with editing(path) as draft:
        entries = draft.config.satellite
        known = held_catalogue(catalogue_sources(catalogue), folder)
        going = {index for asked in satellites for index in _meant(entries, asked, transmitter, known)}
        for index in sorted(going, reverse=True):
            draft.remove(index)
    for index in sorted(going):
        print(printable(f"Removed {entries[index].label}, on {entries[index].downlink_mhz} MHz."))
    if len(going) == len(entries):
        warn(f"{path} has no satellite now. A daemon will not start with it, and one that runs keeps its old config.")
    else:
        _reload(path, folder)


def _meant(entries: Sequence[SatelliteConfig], asked: str, transmitter: str | None, known: Catalogue) -> list[int]:
    numbers = {well_known_number(asked), *(number for each in known.called(asked) for number in each.numbers)} - {None}
    found = [
        index
        for index, each in enumerate(entries)
        if plain(asked) in (plain(each.label), str(each.norad_id))
        or (each.norad_id or well_known_number(each.label)) in numbers
    ]
    if chosen := [index for index in found if transmitter is None or entries[index].answers_to(transmitter)]:
        return chosen
    listed = ", ".join(f"{each.label} on {each.downlink_mhz} MHz" for each in [entries[at] for at in found] or entries)
    what = f"entry of {asked} that fits {transmitter!r}" if found else repr(asked)
    raise InputError(f"The config has no {what}, and nothing is removed. It has: {listed or 'none'}.")


def _reload(path: Path, state_dir: Path) -> None:
    if (state_dir / LAST_CONFIG).resolve() != path.resolve():
        return
    if control_socket.reload_daemon(state_dir):
        print("The daemon is reading the config again.")
    else:
        print("No daemon has answered. The change holds from its next start or reload.")
