"""`gsd demo`."""

import asyncio
import contextlib
import json
import math
import random
import signal
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from gsd.cli.logs import LogFormat, start_logging
from gsd.cli.options import Format, FormatOption, StateDirOption, free_address, read_upload
from gsd.cli.output import print_rows
from gsd.cli.pass_options import ElementsOption, resolve_query
from gsd.clock import PacedLoop, run_paced
from gsd.config.model import Config
from gsd.errors import GsdError, InputError
from gsd.files import safe_name
from gsd.orbit.passes import Pass
from gsd.paths import shipped
from gsd.rehearsal.demo_broker import BROKER_FAULTS, FallibleBroker
from gsd.rehearsal.station import FAULTS, Rehearsal
from gsd.rehearsal.world_spec import CALL, letter_from_orbit
from gsd.serve.services import Services
from gsd.station.daemon import Daemon
from gsd.store.database import Database
from gsd.store.mailbox import Mailbox
from gsd.text import parse_number
from gsd.times import format_time
from sim.faults import DEVICE_FAULTS, device_fault

_TITLE = "From the demo"
_SEARCH_DAYS = 14
_LONGEST_PASS_S = 3600.0
_LEAD_S = 90.0
_PARK_S = 20.0
_FAULT_S = 20.0
_LONGEST_STALL_S = 300.0
_LOST_DEG = 12.0
# What the page is told when time runs as fast as it can.
_NOMINAL_MAX_SPEED = 300.0
CONTACT_COLUMNS = (
    "start",
    "end",
    "bytes_up",
    "bytes_down",
    "max_pointing_error_deg",
    "max_tuning_error_hz",
    "unwinds",
)


@dataclass(frozen=True)
class _Script:
    config: Config
    folder: Path
    start_s: float
    passes: list[Pass]
    speed: float
    upload: tuple[str, bytes]
    faults: list[str]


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
        start_s = found[0].aos_s - _LEAD_S - 10
    upload = (send.name, read_upload(send, station)) if send else ("weather.csv", _weather_report())

    if state_dir:
        state_dir.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="gsd-demo-", dir=state_dir)).absolute()
    (folder / "elements.json").write_text(json.dumps([orbit.to_omm()]))
    config = _demo_config(station, folder, orbit.name[:64], orbit.norad_id)
    result = run_paced(_perform(_Script(config, folder, start_s, found[:passes], factor, upload, fault or [])), factor)
    _print_summary(result, format)
    if result["violations"]:
        raise GsdError("The simulator saw the station break a rule. This is a bug in gsd.")


def _weather_report() -> bytes:
    chance = random.Random(1)
    rows = (f"{minute},{12 + chance.gauss(0, 2):.1f},{1013 + chance.gauss(0, 3):.1f}\n" for minute in range(2400))
    return ("minute,temperature_c,pressure_hpa\n" + "".join(rows)).encode()


def _demo_config(base: Config, folder: Path, name: str, norad_id: int) -> Config:
    settings = base.model_dump()
    settings["station"]["callsign"] = CALL
    settings["elements"]["sources"] = [str(folder / "elements.json")]
    settings["satellite"][0].update(name=name, norad_id=norad_id)
    settings["transfers"]["fetch"] = [{"to": "ALL"}]
    for device in ("radio", "rotor", "tnc"):
        settings[device]["port"] = str(folder / device)
    # A TNC that can be asked for its queue, and that needs its words after a reset, shows each of its faults.
    settings["tnc"].update(feedback="txbuf", enter_kiss=["KISS ON", "RESTART"])
    settings["mqtt"]["listen"], settings["web"]["listen"] = "127.0.0.1:0", free_address(8073)
    return Config.model_validate(settings)


