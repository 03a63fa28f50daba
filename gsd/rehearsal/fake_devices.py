"""Fake devices on ptys, in real time."""

import asyncio
import contextlib
import json
import math
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from gsd.config.load import load_config
from gsd.errors import InputError
from gsd.files import safe_name
from gsd.orbit.earth import ROTATION_RAD_S
from gsd.orbit.elements import Elements
from gsd.orbit.geometry import look
from gsd.orbit.passes import Pass, find_passes
from gsd.orbit.site import Site
from gsd.paths import shipped
from gsd.rehearsal.world_spec import CALL, letter_from_orbit, satellite_spec, station_spec
from gsd.serve.thread import until_stopped
from gsd.text import printable
from gsd.times import format_time
from gsd.web.listener import free_address
from sim.spec import RadioSpec, RotorSpec, SatelliteSpec, StationSpec
from sim.variants import VARIANTS
from sim.world import World

VARIANT_NAMES = tuple(VARIANTS)
_SITE = Site(37.23, -80.42, 634)
_MARK = "# Written by `gsd sim station`, for its fake devices.\n"
_CONFIG = """
[station]
callsign = "{call}"                  # the prefix Q is never issued
latitude_deg = {site.latitude_deg}
longitude_deg = {site.longitude_deg}
altitude_m = {site.altitude_m}
state_dir = "state"

[elements]
sources = ["elements.json"]

[radio]
driver = "ts790"
port = "radio"
transmit_bands_mhz = [[145.8, 146.0]]

[rotor]
driver = "gs232"
port = "rotor"

[tnc]
port = "tnc"

[mqtt]
listen = "{mqtt}"

[web]
listen = "{web}"

[[satellite]]
name = "SIMSAT"
norad_id = 99999
downlink_mhz = 435.103
uplink_mhz = 145.840
pacsat = {{ broadcast = "Q0SAT-11", bbs = "Q0SAT-12" }}
"""


def serve_device(
    name: str, link: Path, *, swaps_bands: bool = True, controller: Literal["gs232a", "gs232b", "easycomm"] = "gs232a"
) -> None:
    base = station_spec(load_config(shipped("config/base.toml")))
    radio, rotor = RadioSpec(swaps_bands=swaps_bands), RotorSpec(controller, counts_from_stop=controller != "easycomm")
    _serve(replace(base, radio=radio, rotor=rotor, licensed_mhz=((144, 148),)), [], {name: link})


def serve_station(folder: Path, rise_in: float, variant: str, neighbours: int) -> None:
    path = folder / "gsd.toml"
    if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
        raise InputError(f"{path} exists, and is not the simulator's. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    elements = rising_at(time.time() + rise_in)
    (folder / "elements.json").write_text(json.dumps([elements.to_omm()], indent=1))
    draft = folder / ".gsd.toml"
    draft.write_text(_MARK + _CONFIG.format(call=CALL, site=_SITE, mqtt=free_address(1883), web=free_address(8073)))
    config = load_config(draft)

    def ready(world: World) -> None:
        world.satellites[elements.norad_id].files.add(
            "letter.txt", letter_from_orbit(), time.time() - 4000, to=CALL, source="Q0FAR", title="Greetings"
        )
        # Last, so that whoever waits for the config finds the ptys.
        draft.replace(path)
        print(
            f"SIMSAT rises at {format_time(time.time() + rise_in)}. In another terminal: gsd run -c {path}", flush=True
        )

    links = {name: folder / name for name in ("radio", "rotor", "tnc")}
    satellite = replace(satellite_spec(config.satellite[0], elements), variant=VARIANTS[variant], neighbours=neighbours)
    _serve(station_spec(config), [satellite], links, ready, folder / "satellite")


def rising_at(rise_s: float) -> Elements:
    """UO-14's orbit, placed so that a high pass begins then in the north, where the rotor is parked."""
    trial = Elements.from_orbit(800, 98.75, rise_s, name="SIMSAT")
    passes = find_passes(trial, _SITE, rise_s, rise_s + 5 * 86400)

    def awkwardness(pass_: Pass) -> float:
        turn_deg = np.unwrap(look(trial, _SITE, np.linspace(pass_.aos_s, pass_.los_s)).azimuth_deg - 180, period=360)
        turn_deg -= 180 * np.sign(turn_deg[0])
        crosses_stop = np.abs(turn_deg).max() > 178
        return float(abs(pass_.max_elevation_deg - 50) + abs(turn_deg[0]) + 999 * (pass_.aos_clipped or crosses_stop))

    chosen = min(passes, key=awkwardness)
    shift_s = rise_s - chosen.aos_s
    return Elements.from_orbit(
        800, 98.75, rise_s + shift_s, node_deg=math.degrees(shift_s * ROTATION_RAD_S), name="SIMSAT"
    )


def _serve(
    station: StationSpec,
    satellites: Sequence[SatelliteSpec],
    links: Mapping[str, Path],
    ready: Callable[[World], None] | None = None,
    uploads_to: Path | None = None,
) -> None:
    for link in links.values():
        if link.exists() and not link.is_symlink():
            raise InputError(f"{link} exists, and is not a link. Choose another path.")

    async def serve() -> None:
        world = World(station, satellites, time.time())
        with contextlib.ExitStack() as ptys:
            for name, link in links.items():
                world.wires[name].serve_pty(link)
                ptys.callback(world.wires[name].unplug)
                print(f"The {name} is at {link}", file=sys.stderr, flush=True)
            if ready:
                ready(world)
            async with asyncio.TaskGroup() as tasks:
                running = [tasks.create_task(world.run()), tasks.create_task(_narrate(world, uploads_to))]
                await until_stopped()
                for task in running:
                    task.cancel()

    asyncio.run(serve())


async def _narrate(world: World, uploads_to: Path | None) -> None:
    while True:
        await asyncio.sleep(0.2)
        while world.violations:
            print(f"VIOLATION: {world.violations.pop(0).what}", flush=True)
        for satellite in world.satellites.values():
            while satellite.server.uploads and uploads_to:
                file = satellite.server.uploads.pop(0)
                uploads_to.mkdir(exist_ok=True)
                (path := uploads_to / safe_name(file.name, str(file.number))).write_bytes(file.body)
                print(f"The satellite has received {printable(file.name)}: {path}", flush=True)
