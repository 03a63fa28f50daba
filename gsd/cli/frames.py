"""`gsd frames` and `gsd telemetry`."""

import contextlib
import fnmatch
import heapq
import json
import math
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from gsd.cli.options import ConfigOption, Format, FormatOption, StateDirOption, open_station
from gsd.cli.output import print_rows, print_values, warn
from gsd.clock import SystemClock
from gsd.config.model import Config
from gsd.config.satellite import SatelliteConfig
from gsd.errors import InputError
from gsd.orbit.library import ElementLibrary
from gsd.packet.ax25 import decode
from gsd.satellite_names import plain, well_known_number
from gsd.store.captures import read_capture_file, satellite_of
from gsd.store.telemetry import TelemetryStore
from gsd.telemetry.decoder import Decoder, DecoderError, Misfit
from gsd.telemetry.text import text_of
from gsd.times import format_time, parse_time

COLUMNS = ("time", "norad_id", "source", "to", "text", "hex", "fields")
_HEX_SHOWN = 24

_Sat = Annotated[str | None, typer.Option("--sat", metavar="SAT", help="Only this satellite: a name or a number.")]
_Start = Annotated[str | None, typer.Option("--start", metavar="TIME", help="Nothing heard before this.")]
_End = Annotated[str | None, typer.Option("--end", metavar="TIME", help="Nothing heard after this.")]
_Field = Annotated[
    list[str] | None,
    typer.Option("--field", metavar="NAME", help="Give this field a column. Takes * and ?, and may be repeated."),
]
_Entries = list[tuple[int | None, SatelliteConfig]]
_Row = dict[str, Any]


