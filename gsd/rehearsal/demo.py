"""The demo: the real daemon and its page in a simulated world, where a file goes up and another comes down."""

import asyncio
import contextlib
import math
import random
import signal
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gsd.clock import PacedLoop
from gsd.config.model import Config
from gsd.files import safe_name
from gsd.logs import LogFormat, start_logging
from gsd.orbit.passes import Pass
from gsd.rehearsal.demo_broker import BROKER_FAULTS, FallibleBroker
from gsd.rehearsal.station import Rehearsal
from gsd.rehearsal.world_spec import CALL, letter_from_orbit
from gsd.serve.services import Services
from gsd.station.daemon import Daemon
from gsd.station.jobs.file_exchange import FileExchange
from gsd.station.jobs.file_protocol import Outgoing
from gsd.store.database import Database
from gsd.store.mailbox import Mailbox
from gsd.store.outbox import Terms
from gsd.times import format_time
from gsd.web.listener import free_address
from sim.faults import DEVICE_FAULTS, device_fault

_TITLE = "From the demo"
_LONGEST_PASS_S = 3600.0
LEAD_S = 90.0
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
class Script:
    config: Config
    folder: Path
    start_s: float
    passes: list[Pass]
    speed: float
    upload: tuple[str, bytes]
    faults: list[str]


def weather_report() -> bytes:
    chance = random.Random(1)
    rows = (f"{minute},{12 + chance.gauss(0, 2):.1f},{1013 + chance.gauss(0, 3):.1f}\n" for minute in range(2400))
    return ("minute,temperature_c,pressure_hpa\n" + "".join(rows)).encode()


def demo_config(base: Config, folder: Path, name: str, norad_id: int, *, cfdp: bool = False) -> Config:
    settings = base.model_dump()
    settings["station"]["callsign"] = CALL
    settings["elements"]["sources"] = [str(folder / "elements.json")]
    settings["satellite"][0].update(name=name, norad_id=norad_id)
    if cfdp:
        settings["satellite"][0].update(pacsat=None, cfdp={"local_id": 1, "remote_id": 2})
    settings["transfers"]["fetch"] = [{"to": "ALL"}]
    for device in ("radio", "rotor", "tnc"):
        settings[device]["port"] = str(folder / device)
    # A TNC that can be asked for its queue, and that needs its words after a reset, shows each of its faults.
    settings["tnc"].update(feedback="txbuf", enter_kiss=["KISS ON", "RESTART"])
    settings["mqtt"]["listen"], settings["web"]["listen"] = "127.0.0.1:0", free_address(8073)
    return Config.model_validate(settings)


async def perform(script: Script) -> dict[str, Any]:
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
        mailbox = Mailbox(
            stack.enter_context(contextlib.closing(Database.open(state_dir))), state_dir, config.retention
        )
        files, entry = (
            FileExchange(config.station.callsign, config.satellite, config.transfers, mailbox),
            config.satellite[0],
        )
        files.queue(Outgoing(*script.upload, "Q0FAR", _TITLE), Terms(), script.start_s)
        if listing := files.protocol_of(entry).listing_request(entry, None):
            files.protocol_of(entry).get(entry, satellite.spec.norad_id, listing, script.start_s)

        async with rehearsal.running():
            show = asyncio.create_task(_watch(script, rehearsal, broker, loop))
            for number in (signal.SIGINT, signal.SIGTERM):
                loop.add_signal_handler(number, show.cancel)
            await asyncio.wait([show])
            loop.set_speed(math.inf)
            if not show.cancelled():
                show.result()
        return _summary(script, rehearsal, mailbox, letter)


async def _watch(script: Script, rehearsal: Rehearsal, broker: FallibleBroker, loop: PacedLoop) -> None:
    for pass_ in script.passes:
        # Nobody wants to sit through the hours between passes.
        if rehearsal.world.utc_s() < pass_.aos_s - LEAD_S - 60:
            loop.set_speed(math.inf)
            await rehearsal.until(pass_.aos_s - LEAD_S)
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


def _summary(script: Script, rehearsal: Rehearsal, mailbox: Mailbox, letter: bytes) -> dict[str, Any]:
    world = rehearsal.world
    name, body = script.upload
    uploads = next(iter(world.satellites.values())).server.uploads
    arrived = next((each for each in uploads if each.item(0x22) == _TITLE.encode() or each.name == name), None)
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