async def _perform(script: _Script) -> dict[str, Any]:
    loop, config, state_dir = asyncio.get_running_loop(), script.config, script.folder / "state"
    assert isinstance(loop, PacedLoop)
    with contextlib.ExitStack() as stack:
        broker = FallibleBroker()
        if set(script.faults) & set(BROKER_FAULTS):
            config = config.model_copy(
                update={"mqtt": config.mqtt.model_copy(update={"url": stack.enter_context(broker.running())})}
            )
        shown_speed = min(script.speed, _NOMINAL_MAX_SPEED)
        rehearsal = Rehearsal(
            config, state_dir, script.start_s, ptys=script.speed != math.inf, speed=lambda: shown_speed
        )
        rehearsal.world.tnc.starts_in_kiss = False
        start_logging(LogFormat.console, rehearsal.world.utc_s)
        services = Services(config, state_dir)
        rehearsal.publishers.append(services)

        @contextlib.contextmanager
        def serving(daemon: Daemon) -> Iterator[None]:
            with services.running(daemon.gateway):
                print(f"The dashboard is at {services.web_url}", file=sys.stderr, flush=True)
                yield

        rehearsal.on_start = serving
        satellite = next(iter(rehearsal.world.satellites.values()))
        letter = letter_from_orbit()
        satellite.files.add(
            "wod-0412.bin",
            random.Random(2).randbytes(9000),
            script.start_s - 9000,
            to="Q0OPS",
            title="Whole-orbit data",
            file_type=3,
        )
        satellite.files.add(
            "letter.txt", letter, script.start_s - 4000, to=CALL, source="Q0FAR", title="Greetings from the far side"
        )
        mailbox = Mailbox(stack.enter_context(contextlib.closing(Database.open(state_dir))), state_dir, config)
        mailbox.outbox.queue(*script.upload, "Q0FAR", script.start_s, title=_TITLE)

        async with rehearsal.running():
            show = asyncio.create_task(_watch(script, rehearsal, broker, loop))
            for number in (signal.SIGINT, signal.SIGTERM):
                loop.add_signal_handler(number, show.cancel)
            await asyncio.wait([show])
            loop.set_speed(math.inf)
            if not show.cancelled():
                show.result()
        return _summary(script, rehearsal, mailbox, letter)


async def _watch(script: _Script, rehearsal: Rehearsal, broker: FallibleBroker, loop: PacedLoop) -> None:
    for pass_ in script.passes:
        # Nobody wants to sit through the hours between passes.
        if rehearsal.world.utc_s() < pass_.aos_s - _LEAD_S - 60:
            loop.set_speed(math.inf)
            await rehearsal.until(pass_.aos_s - _LEAD_S)
            loop.set_speed(script.speed)
        await rehearsal.until(pass_.aos_s + 25)
        for name in script.faults:
            print(f"{format_time(rehearsal.world.utc_s())}  FAULT: {name}", file=sys.stderr)
            if name in DEVICE_FAULTS:
                await _break_device(rehearsal, name)
            else:
                await (broker.fault(name) if name in BROKER_FAULTS else rehearsal.fault(name, _FAULT_S))
            await asyncio.sleep(_FAULT_S)
        await rehearsal.until(min(pass_.los_s, pass_.aos_s + _LONGEST_PASS_S) + _PARK_S)


async def _break_device(rehearsal: Rehearsal, name: str) -> None:
    world = rehearsal.world
    with device_fault(world, name):
        await asyncio.sleep(_FAULT_S)
        # A rotor is stalled only once it is wanted elsewhere, and a rising satellite hardly moves.
        give_up_s, norad_id = world.utc_s() + _LONGEST_STALL_S, next(iter(world.satellites))
        while name == "rotor-stalled" and world.pointing_error_deg(norad_id) < _LOST_DEG and world.utc_s() < give_up_s:
            await asyncio.sleep(1)


def _summary(script: _Script, rehearsal: Rehearsal, mailbox: Mailbox, letter: bytes) -> dict[str, Any]:
    world = rehearsal.world
    name, body = script.upload
    arrived = next(
        (each for each in next(iter(world.satellites.values())).server.uploads if each.item(0x22) == _TITLE.encode()),
        None,
    )
    up_path = script.folder / "satellite" / safe_name(name, "upload")
    if arrived:
        up_path.parent.mkdir()
        up_path.write_bytes(arrived.body)
    down_path = next((each.path for each in mailbox.inbox.rows(100) if each.path.name == "letter.txt"), None)
    files = [
        {
            "direction": "up",
            "name": name,
            "complete": bool(arrived and arrived.body == body),
            "path": arrived and str(up_path),
        },
        {
            "direction": "down",
            "name": "letter.txt",
            "complete": bool(down_path and down_path.read_bytes() == letter),
            "path": down_path and str(down_path),
        },
    ]
    contacts = [
        (
            format_time(each.start_s),
            format_time(each.end_s),
            each.bytes_up,
            each.bytes_down,
            round(each.max_pointing_error_deg, 1),
            round(each.max_tuning_error_hz),
            each.unwinds,
        )
        for each in world.passes
    ]
    return {
        "contacts": [dict(zip(CONTACT_COLUMNS, values, strict=True)) for values in contacts],
        "files": files,
        "violations": [f"{format_time(each.utc_s)} {each.what}" for each in world.violations],
    }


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