def frames_command(
    captures: Annotated[
        list[Path] | None, typer.Argument(metavar="[CAPTURE]...", help="KISS files. The station's own, if left out.")
    ] = None,
    sat: _Sat = None,
    start: _Start = None,
    end: _End = None,
    decoder: Annotated[
        str | None,
        typer.Option("--decoder", metavar="NAME", help="A name in satnogs-decoders, or a Kaitai module's .py file."),
    ] = None,
    field: _Field = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """List the frames that were heard, AX.25 or not, with the fields that the entry's decoder finds in them."""
    station, folder = open_station(config, state_dir)
    entries, span_s = _entries(station, folder), _span_s(start, end)
    wanted = _number_of(sat, entries) if sat else None
    for path in captures or ():
        if next(read_capture_file(path), None) is None and path.stat().st_size:
            raise InputError(f"{path}: there is no frame in it. A capture is a modem's KISS bytes, as they came.")
    paths = captures or sorted(folder.glob("captures/*.kss"))
    heard = _heard(paths, entries, wanted, span_s, station.station.callsign if station else "")
    decoders = {number: entry.decoder for number, entry in reversed(entries) if number and entry.decoder}
    with contextlib.closing(_decoded(heard, decoder, decoders)) as rows:
        empty = "No such frame was heard." if paths else f"No frame has been heard yet: {folder} has no capture."
        if field:
            held = list(rows)
            names = _matching(field, [name for row in held for name in row["fields"]])
            values = ([*map(row.get, COLUMNS[:4]), *map(row["fields"].get, names)] for row in held)
            print_values(values, [*COLUMNS[:4], *names], format, empty=empty)
        else:
            print_rows((_shaped(row, format) for row in rows), COLUMNS, format, empty=empty)


def telemetry_command(
    sat: _Sat = None,
    start: _Start = None,
    end: _End = None,
    field: _Field = None,
    config: ConfigOption = None,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """List the fields that the daemon has decoded and kept: a row for each frame, and a column for each field."""
    station, folder = open_station(config, state_dir)
    store, span_s = TelemetryStore(folder), _span_s(start, end)
    wanted = _number_of(sat, _entries(station, folder)) if sat else None
    latest = {number: each for number, each in store.latest().items() if wanted in (None, number)}
    names = _matching(field or ["*"], [name for each in latest.values() for name in each])
    samples = heapq.merge(*(store.samples(number, *span_s) for number in latest), key=lambda each: each.time_s)
    rows = (
        [format_time(each.time_s, milliseconds=True), each.norad_id, *map(each.fields.get, names)]
        for each in samples
        if not each.fields.keys().isdisjoint(names)
    )
    print_values(rows, ["time", "norad_id", *names], format, empty="No such field is kept. Has the entry a decoder?")


def _entries(station: Config | None, state_dir: Path) -> _Entries:
    if station is None or all(each.number for each in station.satellite):
        return [(each.number, each) for each in (station.satellite if station else ())]
    (library := ElementLibrary(station.elements, state_dir, SystemClock())).load()
    entries: _Entries = []
    for each in station.satellite:
        try:
            entries.append((each.number or library.catalog.find(each.key).norad_id, each))
        except InputError:
            entries.append((well_known_number(each.label), each))
    return entries


def _number_of(asked: str, entries: _Entries) -> int:
    number = next((number for number, each in entries if plain(each.label) == plain(asked)), None)
    if number := number or well_known_number(asked) or (int(asked) if asked.isdecimal() else None):
        return number
    listed = ", ".join(each.label for _, each in entries) or "none"
    raise InputError(f"--sat: {asked!r} is not known. Give its catalogue number, or one of the config's: {listed}.")


def _span_s(start: str | None, end: str | None) -> tuple[float, float]:
    span_s = parse_time(start, "--start") if start else -math.inf, parse_time(end, "--end") if end else math.inf
    if span_s[0] > span_s[1]:
        raise InputError("--end is before --start.")
    return span_s


def _matching(patterns: Sequence[str], names: Iterable[str]) -> list[str]:
    known, chosen = list(dict.fromkeys(names)), []
    for pattern in patterns:
        if not (found := fnmatch.filter(known, pattern)) and known:
            raise InputError(f"--field: there is no {pattern!r}. There are: {', '.join(known)}.")
        chosen += found
    return list(dict.fromkeys(chosen))


def _heard(
    paths: Iterable[Path], entries: _Entries, wanted: int | None, span_s: tuple[float, float], callsign: str
) -> Iterator[_Row]:
    """A file whose name tells no satellite is the wanted one's, unless a call sign says otherwise."""
    by_call = {call: number for number, each in entries for call in each.calls}
    for path in paths:
        if (named := satellite_of(path)) and wanted not in (None, named):
            continue
        for time_s, _, data in read_capture_file(path):
            frame = decode(data)
            number = named or by_call.get(frame.source if frame else "") or wanted
            in_span = span_s == (-math.inf, math.inf) if time_s is None else span_s[0] <= time_s <= span_s[1]
            if data and in_span and wanted in (None, number):
                yield {
                    "time": time_s and format_time(time_s, milliseconds=True),
                    "norad_id": number,
                    "source": frame and frame.source,
                    "to": frame and frame.to,
                    "text": text_of(data, frame, callsign),
                    "hex": data.hex(),
                }


def _decoded(rows: Iterable[_Row], named: str | None, by_number: dict[int, str]) -> Generator[_Row, None, None]:
    """Whatever becomes of a decoder, every frame is listed."""
    decoders: dict[str, Decoder] = {}
    troubles, misfits = Counter[str](), dict[str, str]()
    try:
        for row in rows:
            fields = {}
            if name := named or by_number.get(row["norad_id"]):
                try:
                    fields = decoders.setdefault(name, Decoder(name)).decode(bytes.fromhex(row["hex"]))
                except Misfit as error:
                    troubles[misfits.setdefault(name, f"The decoder {name} does not fit every frame ({error}).")] += 1
                except DecoderError as error:
                    troubles[str(error)] += 1
            yield row | {"fields": fields}
    finally:
        for each in decoders.values():
            each.close()
    for problem, count in troubles.items():
        warn(f"{problem} Frames left without fields: {count}.")


def _shaped(row: _Row, format: Format) -> _Row:
    if format is Format.table:
        short = row["hex"][:_HEX_SHOWN] + "…" * (len(row["hex"]) > _HEX_SHOWN)
        return row | {"hex": short, "fields": " ".join(f"{name}={value}" for name, value in row["fields"].items())}
    return row | {"fields": json.dumps(row["fields"])} if format is Format.csv else row
