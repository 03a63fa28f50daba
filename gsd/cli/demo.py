"""`gsd demo`."""

import json
import math
import tempfile
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from gsd.cli.options import Format, FormatOption, StateDirOption, read_upload
from gsd.cli.output import print_rows
from gsd.cli.pass_options import ElementsOption, resolve_query
from gsd.clock import run_paced
from gsd.errors import GsdError, InputError
from gsd.paths import shipped
from gsd.rehearsal.demo import CONTACT_COLUMNS, LEAD_S, Script, demo_config, perform, weather_report
from gsd.rehearsal.demo_broker import BROKER_FAULTS
from gsd.rehearsal.station import FAULTS
from gsd.text import parse_number

_SEARCH_DAYS = 14


class Protocol(StrEnum):
    pacsat = "pacsat"
    cfdp = "cfdp"


def demo_command(
    elements: ElementsOption = None,
    sat: Annotated[
        str | None, typer.Option("--sat", metavar="SAT", help="Whose orbit the simulated satellite flies.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--start", metavar="TIME", help="Just before a good pass, if left out.")
    ] = None,
    passes: Annotated[
        int | None, typer.Option("--passes", metavar="N", min=1, help="End after N passes. Else at Ctrl-C.")
    ] = None,
    speed: Annotated[
        str, typer.Option("--speed", metavar="N|max", help="N times real time over ptys, or at once in memory.")
    ] = "20",
    send: Annotated[Path | None, typer.Option("--send", metavar="FILE", help="The file to upload.")] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option("--fault", metavar="NAME", help=f"Inject in each pass: {', '.join(FAULTS + BROKER_FAULTS)}."),
    ] = None,
    protocol: Annotated[Protocol, typer.Option("--protocol", help="What the satellite speaks.")] = Protocol.pacsat,
    state_dir: StateDirOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Run the real daemon on simulated devices, sped up: a file goes up and another comes down."""
    factor = math.inf if speed.lower() == "max" else parse_number(speed)
    if factor is None or factor < 0.1:
        raise InputError(f"--speed: {speed!r} must be a number such as 20, or max.")
    for name in set(fault or ()) - {*FAULTS, *BROKER_FAULTS}:
        raise InputError(f"--fault: there is no fault {name!r}. There are: {', '.join(FAULTS + BROKER_FAULTS)}.")
    base = shipped("config/base.toml")
    query = resolve_query(
        config=base, elements=elements, site=None, start=start, hours=24 * _SEARCH_DAYS, min_elevation=None
    )
    assert query.config is not None
    station = query.config
    if sat is None and len(query.catalog) > 1:
        raise InputError(f"There are {len(query.catalog)} satellites in the elements. Choose one with --sat.")
    orbit = query.select([sat] if sat else [])[0]
    if start is None:
        query = replace(query, start_s=orbit.epoch_s, end_s=orbit.epoch_s + _SEARCH_DAYS * 86400)
    found = list(query.passes([orbit]))
    if not found:
        raise InputError(f"{orbit.label} does not rise over the demo's station in {_SEARCH_DAYS} days. Choose another.")
    start_s = query.start_s
    if start is None:
        found = found[next((at for at, each in enumerate(found) if each.max_elevation_deg > 30), 0) :]
        start_s = found[0].aos_s - LEAD_S - 10
    upload = (send.name, read_upload(send, station.transfers)) if send else ("weather.csv", weather_report())

    if state_dir:
        state_dir.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="gsd-demo-", dir=state_dir)).absolute()
    (folder / "elements.json").write_text(json.dumps([orbit.to_omm()]))
    config = demo_config(station, folder, orbit.name[:64], orbit.norad_id, cfdp=protocol is Protocol.cfdp)
    result = run_paced(perform(Script(config, folder, start_s, found[:passes], factor, upload, fault or [])), factor)
    _print_summary(result, format)
    if result["violations"]:
        raise GsdError("The simulator saw the station break a rule. This is a bug in gsd.")


def _print_summary(result: dict[str, Any], format: Format) -> None:
    if format is Format.json:
        print(json.dumps(result, indent=1))
        return
    if format is Format.table:
        print("\nAs the simulator saw it:")
    print_rows(result["contacts"], CONTACT_COLUMNS, format, empty="No pass yet.")
    if format is Format.table:
        print()
        print_rows(result["files"], ("direction", "name", "complete", "path"), format)
        print("\nViolations:", "\n  ".join(result["violations"]) or "none")
