"""Stations, orbits and files for a rehearsal, in a few lines."""

import json
import random
import tomllib
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import Any

from gsd.config.model import Config
from gsd.orbit.catalog import load_elements
from gsd.orbit.elements import Elements
from gsd.orbit.passes import Pass, find_passes
from gsd.orbit.site import horizon_of, site_of
from gsd.paths import shipped
from gsd.rehearsal.station import Rehearsal
from gsd.rehearsal.world_spec import CALL
from gsd.station.jobs.file_protocol import Outgoing
from gsd.store.outbox import Terms
from sim.files import File

Tables = Mapping[str, Any]

UO14 = load_elements(shipped("config/uo-14.tle")).find(20437)
START_S = UO14.epoch_s
DAY_S = 86400
# No fade and margin to spare, so that a figure shows the protocol and not the link.
CLEAN_LINK = {"link": {"antenna": "omni", "power_w": 5}}


def cfdp(**settings: Any) -> dict[str, Any]:
    """The changes that make a satellite speak CFDP."""
    return {"pacsat": None, "cfdp": {"local_id": 1, "remote_id": 2} | settings}


def merged(base: Tables, changes: Tables) -> dict[str, Any]:
    """Tables are merged, and None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        else:
            both = isinstance(value, dict) and isinstance(base.get(key), dict)
            result[key] = merged(base[key], value) if both else value
    return result


def station(
    name: str = "base", *, satellite: Tables | None = None, satellites: Sequence[Tables] | None = None, **tables: Any
) -> Config:
    """A reference station with a call sign. Each of `satellites` is UO-14 with some changes."""
    settings = tomllib.loads(shipped(f"config/{name}.toml").read_text())
    settings["station"]["callsign"] = CALL
    settings["satellite"] = [merged(settings["satellite"][0], each) for each in satellites or [satellite or {}]]
    settings |= {"mqtt": {"listen": "127.0.0.1:0"}, "web": {"listen": "127.0.0.1:0"}}
    return Config.model_validate(merged(settings, tables), context={"folder": shipped("config")})


def fleet(
    folder: Path | str,
    orbits: Sequence[Elements],
    each: Callable[[int], dict[str, Any]] = lambda number: {},
    name: str = "base",
    **tables: Any,
) -> Config:
    """A station that works these orbits, each a PACSAT on frequencies of its own."""
    path = Path(folder) / "fleet.json"
    path.write_text(json.dumps([orbit.to_omm() for orbit in orbits]))
    satellites = [
        {
            "name": orbit.name[:64],
            "norad_id": orbit.norad_id,
            "downlink_mhz": 435 + 0.1 * (number % 30),
            "uplink_mhz": 145.2 + 0.1 * (number % 8),
            "pacsat": {"broadcast": f"Q{number}S-11", "bbs": f"Q{number}S-12"},
        }
        | each(number)
        for number, orbit in enumerate(orbits)
    ]
    own = {"elements": {"sources": [str(path)]}, "radio": {"transmit_bands_mhz": [[145.1, 146]]}}
    return station(name, satellites=satellites, **merged(own, tables))


def random_orbits(count: int, seed: int = 1) -> list[Elements]:
    chance = random.Random(seed)
    return [
        Elements.from_orbit(
            chance.uniform(450, 900),
            chance.choice([51.6, 65, 97.6, 98.7]),
            START_S,
            node_deg=chance.uniform(0, 360),
            mean_anomaly_deg=chance.uniform(0, 360),
            norad_id=90001 + number,
            name=f"SAT-{number + 1}",
        )
        for number in range(count)
    ]


def passes_of(config: Config, orbit: Elements = UO14, days: float = 3) -> list[Pass]:
    return list(
        find_passes(orbit, site_of(config.station), START_S, START_S + days * DAY_S, horizon_of(config.station))
    )


def pass_near(config: Config, elevation_deg: float, orbit: Elements = UO14) -> Pass:
    return min(
        passes_of(config, orbit), key=lambda each: abs(each.max_elevation_deg - elevation_deg) + 99 * each.aos_clipped
    )


def rehearse(
    config: Config, folder: Path | str, start_s: float, **options: Any
) -> AbstractAsyncContextManager[Rehearsal]:
    """Use as `async with rehearse(...) as show`."""
    return Rehearsal(config, Path(folder) / "state", start_s, **options).running()


def queue(show: Rehearsal, size_bytes: int, name: str = "up.bin", priority: int = 0, **terms: Any) -> bytes:
    body = random.Random(name).randbytes(size_bytes)
    show.daemon.gateway.files.queue(
        Outgoing(name, body, "Q0FAR", priority=priority), Terms(**terms), show.world.utc_s()
    )
    return body


def offer(
    show: Rehearsal,
    size_bytes: int,
    name: str = "down.bin",
    norad_id: int = UO14.norad_id,
    to: str = CALL,
    **options: Any,
) -> File:
    """Put a file on the satellite."""
    body = random.Random(name).randbytes(size_bytes)
    return show.world.satellites[norad_id].files.add(name, body, show.world.utc_s(), to=to, **options)


def inbox(show: Rehearsal) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in (show.state_dir / "inbox").glob("*")}
